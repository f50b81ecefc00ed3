"""Make-whole payments, each settlement's apart."""

from collections.abc import Callable

import numpy as np
import polars as pl

from data.kinds import Trait
from data.series import Flags, Floats, Ints, indices, overlaps
from data.stages import Stage
from solvers.cents import to_cents
from solvers.settlement.clock import HOUR, NOISE_MW, TICK_HOURS, changes, ratio
from solvers.settlement.day import Day
from solvers.settlement.earnings import Earnings, recovered_in
from solvers.settlement.eligibility import Eligibility, first_in_commitment, in_commitment, over_commitment
from solvers.settlement.ledger import Charge, Ledger
from solvers.settlement.prices import LMP
from solvers.settlement.uplift import fund_ruc_starts, fund_uplift
from solvers.settlement.uplift_reasons import recovery_by_reason

_COSTS = ("start_cost", "min_load_cost", "energy_cost", "capacity_cost")
Account = dict[str, Floats]
"""Each cost, and `revenue`, in $/h by resource and tick."""


def settle_bid_cost_recovery(day: Day, ledger: Ledger, earnings: Earnings) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Post the payments and their uplift. Returns the `bid_cost_recovery` table, and its part of `uplift_reasons`."""
    eligible = Eligibility.of(day)
    committing, rtd = day.stages.committing, day.stages.rtd
    accounts = {committing: _day_ahead(day, eligible), **_intraday(day, eligible), rtd: _real_time(day, eligible)}
    if day.rules.eligible_costs == "incurred":
        _count_incurred_only(day, eligible, accounts)
    counts = {committing: eligible.day_ahead, rtd: eligible.real_time}
    counts |= {stage: intervals for stage, (intervals, _) in eligible.intraday.items()}
    for stage, account in accounts.items():
        revenue, cost = (dollars.get(recovered_in(stage), 0.0) for dollars in (earnings.revenue, earnings.cost))
        counted = counts[stage]
        if not stage.is_day_ahead:
            # Reserves that a unit's own outage makes it buy back are its own loss.
            derated = eligible.forced_off | (
                _most_mw(day) + NOISE_MW < day.schedules[committing].get("available_mw", np.inf)
            )
            counted = counted & ~(derated & (cost > revenue))
        account["capacity_cost"] = np.where(counted, cost, 0.0)
        account["revenue"] = account["revenue"] + counted * revenue
    rows, reasons = zip(*(_pay(day, ledger, stage, account) for stage, account in accounts.items()), strict=True)
    return pl.concat(rows), pl.concat(reasons)


def _shortfall(account: Account) -> Floats:
    return sum(account[name] for name in _COSTS if name in account) - account["revenue"]


def _lesser(scheduled: Account, delivered: Account, counts: Flags) -> Account:
    """What was not delivered is left out, unless that would raise the payment."""
    less = _shortfall(delivered) < _shortfall(scheduled)
    return {name: np.where(less, delivered[name], scheduled[name]) * counts for name in scheduled}


def _bid_curve(day: Day, stage: Stage) -> Callable[[Floats], Floats]:
    """The area under each resource's bid, in $/h, up to a given output."""
    steps = day.table("effective_bids").filter(market=stage.name)
    step, tick, _ = overlaps(steps, day.ticks)
    cell = indices(steps["resource"], day.names)[step] * day.ticks.count + tick
    step, cell = step[cell >= 0], cell[cell >= 0]
    start, end, price = (steps[name].to_numpy()[step] for name in ("from_mw", "to_mw", "price"))
    # Storage's standing offer is no row of the table.
    unbid = np.bincount(cell, minlength=len(day.names) * day.ticks.count).reshape(len(day.names), -1) == 0
    discharge_cost = day.column("variable_cost") * day.having(Trait.STORES) * unbid

    def area(mw: Floats) -> Floats:
        cleared = mw.ravel()[cell].clip(start, end) - start
        return np.bincount(cell, price * cleared, mw.size).reshape(mw.shape) + discharge_cost * mw.clip(min=0)

    return area


def _hourly(day: Day, stage: Stage, column: str) -> Floats:
    """A schedule's cost for its interval, in $/h."""
    return day.schedules[stage][column] * HOUR / stage.interval_minutes


def _most_mw(day: Day) -> Floats:
    """What both real-time markets found available."""
    return np.minimum(day.available_mw, day.fmm.get("available_mw", np.inf))


def _above_minimum(day: Day, stage: Stage, mw: Floats) -> Floats:
    return (mw - day.minimum_mw(stage)).clip(min=0)


def _energy_cost(day: Day, as_bid: Floats, earned: Floats) -> Floats:
    """Water counts for no more than it `earned`: what had to leave a reservoir no longer had the value of its bid."""
    return np.where(day.on_reservoir, np.minimum(as_bid, earned), as_bid)


