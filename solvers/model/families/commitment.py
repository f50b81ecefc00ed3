"""On and off: starts, stops, minimum times, and hot, warm and cold starts."""

from typing import Any

import numpy as np

from data.series import Flags
from solvers.model.families.terms import entries, exits, in_first_interval, trips, was_on
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import Program
from solvers.model.problem.fleet import Fleet, whole_intervals
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope, minutes_off


def _warmer_types(fleet: Fleet) -> Flags:
    """Every start type but the coldest, which needs no variable."""
    return np.arange(fleet.start_lag.shape[1] - 1) < fleet.start_types[:, None] - 1


def declare(d: Declaration, system: System) -> None:
    fleet = system.fleet
    unit, transitions = fleet.is_unit, np.ones(len(fleet.transitions), dtype=bool)
    warmer = _warmer_types(fleet)
    d.variable("is_on", unit, "1 while the unit is on.", binary=True)
    d.variable("starts", unit, "1 in its first interval on. It is whole wherever `is_on` is.")
    d.variable("stops", unit, "1 in its first interval off. It is whole wherever `is_on` is.")
    d.variable("trips", unit & fleet.has_outages, "1 where an outage stops it, whatever its ramp and minimum up time.")
    d.variable("moves", transitions, "1 where a plant makes this transition between configurations.", binary=True)
    d.variable("warm_start", warmer, "1 where a start is of this type, and so cheaper than the coldest.")
    d.parameter("initially_on", fleet.size, "In the first interval, 1 if the unit is on before the run. Later 0.")
    d.parameter("stopped_before", warmer.shape, "1 where a stop before the run makes a start one of this type.")
    up, down = whole_intervals(fleet.min_up, d.minutes), whole_intervals(fleet.min_down, d.minutes)
    longest = min(int(up[fleet.has_outages].max(initial=1)), d.horizon + 1)
    d.parameter("no_trip_since", (fleet.size, longest), "0 where an outage may have tripped it since `lag` ago.")

    @d.constraint(fleet.is_unit, only_where="the state before is known")
    def switching(m: Any, r: int, t: int) -> Any:
        """A unit comes on by a start or a transition, and goes off by a stop, a trip or a transition."""
        arrivals = m.starts[r, t] + entries(m, fleet, r, t)
        departures = m.stops[r, t] + exits(m, fleet, r, t)
        return m.is_on[r, t] == was_on(m, r, t) + arrivals - departures

    @d.constraint(fleet.is_unit)
    def minimum_up_time(m: Any, r: int, t: int) -> Any:
        """A unit that started within its minimum up time is still on (Rajan and Takriti, 2005), unless it tripped."""
        came = {t - s: m.starts[r, s] + entries(m, fleet, r, s) for s in d.window(t, up[r])}
        if fleet.has_outages[r]:
            return sum(m.no_trip_since[r, lag, t] * came[lag] for lag in came) <= m.is_on[r, t]
        return sum(came[lag] for lag in came) <= m.is_on[r, t]

    @d.constraint(fleet.is_unit)
    def minimum_down_time(m: Any, r: int, t: int) -> Any:
        """A unit that went off within its minimum down time is still off."""
        return sum(m.stops[r, s] + exits(m, fleet, r, s) for s in d.window(t, down[r])) <= 1 - m.is_on[r, t]

    # A restart is a start that follows a stop this many intervals before.
    edges = np.ceil(fleet.start_lag / d.minutes - 1e-9)
    lags = np.arange(d.horizon)
    of_type = (lags >= np.maximum(edges[:, :-1], down[:, None])[..., None]) & (lags < edges[:, 1:, None])
    of_type &= warmer[..., None]
    d.variable("restart", np.asarray(of_type.any(axis=1)), "1 where a start follows a stop by this many intervals.")

    @d.constraint(warmer)
    def start_type(m: Any, r: int, j: int, t: int) -> Any:
        """A warmer start needs a stop that recent."""
        restarts = sum(m.restart[r, lag, t] for lag in lags[of_type[r, j]].tolist())
        return m.warm_start[r, j, t] <= restarts + m.stopped_before[r, j, t]

    @d.constraint(np.asarray(of_type.any(axis=(1, 2))))
    def one_restart(m: Any, r: int, t: int) -> Any:
        """Each stop is matched with one start at most (Knueven, Ostrowski and Watson, 2020)."""
        later = sum(m.restart[r, lag, t + lag] for lag in lags[of_type[r].any(axis=0)].tolist())
        return later <= m.stops[r, t] + trips(m, fleet, r, t)

    @d.constraint(fleet.start_types > 1)
    def one_start_type(m: Any, r: int, t: int) -> Any:
        """A start is of one type at most."""
        return sum(m.warm_start[r, j, t] for j in range(fleet.start_types[r] - 1)) <= m.starts[r, t]


def load(p: Program, run: Run, bounds: Envelope) -> None:
    fleet, state, hours = run.system.fleet, run.state, run.intervals.hours
    free_first = np.zeros_like(bounds.may_start)
    free_first[:, 0] = np.isnan(state.above)
    direct = ~fleet.transition_only[:, None] & ~free_first
    p.bound("is_on", np.maximum(bounds.must_be_on, bounds.held_share), bounds.may_be_on * (1 - bounds.resting_share))
    if run.commitment.shares is not None:
        p.bound("is_on", run.commitment.shares, run.commitment.shares)
    p.bound("starts", 0, bounds.may_start & direct)
    p.bound("stops", 0, direct)
    p.bound("trips", 0, bounds.may_trip & ~free_first)
    p.fill(initially_on=in_first_interval(run, state.share_on))
    p.enforce("switching", ~free_first)
    if slot := p.template.parameters["no_trip_since"]:
        outages, times = bounds.may_trip.cumsum(axis=1), np.arange(run.intervals.count)
        started = (times - np.arange(slot.shape[1])[:, None]).clip(min=0)
        p.fill(no_trip_since=outages[:, started] == outages[:, None])

    paid = ~run.commitment.sunk / hours
    start_cost = run.commitment_bids.start_cost
    p.charge("is_on", run.commitment_bids.min_load_cost)
    p.charge("starts", start_cost[:, -1] * paid)
    p.charge("stops", fleet.shutdown_cost[:, None] / hours)
    if p.has("warm_start"):
        p.bound("warm_start", 0, 1)
        p.bound("restart", 0, np.arange(p.columns["restart"].shape[1])[:, None] <= np.arange(run.intervals.count))
        p.charge("warm_start", (start_cost[:, :-1] - start_cost[:, -1:]) * paid[:, None])
        off = fleet.by_plant(minutes_off(state, run.intervals.count, run.intervals.minutes), np.minimum)[:, None]
        lags = fleet.start_lag[:, :, None] - 1e-6
        p.fill(stopped_before=~state.on[:, None, None] & (off >= lags[:, :-1]) & (off < lags[:, 1:]))
