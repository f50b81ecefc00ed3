"""Reserve awards against offers, response times, requirements and prices."""

import numpy as np
import polars as pl

from data.catalogue.schema import RESERVE_PRODUCTS
from data.series import Flags, Floats, in_force, within
from data.settings.reserve_rules import bought_afresh, has_ordc
from solvers.audit.market import DOLLARS, DOWNWARD, MW, OPERATING, Failures, Market
from solvers.audit.moves import committable, ramp_rates

_REGULATION, _CONTINGENCY = ("reg_up", "reg_down"), ("spin", "non_spin", "secondary")


def response(m: Market) -> Failures:
    rules, (up, down) = m.settings.reserves, ramp_rates(m)
    minutes, longer = rules.response_minutes, max(rules.secondary_minutes, rules.response_minutes)
    over = np.maximum(m.holding(OPERATING[:3]) - up * minutes, m.held["reg_down"] - down * minutes)
    over = np.maximum(over, m.holding(OPERATING) - up * longer)
    yield from m.report(over, m.names, "holds {} MW more reserve than it can ramp in time")
    held, notice = m.holding(("reg_up", "spin", "flex_up", *DOWNWARD)), m.column("start_minutes")
    held = held + m.held["non_spin"] * (notice > minutes) + m.held["secondary"] * (notice > rules.secondary_minutes)
    off = committable(m) & ~m.on
    yield from m.report(held * off, m.names, "is off, but holds {} MW that it could not deliver")


def regulation(m: Market) -> Failures:
    rules, bought = m.settings.regulation, [m.awards(product, column="bought_mw") for product in _REGULATION]
    if rules.symmetric:
        yield from m.report(
            np.abs(bought[0] - bought[1]), m.names, "sells {} MW more regulation one way than the other"
        )
    if rules.response_minutes:
        over = np.maximum(*(mw - rate * rules.response_minutes for mw, rate in zip(bought, ramp_rates(m), strict=True)))
        yield from m.report(over, m.names, "sells {} MW more regulation than it can ramp in time")


def _effect(m: Market, product: str) -> Floats:
    """By resource: MW of its own requirement that a MW of an award meets."""
    effect = np.ones((len(m.names), 1))
    if product in _REGULATION and m.settings.regulation.performance:
        for row in m.case["regulation_resources"].iter_rows(named=True):
            effect[m.names.index(row["resource"])] = (row["score"] or 1) * (row["benefits_factor"] or 1)
    return effect


def _offers_unasked(m: Market, product: str) -> Flags | bool:
    """Who offers a product without bidding for it."""
    rule = "unpriced" if has_ordc(m.settings) else m.settings.reserves.offers
    if product not in _CONTINGENCY or rule == "bids":
        return product.startswith("flex")
    return m.is_kind("thermal") if rule == "must-offer" else ~m.is_kind("ver", "load", "import", "export")


def offers(m: Market) -> Failures:
    """A run buys no more than was offered, and pays at least the bid."""
    if m.residual:
        return
    (over, underpaid, both_ways), rules = np.zeros((3, *m.mw.shape)), m.settings
    for product in m["reserve_awards"]["product"].unique().sort():
        bids, bought = (
            m.case["reserve_bids"].filter(pl.col("product") == product),
            m.awards(product, column="bought_mw"),
        )
        offered = in_force(bids, "resource", m.names, "mw", m.intervals, m.bids_of)
        offered = np.where(np.isnan(offered), np.where(_offers_unasked(m, product), np.inf, 0), offered)
        price = in_force(bids, "resource", m.names, "price", m.intervals, m.bids_of, uncovered_is_zero=False)
        if product in {"bids": (), "must-offer": _CONTINGENCY[1:], "unpriced": _CONTINGENCY}[rules.reserves.offers]:
            price = 0 * price
        if product in _REGULATION:
            price = np.minimum(price, rules.regulation.offer_cap or np.inf)
        if m.name != "RTD" or product in bought_afresh(rules, "RTD"):
            over = np.maximum(over, bought - offered)
            lacking = (price - m.awards(product, column="price")) * (bought > m.margin)
            if product in _REGULATION and rules.regulation.symmetric:
                # It sold both ways or neither, so it is their sum that must pay.
                both_ways = both_ways + lacking
                lacking = both_ways * (product == "reg_up")
            underpaid = np.fmax(underpaid, lacking * (lacking * bought > m.allowance) * m.priced_at_dispatch)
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


def _chain(m: Market) -> tuple[str, ...]:
    """Each product stands in for those after it."""
    return {"full": OPERATING, "reserves": _CONTINGENCY, "none": ()}[m.settings.reserves.cascade]


def requirements(m: Market) -> Failures:
    """Each region has its reserves, better ones standing in, or the shortfall is reported."""
    settings, chain = m.settings.reserves, _chain(m)
    if m.residual or (m.name == "RTD" and not bought_afresh(m.settings, "RTD")):
        return
    rows = within(m.case["reserve_requirements"], m.intervals).with_columns(pl.col("region").fill_null("system"))
    regions = sorted({*rows["region"].unique(), *m["reserve_prices"]["region"].unique()})
    inside = _membership(m, regions)
    # The ORDC stands for the system's requirements, and has a check of its own.
    firm = np.array([region != "system" or not has_ordc(m.settings) for region in regions])[:, None]
    surplus, short = {}, {}
    for product in RESERVE_PRODUCTS if regions else ():
        own, labels = pl.col("product") == product, [f"{region}/{product}" for region in regions]
        needed = m.array(m["reserve_prices"].filter(own), "region", regions, "requirement_mw")
        listed = np.nan_to_num(in_force(rows.filter(own), "region", regions, "mw", m.intervals, m.bids_of))
        by_rule = (settings.requirement != "table" and product in _CONTINGENCY) or (
            settings.flexible_ramp != "table" and product.startswith("flex")
        )
        if not by_rule and m.name != "RTD":
            yield from m.report(listed - needed, labels, "was cleared for {} MW less than the case requires")
        surplus[product], short[product] = inside @ m.held[product] - needed, m.relaxed("reserve", labels)
        counted = chain[: chain.index(product) + 1] if product in chain else (product,)
        # A penalty factor's shortfall is that of its own requirement alone.
        alone = m.settings.pricing.scarcity == "factors"
        met = sum(surplus[p] + short[p] * (p == product or not alone) for p in counted)
        met = met + inside @ (m.held[product] * (_effect(m, product) - 1))
        if not (by_rule and product.startswith("flex")):
            lacking = np.where((needed > 0) & (firm | (product not in _CONTINGENCY)), -met, 0.0)
            yield from m.report(lacking, labels, "is {} MW short, with no shortfall reported", 10 * MW)


def price_order(m: Market) -> Failures:
    """A product that can stand in for another is worth at least as much."""
    rows = m["reserve_prices"]
    if m.case["reserve_requirements"]["max_mw"].count() or not _chain(m):
        return
    regions = rows["region"].unique().sort().to_list()
    prices = [m.array(rows.filter(pl.col("product") == p), "region", regions, "price", np.nan) for p in _chain(m)]
    inverted = np.fmax.reduce(np.diff(prices, axis=0))
    yield from m.report(inverted, regions, "pays {} more for a reserve than for a better one", DOLLARS)


CHECKS = (response, regulation, offers, requirements, price_order)
