"""Output: self-schedules, bid steps, and the room that output and awards share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from data.series import Flags, Floats
from solvers.model.families.terms import awards, on_line_up
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import NUDGE, Program, Relaxable
from solvers.model.problem.fleet import Fleet, whole_intervals
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope, room_under


def _lasts(fleet: Fleet, minutes: int) -> Flags:
    """Units that can't start and stop in one interval, so that one row holds both limits."""
    return whole_intervals(fleet.min_up, minutes) > 1


def declare(d: Declaration, system: System) -> None:
    fleet, products = system.fleet, system.products
    _, flexible_down = products.flexible_ramp
    everyone = np.ones(fleet.size, dtype=bool)
    steps = np.arange(system.steps.max()) < system.steps[:, None]
    lasts = _lasts(fleet, d.minutes)
    slow_start, slow_stop = fleet.start_room(d.minutes) < fleet.span, fleet.stop_room(d.minutes) < fleet.span
    capped_start, capped_stop = fleet.startup_room < fleet.span, fleet.shutdown_room < fleet.span
    d.variable("above", everyone, "MW above the resource's minimum, in its own direction.")
    d.variable("cut", ~fleet.is_virtual, "MW of a self-schedule that are cut, at a penalty. For load, a shortage.")
    d.variable("step", steps, "MW that clear on a step of the energy bid.")
    d.parameter("pmin_mw", fleet.size, "The minimum, for a unit that bids one by interval.")
    d.parameter("self_scheduled_mw", fleet.size, "MW above the minimum that the resource takes at any price.")
    d.parameter("step_mw", steps.shape, "The step's width.")
    d.parameter("step_lost_at_start", steps.shape, "MW of the step that are out of reach in the interval of a start.")
    d.parameter("step_lost_at_stop", steps.shape, "The same in the last interval before a stop.")
    d.parameter("room_mw", fleet.size, "MW above the minimum that output and upward awards share, after derates.")
    d.parameter("room_lost_at_start", fleet.size, "MW of that room which are above `startup_mw`.")
    d.parameter("room_lost_at_stop", fleet.size, "MW of that room which are above `shutdown_mw`.")
    d.parameter("callable_room_mw", fleet.size, "MW above the minimum up to the bid's end, with the awards held.")
    d.parameter("floor_mw", fleet.size, "MW of a two-way resource's withdrawal that a derate takes away.")

    def cleared(m: Any, r: int, t: int) -> Any:
        """MW on all the steps of the bid."""
        return sum(m.step[r, k, t] for k in range(system.steps[r]))

    @d.constraint(everyone)
    def output(m: Any, r: int, t: int) -> Any:
        """Output above the minimum is the self-schedule, less any cut, plus the steps cleared."""
        cut = 0 if fleet.is_virtual[r] else m.cut[r, t]
        return m.above[r, t] == m.self_scheduled_mw[r, t] - cut + cleared(m, r, t)

    @d.constraint(steps & (fleet.is_unit & (system.steps > 1))[:, None])
    def step_width(m: Any, r: int, k: int, t: int) -> Any:
        """A step is there only as far as the unit is on and can reach it (Knueven, Ostrowski and Watson, 2020)."""
        starting = m.step_lost_at_start[r, k, t] * m.starts[r, t] if slow_start[r] else 0
        stopping = m.step_lost_at_stop[r, k, t] * m.stops[r, t + 1] if slow_stop[r] and lasts[r] else 0
        return m.step[r, k, t] <= m.step_mw[r, k, t] * m.is_on[r, t] - starting - stopping

    @d.constraint(fleet.is_unit | system.sells[:, products.upward].any(axis=1))
    def headroom(m: Any, r: int, t: int) -> Any:
        """Output and upward awards fit under the maximum, and under the limits of a start or stop (Gentile, 2017)."""
        used = m.above[r, t] + on_line_up(m, system, r, t)
        if not fleet.is_unit[r]:
            return used <= m.room_mw[r, t]
        starting = m.room_lost_at_start[r, t] * m.starts[r, t] if capped_start[r] else 0
        stopping = m.room_lost_at_stop[r, t] * m.stops[r, t + 1] if capped_stop[r] and lasts[r] else 0
        return used <= m.room_mw[r, t] * m.is_on[r, t] - starting - stopping

    @d.constraint(fleet.is_unit & ~lasts & capped_stop)
    def stop_headroom(m: Any, r: int, t: int) -> Any:
        """A unit that may run for a single interval has the limit of its stop in a row of its own."""
        used = m.above[r, t] + on_line_up(m, system, r, t)
        return used <= m.room_mw[r, t] * m.is_on[r, t] - m.room_lost_at_stop[r, t] * m.stops[r, t + 1]

    @d.constraint(system.sells[:, products.operating_up].max(axis=1), only_where="awards can be called above the bid")
    def called_above_bid(m: Any, r: int, t: int) -> Any:
        """Output passes the end of the bid only as far as awards from an earlier market are called."""
        kept = sum(m.held[r, p, t] for p in products.operating_up if system.sells[r, p])
        return m.above[r, t] + kept <= m.callable_room_mw[r, t]

    @d.constraint(system.sells[:, products.downward].max(axis=1))
    def footroom(m: Any, r: int, t: int) -> Any:
        """Downward awards fit between the output and the minimum."""
        return m.above[r, t] - awards(m, system, r, products.downward, t) >= m.floor_mw[r, t]

    @d.constraint(system.sells[:, flexible_down], only_where="the resource has a self-schedule")
    def economic_footroom(m: Any, r: int, t: int) -> Any:
        """Flexible ramp can't go below a self-schedule."""
        return cleared(m, r, t) - m.bought[r, flexible_down, t] >= 0

    @d.constraint(fleet.is_block & (d.minutes < 60), only_where="the hour goes on, and no derate or ramp forces a move")
    def hourly_block(m: Any, r: int, t: int) -> Any:
        """An hourly block stays level through its hour."""
        return m.above[r, t] == m.above[r, t - 1]


