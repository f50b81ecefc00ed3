"""New York's 2019 from costs, with its interfaces, beside the day-ahead prices of its zones."""

from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import click
import polars as pl

from benchmarks.common import changed, of_market, print_table, public, verdict
from benchmarks.new_york import scores
from benchmarks.new_york.source import Source
from benchmarks.new_york.system import build
from data.calendar import days
from data.case import Case
from data.results import MemoryResults
from data.writer import write_case
from solvers.chain import clear_day

_DAY = click.DateTime(["%Y-%m-%d"])


@click.command()
@click.option("--from", "first", type=_DAY, default="2019-05-01")
@click.option("--to", "last", type=_DAY, default="2019-12-15")
@click.option("--every", default=1, type=click.IntRange(1), help="Run only every Nth day, each from a free start.")
@click.option("--write", "folder", type=click.Path(path_type=Path), help="Write the case to this folder, and stop.")
@click.option("--set", "overrides", multiple=True, help="section.key=value")
def new_york(first: datetime, last: datetime, every: int, folder: Path | None, overrides: tuple[str, ...]) -> None:
    """The IFM's errors by zone in 2019, the spread from west to east, and the fuel prices' share of the error."""
    source = Source(public("new-york-2019"))
    case = changed(build(source), *overrides)
    if folder:
        write_case(case, folder)
        return
    priced = source.prices.join(source.hours, on="interval_start")["day"].unique().sort()
    if not (wanted := [day for day in days(first.date(), last.date())[::every] if day in priced]):
        raise click.UsageError(f"There are day-ahead prices only for {priced[0]} to {priced[-1]}.")
    for table in scores.tables(source, cleared_prices(case, wanted)):
        print_table(table)


def cleared_prices(case: Case, wanted: Sequence[date]) -> pl.DataFrame:
    results, passed, relaxed = MemoryResults(), 0, 0
    for day in wanted:
        clear_day(case, day, results, through="ifm")
        passed += verdict(case, day, results, "ifm") == "passes"
        relaxed += len(of_market(results, "relaxations", "IFM", day)) > 0
    click.echo(f"Of {len(wanted)} days, {passed} pass the audit, and {relaxed} relax a limit.")
    return of_market(results, "lmp", "IFM", wanted[0], wanted[-1])
