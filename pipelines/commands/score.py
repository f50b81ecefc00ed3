"""`gridclear score`."""

from datetime import date
from typing import TYPE_CHECKING

import click

from data.problems import InputError, Problem
from pipelines.commands.options import DAY, with_study

if TYPE_CHECKING:
    import polars as pl

    from assets.study import Study
    from data.case import Case


@click.command()
@click.option("--from", "first", type=DAY, help="The first day. Default: the first that has been run.")
@click.option("--to", "last", type=DAY, help="The last day. Default: the last that has been run.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json", "csv"]),
    default="table",
    help="Default: table. The others have a row for every day too.",
)
@with_study(stored_case=True)
def score(study: "Study", first: date | None, last: date | None, form: str) -> None:
    """Set stored prices beside the case's observed_prices: bias, mean and RMS error, and correlation.

    They are given by market, location, month and hour of the day, beside the error of yesterday's price.
    """
    from pipelines.commands.options import stored_study
    from pipelines.comparison.days import spans
    from pipelines.comparison.reading import staleness
    from pipelines.export import defused
    from pipelines.scoring import errors, text

    if first and last and first > last:
        raise click.UsageError(f"--from {first} is after --to {last}.")
    stored_study(study.home_path, study.scenario)
    case = with_observed_prices(study)
    if (held := study.home.manifest().name) != case.settings.name:
        message = f'holds the results of "{held}", not "{case.settings.name}". Name that case\'s --home.'
        raise InputError([Problem(message, str(study.home.root))])
    run = sorted({slot.day for slot in study.home.slots(study.scenario) if slot.step == "ifm"})
    asked = [day for day in errors.observed_days(case) if (first or day) <= day <= (last or day)]
    pairs = errors.paired_hours(case, study.results, [day for day in asked if day in run])
    if pairs.is_empty():
        both = f"It has prices of {spans(errors.observed_days(case))}, and the results are of {spans(run) or 'no day'}."
        message = f"has no hour to score{' on these days' * bool(first or last)}. {both} Run a day that has prices."
        raise InputError([Problem(message, case.file("observed_prices"))])
    scores, scored = errors.scores(pairs), sorted(set(pairs["day"]))
    if form == "table":
        title = f"{case.settings.name}, scenario {study.scenario}, {spans(scored)}"
        click.echo("\n\n".join([title, *text.tables(scores), text.KEY]))
    else:
        click.echo(scores.write_json() if form == "json" else defused(scores).write_csv().rstrip())
    unpriced = [day for day in run if (first or day) <= day <= (last or day) and day not in asked]
    warnings = [f"There are no observed prices of {spans(unpriced)}."] * bool(unpriced) + _left_out(case, pairs, asked)
    real_time = any(slot.step == "rtd" for slot in study.home.slots(study.scenario, scored[0], scored[-1]))
    for warning in warnings + staleness(study, scored, "rtd" if real_time else "ifm"):
        click.echo(f"warning: {warning}", err=True)


def with_observed_prices(study: "Study") -> "Case":
    case = study.case(study.settings.first_day)
    if case["observed_prices"].is_empty():
        cure = "Add observed_prices.csv, with market, location, interval_start, interval_end and lmp."
        raise InputError([Problem(f"has no observed prices. {cure}", str(study.source))])
    return case


def _left_out(case: "Case", pairs: "pl.DataFrame", asked: list[date]) -> list[str]:
    """What was published for the days asked, and has no place in the scores."""
    from dataclasses import replace

    from data.importers.common import some
    from pipelines.comparison.days import spans
    from pipelines.scoring.errors import RUNS, observed_days

    warnings = []
    for (market,), rows in case["observed_prices"].partition_by("market", as_dict=True).items():
        own, published = pairs.filter(market=market), observed_days(replace(case, tables={"observed_prices": rows}))
        if days := sorted(set(published) & set(asked) - set(own["day"])):
            warnings.append(f"{market} is not scored on {spans(days)}: no whole hour has an {RUNS[market]} price too.")
        if len(own) and (places := sorted(set(rows["location"]) - set(own["location"]))):
            warnings.append(f"{market} is not scored at {some(places)}: no whole hour has both prices.")
    return warnings
