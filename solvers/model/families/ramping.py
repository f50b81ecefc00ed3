"""Ramp limits on output above the minimum, shared with flexible ramp."""

from typing import Any

import numpy as np

from data.series import Flags
from solvers.model.families.terms import awards, entries, exits, in_first_interval, off_line_part, was_on
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import Program
from solvers.model.problem.fleet import Fleet, whole_intervals
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope


def ramp_taken(m: Any, system: System, r: int, t: int, *, up: bool) -> Any:
    """MW of the interval's ramp that awards take."""
    flexible = awards(m, system, r, [system.products.flexible_ramp[0 if up else 1]], t)
    share = system.settings.reserves.ramp_sharing
    if not share:
        return flexible
    operating = system.products.operating_up if up else system.products.operating_down
    waiting = off_line_part(m, r, t) if up else 0
    return flexible + share * (awards(m, system, r, operating, t) - waiting)


def _one_rate(fleet: Fleet) -> Flags:
    return ~np.isin(np.arange(fleet.size), list(fleet.bands))


def declare(d: Declaration, system: System) -> None:
    fleet = system.fleet
    up, down = fleet.ramp_up * d.minutes, fleet.ramp_down * d.minutes
    start_room, stop_room = fleet.start_room(d.minutes), fleet.stop_room(d.minutes)
    reach = fleet.span * max(1, system.settings.reserves.ramp_sharing)
    # Storage may run empty or full in mid-ramp, so its limit has to be able to give way.
    may_exceed = fleet.is_storage & (np.minimum(up, down) < reach)
    d.variable("ramp_excess", may_exceed, "MW by which storage moves faster than its ramp rate, at a penalty.")
    d.parameter("initial_above", fleet.size, "In the first interval, MW above the minimum before the run. Later 0.")
    d.parameter("forced_fall_mw", fleet.size, "MW by which a derate makes a unit fall faster than its ramp rate.")
    d.parameter("fall_limit_mw", fleet.size, "For a resource that is always on: an interval's ramp, and any such fall.")
    d.parameter("pmin_fall_mw", fleet.size, "MW by which a unit's bid minimum has fallen since the interval before.")
    d.parameter("pmin_rise_mw", fleet.size, "MW by which it has risen.")

    def kept_level(m: Any, r: int, t: int, moved_mw: Any) -> Any:
        """A running unit need not follow a move of its minimum, which would otherwise count as a ramp."""
        return moved_mw * (m.is_on[r, t] - m.starts[r, t]) if fleet.bids_minimum[r] else 0

    def change(m: Any, r: int, t: int) -> Any:
        """MW by which output above the minimum has risen since the interval before."""
        return m.above[r, t] - m.above[r, t - 1] - m.initial_above[r, t]

    def excess(m: Any, r: int, t: int) -> Any:
        """Only storage may exceed its ramp rate."""
        return m.ramp_excess[r, t] if fleet.is_storage[r] else 0

    @d.constraint(_one_rate(fleet) & (up < reach), only_where="the output before is known, and no derate forces a rise")
    def ramp_up(m: Any, r: int, t: int) -> Any:
        """A rise and the awards that share ramp fit in an interval's (the tight form of Damci-Kurt et al., 2016)."""
        rise = change(m, r, t) + ramp_taken(m, system, r, t, up=True)
        if not fleet.is_unit[r]:
            return rise <= float(up[r]) + excess(m, r, t)
        unused = 0 if system.settings.reserves.ramp_sharing else float(up[r] - start_room[r])
        allowed = float(up[r]) * m.is_on[r, t] - unused * m.starts[r, t] + kept_level(m, r, t, m.pmin_fall_mw[r, t])
        return rise <= allowed + float(reach[r]) * entries(m, fleet, r, t)

    @d.constraint(_one_rate(fleet) & (down < reach), only_where="the output before is known")
    def ramp_down(m: Any, r: int, t: int) -> Any:
        """The same for a fall, which a derate, a trip or a transition may make faster."""
        fall = ramp_taken(m, system, r, t, up=False) - change(m, r, t)
        if not fleet.is_unit[r]:
            return fall <= m.fall_limit_mw[r, t] + excess(m, r, t)
        allowed = float(down[r]) * was_on(m, r, t) - float(down[r] - stop_room[r]) * m.stops[r, t]
        allowed += kept_level(m, r, t, m.pmin_rise_mw[r, t])
        return fall <= allowed + m.forced_fall_mw[r, t] + float(fleet.span[r]) * exits(m, fleet, r, t)

    _declare_trajectories(d, system)


