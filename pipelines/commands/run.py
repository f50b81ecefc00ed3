"""`gridclear run`."""

import time
from datetime import date
from typing import TYPE_CHECKING

import click

from pipelines.commands.options import DAY, Command, allow_code_option, with_study
from solvers.through import THROUGH

if TYPE_CHECKING:
    from assets.study import Study


def run_options(command: Command) -> Command:
    through = click.option("--through", type=click.Choice(THROUGH), default="ra", help="Stop after this step.")
    force = click.option("--force", is_flag=True, help="Compute steps again even where they are current.")
    cold = click.option("--cold", is_flag=True, help="Carry on although the day before failed.")
    return through(force(cold(allow_code_option(command))))


@click.command()
@click.option("--day", type=DAY, help="Default: today if the case has data for it, else its first day.")
@run_options
@with_study(solves=True)
def run(study: "Study", day: date | None, through: str, force: bool, cold: bool) -> None:
    """Run one trading day of CASE, a folder, or of the demo. Steps whose inputs have not changed are kept."""
    started = time.monotonic()
    from pipelines import launch, progress, summary

    day = day or launch.default_day(study, through)
    launch.require_days(study, [day], through)
    with progress.Display() as display, launch.Launcher(study, day, day, display) as launcher:
        kept = launcher.run(day, through, force=force, cold=cold)
    click.echo(summary.of_day(study, day, through, time.monotonic() - started, kept))
