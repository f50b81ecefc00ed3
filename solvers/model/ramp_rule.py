"""Ramps that bar reserves: the 20-minute rule, and the regulating ramp rate (ECCO 3.3.1.7.5)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from data.series import Flags
from solvers.model.cleared import Cleared, Outcome
from solvers.model.families.steadiness import allowed_moves, is_ruled
from solvers.model.problem.run import Run

_SEEN_MW = 1e-4


def within_ramp_rules(run: Run, clear: Callable[[Run], Cleared]) -> Cleared:
    """Each round withdraws the offers taken against the rules, or slows their resources if that is cheaper."""
    cleared = clear(run)
    if run.stage.is_real_time or not is_ruled(run.system).any():
        return cleared
    seconds, steady = cleared.solve.seconds, np.zeros(run.reserves.offered.shape, dtype=bool)
    while True:
        barred, sold = _barred(run, cleared.outcome), cleared.outcome.bought > _SEEN_MW
        # Slowing these has failed, or has turned out to buy nothing.
        spent = steady & (barred | ~sold)
        broken = barred & sold & ~steady
        if not (spent.any() or broken.any()):
            return replace(cleared, solve=replace(cleared.solve, seconds=seconds))
        steady, before = steady & ~spent, cleared.solve.objective
        withdrawn = _ruled(run, spent | (barred & broken.any(axis=1, keepdims=True)), steady)
        tried = [(withdrawn, clear(withdrawn))]
        if broken.any() and tried[0][1].solve.objective - before > run.system.settings.solver.mip_gap * abs(before):
            slowed = _ruled(run, spent, steady | broken)
            tried.append((slowed, clear(slowed)))
        seconds += sum(answer.solve.seconds for _, answer in tried)
        run, cleared = min(tried, key=lambda each: each[1].solve.objective)
        steady, cleared = np.asarray(run.steady), replace(cleared, ruled=run)


def _ruled(run: Run, withdrawn: Flags, steady: Flags) -> Run:
    return replace(run, reserves=replace(run.reserves, offered=run.reserves.offered * ~withdrawn), steady=steady)


def _barred(run: Run, outcome: Outcome) -> Flags:
    """By resource, product and interval."""
    change = np.diff(outcome.above, prepend=run.state.above_mw[:, None])
    change[np.isnan(run.state.above), 0] = 0
    into, out_of = change[:, None], np.pad(change[:, 1:], ((0, 0), (0, 1)))[:, None]
    rise, fall, onward = (most + _SEEN_MW for most in allowed_moves(run))
    return np.asarray((into > rise) | (-into > fall) | (np.abs(out_of) > onward))
