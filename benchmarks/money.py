"""The CRR market and settlement on RTS-GMLC, and the close of a whole demo month."""

import io
import time
from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import click
import duckdb
import numpy as np
import polars as pl
from click.testing import CliRunner

from benchmarks.common import changed, print_table, public, verdict
from data.case import Case
from data.catalogue import CASE_TABLES
from data.catalogue.charges import charges
from data.holidays import month_end
from data.importers import convert
from data.results import MemoryResults, Tables
from pipelines.cli import cli
from solvers.chain import clear_day
from solvers.crr import run_crr_monthly_allocation, run_crr_monthly_auction
from solvers.settlement import run_crr_balancing, run_settlement

DAY = date(2020, 7, 10)
MONTH = DAY.replace(day=1)
BIDS, NOMINATIONS = 2000, 300


def _requests(case: Case, count: int, participants: list[str]) -> pl.DataFrame:
    """Seeded random paths from a generator to a load, that together ask for far more than the network holds."""
    draws, resources = np.random.default_rng(count), case["resources"]
    sources, sinks = (resources.filter(kind=kind)["location"].to_list() for kind in ("thermal", "load"))
    pairs = ((draws.choice(sources), draws.choice(sinks)) for _ in range(2 * count))
    ends = np.array([pair for pair in pairs if pair[0] != pair[1]][:count], dtype=str)
    return pl.DataFrame(
        {
            "month": MONTH,
            "participant": np.resize(participants, count),
            "source": ends[:, 0],
            "sink": ends[:, 1],
            "time_of_use": draws.choice(["on", "off"], count),
            "mw": draws.uniform(10, 200, count),
            "price": draws.uniform(-200, 2000, count),
        }
    )


def _timed(work: str, step: Callable[..., Tables], case: Case, day: date, results: MemoryResults) -> dict[str, Any]:
    wall, cpu = time.perf_counter(), time.process_time()
    results.write(step.__name__, day, tables := step(case, day, results))
    seconds = {"Seconds": f"{time.perf_counter() - wall:.1f}", "CPU seconds": f"{time.process_time() - cpu:.1f}"}
    sizes = (f"{len(tables[name]):,} {name}" for name in ("ledger", "crr_awards", "crr_constraints") if name in tables)
    return {"Work": work, **seconds, "Rows": ", ".join(sizes)}


def _rows(case: Case, settle: bool) -> Iterator[dict[str, Any]]:
    entities = case["resources"].filter(kind="load")["participant"].unique().sort().to_list()
    bids = _requests(case, BIDS, [f"bidder{number}" for number in range(BIDS)]).rename({"mw": "to_mw"})
    tables = {"crr_bids": bids, "crr_nominations": _requests(case, NOMINATIONS, entities).drop("price")}
    case = changed(case, "network.contingencies=n-1", **{n: CASE_TABLES[n].conform(rows) for n, rows in tables.items()})
    allocation = f"Least-squares allocation of {NOMINATIONS} nominations, N-1"
    yield _timed(allocation, run_crr_monthly_allocation, case, MONTH, MemoryResults())
    results = MemoryResults()
    yield _timed(f"Auction of {BIDS:,} bids, N-1", run_crr_monthly_auction, case, MONTH, results)
    if settle:
        clear_day(case, DAY, results)
        yield _timed(f"Settlement of {DAY}, with those rights", run_settlement, case, DAY, results)
        yield _timed("Its CRR balancing", run_crr_balancing, case, DAY, results)
        click.echo(f"\nThe audit of the settlement {verdict(case, DAY, results, 'settlement')}.")


@click.command()
@click.option("--settle/--no-settle", default=True, help="Whether to clear a day, untimed, and time its settlement.")
def money(settle: bool) -> None:
    """Time the CRR rounds and a day's settlement on RTS-GMLC, in this process."""
    print_table(_rows(convert("rts-gmlc", public("rts-gmlc"))[0], settle))


@click.command()
@click.argument("home", type=click.Path(path_type=Path))
@click.option("--month", type=click.DateTime(["%Y-%m"]), default="2026-02")
@click.option("--set", "overrides", multiple=True, help="section.key=value")
def close(home: Path, month: datetime, overrides: tuple[str, ...]) -> None:
    """Backfill a demo month into HOME, or resume it, and check its books."""
    first = month.date()
    flags = [word for override in overrides for word in ("--set", override)]
    span = ["--from", str(first), "--to", str(month_end(first))]
    cli.main(["backfill", *span, "--home", str(home), *flags], standalone_mode=False)
    with duckdb.connect(home / "market.duckdb", read_only=True) as database:
        sql = "from ledger where scenario = 'base' and date_trunc('month', trade_date) = ?"
        ledger = database.sql(sql, params=[first]).pl()

    def totals(key: str) -> dict[Any, Decimal]:
        return dict(ledger.drop_nulls(key).group_by(key).agg(pl.sum("amount")).iter_rows())

    def stated(participant: str) -> Decimal:
        words = [
            "statement",
            participant,
            "--month",
            f"{month:%Y-%m}",
            "--format",
            "csv",
            "-o",
            "-",
            "--home",
            str(home),
        ]
        lines = pl.read_csv(io.StringIO(CliRunner().invoke(cli, words).stdout), infer_schema=False)
        return sum(map(Decimal, lines["amount"]), Decimal())

    checks = {
        "Days whose ledger is 0": [total == 0 for total in totals("trade_date").values()],
        "Operator accounts at 0": [total == 0 for total in totals("account").values()],
        "Statements equal to the ledger": [stated(name) == total for name, total in totals("participant").items()],
    }
    print_table({"Check": name, "Result": f"{sum(passed)} of {len(passed)}"} for name, passed in checks.items())
    unused = charges().join(ledger.filter(pl.col("amount") != 0), on="charge", how="anti")["charge"]
    click.echo(f"\n{len(ledger):,} ledger rows. Charges that did not arise: {', '.join(unused)}.")
    if not all(all(passed) for passed in checks.values()):
        raise click.ClickException("The month does not close.")
