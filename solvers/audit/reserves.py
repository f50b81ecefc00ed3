"""Reserve awards against offers, response times, requirements and prices."""

import numpy as np
import polars as pl

from data.kinds import Trait
from data.products import Product, Service
from data.series import Flags, Floats, in_force, within
from data.settings.reserve_rules import has_ordc
from solvers.audit.leeway import allowance, margin_mw
from solvers.audit.market import DOLLARS, MW, Failures, Market
from solvers.audit.moves import committable, reserve_rates


def response(m: Market) -> Failures:
    """For each response time, the awards that are due within it fit in that much ramp, each way."""
    over = np.zeros(m.mw.shape)
    for group, rate in zip((m.products.operating_up, m.products.operating_down), reserve_rates(m), strict=True):
        minutes = {p: m.products[p].response_minutes or 0 for p in group}
        for tier in set(minutes.values()):
            due = [p for p in group if minutes[p] <= tier]
            over = np.maximum(over, m.holding(due) - rate * tier)
    yield from m.report(over, m.names, "holds {} MW more reserve than it can ramp in time")


def off_line(m: Market) -> Failures:
    """A unit that is off holds only products that allow it, and only if it starts in time."""
    notice, undeliverable = m.column("start_minutes"), np.zeros(m.mw.shape)
    for product, held in zip(m.products, m.held, strict=True):
        undeliverable += held * (product.start_minutes is None or notice > product.start_minutes)
    off = committable(m) & ~m.on
    yield from m.report(undeliverable * off, m.names, "is off, but holds {} MW that it could not deliver")


def regulation(m: Market) -> Failures:
    rules, bought = m.settings.regulation, [m.awards(m.products[p], "bought_mw") for p in m.products.regulation]
    if rules.symmetric:
        yield from m.report(
            np.abs(bought[0] - bought[1]), m.names, "sells {} MW more regulation one way than the other"
        )
    if rules.response_minutes:
        over = np.maximum(
            *(mw - rate * rules.response_minutes for mw, rate in zip(bought, reserve_rates(m), strict=True))
        )
        yield from m.report(over, m.names, "sells {} MW more regulation than it can ramp in time")


def _effect(m: Market, product: Product) -> Floats:
    """By resource: MW of its own requirement that a MW of an award meets."""
    effect = np.ones((len(m.names), 1))
    if product.service is Service.REGULATION and m.settings.regulation.performance:
        for row in m.case["regulation_resources"].iter_rows(named=True):
            effect[m.names.index(row["resource"])] = (row["score"] or 1) * (row["benefits_factor"] or 1)
    return effect


def _offers_unasked(m: Market, product: Product) -> Flags | bool:
    """Who offers a product without bidding for it."""
    rule = "unpriced" if has_ordc(m.settings) else m.settings.reserves.offers
    if product.service is not Service.CONTINGENCY or rule == "bids":
        return product.service is Service.FLEXIBLE_RAMP
    return m.having(Trait.MUST_OFFER) if rule == "must-offer" else m.having(Trait.RESPONDS) & ~m.is_ver


def _bid_price(m: Market, product: Product, bids: pl.DataFrame) -> Floats:
    """What the rules leave of each bid's price; NaN where there is no bid."""
    price = in_force(bids, "resource", m.names, "price", m.intervals, m.stage.bids_for, uncovered_is_zero=False)
    is_free = {"bids": False, "must-offer": product.offline, "unpriced": True}[m.settings.reserves.offers]
    if product.service is Service.CONTINGENCY and is_free:
        return 0 * price
    if product.service is Service.REGULATION:
        return np.minimum(price, m.settings.regulation.offer_cap or np.inf)
    return price


def _moves_charge(m: Market, product: Product) -> bool:
    rules = m.settings.regulation
    up, down = rules.energy_up > 0, rules.energy_down > 0
    return (up or down) if rules.symmetric else up if product.is_upward else down


def offers(m: Market) -> Failures:
    """A run buys no more than was offered, and pays at least the bid."""
    if m.residual:
        return
    over, underpaid, both_ways = np.zeros((3, *m.mw.shape))
    for name in m["reserve_awards"]["product"].unique().sort():
        product, bids = m.products[name], m.rows_near("reserve_bids").filter(product=name)
        if m.stage.deploys_reserves and product.service not in m.stage.buys_afresh:
            continue
        bought = m.awards(product, "bought_mw")
        offered = in_force(bids, "resource", m.names, "mw", m.intervals, m.stage.bids_for)
        offered = np.where(np.isnan(offered), np.where(_offers_unasked(m, product), np.inf, 0), offered)
        over = np.maximum(over, bought - offered)
        lacking = (_bid_price(m, product, bids) - m.awards(product, "price")) * (bought > margin_mw(m))
        if product.service is Service.REGULATION and m.settings.regulation.symmetric:
            # It sold both ways or neither, so it is their sum that must pay. Down comes first by name.
            both_ways = both_ways + lacking
            lacking = both_ways * product.is_upward
        if product.service is Service.REGULATION and _moves_charge(m, product):
            # A store is also paid in the energy or the room that it gains, whose worth results don't show.
            lacking = lacking * ~m.having(Trait.STORES)
        underpaid = np.fmax(underpaid, lacking * (lacking * bought > allowance(m)) * m.priced_at_dispatch)
    yield from m.report(over, m.names, "sells {} MW more reserve than it offered")
    yield from m.report(underpaid, m.names, "is paid {} less for a reserve than it bid", DOLLARS)


