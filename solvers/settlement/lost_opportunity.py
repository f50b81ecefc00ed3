"""Payments for the profit that following the market's schedule gave up (Hogan; ECCO 6.4.5)."""

import numpy as np
import polars as pl

from data.kinds import Trait
from data.series import Flags, Floats, indices, overlaps
from data.settings.reserve_rules import has_adders
from solvers.cents import to_cents
from solvers.settlement.clock import NOISE_MW, TICK_MINUTES, Rows, ratio
from solvers.settlement.day import Day
from solvers.settlement.ledger import Charge, Ledger
from solvers.settlement.prices import LMP
from solvers.settlement.uplift import scheduled_demand

_LEAST_MARGIN = 0.01
"""$/MWh. Less is the rounding of prices."""


def settle_lost_opportunity(day: Day, ledger: Ledger) -> None:
    if day.rules.lost_opportunity in ("day-ahead", "both"):
        _day_ahead(day, ledger)
    if day.rules.lost_opportunity in ("real-time", "both") and day.stages.rtd.is_run:
        _real_time(day, ledger)


def _day_ahead(day: Day, ledger: Ledger) -> None:
    """What it could have earned by itself, above what it did earn. A loss is for bid cost recovery to make good."""
    sells = ~(day.having(Trait.WITHDRAWS | Trait.VIRTUAL) | day.on_reservoir)[:, 0]
    sellers = day.resources.filter(sells).select(resource=pl.coalesce("plant", "resource"))
    rows = day.table("opportunity_costs").filter(market=day.stages.committing.name)
    rows = rows.join(sellers, on="resource", how="semi").sort("resource")
    payment = (rows["lost_opportunity"] - rows["make_whole"]).round(2).to_numpy()
    cents = to_cents(-payment[:, None])[:, 0]
    collected = ledger.enter_once(Charge("da_lost_opportunity"), rows, -np.sign(payment), payment, cents)
    ledger.allocate(Charge("lost_opportunity_cost", component="DA"), collected, scheduled_demand(day))


def _real_time(day: Day, ledger: Ledger) -> None:
    """The margin on each step in the money that a running plant was free to reach, and was not asked for."""
    rtd, dispatch = day.stages.rtd, day.rtd["mw"]
    price = day.energy_price[rtd][LMP]
    if has_adders(day.case.settings):
        # Its room earns the adder as reserve.
        adder = Rows(day.table("ordc_prices").filter(market=rtd.name), [rtd.name], day.ticks, "market")
        price = price - day.as_settled(rtd, adder["on_line_price"])
    low = np.maximum(dispatch, day.meter_mw)
    high = np.minimum(day.available_mw - day.held_mw(day.products.upward), _within_ramp(day))
    eligible = _can_lose(day) & (day.rtd["committed"] > 0) & ~day.tripped
    steps = day.table("effective_bids").filter(market=day.stages.fmm.name)
    step, tick, _ = overlaps(steps, day.ticks)
    r = indices(steps["resource"], day.names)[step]
    step, tick, r = step[r >= 0], tick[r >= 0], r[r >= 0]
    start, end, bid = (steps[name].to_numpy()[step] for name in ("from_mw", "to_mw", "price"))
    margin = price[r, tick] - bid
    width = (np.minimum(end, high[r, tick]) - np.maximum(start, low[r, tick])).clip(min=0)
    width = width * (eligible[r, tick] & (margin > _LEAST_MARGIN) & (width > 1e3 * NOISE_MW))
    mw, dollars = np.zeros((2, *dispatch.shape))
    np.add.at(mw, (r, tick), width)
    np.add.at(dollars, (r, tick), width * margin)
    collected = ledger.post(Charge.of("rt_lost_opportunity", rtd), day.resources, -mw, ratio(dollars, mw))
    ledger.allocate(Charge("lost_opportunity_cost", component="RT"), collected)


def _can_lose(day: Day) -> Flags:
    """Energy that is limited is kept, not lost. A shared connection is the plant's own limit."""
    limited = pl.col("resource").is_in(day.case["use_limits"]["resource"].to_list())
    tied = day.resources.select(limited | pl.col("max_daily_mwh").is_not_null() | pl.col("connection").is_not_null())
    return day.having(Trait.GENERATES) & ~day.on_reservoir & ~tied.to_numpy()


def _within_ramp(day: Day) -> Floats:
    """From the dispatch before, or the minimum after a start. The day's first interval has neither."""
    slowest = day.case["ramp_rates"].group_by("resource").agg(band=pl.min("ramp_mw_per_minute"))
    rates = day.resources.join(slowest, on="resource", how="left", maintain_order="left")
    rate = rates.select(pl.min_horizontal("ramp_mw_per_minute", "band").fill_null(np.inf)).to_numpy()
    minutes = day.stages.rtd.interval_minutes
    before = np.maximum(np.roll(day.rtd["mw"], minutes // TICK_MINUTES, axis=1), day.minimum_mw(day.stages.rtd))
    reach = before + rate * minutes
    reach[np.isfinite(rate[:, 0]), : minutes // TICK_MINUTES] = 0
    return reach
