"""The offers that a market took, against the case's bids and costs."""

import numpy as np
import polars as pl

from data.commitment_bids import as_bid
from data.kinds import Trait
from data.series import Flags, Floats, in_force, indices, overlaps
from data.strategy_bids import AT_COST
from solvers.audit.market import DOLLARS, Failures, Market, once
from solvers.audit.use_limits import opportunity_cost


def _by_bid_interval(m: Market, rows: pl.DataFrame, key: str, names: list[str], market: str | None = None) -> Floats:
    """The `price` in force; NaN for none. RTD clears on each quarter hour's."""
    own = m.case.intervals(m.day, max(m.intervals.minutes, 15))
    prices = in_force(rows, key, names, "price", own, market, uncovered_is_zero=False)
    return prices[:, own.position(m.intervals.starts()).astype(int)]


@once
def _at_cost(m: Market) -> Flags:
    if m.settings.bids.missing != "cost":
        return np.zeros(m.mw.shape, dtype=bool)
    unbid = np.isnan(_by_bid_interval(m, m.case["energy_bids"], "resource", m.names, m.stage.bids_for))
    return m.having(Trait.GENERATES) & unbid


@once
def _prices(m: Market) -> tuple[Floats, Floats]:
    """By resource: its fuel's in $/MMBtu, and its carbon's in $/MWh."""
    fuels = m.resources["fuel"].fill_null("").unique().sort().to_list()
    fuel = _by_bid_interval(m, m.case["fuel_prices"], "fuel", fuels)[indices(m.resources["fuel"].fill_null(""), fuels)]
    listed = _by_bid_interval(m, m.case["carbon_prices"].with_columns(of=pl.lit("co2")), "of", ["co2"])
    carbon = np.where(np.isnan(listed), m.settings.costs.carbon_price, listed)
    return np.nan_to_num(fuel), carbon * m.column("co2_tonnes_per_mwh")


def steps_at_cost(m: Market) -> Failures:
    """A step that nothing cut costs the highest heat rate up to it × fuel, plus variable cost and carbon."""
    checked = _at_cost(m) & m.is_in("heat_rates") & ~m.is_in("hydro_plants")
    if m.settings.bids.basis == "cost" or not checked.any():
        return
    cut = pl.concat(m.results.read(name, m.day)["resource"] for name in ("mitigated_bids", "bid_validations"))
    steps = m["effective_bids"].filter(~pl.col("resource").is_in(cut.unique().to_list()))
    rates = (
        m.case["heat_rates"]
        .sort("to_mw")
        .select(
            "resource",
            begins=pl.col("to_mw").shift(fill_value=-np.inf).over("resource") + 1e-6,
            rate=pl.col("heat_rate_mmbtu_per_mwh").cum_max().over("resource"),
        )
    )
    steps = steps.sort("to_mw").join_asof(
        rates.sort("begins"), left_on="to_mw", right_on="begins", by="resource", check_sortedness=False
    )
    row, t, _ = overlaps(steps, m.intervals)
    r, (fuel, carbon) = indices(steps["resource"], m.names)[row], _prices(m)
    cost = steps["rate"].to_numpy()[row] * fuel[r, t] + m.column("variable_cost")[r, 0] + carbon[r, t]
    error = np.zeros(m.mw.shape)
    offer = cost * (1 + m.column("markup")[r, 0]) + opportunity_cost(m, "mwh")[r, 0]
    np.fmax.at(error, (r, t), np.abs(offer - steps["price"].to_numpy()[row]))
    yield from m.report(error * checked * (fuel >= 0), m.names, "has a step {} a MWh from its offer at cost", DOLLARS)


def commitment_offers(m: Market) -> Failures:
    """Reference costs and cost-based dispatch replace offers, and are left out."""
    if m.settings.bids.basis == "cost":
        return
    (fuel, carbon), heat = _prices(m), m.column("min_load_mmbtu_per_hour", np.nan)
    running = np.nan_to_num(heat * fuel + m.pmin * m.column("variable_cost")) + m.pmin * carbon
    by_strategy = AT_COST in m.resources.columns and m.column(AT_COST) > 0
    limited_hour = opportunity_cost(m, "hours") + m.pmin * opportunity_cost(m, "mwh")
    for column, stored, part, beyond, limited in (
        ("start_cost", "start_bid", "start", m.column("start_mmbtu") * fuel, opportunity_cost(m, "starts")),
        ("min_load_cost", "min_load_bid", "minimum-load", running, limited_hour),
    ):
        at_cost = (m.column(column) + beyond) * (1 + m.column("markup"))
        standing = np.where(
            _at_cost(m) | by_strategy, at_cost.clip(min=0) if part == "start" else at_cost, m.column(column)
        )
        error = np.abs(
            m.scheduled(stored, np.nan)
            - limited
            - as_bid(m.case, column, m.names, standing, m.intervals, m.stage.bids_for)
        )
        yield from m.report(
            error * ~m.is_in("reference_costs"), m.names, f"has a {part} offer {{}} from the case's", DOLLARS
        )


def minimum_load_costs(m: Market) -> Failures:
    error = np.abs(m.scheduled("min_load_cost") - m.scheduled("min_load_bid", np.nan) * m.share * m.intervals.hours)
    yield from m.report(error, m.names, "has a minimum-load cost {} from its offer", DOLLARS)


CHECKS = (steps_at_cost, commitment_offers, minimum_load_costs)
