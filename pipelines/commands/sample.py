"""`gridclear sample`."""

from datetime import date, timedelta
from typing import TYPE_CHECKING

import click

from pipelines.commands.options import DAY, with_study

if TYPE_CHECKING:
    import polars as pl

    from assets.study import Study

_HEADINGS = {
    "trade_date": "Day",
    "weight": "Weight",
    "load_mwh": "Load MWh",
    "mean_price": "Mean $/MWh",
    "cost": "As-bid cost $",
    "uplift": "Uplift $",
    "shortage_mwh": "Shed MWh",
    "curtailed_mwh": "Curtailed MWh",
    "co2_tonnes": "CO₂ t",
}


@click.command()
@click.option("--from", "first", type=DAY, required=True, help="The range's first day.")
@click.option("--to", "last", type=DAY, required=True, help="Its last day, included.")
@click.option("--days", "count", type=click.IntRange(1), default=12, help="How many days stand for it. Default: 12.")
@click.option(
    "--warm-up-days",
    type=click.IntRange(0, 7),
    default=0,
    help="Days run before each, to find its starting state. Default: 0, so it starts with a free first interval.",
)
@click.option("--format", "form", type=click.Choice(["text", "csv", "json"]), default="text", help="Default: text.")
@with_study(solves=True)
def sample(study: "Study", first: date, last: date, count: int, warm_up_days: int, form: str) -> None:
    """Choose days of CASE that stand for a range, run them, and weight their results up to the whole range.

    They are chosen by the base scenario's net load, so that every scenario runs the same days.
    """
    if last < first:
        raise click.UsageError(f"--to {last} is before --from {first}.")
    from dataclasses import replace

    from data import calendar
    from data.stages import Stages
    from pipelines import launch, progress, sampling, summary
    from solvers import steps
    from solvers.forecast.sample_days import sample_days

    base, wanted, until = replace(study, scenario="base", overrides=()), calendar.days(first, last), "settlement"
    launch.require_days(base, wanted, "ifm")
    weights = sample_days(base.case, wanted, count)
    earliest = study.settings.first_day if study.folder else date.min
    days = sorted({max(day - timedelta(days=back), earliest) for day in weights for back in range(warm_up_days + 1)})
    launch.require_days(study, sorted({*days, *weights}), until)
    with progress.Display(len(days)) as display, launch.Launcher(study, days[0], days[-1], display) as launcher:
        for day in days:
            if due := not launch.is_done(study, day, steps.through(until)):
                launcher.run(day, until)
            display.finish(summary.one_line(study, day) if due else None)
    stages = Stages(study.settings)
    rows = sampling.weighted_days(study.results, stages, weights)
    if form == "text":
        title = f"{study.settings.name}, scenario {study.scenario}, {first} to {last}, in {stages.last.name}"
        click.echo(f"{title}\n\n{_text(rows)}\n\nThe last row is an estimate: each day's figure times its weight.")
    else:
        click.echo(rows.write_csv().rstrip() if form == "csv" else rows.write_json())


def _text(rows: "pl.DataFrame") -> str:
    def cell(name: str, value: float | date | None) -> str:
        if name == "trade_date":
            return str(value or "All")
        return "" if value is None else f"{value:,.{2 if name == 'mean_price' else 0}f}"

    lines = [list(_HEADINGS.values()), *([cell(name, row[name]) for name in _HEADINGS] for row in rows.to_dicts())]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)) for line in lines)
