"""The version of the rules that make a step's results.

It is a digest of their source, so no change of a rule can leave older results passing for current.
"""

import hashlib
from functools import cache
from pathlib import Path

import solvers
from solvers.steps import Part, Step

_ROOT = Path(solvers.__file__).parent.parent
_PACKAGES = ("solvers", "data")
_SOURCE = (".py", ".toml", ".csv")
"""The last two are of the bundled cases."""
_NO_RULES = (
    *("solvers/audit/", "solvers/explain/", "solvers/valuation/"),
    *("data/checks/", "data/importers/", "data/reader/", "data/store/"),
)
"""A change in how a case is read shows in the fingerprint of its rows."""
_MONEY = ("solvers/settlement/", "solvers/crr/", "solvers/contracts.py")
"""No market imports these, so a change in them clears none again."""


def rules_version(step: Step) -> str:
    return source_digest(_ROOT, step.part is Part.MONEY)


@cache
def source_digest(root: Path, with_money: bool) -> str:
    left_out = _NO_RULES if with_money else _NO_RULES + _MONEY
    paths = (path for package in _PACKAGES for path in (root / package).rglob("[!.]*") if path.suffix in _SOURCE)
    names = (path.relative_to(root).as_posix() for path in paths)
    return _digest_of(root, [name for name in names if not name.startswith(left_out)])


@cache
def reader_version() -> str:
    return _digest_of(_ROOT, [path.relative_to(_ROOT).as_posix() for path in (_ROOT / "data/reader").rglob("[!.]*.py")])


def _digest_of(root: Path, names: list[str]) -> str:
    total = hashlib.sha256()
    for name in sorted(names):
        total.update(b"\0".join([name.encode(), (root / name).read_bytes().replace(b"\r\n", b"\n"), b""]))
    return total.hexdigest()[:16]
