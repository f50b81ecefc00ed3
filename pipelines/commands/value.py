"""`gridclear value`."""

import math
from collections.abc import Callable
from datetime import date
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from pipelines.commands.options import (
    DAY,
    Command,
    allow_code_option,
    home_option,
    scenario_option,
    stored_study,
    write_output,
)

if TYPE_CHECKING:
    from pipelines.valuation.answer import Answer
    from pipelines.valuation.reruns import Reruns
    from pipelines.valuation.stored import StoredDays

_MARKETS = ("IFM", "FMM", "RTD")


class _Number(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not (math.isfinite(number) and number <= 1e7):
            self.fail(f"{value!r} is not a number up to 10,000,000.", param, ctx)
        return number


_POSITIVE = _Number(0.001)


def answering(command: Callable[..., "Answer"]) -> Command:
    """Take the shared flags, pass the `StoredDays` of the command's `markets`, and write what it returns."""

    @click.option("--from", "first", type=DAY, help="The first day. Default: the first that has been run.")
    @click.option("--to", "last", type=DAY, help="The last day. Default: the last that has been run.")
    @click.option("--format", "form", type=click.Choice(["table", "csv", "json"]), default="table")
    @click.option(
        "--output",
        "-o",
        "file",
        type=click.Path(path_type=Path, dir_okay=False, allow_dash=True),
        metavar="FILE",
        help="For a table, an HTML page of charts as well. CSV and JSON go there in place of standard output.",
    )
    @scenario_option
    @home_option
    @wraps(command)
    def call(
        first: date | None,
        last: date | None,
        form: str,
        file: Path | None,
        scenario: str,
        home: Path,
        markets: str = "IFM",
        **rest: Any,
    ) -> None:
        from pipelines.comparison.reading import staleness
        from pipelines.valuation.stored import StoredDays

        if first and last and first > last:
            raise click.UsageError(f"--from {first} is after --to {last}.")
        study = stored_study(home, scenario)
        stored = StoredDays(study, first, last, markets.split(","))
        answer = command(stored, **rest)
        warnings = staleness(study, stored.days, stored.markets[-1].lower())
        if form != "table" or file is None:
            write_output(file or Path("-"), answer.written(form))
        else:
            write_output(file, answer.page(warnings))
            if str(file) != "-":
                click.echo(f"{answer.written(form)}\nWrote {file}.")
        for warning in warnings:
            click.echo(f"warning: {warning}", err=True)

    return call


def _reruns(stored: "StoredDays") -> "Reruns":
    from pipelines.valuation.reruns import Reruns

    return Reruns(stored, lambda text: click.echo(text, err=True))


@click.group()
def value() -> None:
    """Say what an asset is worth, from stored results."""


@value.command()
@click.option("--mw", type=_POSITIVE, required=True, help="Its power, both ways.")
@click.option("--mwh", type=_POSITIVE, required=True, help="The energy that it stores.")
@click.option("--efficiency", type=_Number(0.01, 1), required=True, help="The share of charged energy kept, as 0.85.")
@click.option("--at", "places", multiple=True, metavar="L[,L]", help="Default: every aggregate, or else every bus.")
@click.option(
    "--market",
    "markets",
    type=click.Choice([*_MARKETS, "IFM,FMM", "IFM,RTD"], case_sensitive=False),
    default="IFM",
    help="With two, it trades day-ahead and settles its changes in real time. Default: IFM.",
)
@click.option("--reserves", is_flag=True, help="It sells reserves too, in the first market.")
@click.option("--cycle-cost", type=_Number(0), default=0, help="$ for each MWh discharged. Default: 0.")
@click.option("--cycles-per-day", type=_POSITIVE, help="It discharges at most this many times --mwh in a day.")
@click.option("--price-maker", is_flag=True, help="Also clear the days again with it in the market, at each location.")
@allow_code_option
@answering
def storage(
    stored: "StoredDays", places: tuple[str, ...], reserves: bool, price_maker: bool, **size: float
) -> "Answer":
    """A battery's profit as a price-taker: the best with perfect foresight, and by a rule that sees no future."""
    from pipelines.valuation.storage import answer, value_sites
    from solvers.valuation.battery import Battery

    battery = Battery(**size)
    locations = list(dict.fromkeys(name.strip() for each in places for name in each.split(",")))
    sites = value_sites(stored, battery, locations, reserves)
    notes = ["It trades energy alone. --reserves adds reserves."] * (not reserves)
    if reserves and not any(site.prices.products for site in sites):
        notes.append(f"{stored.markets[0]} bought no reserves on these days, so it trades energy alone.")
    if price_maker:
        from pipelines.valuation.price_maker import as_price_maker, price_maker_notes

        again = _reruns(stored)
        sites = [as_price_maker(stored, again, battery, site, reserves) for site in sites]
        notes += price_maker_notes(stored, reserves)
    return answer(stored, battery, sites, notes)


@value.command()
@click.argument("source")
@click.argument("sink")
@click.option(
    "--time-of-use", "use", type=click.Choice(["all", "on", "off"]), help="Default: all hours, then each of the others."
)
@answering
def crr(stored: "StoredDays", source: str, sink: str, use: str | None) -> "Answer":
    """What a MW from SOURCE to SINK was worth, as an obligation and as an option."""
    from pipelines.valuation.crr import value_crr

    return value_crr(stored, source, sink, [use] if use else ["all", "on", "off"])


@value.command()
@click.option(
    "--market", "markets", type=click.Choice(_MARKETS, case_sensitive=False), default="IFM", help="Default: IFM."
)
@answering
def capture(stored: "StoredDays") -> "Answer":
    """Capture prices and curtailment of wind and solar, by resource and technology."""
    from pipelines.valuation.capture import value_capture

    return value_capture(stored)


@value.command()
@click.argument("name")
@click.option("--mw", type=_POSITIVE, required=True, help="How much is added to each of its limits.")
@allow_code_option
@answering
def line(stored: "StoredDays", name: str, mw: float) -> "Answer":
    """What a higher limit on a branch, DC line or interface saves load and producers, day-ahead."""
    from pipelines.valuation.line import value_line

    return value_line(stored, _reruns(stored), name, mw)
