"""Each folder is a case with its right answers in `expected.toml`, which opens with the reasoning."""

import shlex
import tomllib
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest

from tests.command import gridclear

RUNS = [
    pytest.param(path.parent, run, id=f"{path.parent.name}: {run['command']}")
    for path in sorted(Path(__file__).parent.glob("*/expected.toml"))
    for run in tomllib.loads(path.read_text())["run"]
]


@pytest.mark.parametrize(("case", "run"), RUNS)
def test_example(case, run, tmp_path):
    verb, *flags = shlex.split(run["command"])
    gridclear(verb, case, *flags, "--home", tmp_path)
    with duckdb.connect(tmp_path / "market.duckdb", read_only=True) as database:
        database.execute("set TimeZone = ?", [tomllib.loads((case / "market.toml").read_text())["timezone"]])
        for check in run["check"]:
            rows = database.execute(check["sql"]).fetchall()
            got = [float(value) if isinstance(value, Decimal) else value for row in rows for value in row]
            tolerance = check.get("tolerance", 0.011)
            wanted = [v if isinstance(v, str) else pytest.approx(v, abs=tolerance) for v in check["values"]]
            assert got == wanted, check["why"]
