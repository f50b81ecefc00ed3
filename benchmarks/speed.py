"""Time and peak memory of whole `gridclear` processes, beside the peers'."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import click
import polars as pl

from benchmarks import large
from benchmarks.common import PLAIN, SCREENING, chosen, print_table, public
from benchmarks.processes import Measured, gridclear, peer
from data.importers import import_case
from data.store.home import Home, files_of
from data.writer import write_case

Rows = Iterator[dict[str, Any]]
_LIKE_PRESCIENT = ("--set", "day_ahead.lookahead_hours=12")
"""Prescient commits over 36 hours."""
_YEAR = ("--from", "2020-01-01", "--to", "2020-12-29")
"""The days of RTS-GMLC whose RUC horizon the data covers."""


@dataclass(frozen=True)
class Bench:
    scratch: Path
    peers: Path | None
    day: str
    days: int
    cases: tuple[str, ...]
    egret_seconds: int

    def run(self, *arguments: object) -> Measured:
        """Each run has a new home, so nothing is skipped as done."""
        with tempfile.TemporaryDirectory(dir=self.scratch) as home:
            return gridclear("run", *arguments, "--home", home)

    def peer(self, driver: str, *arguments: object, limit_seconds: float = 7200) -> Measured | None:
        return peer(self.peers, driver, *arguments, limit_seconds=limit_seconds) if self.peers else None

    def prescient(self) -> Measured | None:
        return self.peer("run_prescient.py", public("rts-gmlc/RTS_Data"), self.day)

    def rts(self) -> Path:
        if not (folder := self.scratch / "rts").exists():
            gridclear("import", "rts-gmlc", public("rts-gmlc"), folder)
        return folder


def _row(work: str, ours: Measured, theirs: Measured | None = None) -> dict[str, Any]:
    ratio = f"{'' if theirs.finished else 'over '}{theirs.seconds / ours.seconds:.1f}" if theirs else ""
    return {"Work": work, "Gridclear": ours, "Peer": theirs or "", "Times faster": ratio}


def _day(bench: Bench) -> Rows:
    theirs, like = bench.prescient(), (bench.rts(), "--day", bench.day, *_LIKE_PRESCIENT)
    yield _row(f"RTS-GMLC {bench.day}, every step, no N-1 or losses", bench.run(*like, *PLAIN), theirs)
    yield _row("The same with N-1, losses and mitigation", bench.run(*like), theirs)


def _months(bench: Bench) -> Rows:
    """A day of each month, all beside Prescient's one day."""
    theirs, first = bench.prescient(), date.fromisoformat(bench.day)
    for day in (date(first.year, month, min(first.day, 28)) for month in range(1, 13)):
        ours = bench.run(bench.rts(), "--day", day, *_LIKE_PRESCIENT)
        yield _row(f"RTS-GMLC {day}, with N-1, losses and mitigation", ours, theirs)


def _commitment(bench: Bench) -> Rows:
    ratios = []
    for path in chosen("pglib-uc", "*/*.json", bench.cases):
        folder = bench.scratch / f"{path.parent.name}-{path.stem}"
        import_case("pglib-uc", path, folder)
        # Egret reports no lost opportunity costs either.
        ours = bench.run(folder, "--through", "ifm", "--set", "pricing.lost_opportunity=false")
        theirs = bench.peer("run_egret.py", path, 0.005, limit_seconds=bench.egret_seconds)
        ratios += [theirs.seconds / ours.seconds] if theirs else []
        yield _row(f"pglib-uc {path.parent.name}/{path.stem}, to 0.5%", ours, theirs)
    if ratios:
        yield {"Work": "Geometric mean", "Gridclear": "", "Peer": "", "Times faster": f"{geometric_mean(ratios):.1f}"}


def _two_thousand(bench: Bench) -> Rows:
    write_case(large.two_thousand_buses(), folder := bench.scratch / "2000")
    yield _row("2,000 buses, N-1 and losses, day-ahead", bench.run(folder, "--through", "ruc"))
    yield _row("The same, the whole day", bench.run(folder))