def membership(m: Market, regions: list[str]) -> Floats:
    """By region and resource: 1 where the resource is in the region. One at an aggregate is at its heaviest bus."""
    zones = {region: [region] for region in regions}
    for region, zone in m.case["reserve_regions"].select("region", "zone").iter_rows():
        zones.setdefault(region, []).append(zone)
    bus, zone_of = m.circuit.spread.argmax(axis=1)[m.location], m.case["buses"]["zone"]
    inside = [zone_of.is_in(zones[region]).fill_null(False).to_numpy() | (region == "system") for region in regions]
    return np.array([buses[bus] for buses in inside], dtype=float).reshape(len(regions), len(m.names))


def _is_sized_by_rule(m: Market, product: Product) -> bool:
    """A run works its requirement out, whatever the table says."""
    rules = {
        Service.CONTINGENCY: m.settings.reserves.requirement,
        Service.FLEXIBLE_RAMP: m.settings.reserves.flexible_ramp,
    }
    return rules.get(product.service, "table") != "table"


def requirements(m: Market) -> Failures:
    """Each region has its reserves, better ones standing in, or the shortfall is reported."""
    if m.residual or (m.stage.deploys_reserves and not m.stage.buys_afresh):
        return
    rows = within(m.rows_near("reserve_requirements"), m.intervals)
    rows = rows.with_columns(pl.col("region").fill_null("system"))
    if not (regions := sorted({*rows["region"].unique(), *m["reserve_prices"]["region"].unique()})):
        return
    inside, prices = membership(m, regions), m["reserve_prices"]
    labels = [[f"{region}/{name}" for region in regions] for name in m.products.names]
    needed = [m.array(prices.filter(product=name), "region", regions, "requirement_mw") for name in m.products.names]
    surplus = inside @ m.held - np.array(needed)
    short = np.array([m.relaxed("reserve", own) for own in labels])
    # The ORDC stands for the requirements of the system and its zones, and has checks of its own.
    firm = ~(np.isin(regions, ["system", *m.case["ordc_zones"]["region"]]) & has_ordc(m.settings))[:, None]
    for p, product in enumerate(m.products):
        by_rule = _is_sized_by_rule(m, product)
        if not by_rule and not m.stage.deploys_reserves:
            listed = in_force(rows.filter(product=product.name), "region", regions, "mw", m.intervals, m.stage.bids_for)
            left_out = np.nan_to_num(listed) - needed[p]
            yield from m.report(left_out, labels[p], "was cleared for {} MW less than the case requires")
        if by_rule and product.service is Service.FLEXIBLE_RAMP:
            continue
        counted, is_contingency = m.products.meets[p], product.service is Service.CONTINGENCY
        # A penalty factor's shortfall is that of its own requirement alone.
        alone = m.settings.pricing.scarcity == "factors" and is_contingency
        met = surplus[counted].sum(axis=0) + (short[p] if alone else short[counted].sum(axis=0))
        met += inside @ (m.held[p] * (_effect(m, product) - 1))
        lacking = np.where((needed[p] > 0) & (firm | (not is_contingency)), -met, 0.0)
        yield from m.report(lacking, labels[p], "is {} MW short, with no shortfall reported", 10 * MW)


def price_order(m: Market) -> Failures:
    """A product that can stand in for another is worth at least as much."""
    rows = m["reserve_prices"]
    if m.case["reserve_requirements"]["max_mw"].count():
        return
    regions = rows["region"].unique().sort().to_list()
    prices = {name: m.array(rows.filter(product=name), "region", regions, "price", np.nan) for name in m.products.names}
    inverted = np.zeros((len(regions), m.intervals.count))
    for product in m.products:
        if product.substitutes_for is not None:
            inverted = np.fmax(inverted, prices[product.substitutes_for] - prices[product.name])
    yield from m.report(inverted, regions, "pays {} more for a reserve than for a better one", DOLLARS)


CHECKS = (response, off_line, regulation, offers, requirements, price_order)
