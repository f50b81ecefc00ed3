"""The slower ramp of a resource that is kept steady, so that it may sell a reserve."""

from typing import Any

import numpy as np

from data.series import Flags, Floats
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import Program
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope


def is_ruled(system: System) -> Flags:
    """By resource: its ramps can bar it from a reserve."""
    has_rule = system.settings.reserves.ramp_rule_minutes is not None
    return system.sells[:, system.products.operating].any(axis=1) & (
        has_rule | np.isfinite(system.fleet.regulating_ramp)
    )


def allowed_moves(run: Run) -> tuple[Floats, Floats, Floats]:
    """By resource and product, MW that a seller may rise and fall into its interval, and move either way out of it."""
    fleet, products, rule = run.system.fleet, run.system.products, run.system.settings.reserves.ramp_rule_minutes
    rise, fall, onward = np.full((3, fleet.size, len(products), 1), np.inf)
    regulating = fleet.regulating_ramp[:, None, None]
    rise[:, products.regulation] = fall[:, products.regulation] = regulating * min(
        rule or np.inf, run.intervals.minutes
    )
    onward[:, products.regulation] = regulating * run.intervals.minutes
    if rule is not None:
        upward = [*products.operating_up, *products.regulation]
        for most, group, rate in ((rise, upward, fleet.ramp_up), (fall, products.regulation, fleet.ramp_down)):
            most[:, group] = np.minimum(most[:, group], rate[:, None, None] * rule)
    return rise, fall, onward


def declare(d: Declaration, system: System) -> None:
    ruled = is_ruled(system)
    d.variable("unsteady", ruled, "MW beyond a steady ramp. A run that takes any is cleared again without that offer.")
    d.parameter("steady_rise_mw", ruled.size, "The most that it may rise and keep its reserves.")
    d.parameter("steady_fall_mw", ruled.size, "The same for a fall.")

    def move(m: Any, r: int, t: int) -> Any:
        """MW by which it rises into the interval."""
        return m.above[r, t] - m.above[r, t - 1] - m.initial_above[r, t]

    @d.constraint(ruled, only_where="that costs less than withdrawing its offer")
    def steady_rise(m: Any, r: int, t: int) -> Any:
        """A seller of reserves rises no more than the 20-minute rule and its regulating rate allow."""
        return move(m, r, t) - m.unsteady[r, t] <= m.steady_rise_mw[r, t]

    @d.constraint(ruled, only_where="that costs less than withdrawing its offer")
    def steady_fall(m: Any, r: int, t: int) -> Any:
        """The same for a fall."""
        return -move(m, r, t) - m.unsteady[r, t] <= m.steady_fall_mw[r, t]


def load(p: Program, run: Run, bounds: Envelope) -> None:
    if not p.has("unsteady"):
        return
    rise, fall = np.full((2, *run.available.shape), np.inf)
    if run.steady is not None:
        rise, fall, onward = (np.where(run.steady, most, np.inf).min(axis=1) for most in allowed_moves(run))
        for most in (rise, fall):
            most[:, 1:] = np.minimum(most[:, 1:], onward[:, :-1])
            most[np.isnan(run.state.above), 0] = np.inf
    p.fill(steady_rise_mw=np.nan_to_num(rise, posinf=0), steady_fall_mw=np.nan_to_num(fall, posinf=0))
    p.enforce("steady_rise", np.isfinite(rise))
    p.enforce("steady_fall", np.isfinite(fall))
    p.bound("unsteady", 0, np.where(np.isfinite(rise) | np.isfinite(fall), np.inf, 0))
    p.charge("unsteady", run.system.settings.penalties.regulation)
