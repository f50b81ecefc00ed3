"""What a unit can physically do from its state: the bounds that keep every run feasible."""

from dataclasses import dataclass, replace

import numpy as np

from data.series import Flags, Floats, Ints
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import Run, State

_SLACK_MW = 5e-8  # Inside the solver's feasibility tolerance.


def is_out(fleet: Fleet, available: Floats, pmin_mw: Floats) -> Flags:
    """Units that can't hold their minimum."""
    return fleet.is_unit[:, None] & ((available < pmin_mw - _SLACK_MW) | (available <= 0))


def room_under(limit_mw: Floats, pmin_mw: Floats) -> Floats:
    """MW above each interval's minimum that a start-up or shut-down limit leaves. A higher minimum overrides it."""
    return np.maximum(limit_mw[:, None] - pmin_mw, 0)


def follow(
    fleet: Fleet, state: State, wanted: Flags, out: Flags, may_start: Flags, day: Ints, minutes: int, pmin_mw: Floats
) -> tuple[Flags, Flags]:
    """The commitment nearest to the one wanted, and where an outage stops a unit that could not have stopped.

    A stop waits for the minimum up time and for the ramp down; a start for the minimum down time.
    """
    on, clock, starts, free = state.on, state.minutes, state.starts, np.isnan(state.above)
    lowest = np.where(free | fleet.is_configuration, 0, state.above)
    steady = (wanted == on[:, None]) & ~(out & on[:, None]) & ~free[:, None]
    if steady[fleet.is_unit].all():
        return wanted | ~fleet.is_unit[:, None], np.zeros_like(out)
    last_minimum = np.column_stack([state.pmin_mw, pmin_mw])
    stop_room = np.minimum(fleet.stop_room(minutes)[:, None], room_under(fleet.shutdown_mw, last_minimum)) + _SLACK_MW
    path, trips = np.zeros_like(wanted), np.zeros_like(wanted)
    for t in range(wanted.shape[1]):
        if t and day[t] != day[t - 1]:
            starts = np.zeros(fleet.size)
        can_stop = (clock >= fleet.min_up - 1e-6) & (lowest <= stop_room[:, t])
        can_start = (clock >= fleet.min_down - 1e-6) & may_start[:, t] & (starts < fleet.max_starts)
        now = np.where(on, wanted[:, t] | ~can_stop, wanted[:, t] & can_start) & ~out[:, t]
        if t == 0:
            on = np.where(free, wanted[:, 0] & ~out[:, 0], on)
            now = np.where(free, on, now)
        path[:, t], trips[:, t] = now, on & out[:, t] & ~can_stop
        clock = np.where(now == on, clock, 0) + minutes
        starts = starts + (now & ~on)
        lowest = fleet.reach(lowest, -minutes) * now if lowest.any() else lowest
        on = now
    return path | ~fleet.is_unit[:, None], trips


def minutes_off(state: State, count: int, minutes: int) -> Floats:
    """How long each unit can have been off by each interval."""
    return np.where(state.on & ~np.isnan(state.above), 0, state.minutes)[:, None] + minutes * np.arange(count)


def too_soon(fleet: Fleet, state: State, count: int, minutes: int, notice_minutes: float) -> Flags:
    """Intervals for which a start ordered now would come too late."""
    off = fleet.by_plant(minutes_off(state, count, minutes), np.minimum)
    return fleet.notice(off) > notice_minutes + minutes * np.arange(count) + 1e-6


@dataclass(frozen=True)
class Envelope:
    """Bounds on a run's commitment and output that some solution always meets."""

    must_be_on: Flags
    may_be_on: Flags
    may_start: Flags
    may_trip: Flags
    needed_starts: Flags
    """Starts of a commitment that meets `must_be_on`."""
    headroom: Floats
    """MW above the minimum that the resource has, while on."""
    lowest: Floats
    """The least above the minimum that it can ramp down to."""
    override: Floats
    """MW by which it may fall faster than its ramp rate."""
    held_share: Floats | float = 0
    """Of a unit that begins partly on: what must stay on."""
    resting_share: Floats | float = 0
    """Of a unit of which only a share has stopped: what must stay off."""


