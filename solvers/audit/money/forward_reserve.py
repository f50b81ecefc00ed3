"""The forward reserve market. Its awards are checked against their prices, and not cleared again."""

import numpy as np
import polars as pl

from data.calendar import days
from data.holidays import in_hours, month_end
from data.products import Service
from data.series import Floats
from solvers.audit.money import reserve_prices
from solvers.audit.money.books import Books, Party
from solvers.audit.money.day import Day
from solvers.audit.money.grid import HOUR, HOURS, MINUTES, positive
from solvers.audit.money.units import Fleet

CHARGES = ("forward_reserve", "forward_reserve_penalty", "forward_reserve_offset", "forward_reserve_cost")


def recompute(day: Day, books: Books) -> None:
    case, rules = day.case, day.case.settings.forward_reserve
    if case["forward_reserve_requirements"].is_empty():
        return
    awards, fleet = day.table("forward_reserve_awards"), Fleet(day)
    _auction(day, books, awards)
    dates = days(day.date.replace(day=1), month_end(day.date))
    hours = sum(in_hours(case, case.intervals(each, MINUTES), rules.hours, 5).sum() for each in dates) * HOURS
    due, spot = in_hours(case, day.intervals, rules.hours, 5), day.stages.committing
    if Service.CONTINGENCY in day.rtd.buys_afresh:
        spot = day.rtd
    elif not case.settings.reserves.day_ahead_paid:
        spot = day.fmm
    for name, owner, product, mw, price in awards.select("resource", "participant", "product", "mw", "price").rows():
        n, party, rate = day.names.index(name), [Party(owner, name)], np.array(price / (hours or 1))
        ready = np.minimum(mw * due, _ready(day, fleet, n, day.products[product].start_minutes or 0))[None]
        kept = positive(ready - positive(day.scheduled(day.rtd)[n] - day.meter[n]))
        books.charge("forward_reserve", party, -kept, rate)
        books.charge("forward_reserve_penalty", party, mw * due - ready, rate * rules.reserve_penalty, "reserve")
        books.charge("forward_reserve_penalty", party, ready - kept, rate * rules.activation_penalty, "activate")
        for each in (day.products[p] for p in day.products.contingency[::-1]):
            held = np.minimum(day.awarded(spot, each)[n], day.awarded(day.rtd, each)[n])
            paid = reserve_prices.price(day, spot, each)[n]
            books.charge("forward_reserve_offset", party, np.clip(kept, 0, held), paid, each.name)
            kept = kept - held
    collected = books.collected("forward_reserve") + books.collected("forward_reserve_penalty", "reserve", "activate")
    collected = collected + books.collected("forward_reserve_offset", *day.products.named(day.products.contingency))
    books.share("forward_reserve_cost", -collected, HOUR)


def _auction(day: Day, books: Books, awards: pl.DataFrame) -> None:
    """An offer below its product's price clears in full, and one above it not at all. No more is bought than needed."""
    price, sold = dict(awards["product", "price"].rows()), dict(awards["resource", "mw"].rows())
    offers = day.case["forward_reserve_offers"].filter(pl.col("price") <= day.case.settings.forward_reserve.price_cap)
    found = {
        name: mw * (asked < price[product])
        for name, product, mw, asked in offers.select("resource", "product", "mw", "price").rows()
        if price.get(product, asked) != asked
    }
    books.agree("The forward reserve award", {name: sold.get(name, 0) for name in found}, found)
    needs = dict(day.case["forward_reserve_requirements"]["product", "mw"].rows())
    fast = min(needs.get("non_spin", 0), offers.filter(product="non_spin")["mw"].sum())
    total = min(fast + needs.get("secondary", 0), offers["mw"].sum())
    books.agree("Forward reserve bought", {"all": sum(sold.values())}, {"all": total}, 1e-3)


def _ready(day: Day, fleet: Fleet, n: int, minutes: float) -> Floats:
    """A unit that starts in time counts its minimum too, if none of its bid is under the threshold."""
    t, low, high, price = fleet.steps(day.fmm, n)
    available, minimum, count = day.available(day.rtd)[n], day.minimum(day.rtd)[n], day.intervals.count
    dear = price >= day.case.settings.forward_reserve.threshold_price
    mw = np.bincount(t, (np.clip(available[t], low, high) - low) * dear, count)
    ramp = day.column("ramp_mw_per_minute", 1e9)[n, 0] * minutes
    if day.column("start_minutes")[n, 0] > minutes:
        return np.minimum(mw, ramp) * (day.scheduled(day.rtd, "committed")[n] > 0)
    all_dear = (np.bincount(t, ~dear, count) == 0) & (np.bincount(t, minlength=count) > 0)
    return np.minimum(mw + np.minimum(minimum, available) * all_dear, minimum + ramp)