@dataclass(frozen=True)
class Ladder:
    """A run's offers as MW above the minimum: the self-schedule, then the steps (resource × step × interval)."""

    base: Floats
    start: Floats
    width: Floats
    price: Floats
    room: Floats
    """What output shares with the awards that can be called."""


def ladder(run: Run, bounds: Envelope) -> Ladder:
    fleet, offers = run.system.fleet, run.offers
    minimum = run.pmin_mw
    top = np.minimum(bounds.headroom, np.maximum(run.ceiling - minimum, bounds.lowest))
    # A two-way resource with nothing bid stays at 0, and a derate limits its withdrawal too.
    rest = np.where(np.isnan(offers.curves.to_mw[:, 0]), np.maximum(-minimum, 0), 0)
    base = np.clip(np.where(np.isnan(offers.self_mw), rest, offers.self_mw - minimum), _floor(run), top)
    shape = (fleet.size, run.system.steps.max(), run.intervals.count)
    ends, price = np.full(shape, np.nan), np.full(shape, np.nan)
    known = min(shape[1], offers.curves.to_mw.shape[1])
    ends[:, :known], price[:, :known] = offers.curves.to_mw[:, :known], offers.curves.price[:, :known]
    # A unit can't get down to a lower bid at once: its last step stretches to where it can be, and to 0 MW.
    last = np.arange(shape[1])[:, None] >= np.isfinite(price).sum(axis=1, keepdims=True) - 1
    ends = np.fmax(ends - minimum[:, None], np.where(last, np.maximum(bounds.lowest, -minimum)[:, None], 0))
    ends = np.clip(np.maximum.accumulate(ends, axis=1), base[:, None], top[:, None])
    room = bounds.headroom
    if (
        run.stage.deploys_reserves
        and (awarded := run.reserves.held[:, run.system.products.operating_up].sum(axis=1)).any()
    ):
        # An award can be called even above the bid. The last step runs on through it, and takes its room.
        room = np.where(awarded > 0, np.minimum(room, np.maximum(ends[:, -1], bounds.lowest) + awarded), room)
        ends = np.where(last & (awarded > 0)[:, None], np.minimum(room, top)[:, None], ends)
    start = np.concatenate([base[:, None], ends[:, :-1]], axis=1)
    width = (ends - start) * bounds.may_be_on[:, None]
    return Ladder(base * bounds.may_be_on, start, width, np.nan_to_num(price), room)


