"""`gridclear compare`."""

from datetime import date
from pathlib import Path

import click

from pipelines.commands.options import DAY, drawn_format_option, home_option, output_option, stored_study, write_output

_NAMED = 3


@click.command()
@click.argument("scenarios", metavar="A B [C ...]", nargs=-1, required=True)
@click.option("--day", type=DAY, help="One trading day. Default: every day that all of them have run.")
@click.option("--from", "first", type=DAY, help="The first of several days.")
@click.option("--to", "last", type=DAY, help="The last of them.")
@drawn_format_option("markdown")
@output_option("compare-A-B.html")
@home_option
def compare(
    scenarios: tuple[str, ...],
    day: date | None,
    first: date | None,
    last: date | None,
    form: str,
    file: Path | None,
    home: Path,
) -> None:
    """Set scenarios beside A: production cost, prices, uplift, what load pays, profits, curtailment, CO2, shortage.

    Only the days that all of them have run are compared. Draws that they share give each measure its spread.
    """
    from data.store import sessions
    from pipelines.comparison.days import like_days
    from pipelines.comparison.reading import compared, shared_draws, staleness
    from pipelines.comparison.tables import written
    from pipelines.report.period import Period

    if len(set(scenarios)) < max(2, len(scenarios)):
        raise click.UsageError("Name two or more scenarios, each once, as: gridclear compare base elmp")
    if day and (first or last):
        raise click.UsageError("Give either --day, or --from and --to.")
    if first and last and first > last:
        raise click.UsageError(f"--from {first} is after --to {last}.")
    studies = [stored_study(home, name) for name in scenarios]
    found, manifest = studies[0].home, studies[0].home.manifest()
    like = like_days(found, list(scenarios), day or first, day or last)
    warnings = like.notes + [warning for study in studies for warning in staleness(study, like.days, like.step)]
    draws, notes = shared_draws(studies, like)
    comparison, html = compared(dict(zip(scenarios, studies, strict=True)), like, draws), None
    text, warnings = written(comparison, form), warnings + notes
    if form == "table":
        from pipelines.comparison.page import page

        with sessions.connect(found) as session:
            periods = {
                name: Period(session.cursor(), name, like.days[0], like.days[-1], manifest.timezone, like.days)
                for name in scenarios
            }
            html = sessions.settled(found, lambda: page(comparison, periods, found, warnings))
    if html is None:
        write_output(file or Path("-"), text)
    else:
        name = "-".join(scenarios) if len(scenarios) <= _NAMED else f"{scenarios[0]}-and-{len(scenarios) - 1}-more"
        file = file or Path(f"compare-{name}.html")
        write_output(file, html)
        if str(file) != "-":
            click.echo(f"{text}\nWrote {file}.")
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
