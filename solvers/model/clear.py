"""Clear one run: compile (once), load, search, share ties, price."""

import hashlib
import pickle
import time
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from data.series import Floats
from solvers.model import fast_start
from solvers.model.cleared import Binding, Cleared, Outcome, Solve, read_outcome, read_relaxations
from solvers.model.dispatch import Dispatch
from solvers.model.families import (
    bands,
    budgets,
    commitment,
    connections,
    energy,
    plants,
    ramping,
    reserves,
    spreads,
    storage,
    water,
)
from solvers.model.hull import convex_hull_duals
from solvers.model.pricing import price
from solvers.model.program import Program, Relaxable
from solvers.model.run import Run, System
from solvers.model.search import search
from solvers.model.template import Declaration, Template, compiled
from solvers.model.ties import share_ties
from solvers.model.trajectory import Envelope, envelope

# A family may use the variables of those before it.
_FAMILIES = (commitment, reserves, energy, ramping, bands, storage, plants, budgets, water, spreads, connections)


def digest(*parts: Any) -> str:
    """Equal for parts of equal content, however they share their objects."""
    digester = hashlib.sha256()
    pickler = pickle.Pickler(SimpleNamespace(write=digester.update), protocol=4)
    pickler.fast = True
    pickler.dump(parts)
    return digester.hexdigest()


def template_for(system: System, minutes: int, count: int) -> Template:
    def declare(declaration: Declaration) -> None:
        for family in _FAMILIES:
            family.declare(declaration, system)

    return compiled(system.shape, minutes, count, declare)


# The products here are small. Spare BLAS threads would only spin, and make sums depend on the number of cores.
@ThreadpoolController().wrap(limits=1, user_api="blas")
def clear(run: Run) -> Cleared:
    began = time.perf_counter()
    bounds = envelope(run)
    dispatch = Dispatch(_load(run, bounds), run)
    _add_commitment_limits(dispatch)
    found = search(dispatch)
    share_ties(dispatch)
    lp, x = dispatch.lp, dispatch.lp.x
    x = np.pad(x, (0, len(lp.lower) - len(x)))
    steps = energy.ladder(run, bounds)
    outcome, bindings = read_outcome(dispatch, steps, x, price(dispatch, x))
    relaxations, loss_points = read_relaxations(dispatch, x, outcome.flows), dispatch.losses.touching(lp.duals())
    nudges = float(lp.nudge @ x)
    objective = (lp.objective(x) - nudges) * run.intervals.hours
    bound = min((found.bound - nudges) * run.intervals.hours, objective)
    gap = (objective - bound) / max(abs(objective), 1)
    status = "time_limit" if found.timed_out else "optimal"
    method, hull_gap = run.system.settings.pricing.method, None
    if method == "convex-hull" and run.market in ("MPM", "IFM") and len(dispatch.binaries):
        duals, gain = convex_hull_duals(dispatch, x)
        outcome, bindings = _repriced(outcome, *read_outcome(dispatch, steps, lp.x, duals))
        hull_gap = gain * run.intervals.hours
    elif method == "elmp" and run.market not in ("RUC", "STUC"):
        outcome, bindings = _with_fast_starts(dispatch, bounds, x, outcome) or (outcome, bindings)
    solve = Solve(run.market, run.run_at, status, objective, bound, gap, time.perf_counter() - began, hull_gap)
    return Cleared(solve, outcome, bindings, relaxations, loss_points)


def _load(run: Run, bounds: Envelope) -> Program:
    program = Program(template_for(run.system, run.intervals.minutes, run.intervals.count))
    for family in _FAMILIES:
        family.load(program, run, bounds)
    return program


def _repriced(scheduled: Outcome, priced: Outcome, bindings: list[Binding]) -> tuple[Outcome, list[Binding]]:
    """The schedules of one solution, with the prices and binding limits of another."""
    prices = {name: getattr(priced, name) for name in ("award_price", "region_price", "energy", "congestion", "loss")}
    return replace(scheduled, **prices), bindings


def _with_fast_starts(
    dispatch: Dispatch, bounds: Envelope, x: Floats, outcome: Outcome
) -> tuple[Outcome, list[Binding]] | None:
    """None where no fast-start unit is on, so that the prices stand."""
    run = dispatch.run
    if not (partly := fast_start.may_be_partly_on(run, outcome.on)).any():
        return None
    bounds = fast_start.relaxed_bounds(bounds, outcome.on, partly)
    program = _load(run, bounds)
    if run.intervals.count * run.intervals.minutes < 23 * 60:
        fast_start.spread_start_costs(program, run, outcome.on, partly)
    relaxed = fast_start.dispatch_relaxed(program, run, dispatch, x)
    x = relaxed.lp.x
    return _repriced(outcome, *read_outcome(relaxed, energy.ladder(run, bounds), x, price(relaxed, x)))


def _add_commitment_limits(dispatch: Dispatch) -> None:
    """These give way before load is shed."""
    lp, settings, on = dispatch.lp, dispatch.run.system.settings, dispatch.program.columns["is_on"]
    for limit in dispatch.run.limits:
        excess = lp.add_columns(np.array([limit.interval]), np.inf, settings.penalties.flex, settings.pricing.price_cap)
        lp.add_rows(np.append(on, excess)[None], np.append(limit.weights, -1)[None], -np.inf, limit.limit)
        columns = np.where(np.arange(on.shape[1]) == limit.interval, excess, 0)[None]
        dispatch.program.relaxables.append(Relaxable(["ruc_limit"], [limit.name], columns))