def envelope(run: Run) -> Envelope:
    fleet, state, plan, minutes = run.system.fleet, run.state, run.commitment, run.intervals.minutes
    count, free = run.intervals.count, np.isnan(state.above)
    out = is_out(fleet, run.available, run.pmin_mw)
    kept = (plan.kept & ~fleet.is_configuration)[:, None]
    planned = fleet.by_plant(plan.wanted, np.logical_or)
    may_start = (~too_soon(fleet, state, count, minutes, plan.notice_minutes) | planned) & ~out
    if plan.reaches_minimum is not None:
        may_start &= plan.reaches_minimum

    def path(wanted: Flags) -> tuple[Flags, Flags]:
        return follow(fleet, state, np.where(kept, plan.wanted, wanted), out, may_start, run.day, minutes, run.pmin_mw)

    least, least_trips = path(np.zeros_like(out))
    # A plant is steered by a penalty instead, since its configurations can't each be followed alone.
    firm = plan.wanted & ~fleet.is_configuration[:, None]
    most, most_trips = (least, least_trips) if not (firm & ~kept).any() else path(firm.max(axis=1, keepdims=True))
    if (firm & ~most & ~kept).any():
        # Staying on until an outage puts off the restart, which a plan that stops sooner is in time for.
        exact, exact_trips = path(firm)
        closer = ((firm & exact).sum(axis=1) > (firm & most).sum(axis=1))[:, None]
        most, most_trips = np.where(closer, exact, most), np.where(closer, exact_trips, most_trips)
    resting = ~state.on[:, None] & (minutes_off(state, count, minutes) < fleet.min_down[:, None] - 1e-6)
    may_be_on = np.where(kept, least, ~out & ~(resting & ~free[:, None]))
    outage_begins = out & ~np.column_stack([~state.on, out[:, :-1]])
    overrides = run.forced | fleet.is_configuration[:, None]
    headroom = np.clip(run.available - run.pmin_mw, 0, fleet.span[:, None])
    lowest, override = _descent(run, headroom, least | fleet.is_configuration[:, None])
    bounds = Envelope(
        must_be_on=least | (firm & most),
        may_be_on=may_be_on | ~fleet.is_unit[:, None],
        may_start=may_start,
        may_trip=least_trips | most_trips | (outage_begins & overrides),
        needed_starts=most & ~np.column_stack([state.on | free, most[:, :-1]]),
        headroom=headroom,
        lowest=lowest,
        override=override,
    )
    return bounds if state.share is None else _in_shares(run, bounds, state.share, firm & most, resting & ~out)


def _in_shares(run: Run, whole: Envelope, share: Floats, wanted: Flags, resting: Flags) -> Envelope:
    """What the state before asks of a unit, it asks only of its share. The rest is free, unless the unit is wanted."""
    partly, on = (share < 1)[:, None], run.state.on[:, None]
    opens = resting & partly & ~run.commitment.wanted.any(axis=1, keepdims=True)
    wanted = wanted & (whole.needed_starts.sum(axis=1) < run.system.fleet.max_starts)[:, None]
    rest_starts = partly & on & wanted.any(axis=1, keepdims=True) & (np.arange(run.intervals.count) == 0)
    return replace(
        whole,
        must_be_on=np.where(partly & on, wanted, whole.must_be_on),
        may_be_on=whole.may_be_on | opens,
        needed_starts=whole.needed_starts | rest_starts,
        held_share=share[:, None] * (whole.must_be_on & partly & on),
        resting_share=share[:, None] * opens,
    )


def _descent(run: Run, headroom: Floats, on: Flags) -> tuple[Floats, Floats]:
    """The path of a resource that ramps down from the start, and how much faster a derate makes it fall."""
    fleet = run.system.fleet
    headroom = np.minimum(headroom, 1e9)
    lowest, override = np.zeros((2, *headroom.shape))
    above, absorbed = np.nan_to_num(run.state.above), np.maximum(run.pmin_change_mw, 0)
    for t in range(run.intervals.count):
        if not above.any():
            break
        above = np.maximum(fleet.reach(above, -run.intervals.minutes) - absorbed[:, t], 0)
        override[:, t] = np.maximum(above - headroom[:, t], 0)
        lowest[:, t] = above = np.minimum(above, headroom[:, t]) * on[:, t]
    fall = np.maximum(headroom[:, :-1] - headroom[:, 1:] - absorbed[:, 1:], 0) * run.forced[:, 1:]
    override[:, 1:] = np.maximum(override[:, 1:], fall)
    return lowest, override


def advance(
    fleet: Fleet,
    state: State,
    on: Flags,
    pmin_mw: Floats,
    above: Floats,
    soc: Floats,
    minutes: int,
    water: Floats | None = None,
) -> State:
    """The state after one more interval. `water` is that interval of `Outcome.water`; without it none moves."""
    if water is not None and state.water is not None:
        state = replace(state, water=fleet.rivers.after(state.water, water, minutes))
    free = np.isnan(state.above)
    changed = (on != state.on) & ~free
    plant_was_on = fleet.by_plant(state.on.astype(float), np.maximum) > 0
    return replace(
        state,
        on=on,
        minutes=np.where(changed, 0, state.minutes) + minutes,
        above=np.clip(above, 0, fleet.span) * on,
        pmin_mw=pmin_mw,
        soc=np.clip(soc, 0, fleet.capacity_mwh),
        starts=state.starts + (changed & on & ~plant_was_on),
        mwh=state.mwh + np.maximum(pmin_mw * on + above, 0) * minutes / 60,
        hours=state.hours + on * minutes / 60,
        heading=np.sign(np.round(np.nan_to_num(above - state.above), 6)),
        trajectory_mw=np.zeros(fleet.size),
    )
