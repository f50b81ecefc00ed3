"""Clear one run: compile (once), load, search, share ties, price."""

import hashlib
import pickle
import time
from collections import OrderedDict
from types import SimpleNamespace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from threadpoolctl import ThreadpoolController

from solvers.model.cleared import Cleared, Solve, read_outcome, read_relaxations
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
    storage,
)
from solvers.model.pricing import price
from solvers.model.program import Program, Relaxable
from solvers.model.run import Run, System
from solvers.model.search import search
from solvers.model.template import Declaration, Template, compile_template
from solvers.model.ties import share_ties
from solvers.model.trajectory import envelope

# A family may use the variables of those before it.
_FAMILIES = (commitment, reserves, energy, ramping, bands, storage, plants, budgets, connections)
_TEMPLATES: OrderedDict[tuple[str, int], dict[int, Template]] = OrderedDict()
_KEPT_TEMPLATES = 4


def digest(*parts: Any) -> str:
    """Equal for parts of equal content, however they share their objects."""
    digester = hashlib.sha256()
    pickler = pickle.Pickler(SimpleNamespace(write=digester.update), protocol=4)
    pickler.fast = True
    pickler.dump(parts)
    return digester.hexdigest()


def template_for(system: System, minutes: int, count: int) -> Template:
    """Runs with the same shape share a compiled model, also from day to day; a shorter one is cut from a longer."""
    key = (system.shape, minutes)
    lengths = _TEMPLATES[key] = _TEMPLATES.pop(key, {})
    while len(_TEMPLATES) > _KEPT_TEMPLATES:
        _TEMPLATES.popitem(last=False)
    if count not in lengths and max(lengths, default=0) > count:
        lengths[count] = lengths[max(lengths)].shortened(count)
    elif count not in lengths:
        with PauseGC():
            declaration = Declaration(count, minutes)
            for family in _FAMILIES:
                family.declare(declaration, system)
            lengths[count] = compile_template(declaration)
    return lengths[count]


# The products here are small. Spare BLAS threads would only spin, and make sums depend on the number of cores.
@ThreadpoolController().wrap(limits=1, user_api="blas")
def clear(run: Run) -> Cleared:
    began = time.perf_counter()
    bounds = envelope(run)
    program = Program(template_for(run.system, run.intervals.minutes, run.intervals.count))
    for family in _FAMILIES:
        family.load(program, run, bounds)
    dispatch = Dispatch(program, run)
    _add_commitment_limits(dispatch)
    found = search(dispatch)
    share_ties(dispatch)
    lp, x = dispatch.lp, dispatch.lp.x
    x = np.pad(x, (0, len(lp.lower) - len(x)))
    outcome, bindings = read_outcome(dispatch, energy.ladder(run, bounds), x, price(dispatch, x))
    relaxations = read_relaxations(dispatch, x, outcome.flows)
    nudges = float(lp.nudge @ x)
    objective = (lp.objective(x) - nudges) * run.intervals.hours
    bound = min((found.bound - nudges) * run.intervals.hours, objective)
    gap = (objective - bound) / max(abs(objective), 1)
    status = "time_limit" if found.timed_out else "optimal"
    solve = Solve(run.market, run.run_at, status, objective, bound, gap, time.perf_counter() - began)
    return Cleared(solve, outcome, bindings, relaxations, dispatch.losses.touching(lp.duals()))


def _add_commitment_limits(dispatch: Dispatch) -> None:
    """These give way before load is shed."""
    lp, settings, on = dispatch.lp, dispatch.run.system.settings, dispatch.program.columns["is_on"]
    for limit in dispatch.run.limits:
        excess = lp.add_columns(np.array([limit.interval]), np.inf, settings.penalties.flex, settings.pricing.price_cap)
        lp.add_rows(np.append(on, excess)[None], np.append(limit.weights, -1)[None], -np.inf, limit.limit)
        columns = np.where(np.arange(on.shape[1]) == limit.interval, excess, 0)[None]
        dispatch.program.relaxables.append(Relaxable(["ruc_limit"], [limit.name], columns))
