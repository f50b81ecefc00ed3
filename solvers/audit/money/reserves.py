"""Regulation and operating reserves: what each market bought, no-pay, and the cost by obligation."""

from itertools import pairwise

import numpy as np

from data.kinds import Trait
from data.products import Product, Service
from data.series import Floats
from data.stages import Stage
from solvers.audit.money import reserve_prices
from solvers.audit.money.books import Books
from solvers.audit.money.contracts import traded
from solvers.audit.money.day import Day
from solvers.audit.money.grid import HOUR, LEAST_MW, mean_over, over, overlaid, positive

CHARGES = (
    *("da_reserve", "rt_reserve", "reserve_no_pay", "regulation_mileage", "reserve_cost"),
    *("regulation_energy", "regulation_energy_cost"),
)
ByMarket = dict[Stage, Floats]


def recompute(day: Day, books: Books) -> None:
    awarded = set(day.table("reserve_awards")["product"].unique())
    for way, group in ((1, day.products.operating_up), (-1, day.products.operating_down)):
        for product, missing in _missing(day, [day.products[p] for p in group], way).items():
            if product.name in awarded:
                _settle(day, books, product, missing)
    rules = day.case.settings.regulation
    if rules.energy_up or rules.energy_down:
        mw = rules.energy_down * day.awarded(day.rtd, day.products["reg_down"])
        mw = mw - rules.energy_up * day.awarded(day.rtd, day.products["reg_up"])
        books.charge(
            "regulation_energy", day.owners, np.where(np.abs(day.deviation) > LEAST_MW, 0, mw), day.price(day.rtd)
        )
        books.share("regulation_energy_cost", -books.collected("regulation_energy"), HOUR)


def _is_paid_ahead(day: Day, product: Product) -> bool:
    return day.case.settings.reserves.day_ahead_paid or product.service is not Service.CONTINGENCY


def _last_forward(day: Day) -> Stage:
    """An intraday market's reserves are settled even where its energy is not."""
    return [day.stages.committing, *day.stages.intraday][-1]


def sold_ahead(day: Day, product: Product) -> Floats:
    return day.awarded(_last_forward(day), product, "mw" if _is_paid_ahead(day, product) else "self_provided_mw")


def _missing(day: Day, quickest_first: list[Product], way: int) -> dict[Product, dict[str, Floats]]:
    """The MW of each product that were not there, by reason, in the order that they are taken back."""

    def in_real_time(product: Product, column: str) -> Floats:
        return day.awarded(day.fmm, product, column) + day.awarded(day.rtd, product, column)

    held = {product: day.awarded(day.rtd, product) for product in quickest_first}
    regulation = next(product for product in held if product.service is Service.REGULATION)
    room = day.available(day.rtd) - day.meter if way > 0 else day.meter - day.minimum(day.rtd)
    eaten = np.minimum(way * day.deviation, sum(held.values()) - room) - held[regulation]
    unavailable, intertie = {}, day.having(Trait.INTERTIE)
    for product in [*(each for each in reversed(held) if each != regulation), regulation]:
        unavailable[product] = np.where(day.metered_off, held[product], np.clip(eaten, 0, held[product]))
        eaten = eaten - held[product]
    missing, short = {}, -way * day.deviation
    for product in held:
        deployed = in_real_time(product, "deployed_mw")
        undelivered, short = np.clip(short, 0, deployed), short - deployed
        missing[product] = {
            "undispatchable": in_real_time(product, "yielded_mw"),
            "unavailable": unavailable[product] * ~intertie,
            "undelivered": undelivered * ~intertie,
            "declined": undelivered * intertie,
        }
    return missing


def _purchases(day: Day, product: Product) -> ByMarket:
    """Negative where a market that clears the product again gives some back."""
    forward, paid = [day.stages.committing, *day.stages.intraday], _is_paid_ahead(day, product)
    totals = [np.zeros(day.shape), *(day.awarded(stage, product, "bought_mw") * paid for stage in forward)]
    bought = {stage: after - before for stage, (before, after) in zip(forward, pairwise(totals), strict=True)}
    settled = sold_ahead(day, product)
    for stage in (day.fmm, day.rtd):
        if product.service not in stage.buys_afresh:
            bought[stage] = day.awarded(stage, product, "bought_mw")
        elif stage.is_settled or product.service not in day.rtd.buys_afresh:
            bought[stage], settled = day.awarded(stage, product) - settled, day.awarded(stage, product)
        else:
            bought[stage] = np.zeros(day.shape)
    return bought