def _floor(run: Run) -> Floats:
    return np.maximum(-run.system.fleet.pmin[:, None] - run.available, 0)


def idle_cost(run: Run, steps: Ladder) -> Floats:
    """What a two-way resource's steps cost at 0 MW. Its cost is measured from there."""
    below = np.clip(-run.system.fleet.pmin[:, None, None] - steps.start, 0, steps.width)
    return (below * steps.price).sum(axis=1)


def load(p: Program, run: Run, bounds: Envelope) -> None:
    fleet, offers, minutes = run.system.fleet, run.offers, run.intervals.minutes
    steps = ladder(run, bounds)
    p.bound("above", _floor(run), steps.base + steps.width.sum(axis=1))
    p.bound("step", 0, steps.width)
    p.charge("step", fleet.sign[:, None, None] * steps.price)
    p.offset -= idle_cost(run, steps).sum()
    _load_cuts(p, run, steps)

    def out_of_reach(room: Floats) -> Floats:
        return steps.width - np.clip(room[:, None] - steps.start, 0, steps.width)

    starting, stopping = (room_under(limit, run.pmin_mw) for limit in (fleet.startup_mw, fleet.shutdown_mw))

    unit_room = np.where(fleet.is_unit[:, None], bounds.headroom, 0)
    p.fill(
        pmin_mw=run.pmin_mw,
        self_scheduled_mw=steps.base,
        step_mw=steps.width,
        step_lost_at_start=out_of_reach(np.minimum(fleet.start_room(minutes)[:, None], starting)),
        step_lost_at_stop=out_of_reach(np.minimum(fleet.stop_room(minutes)[:, None], stopping)),
        room_mw=bounds.headroom,
        callable_room_mw=steps.room,
        room_lost_at_start=np.maximum(unit_room - starting, 0),
        room_lost_at_stop=np.maximum(unit_room - stopping, 0),
        floor_mw=_floor(run),
    )
    p.enforce("called_above_bid", steps.room < bounds.headroom)
    p.enforce("economic_footroom", ~np.isnan(offers.self_mw))
    free_to_stay = (bounds.override == 0) & (bounds.lowest == 0)
    p.enforce("hourly_block", run.flat & free_to_stay & (np.arange(run.intervals.count) > 0))


def _load_cuts(p: Program, run: Run, steps: Ladder) -> None:
    fleet, offers, settings = run.system.fleet, run.offers, run.system.settings
    p.bound("cut", 0, steps.base)
    p.charge("cut", offers.cut_penalty)
    p.price[p.columns["cut"]] = offers.cut_price
    kinds = np.where(fleet.is_load, "shortage", "self_schedule").tolist()
    if run.stage.is_residual:
        # Lowering a schedule is a residual run's ordinary work. Free capacity is taken last, so that VER comes first.
        p.relaxables.append(Relaxable(kinds, fleet.names, p.columns["cut"] * fleet.is_load[:, None]))
        order = 1 + np.arange(steps.width.shape[1])[:, None]
        p.nudge[p.columns["step"]] = 10 * NUDGE * order * ~fleet.is_ver[:, None, None]
    else:
        p.relaxables.append(Relaxable(kinds, fleet.names, p.columns["cut"]))
    if offers.emergency.any():
        columns = p.columns["step"] * offers.emergency[:, None]
        p.price[columns] = np.where(fleet.is_storage[:, None, None], settings.pricing.price_cap, steps.price)
        p.cost[columns] += settings.penalties.emergency
        p.relaxables.append(Relaxable(["emergency"] * fleet.size, fleet.names, columns))