def _day_ahead(day: Day, eligible: Eligibility) -> Account:
    """Where RUC runs first, its schedule bears the cost, and the IFM's revenue and RUC's count together."""
    stage = day.stages.committing
    mw, price, curve = day.schedules[stage]["mw"], day.energy_price[stage][LMP], _bid_curve(day, stage)
    hedge = day.ifm["mw"] * (day.energy_price[day.stages.ifm][LMP] - price)
    able = np.where(eligible.forced_off, 0, np.minimum(mw, day.available_mw))
    failed = (np.minimum(able, day.rtd["mw"]) - day.meter_mw.clip(min=0)).clip(min=0)
    made = able - failed
    at_minimum = ratio(made, day.minimum_mw(stage).clip(min=0), 1).clip(0, 1) * ~eligible.forced_off
    min_load, energy = _hourly(day, stage, "min_load_cost"), _hourly(day, stage, "energy_cost")
    account = _lesser(
        {
            "min_load_cost": min_load,
            "energy_cost": _energy_cost(day, energy, _above_minimum(day, stage, mw) * price),
            "revenue": mw * price + hedge,
        },
        {
            "min_load_cost": min_load * at_minimum,
            "energy_cost": _energy_cost(
                day, energy + curve(made) - curve(mw), _above_minimum(day, stage, made) * price
            ),
            "revenue": made * price + hedge * ratio(made, mw, 1),
        },
        eligible.day_ahead,
    )
    return account | {"start_cost": _hourly(day, stage, "start_cost") * eligible.da_start}


def _intraday(day: Day, eligible: Eligibility) -> dict[Stage, Account]:
    """Each market's signed change from the schedule before, as Herrero (C.3), but for what an outage took."""
    accounts: dict[Stage, Account] = {}
    if not eligible.intraday:
        return accounts
    curve, running = _bid_curve(day, day.stages.ifm), ~eligible.forced_off
    before, starts_before = day.stages.committing, eligible.da_start
    for stage, (counts, starts) in eligible.intraday.items():
        base, mw = (np.minimum(day.positions[each], day.available_mw) * running for each in (before, stage))
        failed = (np.minimum(mw, day.rtd["mw"]) - day.meter_mw.clip(min=0)).clip(min=0)
        made, price = np.maximum(mw - failed, np.minimum(base, mw)), day.energy_price[stage][LMP]
        min_load = (_hourly(day, stage, "min_load_cost") - _hourly(day, before, "min_load_cost")) * running
        at_minimum = np.where(min_load > 0, ratio(made, day.minimum_mw(stage).clip(min=0), 1).clip(0, 1), 1)
        scheduled, delivered = (
            {
                "min_load_cost": min_load * share,
                "energy_cost": _energy_cost(
                    day,
                    curve(level) - curve(base),
                    (_above_minimum(day, stage, level) - _above_minimum(day, stage, base)) * price,
                ),
                "revenue": (level - base) * price,
            }
            for level, share in ((mw, 1), (made, at_minimum))
        )
        start_cost = _hourly(day, stage, "start_cost") * starts - _hourly(day, before, "start_cost") * starts_before
        accounts[stage] = _lesser(scheduled, delivered, counts) | {"start_cost": start_cost}
        before, starts_before = stage, starts
    return accounts


def _between_minimums(day: Day, last: Stage, base: Floats, curve: Callable[[Floats], Floats]) -> Floats | float:
    """Where real time has another minimum than the last schedule, what corrects that schedule's cost on its bid.

    MW under the earlier minimum were in its minimum-load cost. MW under the later one have only their earlier price.
    """
    earlier, later = (np.minimum(base, day.minimum_mw(stage) / day.size(stage)) for stage in (last, day.stages.rtd))
    if (earlier == later).all():
        return 0
    return _bid_curve(day, day.stages.ifm)(later) - curve(earlier)


def _real_time(day: Day, eligible: Eligibility) -> Account:
    """The signed change from the last schedule, costed on the real-time bid so that rebidding it earns nothing."""
    most = np.where(eligible.forced_off, 0, _most_mw(day))
    last, rtd = day.forward[-1], day.rtd["mw"]
    able = {stage: np.minimum(day.positions[stage], most) * ~eligible.forced_off for stage in (last, *day.real_time)}
    base, able[day.stages.rtd] = able[last], rtd
    revenue = _real_time_revenue(day, able)
    above_revenue = _real_time_revenue(day, {stage: _above_minimum(day, stage, mw) for stage, mw in able.items()})
    min_load = (
        _hourly(day, day.stages.rtd, "min_load_cost") - _hourly(day, last, "min_load_cost") * ~eligible.forced_off
    )
    made, curve = day.meter_mw.clip(np.minimum(base, rtd), np.maximum(base, rtd)), _bid_curve(day, day.stages.fmm)
    at_minimum = ratio(day.meter_mw, day.minimum_mw(day.stages.rtd).clip(min=0), 1).clip(0, 1)
    # A share of a unit has that share of each step.
    was, now = day.size(last), day.size(day.stages.rtd)
    before = was * curve(base / was) + _between_minimums(day, last, base, curve)
    delivered = ratio(made - base, rtd - base, 1)
    account = _lesser(
        {
            "min_load_cost": min_load,
            "energy_cost": _energy_cost(day, now * curve(rtd / now) - before, above_revenue),
            "revenue": revenue,
        },
        {
            "min_load_cost": min_load * np.where(min_load > 0, at_minimum, 1),
            "energy_cost": _energy_cost(day, now * curve(made / now) - before, above_revenue * delivered),
            "revenue": revenue * delivered,
        },
        eligible.real_time,
    )
    planned = _hourly(day, last, "start_cost") * eligible.planned_start
    return account | {"start_cost": _hourly(day, day.stages.rtd, "start_cost") * eligible.rt_start - planned}


