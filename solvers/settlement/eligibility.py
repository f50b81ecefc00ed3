"""Which intervals and starts count in bid cost recovery."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from data.kinds import Trait
from data.series import Flags, Floats, Ints
from data.stages import Stage
from data.summaries import storage_with_bids
from solvers.settlement.clock import NOISE_MW, TICK_MINUTES, Rows, ratio
from solvers.settlement.day import Day


def _latest(flags: Flags) -> Ints:
    """The last tick, up to each one, at which the flag was set; -1 before the first."""
    return np.maximum.accumulate(np.where(flags, np.arange(flags.shape[1]), -1), axis=1)


def _starts(on: Flags) -> Flags:
    return on & ~np.pad(on, ((0, 0), (1, 0)))[:, :-1]


def _period_sums(on: Flags, values: Floats | Flags) -> Floats:
    """The sum over each tick's commitment period, which runs from one start to the next."""
    period = np.cumsum(_starts(on), axis=1) + np.arange(len(on))[:, None] * (on.shape[1] + 1)
    return np.bincount(period.ravel(), values.ravel())[period].astype(np.float64)


def in_commitment(on: Flags, flags: Flags) -> Flags:
    """Whether a flag is set at any time that the unit is on in each tick's commitment period."""
    return _period_sums(on, flags & on) > 0


def first_in_commitment(on: Flags, flags: Flags) -> Flags:
    """The first tick of each commitment period at which the unit is on and the flag is set."""
    earlier = np.pad(_latest(flags & on), ((0, 0), (1, 0)), constant_values=-1)[:, :-1]
    return flags & on & (earlier < _latest(_starts(on)))


def over_commitment(on: Flags, cost: Floats) -> Floats:
    """Each commitment period's cost, spread evenly over its time on."""
    return ratio(_period_sums(on, cost) * on, _period_sums(on, on), cost)


def _self_committed(day: Day, today: Rows, yesterday: Rows) -> Flags:
    """A unit that starts by its own choice is self-committed for its minimum up time, across midnight too."""
    on, own = (np.hstack([yesterday[column], today[column]]) > 0 for column in ("committed", "self_committed"))
    began = _latest(_starts(on))
    # Tick 0 of what is known is no start: the unit may have been on for long.
    known = began > (0 if len(yesterday.frame) else yesterday.ticks.count)
    known |= (began == yesterday.ticks.count) & (today["start_cost"][:, :1] > 0)
    bound = (np.arange(on.shape[1]) - began) * TICK_MINUTES < day.column("min_up_minutes")
    return (own | (on & known & bound & np.take_along_axis(own, began.clip(min=0), axis=1)))[:, yesterday.ticks.count :]


@dataclass(frozen=True)
class Eligibility:
    day_ahead: Flags
    real_time: Flags
    da_start: Flags
    rt_start: Flags
    planned_start: Flags
    """The last forward market's starts, which real time's are set against."""
    intraday: dict[Stage, tuple[Flags, Flags]]
    """By settled intraday market: its intervals and its starts."""
    forced_off: Flags
    """Off through its own outage, until it is on again."""

    @classmethod
    def of(cls, day: Day) -> "Eligibility":
        before, committing = day.date - timedelta(days=1), day.stages.committing
        earlier, ticks = day.results.read("schedules", before), day.case.intervals(before, TICK_MINUTES)
        last_ifm, last_rtd = (
            Rows(earlier.filter(market=stage.name), day.names, ticks) for stage in (committing, day.stages.rtd)
        )
        plan = day.schedules[committing]
        da_on, rt_on = plan["committed"] > 0, day.rtd["committed"] > 0
        da_own = _self_committed(day, plan, last_ifm)
        own = (da_own | _self_committed(day, day.rtd, last_rtd)) & ~_instructed(day)
        out = (day.available_mw < np.maximum(day.minimum_mw(day.stages.rtd), NOISE_MW)) & ~rt_on
        forced_off = _latest(out) > _latest(rt_on)
        ran = ~forced_off & ((day.meter_mw != 0) | (np.abs(day.rtd["mw"]) < NOISE_MW))
        first = np.arange(day.ticks.count) == 0
        # One start is recovered once: not today if yesterday's run lasted until it, or yesterday's plan paid for it.
        still_on = (last_rtd["committed"][:, -1:] > 0) & np.logical_and.accumulate(rt_on, axis=1)
        still_on &= day.stages.rtd.is_run
        paid_before = (last_ifm["committed"][:, -1:] > last_rtd["committed"][:, -1:]) & bool(len(last_rtd.frame))
        kinds = _recovers(day)
        forward = {}
        for stage in (stage for stage in day.forward if stage.commits):
            on = day.schedules[stage]["committed"] > 0
            chosen = da_own if stage is committing else _self_committed(day, day.schedules[stage], last_ifm)
            start = kinds & ~in_commitment(on, chosen) & ~(still_on & on) & (in_commitment(on, ran) | ~on)
            forward[stage] = kinds & ~chosen, start
        real_time = kinds & (day.column("hourly_block") == 0)
        rt_start = real_time & ~in_commitment(rt_on, own) & (in_commitment(rt_on, ran) | ~rt_on)
        rt_start &= ~(paid_before & in_commitment(da_on, first) & da_on & (plan["start_cost"] == 0))
        planned = start & real_time & ~in_commitment(on, own)
        day_ahead, da_start = forward.pop(committing)
        # The way up to a run of its own choice, and down from it, is its own too.
        moving = ~rt_on & (day.minimum_mw(day.stages.rtd) > 0) & (np.maximum(day.fmm["mw"], day.rtd["mw"]) > NOISE_MW)
        own = own | (moving & in_commitment(moving | (own & rt_on), own & rt_on))
        return cls(day_ahead, real_time & ~own, da_start, rt_start, planned, forward, forced_off)


def _recovers(day: Day) -> Flags:
    """Supply that has bid costs: not VER, and storage only where it bids or has a variable cost."""
    bids = day.resources["resource"].is_in(storage_with_bids(day.case)["resource"].to_list()).to_numpy()[:, None]
    supply = (day.having(Trait.RECOVERS_COSTS) | day.is_ver & day.is_hybrid) & (
        day.rules.reservoir_recovery | ~day.on_reservoir
    )
    return supply | (day.having(Trait.STORES) & (bids | (day.column("variable_cost") > 0)))


def _instructed(day: Day) -> Flags:
    """Under an exceptional dispatch, whose cost is the operator's even in self-committed hours."""
    rows = day.case["exceptional_dispatches"].with_columns(on=pl.lit(1.0))
    return Rows(rows, day.names, day.ticks)["on"] > 0
