"""`gridclear backfill`."""

import os
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import click

from pipelines.commands.options import DAY, with_study
from pipelines.commands.run import run_options

if TYPE_CHECKING:
    from assets.study import Study
    from pipelines.backfill.tasks import Backfill
    from pipelines.progress import Display


@click.command()
@click.option("--from", "first", type=DAY, required=True, help="The first day.")
@click.option("--to", "last", type=DAY, required=True, help="The last day, included.")
@click.option("--cluster", is_flag=True, help="Send the days to `gridclear worker` processes.")
@click.option(
    "--block-days", type=click.IntRange(1), help="Run blocks of this many days side by side, on the cores or workers."
)
@click.option(
    "--warm-up-days",
    type=click.IntRange(0, 30),
    help="Days run before each block to find its starting state: an approximation, which is recorded. Default: 2.",
)
@click.option(
    "--cores",
    type=click.IntRange(1),
    envvar="GRIDCLEAR_CORES",
    help="Blocks that run at once. Without blocks, a second one clears the next days ahead. Default: all.",
)
@run_options
@with_study(solves=True)
def backfill(
    study: "Study",
    first: date,
    last: date,
    cluster: bool,
    block_days: int | None,
    warm_up_days: int | None,
    cores: int | None,
    through: str,
    force: bool,
    cold: bool,
) -> None:
    """Run the days of CASE in order, each from the end state of the one before, and stop at one that fails.

    Days that are done and current are skipped, so the same command resumes.
    """
    if last < first:
        raise click.UsageError(f"--to {last} is before --from {first}.")
    if warm_up_days is not None and not block_days:
        raise click.UsageError("--warm-up-days needs --block-days.")
    if block_days and not cluster and os.name != "posix":
        raise click.UsageError("On Windows, --block-days needs --cluster.")
    started = time.monotonic()
    from data import calendar
    from pipelines import launch, progress, summary
    from pipelines.backfill.tasks import Backfill

    wanted, ran = calendar.days(first, last), []
    launch.require_days(study, wanted, through)
    work, cores = Backfill(study, wanted, through, force, cold), cores or available_cores()
    blocks = work.blocks(block_days, 2 if warm_up_days is None else warm_up_days)
    with progress.Display(len(wanted)) as display:

        def finished(day: date, due: bool) -> None:
            display.finish(summary.one_line(study, day) if due else None)
            ran.append(due)

        if cluster:
            from pipelines.cluster.coordinator import Coordinator

            Coordinator(work, display, finished).run(blocks)
        elif len(blocks) > 1:
            from pipelines.backfill.blocks import run_blocks

            run_blocks(work, blocks, cores, finished)
        else:
            _run_in_turn(work, cores, display, finished)
    click.echo(summary.of_backfill(study, wanted, through, sum(ran), time.monotonic() - started))


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run_in_turn(backfill: "Backfill", cores: int, display: "Display", finished: Callable[[date, bool], None]) -> None:
    from pipelines import launch
    from pipelines.backfill.overlap import Overlap
    from solvers import steps

    study, days, wanted = backfill.study, backfill.days, steps.through(backfill.until)
    with launch.Launcher(study, days[0], days[-1], display) as launcher:
        for at, day in enumerate(days):
            overlaps = cores > 1 and os.name == "posix" and day != days[-1] and steps.STEPS["rtd"] in wanted
            if overlaps and (backfill.force or not launch.is_done(study, day, steps.through("rtd"))):
                Overlap(replace(backfill, days=days[at:]), launcher, finished).run()
                break
            if due := backfill.force or not launch.is_done(study, day, wanted):
                launcher.run(day, backfill.until, force=backfill.force, cold=backfill.cold)
            finished(day, due)