def _real_time_revenue(day: Day, positions: dict[Stage, Floats]) -> Floats:
    sold = changes(positions)
    return np.sum([sold[stage] * day.energy_price[stage][LMP] for stage in day.real_time], axis=0)


def _count_incurred_only(day: Day, eligible: Eligibility, accounts: dict[Stage, Account]) -> None:
    """Herrero (C.8) to (C.10): a cost counts as far as real time incurs it, in the first settlement that has it."""
    for name in ("min_load_cost", "energy_cost"):
        whole = np.cumsum([account[name] for account in accounts.values()], axis=0)
        for account, cost in zip(
            accounts.values(), np.diff(np.minimum(whole, whole[-1]), axis=0, prepend=0), strict=True
        ):
            account[name] = cost
    rt_on = day.rtd["committed"] > 0
    counted, paid_for = np.zeros_like(rt_on), np.zeros_like(rt_on)
    intraday_starts = {stage: starts for stage, (_, starts) in eligible.intraday.items()}
    for stage, starts in ({day.stages.committing: eligible.da_start} | intraday_starts).items():
        on = day.schedules[stage]["committed"] > 0
        new = in_commitment(on, rt_on) & ~in_commitment(on, counted)
        accounts[stage]["start_cost"] = over_commitment(on, _hourly(day, stage, "start_cost") * starts * new)
        # A unit that an intraday market found on was started by real time, which still has that cost.
        counted |= on & new & (stage.is_day_ahead | (accounts[stage]["start_cost"] > 0))
        # One planned start stands for one real one. A restart within the planned run is real time's.
        paid_for |= first_in_commitment(on, rt_on) & (accounts[stage]["start_cost"] > 0)
    unplanned = eligible.rt_start & ~in_commitment(rt_on, paid_for)
    accounts[day.stages.rtd]["start_cost"] = over_commitment(
        rt_on, _hourly(day, day.stages.rtd, "start_cost") * unplanned
    )


def _pay(day: Day, ledger: Ledger, stage: Stage, account: Account) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A combined-cycle plant's configurations are netted, and so are a hybrid's parts."""
    sums = {name: values.sum(axis=1) * TICK_HOURS for name, values in account.items()}
    units = day.resources.select(
        "participant", resource=pl.coalesce("plant", day.hybrids["hybrid"], "resource"), **sums
    )
    rows = units.group_by("resource", maintain_order=True).agg(pl.first("participant"), pl.col(pl.Float64).sum())
    rows = rows.with_columns(payment=(pl.sum_horizontal(_COSTS) - pl.col("revenue")).clip(0).round(2))
    payment = rows["payment"].to_numpy()
    recovery = recovered_in(stage)
    charge = Charge(f"{recovery[:2].lower()}_bid_cost_recovery", market=stage.name if stage.is_intraday else None)
    collected = ledger.enter_once(charge, rows, -np.sign(payment), payment, to_cents(-payment[:, None])[:, 0])
    plant = indices(units["resource"], rows["resource"].to_list())
    shortfall = _shortfall(account) * (payment[plant] > 0)[:, None]
    if day.rules.virtual_uplift and day.stages.ruc.is_residual and not stage.is_day_ahead:
        for_ruc, committed = _paid_for_ruc(day, stage, shortfall, plant, payment)
        collected[0] -= fund_ruc_starts(day, ledger, -for_ruc, committed)
    fund_uplift(day, ledger, stage, collected, shortfall.sum(axis=0))
    reasons = recovery_by_reason(day, stage, rows, plant, shortfall)
    counted = pl.any_horizontal(pl.col(pl.Float64).abs() >= 0.005)
    return rows.filter(counted).with_columns(pl.col(pl.Float64).round(2) + 0.0, market=pl.lit(recovery)), reasons


def _paid_for_ruc(day: Day, stage: Stage, shortfall: Floats, plant: Ints, payment: Floats) -> tuple[int, Flags]:
    """The cents of the payments that are for runs which RUC added to the IFM's, and the ticks that it added."""
    by_ruc = (day.standing("schedules", day.stages.ruc)["committed"] > 0) & (day.ifm["committed"] == 0)
    in_run = in_commitment(day.schedules[stage]["committed"] > 0, by_ruc)
    dollars = np.bincount(plant, (shortfall * in_run).sum(axis=1) * TICK_HOURS).round(2).clip(0, payment)
    return round(100 * dollars.sum()), (by_ruc & in_run)[dollars[plant] > 0].any(axis=0)
