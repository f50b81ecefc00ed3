"""`gridclear status`."""

from collections import Counter
from datetime import date
from itertools import groupby
from typing import TYPE_CHECKING

import click

from pipelines.commands.options import DAY, with_study
from pipelines.suggestions import command_line
from solvers.through import THROUGH

if TYPE_CHECKING:
    from assets.study import Study


@click.command()
@click.option("--from", "first", type=DAY, help="Default: the first day that has been run.")
@click.option("--to", "last", type=DAY, help="Default: the last.")
@click.option("--through", type=click.Choice(THROUGH), default="ra", help="Count a day as done at this step.")
@with_study(stored_case=True)
def status(study: "Study", first: date | None, last: date | None, through: str) -> None:
    """Show which days are done, stale, failed or missing. CASE defaults to the one that the home holds.

    A day is judged by the --set that it was run with, unless --set is given here.
    """
    from assets.freshness import Survey
    from data import calendar
    from data.store import database
    from solvers import steps

    if study.mirror:
        study.mirror.restore(study.home)
    study.home.manifest()
    database.refresh(study.home)
    study.home.check_case(study.settings)
    survey = Survey(study, as_recorded=not study.overrides, until=last or date.max)
    known = [day for day in (first, last) if day] + survey.days
    days = calendar.days(first or min(known), last or max(known)) if known else []
    others = [name for name in study.home.scenarios() if name != study.scenario]
    also = f" (the home also has {', '.join(others)})" if others else ""
    click.echo(f"{study.settings.name}, scenario {study.scenario}{also}")
    daily = [step for step in steps.through(through) if not step.monthly]
    states = {day: survey.day(day, daily) for day in days}
    for state, group in groupby(days, states.get):
        alike = list(group)
        # A long gap between results is one line.
        for label in map(str, alike) if len(alike) <= 31 else [f"{alike[0]} to {alike[-1]}"]:
            click.echo(f"{label}  {state.status:<8} {state.why}".rstrip() if state else "")
    monthly = [step for step in steps.through(through) if step.monthly]
    stored = {slot.step for slot in study.home.slots(study.scenario)}
    monthly = [step for step in monthly if step.name in stored or not step.is_off(study.settings)]
    for month in sorted({day.replace(day=1) for day in days if day in survey.days}) if monthly else ():
        whole = survey.day(month, monthly)
        if whole.status != "missing":
            click.echo(f"{month:%Y-%m}     {whole.status:<8} {whole.why or 'the monthly steps'}")
    counts = Counter(state.status for state in states.values())
    click.echo(", ".join(f"{count} {name}" for name, count in counts.items()) or "No day has been run.")
    if due := [day for day, state in states.items() if state.status in ("stale", "failed")]:
        click.echo("Next: " + command_line(study, "backfill", "--from", str(due[0]), "--to", str(due[-1])))
