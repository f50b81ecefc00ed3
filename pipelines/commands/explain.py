"""`gridclear explain`."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import click

from data.problems import InputError, Problem
from pipelines.commands.options import DAY, Command, home_option, scenario_option, stored_study

if TYPE_CHECKING:
    from assets.study import Study
    from data.case import Case

_FORMAT = click.option("--format", "form", type=click.Choice(["text", "json"]), default="text", help="Default: text.")


def _market_option(*markets: str) -> Callable[[Command], Command]:
    def checked(_context: click.Context, _option: click.Parameter, name: str) -> str:
        from data.catalogue.sessions import INTRADAY

        if name.upper() not in (*markets, *INTRADAY):
            raise click.BadParameter(f"{name!r} is not one of {', '.join(markets)}, or ID1, ID2 and so on.")
        return name.upper()

    meaning = "Default: IFM. ID1, ID2 and so on are the day's intraday markets."
    return click.option("--market", default="IFM", callback=checked, metavar="|".join((*markets, "ID1")), help=meaning)


@click.group()
def explain() -> None:
    """Say why a price is what it is, or why a resource ran, from the stored results and the case."""


@explain.command()
@click.option("--location", required=True, metavar="NAME", help="A bus, load aggregation point or hub.")
@click.option("--at", required=True, metavar="TIME", help="Any time in the interval, as 2026-03-02T18:00; local.")
@_market_option("MPM", "IFM", "RUC", "FMM", "RTD")
@_FORMAT
@scenario_option
@home_option
def price(location: str, at: str, market: str, form: str, scenario: str, home: Path) -> None:
    """Take an LMP apart: by binding constraint, and by the marginal resources and what moves their bids."""
    from pipelines.explanations import price_text
    from solvers.explain.price import explain_price

    study = stored_study(home, scenario)
    zone = ZoneInfo(study.home.manifest().timezone)
    instant = instant_of(at, zone)
    day = instant.astimezone(zone).date()
    case = case_as_run(study, day, market)
    with study.home.held_still():
        found = explain_price(case, day, study.results, market, location, instant)
    click.echo(_json(found) if form == "json" else price_text(found, zone.key))


@explain.command()
@click.argument("name", metavar="RESOURCE")
@click.option("--day", type=DAY, required=True, help="The trading day.")
@_market_option("MPM", "IFM", "FMM", "RTD")
@_FORMAT
@scenario_option
@home_option
def resource(name: str, day: date, market: str, form: str, scenario: str, home: Path) -> None:
    """Say why RESOURCE ran or didn't in each part of a day, and what it earned."""
    from pipelines.explanations import resource_text
    from solvers.explain.resource import explain_resource

    study = stored_study(home, scenario)
    case = case_as_run(study, day, market)
    with study.home.held_still():
        found = explain_resource(case, day, study.results, market, name)
    click.echo(_json(found) if form == "json" else resource_text(found, case.settings.timezone))


def _json(explanation: Any) -> str:
    from pydantic_core import to_json

    return to_json(explanation, indent=2).decode()


def instant_of(text: str, zone: ZoneInfo) -> datetime:
    try:
        given = datetime.fromisoformat(text.strip())
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a time. Write it as 2026-03-02T18:00.", param_hint="--at") from None
    DAY(given.date())
    if given.tzinfo:
        return given.astimezone(UTC)
    first, second = (given.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if first.timestamp() > second.timestamp():
        raise click.BadParameter(f"the clock skips {text} in {zone.key}. Name another time.", param_hint="--at")
    if first.timestamp() < second.timestamp():
        both = " or ".join(each.isoformat(timespec="minutes") for each in (first, second))
        raise click.BadParameter(f"{text} comes twice in {zone.key}. Write {both}.", param_hint="--at")
    return first.astimezone(UTC)


def case_as_run(study: "Study", day: date, market: str) -> "Case":
    """With the overrides that the market ran with. Another network or fleet would give a plausible, wrong answer."""
    from assets.freshness import has_other_rules
    from data.catalogue.sessions import INTRADAY
    from data.settings import Settings
    from data.stages import Stages
    from solvers.steps import STEPS

    step = STEPS["fmm" if market in INTRADAY else market.lower()]
    if (record := study.home.record(study.slot(step, day))) is None:
        raise InputError([Problem(f"{day} has no {market} results. `gridclear status` lists the days that have.")])
    if study.folder and not study.folder.is_dir():
        raise InputError([Problem("is gone. Run the case again from where it is now.", str(study.folder))])
    study = study.with_overrides(record.overrides)
    if not Stages(Settings.model_validate(record.settings), len(INTRADAY))[market].is_run:
        raise InputError([Problem(f"{day} was run without {market}, as real_time.runs left it out.")])
    if record.inputs != study.fingerprint(step, day):
        if has_other_rules(record):
            warning = f"Another version made the {market} of {day}, so whether the case has changed since is not known."
            click.echo(f"warning: {warning}", err=True)
            return replace(study.case(day), settings=Settings.model_validate(record.settings))
        message = f"has changed since the {market} of {day} ran. Run that day again, or undo the change."
        raise InputError([Problem(message, str(study.source))])
    return study.case(day)
