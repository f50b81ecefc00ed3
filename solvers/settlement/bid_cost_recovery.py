"""Make-whole payments, day-ahead and in real time apart, and the uplift that funds them."""

from collections.abc import Callable

import numpy as np
import polars as pl

from data.series import Flags, Floats, indices, overlaps
from solvers.cents import split, to_cents
from solvers.settlement.clock import HOUR, TICK_HOURS, averaged, firsts, ratio, summed
from solvers.settlement.day import DEMAND, Day, Earnings
from solvers.settlement.eligibility import Eligibility, in_commitment, over_commitment
from solvers.settlement.ledger import Charge, Ledger
from solvers.settlement.prices import LMP

_COSTS = ("start_cost", "min_load_cost", "energy_cost", "capacity_cost")
Account = dict[str, Floats]
"""Each cost, and `revenue`, in $/h by resource and tick."""


def settle_bid_cost_recovery(day: Day, ledger: Ledger, earnings: Earnings) -> pl.DataFrame:
    """Post the payments and their uplift, and return the `bid_cost_recovery` table."""
    eligible = Eligibility.of(day)
    day_ahead, real_time = _day_ahead(day, eligible), _real_time(day, eligible)
    if day.rules.eligible_costs == "incurred":
        _count_incurred_only(day, eligible, day_ahead, real_time)
    _add(day_ahead, eligible.day_ahead, earnings.da_cost, earnings.da_revenue)
    _add(real_time, eligible.real_time, earnings.rt_cost, earnings.rt_revenue)
    return pl.concat([_pay(day, ledger, "DA", day_ahead), _pay(day, ledger, "RT", real_time)])


def _add(account: Account, counts: Flags, cost: Floats | float, revenue: Floats | float) -> None:
    account["capacity_cost"] = np.where(counts, cost, 0.0)
    account["revenue"] = account["revenue"] + counts * revenue


def _shortfall(account: Account) -> Floats:
    return sum(account[name] for name in _COSTS if name in account) - account["revenue"]


def _lesser(scheduled: Account, delivered: Account, counts: Flags) -> Account:
    """What was not delivered is left out, unless that would raise the payment."""
    less = _shortfall(delivered) < _shortfall(scheduled)
    return {name: np.where(less, delivered[name], scheduled[name]) * counts for name in scheduled}


def _bid_curve(day: Day, market: str) -> Callable[[Floats], Floats]:
    """The area under each resource's bid, in $/h, up to a given output."""
    steps = day.table("effective_bids").filter(market=market)
    step, tick, _ = overlaps(steps, day.ticks)
    cell = indices(steps["resource"], day.names)[step] * day.ticks.count + tick
    step, cell = step[cell >= 0], cell[cell >= 0]
    start, end, price = (steps[name].to_numpy()[step] for name in ("from_mw", "to_mw", "price"))

    def area(mw: Floats) -> Floats:
        cleared = mw.ravel()[cell].clip(start, end) - start
        return np.bincount(cell, price * cleared, mw.size).astype(np.float64).reshape(mw.shape)

    return area


def _hourly(day: Day, market: str, column: str) -> Floats:
    """A schedule's cost for its interval, in $/h."""
    return (day.ifm if market == "IFM" else day.rtd)[column] * HOUR / day.minutes(market)


def _day_ahead(day: Day, eligible: Eligibility) -> Account:
    mw, price, curve = day.ifm["mw"], day.energy_price["IFM"][LMP], _bid_curve(day, "IFM")
    able = np.where(eligible.forced_off, 0, np.minimum(mw, day.available_mw))
    failed = (np.minimum(able, day.rtd["mw"]) - day.meter_mw.clip(min=0)).clip(min=0)
    made = able - failed
    at_minimum = ratio(made, day.column("pmin_mw").clip(min=0), 1).clip(0, 1) * ~eligible.forced_off
    min_load, energy = _hourly(day, "IFM", "min_load_cost"), _hourly(day, "IFM", "energy_cost")
    account = _lesser(
        {"min_load_cost": min_load, "energy_cost": energy, "revenue": mw * price},
        {
            "min_load_cost": min_load * at_minimum,
            "energy_cost": energy + curve(made) - curve(mw),
            "revenue": made * price,
        },
        eligible.day_ahead,
    )
    return account | {"start_cost": _hourly(day, "IFM", "start_cost") * eligible.da_start}