def _declare_trajectories(d: Declaration, system: System) -> None:
    """Implied where whole: output still climbs after a start, and falls before a stop (Pan and Guan, 2016)."""
    fleet = system.fleet
    lasts = whole_intervals(fleet.min_up, d.minutes)
    plain = fleet.is_unit & _one_rate(fleet) & ~fleet.is_configuration & ~fleet.bids_minimum & (lasts > 1)
    start_room, stop_room = fleet.start_room(d.minutes), fleet.stop_room(d.minutes)
    up, down = fleet.ramp_up * d.minutes, fleet.ramp_down * d.minutes

    def out_of_reach(r: int, room: float, ramp: float) -> list[float]:
        """MW of the range that are out of reach, by intervals from a start or a stop."""
        return [short for i in range(min(lasts[r], d.horizon)) if (short := float(fleet.span[r] - room - i * ramp)) > 0]

    @d.constraint(plain & (start_room + up < fleet.span), only_where="it is undecided and no outage forces it down")
    def climb(m: Any, r: int, t: int) -> Any:
        """A unit is still short of its maximum for as long as it takes to ramp there from a start."""
        lacking = sum(mw * m.starts[r, t - i] for i, mw in enumerate(out_of_reach(r, start_room[r], up[r])))
        flexible = (
            0 if system.settings.reserves.ramp_sharing else awards(m, system, r, system.products.flexible_ramp[:1], t)
        )
        return m.above[r, t] + flexible <= float(fleet.span[r]) * m.is_on[r, t] - lacking

    @d.constraint(plain & (stop_room + down < fleet.span), only_where="it is undecided and no outage forces it down")
    def descent(m: Any, r: int, t: int) -> Any:
        """It leaves its maximum early enough to ramp down to a stop."""
        ahead = out_of_reach(r, stop_room[r], down[r])
        lacking = sum(mw * m.stops[r, t + 1 + i] for i, mw in enumerate(ahead))
        return m.above[r, t] <= float(fleet.span[r]) * m.is_on[r, t] - lacking


def load(p: Program, run: Run, bounds: Envelope) -> None:
    fleet, state, settings, minutes = run.system.fleet, run.state, run.system.settings, run.intervals.minutes
    p.fill(
        initial_above=in_first_interval(run, state.above_mw),
        forced_fall_mw=bounds.override,
        pmin_fall_mw=np.maximum(-run.pmin_change_mw, 0),
        pmin_rise_mw=np.maximum(run.pmin_change_mw, 0),
        fall_limit_mw=(fleet.ramp_down * minutes)[:, None] + bounds.override,
    )
    known = in_first_interval(run, np.isnan(state.above)) == 0
    forced_up = np.zeros_like(known)
    if (two_way := fleet.pmin < 0).any():
        # A derate ends a withdrawal as suddenly as it ends an injection.
        before = np.column_stack([fleet.span, run.available[:, :-1]])
        limited = (run.available < -fleet.pmin[:, None]) & (run.available < before)
        forced_up = two_way[:, None] & limited & (run.forced | ~fleet.is_storage[:, None])
    p.enforce("ramp_up", known & ~forced_up)
    p.enforce("ramp_down", known)
    undecided = (bounds.may_be_on & ~bounds.must_be_on).any(axis=1, keepdims=True)
    # Only the run's own outages count, so that one at another time leaves its program as it is.
    unforced = ~(bounds.may_trip | (bounds.override > 0)).any(axis=1, keepdims=True)
    p.enforce("climb", undecided & unforced)
    p.enforce("descent", undecided & unforced)
    if p.has("ramp_excess"):
        p.relax("ramp_excess", 2 * settings.penalties.shortage, settings.pricing.price_cap, "ramp", fleet.names)
