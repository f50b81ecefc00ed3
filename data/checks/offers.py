"""Minimums and costs that change with time, and the data behind offers at cost."""

from collections.abc import Iterator

import polars as pl

from data.checks.draft import Check, Draft
from data.checks.kinds import resources
from data.fuel_use import commits_on_fuel
from data.problems import Problem

_VALUES = ("pmin_mw", "pmax_mw", "min_load_cost", "start_cost")
_pmin, _pmax = pl.col("pmin_mw"), pl.col("pmax_mw")


def commitment_bids_say_something(draft: Draft) -> Iterator[Problem]:
    blank = draft["commitment_bids"].filter(pl.all_horizontal(pl.col(_VALUES).is_null()))
    yield from draft.report(
        blank, "pmin_mw", f"is blank, as are {', '.join(_VALUES[1:])}. Give one, or delete the row."
    )


def bid_minimum_is_below_the_maximum(draft: Draft) -> Iterator[Problem]:
    """A maximum of 0 takes the unit out, whatever its minimum."""
    if not draft.having(["commitment_bids"]):
        return
    standing = resources(draft).select("resource", own_pmin="pmin_mw", own_pmax="pmax_mw").unique("resource")
    rows = draft["commitment_bids"].join(standing, on="resource", maintain_order="left")
    rows = rows.with_columns(low=_pmin.fill_null(pl.col("own_pmin")), high=_pmax.fill_null(pl.col("own_pmax")))
    wrong = rows.filter(pl.col("low") > pl.col("high"), pl.col("high") > 0)
    message = 'leaves "{resource}" a minimum of {low} MW and a maximum of {high}. Give both, or a pmax_mw of 0 for off.'
    yield from draft.report(wrong.filter(_pmin.is_not_null()), "pmin_mw", message)
    yield from draft.report(wrong.filter(_pmin.is_null()), "pmax_mw", message)


def bands_have_one_minimum(draft: Draft) -> Iterator[Problem]:
    banded = draft.names("ramp_rates.resource", "forbidden_regions.resource")
    message = (
        '"{resource}" has ramp_rates or forbidden_regions, which need one minimum. Leave it blank, or delete those.'
    )
    yield from _bid_minimums(draft, list(banded), message)


def blocks_have_one_minimum(draft: Draft) -> Iterator[Problem]:
    if not draft.having(["commitment_bids"]):
        return
    blocks = resources(draft).drop_nulls("block_hours")["resource"].to_list()
    message = '"{resource}" has block_hours, and a flat block needs one minimum. Leave it blank, or clear block_hours.'
    yield from _bid_minimums(draft, blocks, message)


def _bid_minimums(draft: Draft, names: list[str], message: str) -> Iterator[Problem]:
    """The first row in which each of these resources bids a minimum."""
    rows = draft["commitment_bids"].filter(_pmin.is_not_null(), pl.col("resource").is_in(names))
    yield from draft.report(rows.unique("resource", keep="first", maintain_order=True), "pmin_mw", message)


def fuel_use_has_a_price(draft: Draft) -> Iterator[Problem]:
    if "fuel_prices" in draft.unread:
        return
    burns = commits_on_fuel(draft["start_costs"])
    if draft.settings.bids.missing == "cost":
        # Otherwise a unit with a given default bid needs no price for its heat rates.
        given = draft.names("heat_rates.resource") & draft.names("default_energy_bids.resource")
        burns |= pl.col("resource").is_in(list(given))
    priced = pl.col("fuel").is_in(list(draft.names("fuel_prices.fuel"))).fill_null(False)
    message = '"{resource}" burns fuel, but none that has a price. Name its fuel, and add that to fuel_prices.'
    yield from draft.report(resources(draft).filter(burns, ~priced), "fuel", message)


def colder_starts_burn_more(draft: Draft) -> Iterator[Problem]:
    hot = resources(draft).select("resource", hot=pl.col("start_mmbtu").fill_null(0))
    rows = draft["start_costs"].drop_nulls("start_mmbtu").join(hot, on="resource").sort("after_minutes")
    rows = rows.with_columns(hotter=pl.col("start_mmbtu").shift().over("resource").fill_null(pl.col("hot")))
    message = 'a start of "{resource}" burns {start_mmbtu} MMBtu, less than the hotter one at {hotter}. Raise it.'
    yield from draft.report(rows.filter(pl.col("start_mmbtu") < pl.col("hotter")), "start_mmbtu", message)


CHECKS: tuple[Check, ...] = (
    commitment_bids_say_something,
    bid_minimum_is_below_the_maximum,
    bands_have_one_minimum,
    blocks_have_one_minimum,
    fuel_use_has_a_price,
    colder_starts_burn_more,
)
