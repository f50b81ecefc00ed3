"""Reserve awards against offers, response times, requirements and prices."""

import numpy as np
import polars as pl

from data.catalogue.schema import RESERVE_PRODUCTS
from data.series import Floats, in_force, within
from solvers.audit.market import DOLLARS, DOWNWARD, MW, OPERATING, Failures, Market
from solvers.audit.moves import committable, ramp_rates


def response(m: Market) -> Failures:
    minutes, (up, down) = m.settings.reserves.response_minutes, ramp_rates(m)
    over = np.maximum(m.holding(OPERATING) - up * minutes, m.held["reg_down"] - down * minutes)
    yield from m.report(over, m.names, "holds {} MW more reserve than it can ramp in time")
    slow = m.column("start_minutes") > minutes
    held = m.holding(("reg_up", "spin", "flex_up", *DOWNWARD)) + m.held["non_spin"] * slow
    yield from m.report(held * (committable(m) & ~m.on), m.names, "is off, but holds {} MW that it could not deliver")


def offers(m: Market) -> Failures:
    """A run buys no more than was offered, and pays at least the bid."""
    if m.residual:
        return
    over, underpaid = np.zeros((2, *m.mw.shape))
    for product in m["reserve_awards"]["product"].unique():
        bids, bought = (
            m.case["reserve_bids"].filter(pl.col("product") == product),
            m.awards(product, column="bought_mw"),
        )
        offered = in_force(bids, "resource", m.names, "mw", m.intervals, m.bids_of)
        offered = np.nan_to_num(offered, nan=np.inf if product.startswith("flex") else 0)
        price = in_force(bids, "resource", m.names, "price", m.intervals, m.bids_of, uncovered_is_zero=False)
        if m.name != "RTD":
            over = np.maximum(over, bought - offered)
            lacking = price - m.awards(product, column="price")
            matters = (bought > m.margin) & (lacking * bought > m.allowance) & m.priced_at_dispatch
            underpaid = np.fmax(underpaid, lacking * matters)
    yield from m.report(over, m.names, "sells {} MW more reserve than it offered")
    yield from m.report(underpaid, m.names, "is paid {} less for a reserve than it bid", DOLLARS)


def _membership(m: Market, regions: list[str]) -> Floats:
    """By region and resource: 1 where any of the resource is in the region."""
    zones = {region: [region] for region in regions}
    for region, zone in m.case["reserve_regions"].iter_rows():
        zones.setdefault(region, []).append(zone)
    spread, zone_of = m.circuit.spread[m.location], m.case["buses"]["zone"]
    inside = [zone_of.is_in(zones[region]).fill_null(False).to_numpy() | (region == "system") for region in regions]
    return np.array([spread @ buses > 1e-9 for buses in inside], dtype=float).reshape(len(regions), len(m.names))


def requirements(m: Market) -> Failures:
    """Each region has its reserves, better ones standing in, or the shortfall is reported."""
    if m.residual or m.name == "RTD":
        return
    rows = within(m.case["reserve_requirements"], m.intervals).with_columns(pl.col("region").fill_null("system"))
    regions = sorted({*rows["region"].unique(), *m["reserve_prices"]["region"].unique()})
    inside, settings = _membership(m, regions), m.settings.reserves
    balance = {}
    for product in RESERVE_PRODUCTS if regions else ():
        own, labels = pl.col("product") == product, [f"{region}/{product}" for region in regions]
        needed = m.array(m["reserve_prices"].filter(own), "region", regions, "requirement_mw")
        listed = np.nan_to_num(in_force(rows.filter(own), "region", regions, "mw", m.intervals, m.bids_of))
        by_rule = (settings.requirement == "rule" and product in OPERATING[1:]) or (
            settings.flexible_ramp == "forecast-error" and product.startswith("flex")
        )
        if not by_rule:
            yield from m.report(listed - needed, labels, "was cleared for {} MW less than the case requires")
        balance[product] = inside @ m.held[product] + m.relaxed("reserve", labels) - needed
        met = (
            sum(balance[p] for p in OPERATING[: OPERATING.index(product) + 1])
            if product in OPERATING
            else balance[product]
        )
        if not (by_rule and product.startswith("flex")):
            yield from m.report(
                np.where(needed > 0, -met, 0.0), labels, "is {} MW short, with no shortfall reported", 10 * MW
            )


def price_order(m: Market) -> Failures:
    """A product that can stand in for another is worth at least as much."""
    rows = m["reserve_prices"]
    if m.case["reserve_requirements"]["max_mw"].count():
        return
    regions = rows["region"].unique().sort().to_list()
    prices = [m.array(rows.filter(pl.col("product") == p), "region", regions, "price", np.nan) for p in OPERATING]
    inverted = np.fmax(prices[1] - prices[0], prices[2] - prices[1])
    yield from m.report(inverted, regions, "pays {} more for a reserve than for a better one", DOLLARS)


CHECKS = (response, offers, requirements, price_order)
