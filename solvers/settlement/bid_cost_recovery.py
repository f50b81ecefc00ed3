"""Make-whole payments, each settlement's apart, and the uplift that funds them."""

from collections.abc import Callable

import numpy as np
import polars as pl

from data.series import Flags, Floats, indices, overlaps
from solvers.cents import split, to_cents
from solvers.settlement.clock import HOUR, TICK_HOURS, averaged, firsts, ratio, summed
from solvers.settlement.day import DEMAND, VIRTUAL, Day, Earnings
from solvers.settlement.eligibility import Eligibility, in_commitment, over_commitment
from solvers.settlement.ledger import Charge, Ledger
from solvers.settlement.prices import LMP

_COSTS = ("start_cost", "min_load_cost", "energy_cost", "capacity_cost")
Account = dict[str, Floats]
"""Each cost, and `revenue`, in $/h by resource and tick."""


def settle_bid_cost_recovery(day: Day, ledger: Ledger, earnings: Earnings) -> pl.DataFrame:
    """Post the payments and their uplift, and return the `bid_cost_recovery` table."""
    eligible = Eligibility.of(day)
    accounts = {"DA": _day_ahead(day, eligible), **_intraday(day, eligible), "RT": _real_time(day, eligible)}
    if day.rules.eligible_costs == "incurred":
        _count_incurred_only(day, eligible, accounts)
    counts = {"DA": eligible.day_ahead, "RT": eligible.real_time} | {m: own[0] for m, own in eligible.intraday.items()}
    others = (("DA", earnings.da_revenue, earnings.da_cost), ("RT", earnings.rt_revenue, earnings.rt_cost))
    for market, revenue, cost in (*others, *earnings.intraday):
        # Reserves that an unsettled intraday commitment bought count in real time.
        market = market if market in accounts else "RT"
        account = accounts[market]
        account["capacity_cost"] = account.get("capacity_cost", 0.0) + np.where(counts[market], cost, 0.0)
        account["revenue"] = account["revenue"] + counts[market] * revenue
    return pl.concat(_pay(day, ledger, market, account) for market, account in accounts.items())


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
    return (day.rtd if market == "RTD" else day.schedules[market])[column] * HOUR / day.minutes(market)


def _day_ahead(day: Day, eligible: Eligibility) -> Account:
    """Where RUC runs first, its schedule bears the cost, and the IFM's revenue and RUC's count together."""
    market = day.committer
    mw, price, curve = day.schedules[market]["mw"], day.energy_price[market][LMP], _bid_curve(day, market)
    hedge = day.ifm["mw"] * (day.energy_price["IFM"][LMP] - price)
    able = np.where(eligible.forced_off, 0, np.minimum(mw, day.available_mw))
    failed = (np.minimum(able, day.rtd["mw"]) - day.meter_mw.clip(min=0)).clip(min=0)
    made = able - failed
    at_minimum = ratio(made, day.column("pmin_mw").clip(min=0), 1).clip(0, 1) * ~eligible.forced_off
    min_load, energy = _hourly(day, market, "min_load_cost"), _hourly(day, market, "energy_cost")
    account = _lesser(
        {"min_load_cost": min_load, "energy_cost": energy, "revenue": mw * price + hedge},
        {
            "min_load_cost": min_load * at_minimum,
            "energy_cost": energy + curve(made) - curve(mw),
            "revenue": made * price + hedge * ratio(made, mw, 1),
        },
        eligible.day_ahead,
    )
    return account | {"start_cost": _hourly(day, market, "start_cost") * eligible.da_start}


def _intraday(day: Day, eligible: Eligibility) -> dict[str, Account]:
    """Each market's signed change from the schedule before, as Herrero (C.3), but for what an outage took."""
    accounts: dict[str, Account] = {}
    if not eligible.intraday:
        return accounts
    curve, running = _bid_curve(day, "IFM"), ~eligible.forced_off
    before, starts_before = day.committer, eligible.da_start
    for market, (counts, starts) in eligible.intraday.items():
        base, mw = (np.minimum(day.schedules[name]["mw"], day.available_mw) * running for name in (before, market))
        failed = (np.minimum(mw, day.rtd["mw"]) - day.meter_mw.clip(min=0)).clip(min=0)
        made, price = np.maximum(mw - failed, np.minimum(base, mw)), day.energy_price[market][LMP]
        min_load = (_hourly(day, market, "min_load_cost") - _hourly(day, before, "min_load_cost")) * running
        at_minimum = np.where(min_load > 0, ratio(made, day.column("pmin_mw").clip(min=0), 1).clip(0, 1), 1)
        scheduled, delivered = (
            {
                "min_load_cost": min_load * share,
                "energy_cost": curve(level) - curve(base),
                "revenue": (level - base) * price,
            }
            for level, share in ((mw, 1), (made, at_minimum))
        )
        start_cost = _hourly(day, market, "start_cost") * starts - _hourly(day, before, "start_cost") * starts_before
        accounts[market] = _lesser(scheduled, delivered, counts) | {"start_cost": start_cost, "capacity_cost": 0 * mw}
        before, starts_before = market, starts
    return accounts