def _ten_thousand(bench: Bench) -> Rows:
    write_case(large.ten_thousand_buses(), folder := bench.scratch / "10000")
    yield _row("10,000 buses, listed contingencies, day-ahead", bench.run(folder, "--through", "ruc"))


def _backfill(bench: Bench) -> Rows:
    first, digests = date.fromisoformat(bench.day), []
    for days, cores in ((bench.days, 1), (bench.days, 2), (max(bench.days // 10, 1), 1)):
        home, last = Home(bench.scratch / f"backfill-{days}-{cores}"), first + timedelta(days=days - 1)
        span = ("--from", first, "--to", last, "--cores", cores, "--home", home.root)
        measured = gridclear("backfill", bench.rts(), *span, *PLAIN, cores=cores)
        digests.append({slot: record.digest for slot in home.slots("base") if (record := home.record(slot))})
        same = "" if cores == 1 else ", identical results" if digests[0] == digests[1] else ", DIFFERENT RESULTS"
        yield _row(f"RTS-GMLC, {days} days, no N-1 or losses, {cores} core(s){same}", measured)


def _year(bench: Bench, way: str, *options: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(dir=bench.scratch) as home:
        measured = gridclear("backfill", bench.rts(), *_YEAR, *PLAIN, *options, "--home", home, cores=2)
        gigabytes = sum(file.stat().st_size for file in Path(home).rglob("*") if file.is_file()) / 1e9
    return _row(f"RTS-GMLC, 364 days, {way}, 2 cores, {gigabytes:.2f} GB on disk", measured)


def _screened_year(bench: Bench) -> Rows:
    yield _year(bench, "relaxed and day-ahead only", *SCREENING)


def _whole_year(bench: Bench) -> Rows:
    yield _year(bench, "every step")


def _query(bench: Bench) -> Rows:
    """The year is one day's results, stored again under each other date."""
    home, day = Home(bench.scratch / "year"), date.fromisoformat(bench.day)
    gridclear("run", bench.rts(), "--day", day, "--home", home.root, *PLAIN)
    for slot in list(home.slots("base", day, day)):
        record, tables = home.record(slot), home.tables(slot)
        for later in (timedelta(days=days) for days in range(1, 365)):
            if record and (prices := tables.get("lmp")) is not None:
                moved = record.model_copy(update={"trade_date": day + later})
                home.publish(moved.slot, files_of(moved, {"lmp": prices.with_columns(pl.col(pl.Datetime) + later)}))
    queries = {
        "A year's daily prices at a bus": "select trade_date, avg(lmp) from lmp where location = '101' group by all",
        "A year's prices by market and location": "select market, location, avg(lmp), max(lmp) from lmp group by all",
    }
    gridclear("sql", "select count(*) from lmp", "--home", home.root)
    for work, query in queries.items():
        yield _row(f"{work}, 2 cores", gridclear("sql", query, "--home", home.root, cores=2))


def _small(bench: Bench) -> Rows:
    yield _row("The demo day", bench.run("--day", bench.day))
    yield _row("gridclear --help", gridclear("--help"))


PARTS: dict[str, Callable[[Bench], Rows]] = {
    "small": _small,
    "day": _day,
    "months": _months,
    "commitment": _commitment,
    "2000": _two_thousand,
    "10000": _ten_thousand,
    "backfill": _backfill,
    "screened-year": _screened_year,
    "year": _whole_year,
    "query": _query,
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option(
    "--peers", type=click.Path(path_type=Path, resolve_path=True), help="Run the peers too, from this environment."
)
@click.option("--day", default="2020-07-10", help="The RTS-GMLC and demo day.")
@click.option("--days", default=30, type=click.IntRange(2), help="The length of the backfill.")
@click.option("--case", "cases", multiple=True, help="Part of a pglib-uc file's name; default: all.")
@click.option("--egret-seconds", default=1800, help="When to stop Egret. Its ratio is then a lower bound.")
def speed(parts: tuple[str, ...], **options: Any) -> None:
    """Whole processes on one core, beside Prescient and Egret. Default: every part, which takes hours."""
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), **options)
        print_table(row for part in parts or PARTS for row in PARTS[part](bench))
