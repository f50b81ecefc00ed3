"""Combined-cycle plants: one configuration at a time, and the transitions between them."""

from typing import Any

import numpy as np

from solvers.model.families.terms import level, trips
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import Program
from solvers.model.problem.fleet import whole_intervals
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope, minutes_off


def declare(d: Declaration, system: System) -> None:
    fleet = system.fleet
    plants, moves = np.ones(len(fleet.plants), dtype=bool), np.ones(len(fleet.transitions), dtype=bool)
    down = whole_intervals(fleet.min_down, d.minutes)
    d.parameter("rise_limit_mw", len(moves), "How far the plant's output may rise in this transition.")
    d.parameter("drop_limit_mw", len(moves), "How far it may fall.")
    d.parameter("initial_source_mw", len(moves), "In the first interval, the source's output before the run. Later 0.")

    @d.constraint(plants)
    def one_configuration(m: Any, plant: int, t: int) -> Any:
        """A plant is in one configuration at most."""
        return sum(m.is_on[r, t] for r in fleet.plants[plant]) <= 1

    @d.constraint(fleet.is_configuration)
    def plant_rests(m: Any, r: int, t: int) -> Any:
        """A start waits out the minimum down time from a stop in any configuration."""
        others = [s for s in fleet.plants[fleet.plant[r]] if s != r]
        ended = sum(m.stops[s, i] + trips(m, fleet, s, i) for s in others for i in d.window(t, down[r]))
        return m.starts[r, t] + ended <= 1

    def change(m: Any, e: int, t: int) -> Any:
        """The output of a transition's target, less its source's in the interval before."""
        move = fleet.transitions[e]
        return level(m, fleet, move.target, t) - level(m, fleet, move.source, t - 1) - m.initial_source_mw[e, t]

    @d.constraint(moves)
    def transition_up(m: Any, e: int, t: int) -> Any:
        """In a transition the plant's output rises by an interval of ramp at most, and any gap between the ranges."""
        most = float(fleet.pmax[fleet.transitions[e].target])
        return change(m, e, t) <= m.rise_limit_mw[e, t] + most * (1 - m.moves[e, t])

    @d.constraint(moves)
    def transition_down(m: Any, e: int, t: int) -> Any:
        """It falls no further than that, either."""
        most = float(fleet.pmax[fleet.transitions[e].source])
        return -change(m, e, t) <= m.drop_limit_mw[e, t] + most * (1 - m.moves[e, t])


def load(p: Program, run: Run, bounds: Envelope) -> None:
    fleet, state, plan, minutes = run.system.fleet, run.state, run.commitment, run.intervals.minutes
    if not fleet.plants:
        return
    first, pmax = np.arange(run.intervals.count) == 0, run.commitment_bids.pmax_mw
    rises, drops, initial = np.zeros((3, len(fleet.transitions), len(first)))
    for e, move in enumerate(fleet.transitions):
        i, j = move.source, move.target
        free = first & np.isnan(state.above[i])
        in_time = plan.notice_minutes + minutes * np.arange(len(first)) >= move.minutes
        on_the_way = plan.kept[j] & plan.wanted[fleet.plants[fleet.plant[j]]].any(axis=0)
        p.upper[p.columns["moves"][e]] = (in_time | plan.wanted[j] | on_the_way) & ~free
        p.cost[p.columns["moves"][e]] = move.cost / run.intervals.hours * ~plan.sunk[j]
        # The plant's output moves by an interval of ramp, plus any gap between the two ranges.
        initial[e] = before = first * (state.pmin_mw[i] * state.share_on[i] + state.above_mw[i])
        rise = fleet.ramp_up[j] * minutes + np.maximum(run.pmin_mw[j] - np.append(pmax[i, 0], pmax[i, :-1]), 0)
        fall = fleet.ramp_down[i] * minutes + np.maximum(np.append(state.pmin_mw[i], run.pmin_mw[i, :-1]) - pmax[j], 0)
        # A move that is due is made, as a start is, even if the plant has not ramped to the new range in time.
        due = first & on_the_way & state.on[i] & ~plan.wanted[i]
        rises[e] = np.where(due, np.maximum(rise, run.pmin_mw[j] - before), rise)
        drops[e] = np.where(due, np.maximum(fall, before - pmax[j]), fall)
    p.fill(rise_limit_mw=rises, drop_limit_mw=drops, initial_source_mw=initial)

    off = fleet.by_plant(minutes_off(state, len(first), minutes), np.minimum)
    resting = (off < fleet.min_down[:, None] - 1e-6) & fleet.is_configuration[:, None]
    p.upper[p.columns["starts"] * resting] = 0
    ramping_down = fleet.is_configuration & (state.above > fleet.stop_room(minutes) + 5e-8)
    p.upper[p.columns["stops"][ramping_down, 0]] = 0
    for members in fleet.plants if plan.shares is None else ():
        _steer(p, run, bounds, members)


def _steer(p: Program, run: Run, bounds: Envelope, members: np.ndarray) -> None:
    """Charge a plant for each interval that it is not where it is wanted, more than any bid could gain.

    Another configuration costs half as much as being off, since it may be the only way there.
    """
    fleet, plan, penalties = run.system.fleet, run.commitment, run.system.settings.penalties
    # RUC keeps all that the IFM committed, even where that leaves a surplus or overloads a line.
    per_mw = penalties.surplus + penalties.branch if run.stage.is_residual else penalties.flex
    penalty = 2 * per_mw * fleet.pmax[members].max()
    wanted = plan.wanted[members] & bounds.may_be_on[members]
    unwanted = plan.kept[members, None] & ~plan.wanted[members].any(axis=0)
    p.cost[p.columns["is_on"][members]] += penalty * (unwanted - (1.0 * wanted + wanted.any(axis=0)) / 2)
    p.offset += penalty * wanted.any(axis=0).sum()
