"""Costs that reach no offer, and columns that say nothing of that kind of resource."""

from collections.abc import Iterator

import polars as pl

from data.case import Case
from data.checks.draft import shown
from data.checks.idle import filled
from data.checks.kinds import COMMITTED, DEMAND, ROLE
from data.checks.review import Review, Warn
from data.fuel_use import burns_fuel
from data.kinds import Trait, kinds_with
from data.problems import Problem

_MOST_NAMED = 5
_KIND = pl.col("kind")


def _names(resources: pl.DataFrame) -> str:
    names = [f'"{shown(name)}"' for name in resources["resource"].sort()]
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _listed(case: Case, table: str, column: str = "resource") -> pl.Expr:
    return pl.col("resource").is_in(case[table][column].unique().to_list())


def _offers_at_cost(case: Case) -> pl.Expr:
    """At some time: it has no standing bid for both markets."""
    rules, always = case.settings.bids, pl.col("interval_start").is_null() & pl.col("market").is_null()
    bidders = case["energy_bids"].filter(always)["resource"].unique().to_list()
    is_plant = _KIND.is_in(kinds_with(Trait.GENERATES)) & ~pl.col("resource").is_in(bidders)
    return is_plant & (rules.missing == "cost" and rules.basis == "bid")


def _offers_its_default_bid(case: Case) -> pl.Expr:
    """Under cost-based dispatch; or, where it makes no bid, under a duty to offer."""
    settings = case.settings
    at_cost = _KIND.is_in(kinds_with(Trait.GENERATES)) & (settings.bids.basis == "cost")
    shown_as_ra = _listed(case, "supply_plans") | _listed(case, "ra_substitutions", "substitute")
    auctioned = settings.capacity.auctioned and settings.capacity.must_offer
    has_duty = (shown_as_ra & settings.adequacy.showings) | auctioned
    at_cost |= _offers_at_cost(case)
    has_standing_offer = _KIND.is_in(kinds_with(Trait.STORES | Trait.FORECAST))
    return at_cost | (has_duty & ~has_standing_offer & ~_listed(case, "energy_bids"))


def costs_are_offered(review: Review) -> Iterator[Problem]:
    """Storage and plants on a reservoir offer at their variable cost without a bid. No other resource does."""
    case = review.case
    burns = _listed(case, "heat_rates")
    own_offer = _KIND.is_in(kinds_with(Trait.STORES)) | _listed(case, "hydro_plants")
    unbid = case["resources"].filter(
        burns | (pl.col("variable_cost") > 0),
        ~(_listed(case, "energy_bids") | _listed(case, "self_schedules") | own_offer | _offers_its_default_bid(case)),
        pl.col("pmax_mw").is_null() | (pl.col("pmax_mw") > pl.col("pmin_mw").fill_null(0)),
    )
    is_ver, is_plant = _KIND == "ver", _KIND.is_in(kinds_with(Trait.GENERATES))
    for table, costs, has_them in (("heat_rates", "heat rates", burns), ("resources", "a variable_cost", ~burns)):
        for offer, kinds in (("only its minimum", ~is_ver), ("all its output at 0", is_ver)):
            if len(rows := unbid.filter(has_them, kinds)):
                at_cost = ', or set bids.missing = "cost"' if len(rows.filter(is_plant)) else ""
                message = f"a resource with {costs} and no bid offers {offer}: {_names(rows)}."
                yield Problem(f"{message} Give it rows in energy_bids{at_cost}.", case.file(table))


def _differ(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    return not one.sort(pl.all()).equals(other.sort(pl.all()))


def _follows_its_fuel(case: Case) -> pl.Expr:
    """Its default energy bid does, by its heat rates or by its past bids."""
    option = pl.col("default_bid_option")
    by_cost = option.eq_missing("cost") | (option.is_null() & ~_listed(case, "default_energy_bids"))
    return ((by_cost & _listed(case, "heat_rates")) | option.eq_missing("past_bids")) & ~_listed(case, "hydro_plants")


def changed_fuel_prices_move_an_offer(review: Review) -> Iterator[Problem]:
    case = review.case
    if "fuel_prices" not in review.own_tables or (base := review.base()) is None:
        return
    for fuel in case["fuel_prices"]["fuel"].unique().sort():
        burners = case["resources"].filter(fuel=fuel)
        theirs = pl.col("resource").is_in(burners["resource"].to_list())
        changed = _differ(case["fuel_prices"].filter(fuel=fuel), base["fuel_prices"].filter(fuel=fuel))
        rebid = _differ(case["energy_bids"].filter(theirs), base["energy_bids"].filter(theirs))
        priced = burners.filter(_follows_its_fuel(case))
        at_cost = burners.filter(_offers_at_cost(case), burns_fuel(case["start_costs"], case["heat_rates"]))
        if not changed or rebid or len(priced.filter(_offers_its_default_bid(case))) or len(at_cost):
            continue
        if priced.is_empty():
            why = "no resource's cost follows it. Give those that burn it heat_rates, in place of default_energy_bids"
        else:
            why = "it reaches only default energy bids, and never a submitted bid"
            why += '. Delete the bids that should follow it and set bids.missing = "cost"'
        message = f'the price of "{shown(fuel)}" differs from the base\'s, but moves no offer: {why}'
        yield Problem(f"{message}, or replace energy_bids too.", case.file("fuel_prices"))


def carbon_prices_move_an_offer(review: Review) -> Iterator[Problem]:
    case = review.case
    is_listed = (case["carbon_prices"]["price"] > 0).any()
    emitters = case["resources"].filter(pl.col("co2_tonnes_per_mwh") > 0)
    if (is_listed or case.settings.costs.carbon_price) and emitters.filter(_offers_its_default_bid(case)).is_empty():
        cure = 'Delete their bids and set bids.missing = "cost"' if len(emitters) else "Give co2_tonnes_per_mwh"
        message = f"the carbon price moves no offer, as no resource that emits offers its cost. {cure}."
        yield Problem(message, case.file("carbon_prices") if is_listed else "market.toml")


def markups_have_an_offer(review: Review) -> Iterator[Problem]:
    """Cost-based dispatch sets markups aside on purpose, and a scenario may be the one that offers at cost."""
    case = review.case
    if case.settings.bids.basis == "cost" or any(each.bids != case.settings.bids for each in review.variants):
        return
    if len(rows := filled(case["resources"], "markup").filter(~_offers_at_cost(case))):
        message = f"has no effect on a resource that never offers its cost: {_names(rows)}."
        yield Problem(
            f'{message} Delete its bids and set bids.missing = "cost".', case.file("resources"), column="markup"
        )


def columns_say_something(review: Review) -> Iterator[Problem]:
    """The rest of such columns are refused, in `kinds`. These change no result, so a case that has them still runs."""
    resources, role = review.case["resources"].with_columns(ROLE), pl.col("role")
    ignored = {
        "initial_minutes": ("is never started or stopped", ~role.is_in(COMMITTED)),
        "co2_tonnes_per_mwh": ("only withdraws", role.is_in(DEMAND)),
    }
    for column, (reason, applies) in ignored.items():
        if len(rows := filled(resources.filter(applies), column)):
            message = f"has no effect on a resource that {reason}: {_names(rows)}. Leave it blank."
            yield Problem(message, review.case.file("resources"), column=column)


WARNINGS: tuple[Warn, ...] = (
    costs_are_offered,
    changed_fuel_prices_move_an_offer,
    carbon_prices_move_an_offer,
    markups_have_an_offer,
    columns_say_something,
)
