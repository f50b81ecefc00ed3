"""Work that must grow no faster than its input: checking long cases, `status` of a stored year, a large network."""

import tempfile
from collections.abc import Callable, Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import click

from assets import freshness
from assets.execution import Execution, StepOutcome, publish
from assets.expectations.client import Verdict
from assets.study import Study
from benchmarks.common import print_table, public
from benchmarks.processes import cpu_seconds, gridclear
from benchmarks.six_buses import FIRST_DAY, write_six_buses
from data.calendar import days
from solvers.steps import STEPS

_SCENARIOS = """
[scenarios]
plain.network.losses = "none"
elmp.pricing.method = "elmp"
pjm.design = "pjm"
quarters.day_ahead.interval_minutes = 15
carbon.costs.carbon_price = 50
dear-gas.edits = [{ table = "fuel_prices", scale = { price = 1.5 } }]
weak-grid.edits = [{ table = "branches", scale = { limit_mw = 0.8 } }]
slow.edits = [{ table = "resources", where = { kind = "thermal" }, scale = { ramp_mw_per_minute = 0.5 } }]
"""
Rows = Iterator[dict[str, Any]]


def _row(work: str, *arguments: object) -> dict[str, Any]:
    before = cpu_seconds()
    measured = gridclear(*arguments)
    return {"Work": work, "CPU, s": f"{cpu_seconds() - before:.1f}", "Clock and memory": measured}


def _years(scratch: Path) -> Rows:
    for years in (1, 10):
        case = write_six_buses(scratch / f"years-{years}", 365 * years)
        yield _row(f"`check`, six buses, hourly for {365 * years:,} days", "check", case)


def _scenarios(scratch: Path) -> Rows:
    gridclear("import", "rts-gmlc", public("rts-gmlc"), case := scratch / "rts")
    yield _row("`check`, RTS-GMLC", "check", case)
    (case / "scenarios.toml").write_text(_SCENARIOS)
    yield _row("`check`, RTS-GMLC with eight scenarios", "check", case)


def _status(scratch: Path) -> Rows:
    """`status` reads the steps' records and not their tables, so the year is stored without solving it."""
    study, last = Study(write_six_buses(scratch / "year", 365), scratch / "home"), FIRST_DAY + timedelta(days=364)
    study.open()
    for day in days(FIRST_DAY, last):
        for step in STEPS.values():
            if not step.is_off(study.settings) and (
                not step.monthly or day == step.span(day)[step.period != "month_ahead"]
            ):
                outcome = StepOutcome(step, {}, Verdict(0))
                publish(Execution(study), outcome, day, freshness.upstream(study, step, day))
    for day in (FIRST_DAY + timedelta(days=30), last):
        yield _row(
            f"`status` for {day}, of a stored year", "status", "--home", study.home_path, "--from", day, "--to", day
        )


def _networks(scratch: Path) -> Rows:
    for name in ("pglib-opf/pglib_opf_case2000_goc.m", "california/CaliforniaTestSystem.m"):
        gridclear("import", "matpower", source := public(name), case := scratch / source.stem)
        yield _row(f"`{source.stem}` through the IFM", "run", case, "--through", "ifm", "--home", f"{case}-home")


_PARTS: dict[str, Callable[[Path], Rows]] = {
    "years": _years,
    "scenarios": _scenarios,
    "status": _status,
    "networks": _networks,
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(_PARTS)))
def scale(parts: tuple[str, ...]) -> None:
    """Whole commands on long and on large cases, on one core. Default: every part."""
    with tempfile.TemporaryDirectory() as scratch:
        print_table(row for part in parts or _PARTS for row in _PARTS[part](Path(scratch)))
