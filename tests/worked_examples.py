"""Each folder of `examples` is a case with its right answers in `expected.toml`, which opens with the reasoning."""

import shlex
import tomllib
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest

from tests.command import gridclear

EXAMPLES = Path(__file__).with_name("examples")


def runs_of(case):
    return tomllib.loads((case / "expected.toml").read_text())["run"]


def run_example(case, run, home):
    verb, *flags = shlex.split(run["command"])
    gridclear(verb, case, *flags, "--home", home)


def check_example(case, run, home):
    with duckdb.connect(home / "market.duckdb", read_only=True) as database:
        database.execute("set TimeZone = ?", [tomllib.loads((case / "market.toml").read_text())["timezone"]])
        for check in run["check"]:
            rows = database.execute(check["sql"]).fetchall()
            got = [float(value) if isinstance(value, Decimal) else value for row in rows for value in row]
            tolerance = check.get("tolerance", 0.011)
            wanted = [v if isinstance(v, str) else pytest.approx(v, abs=tolerance) for v in check["values"]]
            assert got == wanted, check["why"]
