"""`gridclear report`."""

from datetime import date
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from data.problems import InputError, Problem
from pipelines.commands.options import (
    DAY,
    home_option,
    output_option,
    require_folder,
    scenario_option,
    stored_study,
    write_output,
)

if TYPE_CHECKING:
    from assets.study import Study
    from data.case import Case
    from pipelines.report.extremes import Explain

_NAMED = 5


@click.command()
@click.option("--day", type=DAY, help="One trading day. Default: the latest that has results.")
@click.option("--from", "first", type=DAY, help="The first of several days.")
@click.option("--to", "last", type=DAY, help="The last of them.")
@output_option("report-DAYS.html")
@scenario_option
@home_option
def report(
    day: date | None, first: date | None, last: date | None, file: Path | None, scenario: str, home: Path
) -> None:
    """Write one HTML file of charts that opens with no network: prices, dispatch, congestion, reserves and money."""
    import polars as pl

    from data.store import sessions
    from pipelines.comparison.page import draws_section
    from pipelines.report.page import page
    from pipelines.report.period import Period
    from pipelines.scoring.errors import paired_hours

    if (day and (first or last)) or bool(first) != bool(last):
        raise click.UsageError("Give either --day, or both --from and --to.")
    if first and last and first > last:
        raise click.UsageError(f"--from {first} is after --to {last}.")
    require_folder(file)
    study = stored_study(home, scenario)
    days = _stored_days(study, day or first, day or last)
    start, end = first or days[0], last or days[-1]
    manifest, (case, warnings) = study.home.manifest(), _case_and_warnings(study, days)
    if missing := (end - start).days + 1 - len(days):
        warnings.append(f"{missing} of these {missing + len(days)} days have no results.")
    pairs = paired_hours(case, study.results, days) if case and len(case["observed_prices"]) else pl.DataFrame()
    explain, (draws, notes) = _explainer(study), draws_section(study, days)
    warnings += notes
    with sessions.connect(study.home) as session:
        period = Period(session, scenario, start, end, manifest.timezone)
        html = sessions.settled(study.home, lambda: page(period, manifest.name, case, pairs, warnings, explain, draws))
    name = ["report", *[scenario] * (scenario != "base"), *dict.fromkeys(map(str, (start, end)))]
    file = file or Path(f"{'-'.join(name)}.html")
    write_output(file, html)
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
    if str(file) != "-":
        click.echo(f"Wrote {file}.")


def _explainer(study: "Study") -> "Explain":
    from pipelines.commands.explain import case_as_run
    from solvers.explain.price import explain_price

    case_of = cache(partial(case_as_run, study))
    return lambda day, market, *where: explain_price(case_of(day, market), day, study.results, market, *where)


def _stored_days(study: "Study", first: date | None, last: date | None) -> list[date]:
    """Those in the range; with no range, the latest."""
    stored = sorted({slot.day for slot in study.home.slots(study.scenario) if slot.step == "ifm"})
    days = [day for day in stored if first <= day <= last] if first and last else stored[-1:]
    if not days:
        held = f"Its days are between {stored[0]} and {stored[-1]}." if stored else "Run a day through `ifm` or later."
        asked = f" for {' to '.join(dict.fromkeys(map(str, (first, last))))}" if first else ""
        raise InputError([Problem(f"has no market results{asked}. {held}", str(study.home.root))])
    return days


def _case_and_warnings(study: "Study", days: list[date]) -> tuple["Case | None", list[str]]:
    """Only the map and the observed prices need the case, so results can be reported after it has gone."""
    from assets.freshness import Survey
    from solvers.steps import STEPS

    record = study.home.record(study.slot(STEPS["ifm"], days[-1]))
    unsettled = [day for day in days if not study.home.record(study.slot(STEPS["settlement"], day))]
    warnings = [f"Not settled, so left out of the money: {_some(unsettled)}."] * bool(unsettled)
    try:
        case = study.with_overrides(record.overrides if record else []).case(days[-1])
        survey, daily = Survey(study, as_recorded=True), [step for step in STEPS.values() if not step.monthly]
    except InputError:
        return None, [*warnings, "The case can't be read, so there is no map, and no check for stale results."]
    stale = [day for day in days if any(survey.step(step, day).status in ("stale", "failed") for step in daily)]
    return case, warnings + [f"Stale or failed, as `gridclear status` explains: {_some(stale)}."] * bool(stale)


def _some(days: list[date]) -> str:
    return ", ".join(map(str, days[:_NAMED])) + (f" and {len(days) - _NAMED} more" if len(days) > _NAMED else "")
