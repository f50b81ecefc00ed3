"""The 20-minute rule: a resource that spends too much of an hour ramping holds no reserve in it (ECCO 3.3.1.7.5)."""

from dataclasses import replace

import numpy as np

from solvers.model.cleared import Outcome
from solvers.model.problem.run import Run

_SEEN_MW = 1e-4


def without_slow_ramps(run: Run, outcome: Outcome) -> Run | None:
    """The run without the offers that this outcome took against the rule; None where it took none."""
    fleet, products, minutes = run.system.fleet, run.system.products, run.system.settings.reserves.ramp_rule_minutes
    if minutes is None or run.stage.is_real_time:
        return None
    change = np.diff(outcome.above, prepend=run.state.above_mw[:, None])
    rises, falls = (
        change > fleet.ramp_up[:, None] * minutes + _SEEN_MW,
        -change > fleet.ramp_down[:, None] * minutes + _SEEN_MW,
    )
    barred = np.zeros(outcome.bought.shape, dtype=bool)
    barred[:, products.operating_up] = rises[:, None]
    barred[:, products.regulation] = (rises | falls)[:, None]
    breaks = (barred & (outcome.bought > _SEEN_MW)).any(axis=1, keepdims=True)
    if not breaks.any():
        return None
    return replace(run, reserves=replace(run.reserves, offered=run.reserves.offered * ~(barred & breaks)))