def _real_time(day: Day, eligible: Eligibility) -> Account:
    """The signed change from the day-ahead schedule, costed on the real-time bid so that rebidding it earns nothing."""
    most = np.where(eligible.forced_off, 0, np.minimum(day.available_mw, day.fmm.get("available_mw", np.inf)))
    base, fmm, rtd = np.minimum(day.ifm["mw"], most), np.minimum(day.fmm_mw, most), day.rtd["mw"]
    base, fmm = base * ~eligible.forced_off, fmm * ~eligible.forced_off
    revenue = (fmm - base) * day.energy_price["FMM"][LMP] + (rtd - fmm) * day.energy_price["RTD"][LMP]
    min_load = _hourly(day, "RTD", "min_load_cost") - _hourly(day, "IFM", "min_load_cost") * ~eligible.forced_off
    made, curve = day.meter_mw.clip(np.minimum(base, rtd), np.maximum(base, rtd)), _bid_curve(day, "FMM")
    at_minimum = ratio(day.meter_mw, day.column("pmin_mw").clip(min=0), 1).clip(0, 1)
    account = _lesser(
        {"min_load_cost": min_load, "energy_cost": curve(rtd) - curve(base), "revenue": revenue},
        {
            "min_load_cost": min_load * np.where(min_load > 0, at_minimum, 1),
            "energy_cost": curve(made) - curve(base),
            "revenue": revenue * ratio(made - base, rtd - base, 1),
        },
        eligible.real_time,
    )
    planned = _hourly(day, "IFM", "start_cost") * eligible.planned_start
    return account | {"start_cost": _hourly(day, "RTD", "start_cost") * eligible.rt_start - planned}


def _count_incurred_only(day: Day, eligible: Eligibility, day_ahead: Account, real_time: Account) -> None:
    """Herrero (C.4) to (C.10): what real time saves comes off the day-ahead cost; a start is spread over its run."""
    for name in ("min_load_cost", "energy_cost"):
        day_ahead[name] = day_ahead[name] + real_time[name].clip(max=0)
        real_time[name] = real_time[name].clip(min=0)
    da_on, rt_on = day.ifm["committed"] > 0, day.rtd["committed"] > 0
    day_ahead["start_cost"] = over_commitment(da_on, day_ahead["start_cost"] * in_commitment(da_on, rt_on))
    unplanned = eligible.rt_start & ~in_commitment(rt_on, da_on)
    real_time["start_cost"] = over_commitment(rt_on, _hourly(day, "RTD", "start_cost") * unplanned)


def _pay(day: Day, ledger: Ledger, market: str, account: Account) -> pl.DataFrame:
    """A combined-cycle plant's configurations are netted."""
    sums = {name: values.sum(axis=1) * TICK_HOURS for name, values in account.items()}
    units = day.resources.select("participant", resource=pl.coalesce("plant", "resource"), **sums)
    rows = units.group_by("resource", maintain_order=True).agg(pl.first("participant"), pl.col(pl.Float64).sum())
    rows = rows.with_columns(payment=(pl.sum_horizontal(_COSTS) - pl.col("revenue")).clip(0).round(2))
    payment = rows["payment"].to_numpy()
    charge = Charge(f"{market.lower()}_bid_cost_recovery")
    collected = ledger.enter_once(charge, rows, -np.sign(payment), payment, to_cents(-payment[:, None])[:, 0])
    paid = payment[indices(units["resource"], rows["resource"].to_list())] > 0
    _fund(day, ledger, market, collected, _shortfall(account)[paid].sum(axis=0))
    counted = pl.any_horizontal(pl.col(pl.Float64).abs() >= 0.005)
    return rows.filter(counted).with_columns(pl.col(pl.Float64).round(2) + 0.0, market=pl.lit(market))


def _fund(day: Day, ledger: Ledger, market: str, collected: np.ndarray, shortfall: Floats) -> None:
    """By causation, the payments go to the hours in which their units fell short, as Herrero (C.17)."""
    scheduled = day.by_participant(-day.ifm["mw"] * day.is_kind(*DEMAND))
    if day.rules.uplift == "demand":
        ledger.allocate(Charge("uplift", component=market), collected, scheduled if market == "DA" else None)
        return
    by_hour = np.zeros_like(collected)
    weights = summed(shortfall, HOUR).clip(min=0)[:, None]
    by_hour[firsts(len(collected), HOUR)] = split(collected.sum(keepdims=True), weights)[:, 0]
    called = day.by_participant(averaged(-day.unexpected_mw, HOUR).clip(min=0) * day.is_kind("load", "ver"))
    ledger.allocate(Charge("uplift", HOUR, market), by_hour, scheduled if market == "DA" else called)
