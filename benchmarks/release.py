"""This checkout beside an earlier release: the same commands, one after the other, on the same machine."""

import io
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import click

from benchmarks import six_buses
from benchmarks.common import PLAIN, SCREENING, print_table, public
from benchmarks.processes import Measured, measure

_CHECKOUT = Path(__file__).parents[1]
_MAIN = "import sys; from pipelines.cli import main; sys.argv[0] = 'gridclear'; main()"


@dataclass(frozen=True)
class Version:
    source: Path
    scratch: Path

    def gridclear(self, *arguments: object, cores: int = 1) -> Measured:
        command = "env", f"PYTHONPATH={self.source}", "PYTHONDONTWRITEBYTECODE=", sys.executable, "-P", "-c", _MAIN
        return measure(*command, *arguments, cores=cores)

    def in_new_home(self, *arguments: object, cores: int = 1) -> Measured:
        with tempfile.TemporaryDirectory(dir=self.scratch) as home:
            return self.gridclear(*arguments, "--home", home, cores=cores)

    def backfill(self, case: Path, first: date, days: int, *options: str) -> Measured:
        span = "--from", first, "--to", first + timedelta(days=days - 1)
        return self.in_new_home("backfill", case, *span, *options, cores=2)

    def rts(self) -> Path:
        """Each version imports its own."""
        if not (folder := self.scratch / "rts").exists():
            self.gridclear("import", "rts-gmlc", public("rts-gmlc"), folder)
        return folder

    def six_buses(self, days: int) -> Path:
        return six_buses.write_six_buses(self.scratch / "six-buses", days)


Work = Callable[[Version, date, int], Measured]
_WORK: dict[str, tuple[str, Work]] = {
    "demo": ("The demo day, one core", lambda version, first, days: version.in_new_home("run", "--day", first)),
    "six": (
        "Six buses, {days} days, two cores",
        lambda version, first, days: version.backfill(version.six_buses(days), six_buses.FIRST_DAY, days),
    ),
    "day": (
        "An RTS-GMLC day, no N-1 or losses, one core",
        lambda version, first, days: version.in_new_home("run", version.rts(), "--day", first, *PLAIN),
    ),
    "backfill": (
        "RTS-GMLC, {days} days, no N-1 or losses, two cores",
        lambda version, first, days: version.backfill(version.rts(), first, days, *PLAIN),
    ),
}


def _unpacked(commit: str, folder: Path) -> Path:
    archive = subprocess.run(
        ["git", "-C", _CHECKOUT, "archive", "--format=zip", commit], capture_output=True, check=False
    )
    if archive.returncode:
        raise click.UsageError(f"git has no commit {commit} here: {archive.stderr.decode().strip()}")
    with zipfile.ZipFile(io.BytesIO(archive.stdout)) as files:
        files.extractall(folder)
    return folder


def _row(work: str, now: Measured, then: Measured) -> dict[str, Any]:
    return {"Work": work, "Now": now, "Then": then, "Times faster": f"{then.seconds / now.seconds:.1f}"}


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(_WORK)))
@click.option("--commit", default="48a1ccf", help="The release to run beside this checkout. Default: the first.")
@click.option("--day", type=click.DateTime(["%Y-%m-%d"]), default="2020-09-08", help="The first RTS-GMLC or demo day.")
@click.option("--days", default=30, type=click.IntRange(2), help="The length of each backfill.")
def release(parts: tuple[str, ...], commit: str, day: Any, days: int) -> None:
    """Whole processes of this checkout and of an earlier release, side by side. Default: every part."""
    with tempfile.TemporaryDirectory() as scratch:
        sources = _CHECKOUT, _unpacked(commit, Path(scratch) / "source")
        now, then = (Version(source, Path(tempfile.mkdtemp(dir=scratch))) for source in sources)
        for version in (now, then):
            # Compiles its bytecode, which an installed copy has.
            version.in_new_home("run", "--through", "ifm")

        def rows(part: str) -> Any:
            label, work = _WORK[part]
            before = work(then, day.date(), days)
            yield _row(label.format(days=days), work(now, day.date(), days), before)
            if part == "backfill":
                screened = now.backfill(now.rts(), day.date(), days, *PLAIN, *SCREENING)
                yield _row("The same, now relaxed and day-ahead only", screened, before)

        print_table(row for part in parts or _WORK for row in rows(part))
