"""Ramps that bar reserves: the 20-minute rule, and the regulating ramp rate (ECCO 3.3.1.7.5)."""

from dataclasses import replace

import numpy as np

from solvers.model.cleared import Outcome
from solvers.model.problem.run import Run

_SEEN_MW = 1e-4


def without_slow_ramps(run: Run, outcome: Outcome) -> Run | None:
    """The run without the offers that this outcome took against the rules; None where it took none."""
    fleet, products, rule = run.system.fleet, run.system.products, run.system.settings.reserves.ramp_rule_minutes
    if run.stage.is_real_time or (rule is None and np.isinf(fleet.regulating_ramp).all()):
        return None
    change = np.diff(outcome.above, prepend=run.state.above_mw[:, None])
    change[np.isnan(run.state.above), 0] = 0
    barred = np.zeros(outcome.bought.shape, dtype=bool)
    too_fast = np.abs(change) > fleet.regulating_ramp[:, None] * run.intervals.minutes + _SEEN_MW
    too_fast[:, :-1] |= too_fast[:, 1:].copy()
    if rule is not None:
        too_fast |= np.abs(change) > fleet.regulating_ramp[:, None] * rule + _SEEN_MW
        rises = change > fleet.ramp_up[:, None] * rule + _SEEN_MW
        barred[:, products.operating_up] = rises[:, None]
        too_fast |= rises | (-change > fleet.ramp_down[:, None] * rule + _SEEN_MW)
    barred[:, products.regulation] = too_fast[:, None]
    breaks = (barred & (outcome.bought > _SEEN_MW)).any(axis=1, keepdims=True)
    if not breaks.any():
        return None
    return replace(run, reserves=replace(run.reserves, offered=run.reserves.offered * ~(barred & breaks)))