def _settle(day: Day, books: Books, product: Product, missing: dict[str, Floats]) -> None:
    bought, name = _purchases(day, product), product.name
    prices = {stage: reserve_prices.price(day, stage, product) * ~day.is_emergency_response for stage in bought}
    if by_performance := reserve_prices.by_performance(day, product):
        for stage, price in prices.items():
            movement = reserve_prices.effect(day, product) * reserve_prices.mileage_price(day, stage, product)
            prices[stage] = np.minimum(price, positive(price - movement))
    for stage, mw in bought.items():
        books.charge("da_reserve" if stage.is_day_ahead else "rt_reserve", day.owners, -mw, prices[stage], name)

    gross = np.sum([positive(mw) for mw in bought.values()], axis=0)
    paid = over(np.sum([positive(mw) * prices[stage] for stage, mw in bought.items()], axis=0), gross)
    paid = prices[day.rtd] if product.service in day.rtd.buys_afresh else paid
    kept, unpaid = np.sum(list(bought.values()), axis=0), np.zeros(day.shape)
    provided = day.awarded(_last_forward(day), product, "self_provided_mw")
    for reason, mw in missing.items():
        taken = np.minimum(positive(kept), mw)
        books.charge("reserve_no_pay", day.owners, taken, paid, f"{name} {reason}")
        kept, unpaid, provided = kept - taken, unpaid + taken, provided - (mw - taken)
    count_margins(day, product, {s: mw - positive(mw) * over(unpaid, gross) for s, mw in bought.items()}, prices)
    if by_performance:
        earned = _performance(day, books, product, positive(kept), paid)
        ahead = earned * over(positive(bought[day.stages.committing]), gross)
        day.margins[day.stages.committing] += ahead
        day.margins[day.rtd] += earned - ahead

    no_pay = books.collected("reserve_no_pay", *(f"{name} {reason}" for reason in (*missing, "performance")))
    cost = -books.collected(("da_reserve", "rt_reserve", "regulation_mileage"), name) - no_pay
    books.share("reserve_cost", cost, HOUR, _obligations(day, product, kept, positive(provided)), name)


def count_margins(day: Day, product: Product, bought: ByMarket, prices: ByMarket) -> None:
    """For bid cost recovery. Capacity that is given back saves the bid that it was last bought on."""
    last_bid = np.zeros(day.shape)
    for stage, mw in bought.items():
        bid = day.awarded(stage, product, "bid_price")
        day.margins[stage] += mw * (prices[stage] - np.where(mw < 0, last_bid, bid))
        last_bid = np.where(day.awarded(stage, product, "bought_mw") > 0, bid, last_bid)


def _performance(day: Day, books: Books, product: Product, mw: Floats, capability: Floats) -> Floats:
    """Pay for movement, and correct the pay for capability by the measured score. Returns both, in $/h."""
    rows = day.case["regulation_performance"]
    score, mileage = (
        overlaid(expected, rows, "resource", day.names, column, day.intervals) / expected
        for column in ("score", "mileage")
        for expected in [reserve_prices.expected(day, column)]
    )
    moved = mw * reserve_prices.effect(day, product) * score * mileage
    price = reserve_prices.mileage_price(day, day.fmm, product)
    books.charge("regulation_mileage", day.owners, -moved, positive(price), product.name)
    books.charge("reserve_no_pay", day.owners, mw * (1 - score), capability, f"{product.name} performance")
    return moved * positive(price) - mw * (1 - score) * capability


def _obligations(day: Day, product: Product, bought: Floats, provided: Floats) -> Floats:
    """By participant. An hour in which nothing was bought on net goes by metered load alone."""
    load = mean_over(HOUR, day.by_participant(positive(-day.meter) * day.is_load))
    trades, mw = traded(day, product.name)
    owed = over(load, load.sum(axis=0)) * (bought + provided).sum(axis=0) - day.by_participant(provided)
    owed += day.by_participant(mw, trades["seller"]) - day.by_participant(mw, trades["buyer"])
    return np.where((load.sum(axis=0) > LEAST_MW) & (mean_over(HOUR, bought.sum(axis=0)) > LEAST_MW), owed, load)