def _real_time(day: Day, eligible: Eligibility) -> Account:
    """The signed change from the last schedule, costed on the real-time bid so that rebidding it earns nothing."""
    most = np.where(eligible.forced_off, 0, np.minimum(day.available_mw, day.fmm.get("available_mw", np.inf)))
    base, fmm, rtd = np.minimum(day.ahead["mw"], most), np.minimum(day.fmm_mw, most), day.rtd["mw"]
    base, fmm = base * ~eligible.forced_off, fmm * ~eligible.forced_off
    revenue = (fmm - base) * day.energy_price["FMM"][LMP] + (rtd - fmm) * day.energy_price["RTD"][LMP]
    last = day.forward[-1]
    min_load = _hourly(day, "RTD", "min_load_cost") - _hourly(day, last, "min_load_cost") * ~eligible.forced_off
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
    planned = _hourly(day, last, "start_cost") * eligible.planned_start
    return account | {"start_cost": _hourly(day, "RTD", "start_cost") * eligible.rt_start - planned}


def _count_incurred_only(day: Day, eligible: Eligibility, accounts: dict[str, Account]) -> None:
    """Herrero (C.8) to (C.10): a cost counts as far as real time incurs it, in the first settlement that has it."""
    for name in ("min_load_cost", "energy_cost"):
        whole = np.cumsum([account[name] for account in accounts.values()], axis=0)
        for account, cost in zip(
            accounts.values(), np.diff(np.minimum(whole, whole[-1]), axis=0, prepend=0), strict=True
        ):
            account[name] = cost
    rt_on = day.rtd["committed"] > 0
    counted = np.zeros_like(rt_on)
    for name, starts in ({"DA": eligible.da_start} | {m: own[1] for m, own in eligible.intraday.items()}).items():
        market = day.committer if name == "DA" else name
        on = day.schedules[market]["committed"] > 0
        new = in_commitment(on, rt_on) & ~in_commitment(on, counted)
        accounts[name]["start_cost"] = over_commitment(on, _hourly(day, market, "start_cost") * starts * new)
        # A unit that an intraday market found on was started by real time, which still has that cost.
        counted |= on & new & ((name == "DA") | (accounts[name]["start_cost"] > 0))
    unplanned = eligible.rt_start & ~in_commitment(rt_on, counted)
    accounts["RT"]["start_cost"] = over_commitment(rt_on, _hourly(day, "RTD", "start_cost") * unplanned)


def _pay(day: Day, ledger: Ledger, market: str, account: Account) -> pl.DataFrame:
    """A combined-cycle plant's configurations are netted."""
    sums = {name: values.sum(axis=1) * TICK_HOURS for name, values in account.items()}
    units = day.resources.select("participant", resource=pl.coalesce("plant", "resource"), **sums)
    rows = units.group_by("resource", maintain_order=True).agg(pl.first("participant"), pl.col(pl.Float64).sum())
    rows = rows.with_columns(payment=(pl.sum_horizontal(_COSTS) - pl.col("revenue")).clip(0).round(2))
    payment = rows["payment"].to_numpy()
    charge = Charge(f"{market[:2].lower()}_bid_cost_recovery", market=market if market in day.intraday else None)
    collected = ledger.enter_once(charge, rows, -np.sign(payment), payment, to_cents(-payment[:, None])[:, 0])
    paid = payment[indices(units["resource"], rows["resource"].to_list())] > 0
    _fund(day, ledger, market, collected, _shortfall(account)[paid].sum(axis=0))
    counted = pl.any_horizontal(pl.col(pl.Float64).abs() >= 0.005)
    return rows.filter(counted).with_columns(pl.col(pl.Float64).round(2) + 0.0, market=pl.lit(market))


def _fund(day: Day, ledger: Ledger, market: str, collected: np.ndarray, shortfall: Floats) -> None:
    """By causation, the payments go to the hours in which their units fell short, as Herrero (C.17)."""
    scheduled = day.by_participant(-day.schedules[day.committer]["mw"] * day.is_kind(*DEMAND))
    if day.rules.virtual_uplift:
        scheduled = scheduled + day.by_participant(-day.ifm["mw"] * day.is_kind(*VIRTUAL)).clip(min=0)
    if day.rules.uplift == "demand":
        ledger.allocate(Charge("uplift", component=market), collected, scheduled if market == "DA" else None)
        return
    by_hour = np.zeros_like(collected)
    weights = summed(shortfall, HOUR).clip(min=0)[:, None]
    by_hour[firsts(len(collected), HOUR)] = split(collected.sum(keepdims=True), weights)[:, 0]
    ledger.allocate(Charge("uplift", HOUR, market), by_hour, scheduled if market == "DA" else _called_for(day, market))


def _called_for(day: Day, market: str) -> Floats:
    """By participant: load above the schedule before, and VER that fell below it."""
    if market == "RT":
        more = -day.unexpected_mw(day.ahead)
    else:
        before, after = day.schedules[day.forward[day.forward.index(market) - 1]], day.schedules[market]
        more = before["mw"] - after["mw"]
        # Curtailment is the market's doing, not the forecast's.
        more = np.where(day.is_kind("ver"), np.minimum(more, (before["mw"] - after["available_mw"]).clip(min=0)), more)
    return day.by_participant(averaged(more, HOUR).clip(min=0) * day.is_kind("load", "ver"))
