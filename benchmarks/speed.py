"""Time and peak memory of whole `gridclear` processes, beside the peers'."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import click

from benchmarks import large
from benchmarks.common import chosen, print_table, public
from benchmarks.processes import Measured, gridclear, peer
from data.importers import import_case
from data.writer import write_case

Rows = Iterator[dict[str, Any]]
PLAIN = ("--set", "network.losses=none", "--set", "network.contingencies=none", "--set", "mitigation.method=none")
PEER_LIMIT_SECONDS = 1800


@dataclass(frozen=True)
class Bench:
    scratch: Path
    peers: Path | None
    day: str
    cases: tuple[str, ...]

    def run(self, *arguments: object, command: str = "run", cores: int = 1) -> Measured:
        """Each run has a new home, so nothing is skipped as done."""
        with tempfile.TemporaryDirectory(dir=self.scratch) as home:
            return gridclear(command, *arguments, "--home", home, cores=cores)

    def peer(self, driver: str, *arguments: object, limit_seconds: float = 7200) -> Measured | None:
        return peer(self.peers, driver, *arguments, limit_seconds=limit_seconds) if self.peers else None

    def rts(self) -> Path:
        if not (folder := self.scratch / "rts").exists():
            gridclear("import", "rts-gmlc", public("rts-gmlc"), folder)
        return folder


def _row(work: str, ours: Measured, theirs: Measured | None = None) -> dict[str, Any]:
    ratio = f"{'' if theirs.finished else 'over '}{theirs.seconds / ours.seconds:.1f}" if theirs else ""
    return {"Work": work, "Gridclear": ours, "Peer": theirs or "", "Times faster": ratio}


def _day(bench: Bench) -> Rows:
    theirs = bench.peer("run_prescient.py", public("rts-gmlc/RTS_Data"), bench.day)
    # Prescient commits over 36 hours.
    like = (bench.rts(), "--day", bench.day, "--set", "day_ahead.lookahead_hours=12")
    yield _row(f"RTS-GMLC {bench.day}, every step, no N-1 or losses", bench.run(*like, *PLAIN), theirs)
    yield _row("The same with N-1, losses and mitigation", bench.run(*like), theirs)


def _commitment(bench: Bench) -> Rows:
    ratios = []
    for path in chosen("pglib-uc", "*/*.json", bench.cases):
        folder = bench.scratch / f"{path.parent.name}-{path.stem}"
        import_case("pglib-uc", path, folder)
        ours = bench.run(folder, "--through", "ifm")
        theirs = bench.peer("run_egret.py", path, 0.005, limit_seconds=PEER_LIMIT_SECONDS)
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
    for days, cores in ((3, 1), (30, 1), (30, 2)):
        span = ("--from", "2020-07-01", "--to", f"2020-07-{days:02}")
        yield _row(
            f"RTS-GMLC, {days} days, {cores} core(s)", bench.run(bench.rts(), *span, command="backfill", cores=cores)
        )


def _small(bench: Bench) -> Rows:
    yield _row("The demo day", bench.run("--day", bench.day))
    yield _row("gridclear --help", gridclear("--help"))


PARTS: dict[str, Callable[[Bench], Rows]] = {
    "small": _small,
    "day": _day,
    "commitment": _commitment,
    "2000": _two_thousand,
    "10000": _ten_thousand,
    "backfill": _backfill,
}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
@click.option(
    "--peers", type=click.Path(path_type=Path, resolve_path=True), help="Run the peers too, from this environment."
)
@click.option("--day", default="2020-07-10", help="The RTS-GMLC and demo day.")
@click.option("--case", "cases", multiple=True, help="Part of a pglib-uc file's name; default: all.")
def speed(parts: tuple[str, ...], peers: Path | None, day: str, cases: tuple[str, ...]) -> None:
    """Whole processes on one core, beside Prescient and Egret. Default: every part, which takes hours."""
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), peers, day, cases)
        print_table(row for part in parts or PARTS for row in PARTS[part](bench))
