"""The warning that a command gives when the results that it reads are stale.

Judging them means reading the case, which takes far longer than a query. So the verdict is kept in the home, until a
file of the results, the case or the program changes.
"""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from data.problems import InputError
from data.store import atomic
from data.store.place import Place

_ROOT = Path(__file__).parents[1]
_PACKAGES = ("assets", "data", "solvers")


class Stale(NamedTuple):
    """A step whose stored results are not what a run would give. No `day`: the scenario can't be judged."""

    scenario: str
    day: str
    step: str
    tables: list[str]
    why: str


def warnings(
    home: Place,
    scenarios: Collection[str] = (),
    days: tuple[date | None, date | None] = (None, None),
    tables: Collection[str] | None = None,
) -> list[str]:
    """A line for each scenario that has stale rows in these tables and days. By default, in any."""
    first, last = str(days[0] or date.min), str(days[1] or date.max)
    by_scenario: dict[str, list[Stale]] = {}
    for each in verdict(home):
        is_read = first <= each.day <= last and (tables is None or not set(tables).isdisjoint(each.tables))
        if (not scenarios or each.scenario in scenarios) and (is_read or not each.day):
            by_scenario.setdefault(each.scenario, []).append(each)
    return [_line(name, found) for name, found in by_scenario.items()]


def _line(scenario: str, found: list[Stale]) -> str:
    days, why = sorted({each.day for each in found}), found[0].why
    if not days[0]:
        return f"The results of {scenario} may be stale, as the case can't be read: {why.splitlines()[0]}"
    period = days[0] if len(days) == 1 else f"{len(days)} days from {days[0]} to {days[-1]}"
    status = "gridclear status" + f" --scenario {scenario}" * (scenario != "base")
    return f"The results of {scenario} are stale on {period}: {why}. `{status}` says what to run."


def verdict(home: Place) -> list[Stale]:
    noted = home.root / ".stale.json"
    stamp = _stamp([home.manifest_file, *_under(home.results), *_program()])
    with suppress(OSError, ValueError, KeyError, TypeError):
        kept = json.loads(noted.read_bytes())
        if (kept["home"], kept["case"]) == (stamp, _stamp(kept["watched"])):
            return [Stale(*each) for each in kept["stale"]]
    state: dict[str, Any] = {**_judge(home), "home": stamp}
    if all(each.day for each in state["stale"]):
        with suppress(OSError):
            atomic.replace_file(noted, json.dumps(state).encode())
    return state["stale"]


def _judge(place: Place) -> dict[str, Any]:
    from assets.freshness import Survey
    from assets.study import Study, held_source
    from data.store.home import Home

    home, watched, stale = Home(place.root), [], []
    study = Study(held_source(home), home.root)
    with suppress(InputError, OSError):
        if folder := study.folder:
            files = [Path(name) for name, _, _ in study.listing]
            # A folder's time changes when a file is added to it.
            inner = [path for path in folder.iterdir() if path.is_dir() and path != home.root]
            folders = {each for file in files for each in file.parents if each.is_relative_to(folder)}
            watched = sorted(map(str, {*files, *inner, *folders}))
    case = _stamp(watched)
    for name in home.scenarios():
        try:
            outdated = Survey(study.in_scenario(name), as_recorded=True).outdated()
            stale += [
                Stale(name, str(each.trade_date), each.step, list(each.table_digests), why) for each, why in outdated
            ]
        except InputError as error:
            stale.append(Stale(name, "", "", [], str(error)))
    return {"watched": watched, "case": case, "stale": stale}


def _under(folder: Path) -> Iterator[str]:
    return (f"{parent}/{name}" for parent, _, names in os.walk(folder) for name in names)


def _program() -> Iterator[str]:
    return (path for package in _PACKAGES for path in _under(_ROOT / package) if not path.endswith(".pyc"))


def _stamp(paths: Iterable[Path | str]) -> str:
    total = hashlib.sha256()
    for path in paths:
        with suppress(FileNotFoundError):
            found = os.stat(path)
            total.update(repr((str(path), found.st_size, found.st_mtime_ns, found.st_ctime_ns)).encode())
    return total.hexdigest()
