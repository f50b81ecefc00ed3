"""`gridclear sweep`."""

from datetime import date
from pathlib import Path

import click

from pipelines.commands import options
from pipelines.commands.backfill import available_cores
from pipelines.commands.options import DAY
from pipelines.commands.run import run_options


@click.command()
@click.argument("case", required=False, type=click.Path(path_type=Path))
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=A,B,C",
    help="A setting or an edit, as fuel_price.gas=3,4,5 or load=-5%,0%,+5%. Repeat it for every combination.",
)
@click.option("--from", "first", type=DAY, required=True, help="The first day.")
@click.option("--to", "last", type=DAY, required=True, help="The last day, included.")
@click.option(
    "--draws", type=click.IntRange(0), default=0, help="Also run each with this many draws of outages and errors."
)
@click.option("--cores", type=click.IntRange(1), envvar="GRIDCLEAR_CORES", help="Default: as many as there are.")
@options.drawn_format_option()
@options.output_option("sweep.html")
@run_options
@click.option("--scenario", multiple=True, metavar="NAME", help="Vary this one. May be repeated. Default: base.")
@options.set_option
@options.home_option
def sweep(
    case: Path | None,
    vary: tuple[str, ...],
    first: date,
    last: date,
    draws: int,
    cores: int | None,
    form: str,
    file: Path | None,
    through: str,
    force: bool,
    cold: bool,
    scenario: tuple[str, ...],
    overrides: tuple[str, ...],
    home: Path,
) -> None:
    """Run a scenario of CASE for each value, side by side, and set them in one table with its charts.

    Scenarios that are done and current are kept, so the same command resumes.
    """
    if last < first:
        raise click.UsageError(f"--to {last} is before --from {first}.")
    if not (vary or draws or len(scenario) > 1):
        raise click.UsageError("Give --vary KEY=A,B,C, or --draws N, or several of --scenario.")
    if file and not file.parent.is_dir():
        raise click.UsageError(f"{file.parent} is not a folder. Make it, or name another FILE.")
    from assets.execution import Execution
    from assets.study import Study, case_source
    from data import calendar
    from pipelines.export import defused
    from pipelines.sweep import running, variants

    studies = [Study(case_source(case), home, name, overrides) for name in dict.fromkeys(scenario or ["base"])]
    for study in studies:
        options.warn_if_undeclared(study)
    days, chosen = calendar.days(first, last), variants.variants(studies, variants.parse(vary), draws)
    warnings = running.require_sound(chosen, days, through, draws)
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
    run = Execution(studies[0], force=force, cold=cold, through=through)
    table = running.sweep(chosen, days, run, draws, cores or available_cores())
    for note in table.comparison.like.notes:
        click.echo(f"warning: {note}", err=True)
    if form != "table":
        rows = table.frame()
        options.write_output(
            file or Path("-"), defused(rows).write_csv() if form == "csv" else rows.write_json() + "\n"
        )
        return
    file = file or Path("sweep.html")
    options.write_output(file, table.page(warnings + table.comparison.like.notes))
    if str(file) != "-":
        click.echo(f"{table.text()}\n\nWrote {file}.")
