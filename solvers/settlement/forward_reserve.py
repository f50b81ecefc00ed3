"""ISO New England's forward reserve market: the auction, delivery and its penalties (ECCO 6.6)."""

import numpy as np
import polars as pl

from data.calendar import Intervals, day_end, day_start
from data.catalogue.forward_reserve import PRODUCTS
from data.holidays import in_hours, month_end
from data.products import Service
from data.results import Tables
from data.series import Floats, indices, overlaps
from solvers.settlement.clock import HOUR, TICK_HOURS, TICK_MINUTES
from solvers.settlement.day import Day
from solvers.settlement.ledger import Charge, Ledger


def auction(offers: pl.DataFrame, needs: dict[str, float], cap: float) -> pl.DataFrame:
    """Each product's need is met in merit order, the faster one's first. Equal offers share a tie pro rata."""
    price, left = offers["price"].to_numpy(), (offers["mw"] * (offers["price"] <= cap)).to_numpy().copy()
    offered, rank, margins = left.copy(), indices(offers["product"], PRODUCTS), []
    for k, product in enumerate(PRODUCTS):
        need, margin = needs.get(product, 0.0), 0.0
        for level in np.unique(price):
            own = (price == level) & (rank <= k)
            if need > 1e-9 and (mw := left[own].sum()) > 1e-9:
                left[own] *= max(1 - need / mw, 0)
                need, margin = need - mw, level
        margins.append(cap if need > 1e-9 else margin)
    prices = np.maximum.accumulate(margins[::-1])[::-1]
    return offers.with_columns(mw=(offered - left).round(6), price=prices[rank]).filter(pl.col("mw") > 0)


def settle_forward_reserve(day: Day, ledger: Ledger) -> Tables:
    """The month's price is paid over its delivery hours, in place of what the daily markets pay for the same MW."""
    case, rules = day.case, day.case.settings.forward_reserve
    if case["forward_reserve_requirements"].is_empty():
        return {}
    needs = dict(case["forward_reserve_requirements"].select("product", "mw").iter_rows())
    awards = auction(
        case["forward_reserve_offers"].select("resource", "product", "mw", "price"), needs, rules.price_cap
    )
    if awards.is_empty():
        return {}
    awards = awards.join(day.resources.select("resource", "participant"), on="resource", maintain_order="left")
    r, zone = indices(awards["resource"], day.names), case.settings.timezone
    start, end = day_start(day.date.replace(day=1), zone), day_end(month_end(day.date), zone)
    month = Intervals(start, TICK_MINUTES, int((end - start).total_seconds()) // (60 * TICK_MINUTES))
    rate = awards["price"].to_numpy()[:, None] / max(
        in_hours(case, month, rules.hours, 5).sum() * TICK_HOURS, TICK_HOURS
    )
    owed = awards["mw"].to_numpy()[:, None] * in_hours(case, day.ticks, rules.hours, 5)
    minutes = np.array([[day.products[name].start_minutes or 0] for name in awards["product"]])
    ready = np.minimum(owed, _ready_mw(day, r, minutes))
    failed = np.minimum((day.rtd["mw"] - day.meter_mw)[r].clip(min=0), ready)
    collected = ledger.post(Charge("forward_reserve", HOUR), awards, failed - ready, rate)
    for reason, mw, multiple in (
        ("reserve", owed - ready, rules.reserve_penalty),
        ("activate", failed, rules.activation_penalty),
    ):
        collected += ledger.post(Charge("forward_reserve_penalty", HOUR, reason), awards, mw, multiple * rate)
    left, last = ready - failed, day.stages.rtd if Service.CONTINGENCY in day.stages.rtd.buys_afresh else day.stages.fmm
    stage = last if last is day.stages.rtd or not case.settings.reserves.day_ahead_paid else day.stages.committing
    for product in (day.products[p] for p in reversed(day.products.contingency)):
        rows = day.awards(stage, product)
        mw = np.minimum(left, np.minimum(rows["mw"], day.awards(day.stages.rtd, product)["mw"])[r])
        charge = Charge("forward_reserve_offset", TICK_MINUTES, product.name)
        collected += ledger.post(charge, awards, mw, day.reserve_price(rows, stage, product)[r])
        left = left - mw
    ledger.allocate(Charge("forward_reserve_cost", HOUR), collected)
    return {"forward_reserve_awards": awards.with_columns(delivered_mwh=(ready.sum(axis=1) * TICK_HOURS).round(6))}


def _ready_mw(day: Day, r: np.ndarray, minutes: Floats) -> Floats:
    """What is available, bid at the threshold or above, and within reach in the product's time."""
    steps = day.table("effective_bids").filter(market=day.stages.fmm.name)
    step, tick, _ = overlaps(steps, day.ticks)
    owner = indices(steps["resource"], day.names)[step]
    step, cell = step[owner >= 0], (owner[owner >= 0], tick[owner >= 0])
    end, price = (steps[name].to_numpy()[step] for name in ("to_mw", "price"))
    top, cheap = np.zeros((2, *day.available_mw.shape))
    np.maximum.at(top, cell, end)
    np.maximum.at(cheap, cell, end * (price < day.case.settings.forward_reserve.threshold_price))
    on, minimum = day.rtd["committed"][r] > 0, day.minimum_mw(day.stages.rtd)[r]
    notice, ramp = day.column("start_minutes")[r], day.column("ramp_mw_per_minute", 1e9)[r]
    # A unit that is called on has kept its promise, so being on costs it nothing that it could have reached.
    in_time = np.where(notice <= minutes, minimum + ramp * minutes, ramp * minutes * on)
    cheap = np.maximum(cheap[r], np.where(notice <= minutes, 0, minimum))
    return np.minimum(np.minimum(top, day.available_mw)[r] - cheap, in_time).clip(min=0)
