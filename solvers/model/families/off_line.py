"""Reserves on units that are off, and would answer a call with a start."""

from typing import Any

import numpy as np

from solvers.model.families.awards import most_awarded, sold_off_line, starts_in_time, yields_to_stop
from solvers.model.families.response import sells_slow_products
from solvers.model.families.terms import awards
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import Program
from solvers.model.problem.fleet import whole_intervals
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope, minutes_off


def declare(d: Declaration, system: System) -> None:
    fleet, in_time = system.fleet, sold_off_line(system)
    quick = np.asarray(in_time.any(axis=1))
    down = whole_intervals(fleet.min_down, d.minutes)
    d.parameter("is_in_time", in_time.shape, "1 where the unit, as far as it has cooled, starts in time for a product.")
    d.parameter("off_line_share", fleet.size, "1 over the most MW that the unit can provide while it is off.")
    d.variable("released", in_time, "MW of an off-line award that a unit gives up while it runs, at a penalty.")
    d.parameter("awarded_mw", in_time.shape, "The award from an earlier market.")
    d.parameter("award_lost_at_stop", in_time.shape, "MW of it that `shutdown_mw` may leave no room for.")

    @d.constraint(quick)
    def off_line_award(m: Any, r: int, t: int) -> Any:
        """A unit that is off provides only the products that it can start in time for."""
        products = np.flatnonzero(in_time[r]).tolist()
        return m.off_line[r, t] <= sum(m.is_in_time[r, p, t] * awards(m, system, r, [p], t) for p in products)

    @d.constraint(quick)
    def off_line_ready(m: Any, r: int, t: int) -> Any:
        """Only a unit that is off, and has been for its minimum down time, can answer with a start."""
        resting = sum(m.stops[r, s] for s in d.window(t, down[r])) if fleet.min_down[r] else 0
        return m.off_line_share[r, t] * m.off_line[r, t] + m.is_on[r, t] + resting <= 1

    @d.constraint(in_time, only_where="the award is from an earlier market, and the unit is undecided in some interval")
    def award_while_on(m: Any, r: int, p: int, t: int) -> Any:
        """A unit owes an off-line award while it runs, but not through a stop and the down time that follows."""
        owed = m.awarded_mw[r, p, t] * m.is_on[r, t] - m.award_lost_at_stop[r, p, t] * m.stops[r, t + 1]
        return m.held[r, p, t] + m.released[r, p, t] >= owed


def load(p: Program, run: Run, bounds: Envelope) -> None:
    if not p.has("off_line"):
        return
    fleet, products = run.system.fleet, run.system.products
    off = minutes_off(run.state, run.intervals.count, run.intervals.minutes)
    in_time = starts_in_time(run.system, fleet.notice(off))
    ready = in_time.any(axis=1) & (off >= fleet.min_down[:, None] - 1e-6) & (run.available >= run.pmin_mw)
    room = run.available if run.trajectory_mw is None else run.available - run.trajectory_mw
    p.bound("off_line", 0, np.where(ready, room, 0))
    most = np.maximum(fleet.pmax, 1e-6)[:, None]
    if sells_slow_products(run.system).any() and run.commitment.shares is None:
        # Against all of `pmax`, a unit that is partly on could sell as much as one that is off, and more on line.
        offered = (most_awarded(p, run) * in_time).sum(axis=1)
        longest = max(products[each].response_minutes or 0 for each in products.offline)
        reach = np.minimum(fleet.ramp_up * longest, fleet.pmax)
        most = np.minimum(offered, reach[:, None]).clip(min=1)
    if run.stage.commits_shares:
        # Each share of a derated unit is derated, whether it is on or off.
        most = np.minimum(most, np.maximum(run.available, 1e-3))
    p.fill(is_in_time=in_time, off_line_share=1 / most)
    _load_releases(p, run, bounds)


def _load_releases(p: Program, run: Run, bounds: Envelope) -> None:
    reserves, yields = run.reserves, yields_to_stop(run, bounds)
    room_lost = np.maximum(np.nan_to_num(bounds.headroom) - run.system.fleet.shutdown_room[:, None], 0)
    p.fill(awarded_mw=reserves.held, award_lost_at_stop=np.minimum(reserves.held, room_lost[:, None]))
    p.enforce("award_while_on", yields)
    p.bound("released", 0, reserves.held * yields)
    p.charge("released", reserves.release_penalty)
    p.price[p.columns["released"]] = reserves.release_price
