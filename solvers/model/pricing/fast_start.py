"""Extended LMP: in the pricing run, a fast-start unit that is on may be partly on, and so can set the price."""

from dataclasses import replace

import numpy as np

from data.series import Flags
from solvers.highs import SolverError
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.matrix.program import Program
from solvers.model.problem.run import Run
from solvers.model.problem.trajectory import Envelope

SHORTEST_RUN_MINUTES = 60


def is_fast(run: Run) -> Flags:
    fleet, rules = run.system.fleet, run.system.settings.pricing
    return (fleet.start_notice[:, 0] <= rules.fast_start_minutes) & (fleet.min_up <= rules.fast_min_up_minutes)


def by_the_market(run: Run, on: Flags) -> Flags:
    """Where a unit is on by the market's choice, and not by its own."""
    fleet = run.system.fleet
    return (fleet.is_unit & ~fleet.must_run & ~fleet.is_configuration)[:, None] & on & ~(run.offers.self_mw > 0)


def relaxed_bounds(bounds: Envelope, on: Flags, partly: Flags) -> Envelope:
    return replace(bounds, must_be_on=on & ~partly, may_be_on=on)


def spread_start_costs(program: Program, run: Run, on: Flags, partly: Flags) -> None:
    """Real time sees too little of a unit's run to weigh its start, so the cost is spread over its minimum run."""
    fleet, state = run.system.fleet, run.state
    span = np.maximum(fleet.min_up, SHORTEST_RUN_MINUTES)
    minutes_on = np.where(state.on | np.isnan(state.above), state.minutes, 0)
    for t in range(run.intervals.count):
        young = partly[:, t] & (minutes_on < span)
        program.cost[program.columns["is_on"][young, t]] += (run.commitment_bids.start_cost[:, 0, t] / span * 60)[young]
        minutes_on = np.where(on[:, t], minutes_on + run.intervals.minutes, 0)
    units = partly.any(axis=1)
    for variable in ("starts", "warm_start", "stops"):
        program.cost[program.columns[variable][units]] = 0


def dispatch_relaxed(program: Program, run: Run, scheduled: Dispatch, x: np.ndarray) -> Dispatch:
    """Every other binary stays as the scheduling run had it."""
    if run.trajectory_mw is not None:
        # The part of a running unit that the pricing run turns off has no trajectory.
        run = replace(run, trajectory_mw=run.trajectory_mw * (x[program.columns["is_on"]] < 0.5))
    relaxed = Dispatch(program, replace(run, likely_flows=scheduled.flows))
    relaxed.restore_full_sizes()
    others = np.setdiff1d(scheduled.binaries, program.columns["is_on"])
    relaxed.fix(others[scheduled.lp.lower[others] == scheduled.lp.upper[others]], x)
    if not relaxed.settle(fine=True):
        raise SolverError(f"the relaxed pricing run of {run.market} has no solution")
    return relaxed
