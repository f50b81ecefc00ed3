"""Lost opportunity cost: what each resource could earn by itself at a run's prices, less what its schedule earns."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from data.series import Floats, Ints
from solvers.highs import SolverError
from solvers.model.cleared import Cleared, Outcome
from solvers.model.dispatch.responses import MARKET_ROWS, blocks, components
from solvers.model.families.formulation import load_program
from solvers.model.matrix.lp import Lp
from solvers.model.matrix.program import Program
from solvers.model.pricing.repricing import free_of_voltage
from solvers.model.pricing.small_relaxations import lowered
from solvers.model.problem.run import Run
from solvers.model.problem.trajectory import envelope

_MARKET_COLUMNS = ("provided", "shortfall", "forgone", "import_room", "curtailable")


@dataclass(frozen=True)
class Opportunity:
    """Dollars over the run. Resources that can't decide apart, such as a plant's configurations, are one."""

    resources: list[int]
    """None of them: the network and the reserve requirements."""
    profit: float
    lost: float


def opportunities(run: Run, cleared: Cleared) -> list[Opportunity]:
    run = free_of_voltage(cleared.ruled or run)
    program, x, outcome = load_program(run, envelope(run)), cleared.x, cleared.outcome
    program.seal()
    if cleared.step_prices is not None:
        program.price = lowered(program.price, cleared.step_prices)
    _hold_relaxations(program, x)
    lmp, hours = run.system.spread @ outcome.lmp, run.intervals.hours
    market = np.concatenate([program.columns[name].ravel() for name in _MARKET_COLUMNS])
    found = []
    if priced := cleared.priced:
        # The dispatch behind the prices is the best that the operator could do at them.
        paid = _revenue(lmp, outcome.award_price, outcome) - _revenue(lmp, outcome.award_price, priced.outcome)
        unmet = program.cost[market] @ (x - priced.x)[market]
        found.append(Opportunity([], 0, (paid.sum() + unmet - priced.slack_value + cleared.slack_value) * hours))
    program.upper[market] = 0
    for name in MARKET_ROWS:
        program.lift(name)
    _credit_revenue(program, run, lmp, outcome.award_price)
    of_column = _groups(program)
    # The optimum of a linear program is the best that anyone can do at its own prices.
    is_best = run.stage.commits_shares and cleared.solve.gap < 1e-9 and not (priced or cleared.relaxations)
    best = x if is_best else _best(program, whole=not run.stage.commits_shares)
    lost = np.bincount(of_column, program.cost * (x - best)) * hours
    earned = (lmp * outcome.mw).sum(axis=1) + ((outcome.award_price - run.reserves.price) * outcome.bought).sum((1, 2))
    profit = earned * hours - (outcome.start_cost + outcome.min_load_cost + outcome.energy_cost).sum(axis=1)
    group = of_column[program.columns["above"][:, 0]]
    for label in dict.fromkeys(group.tolist()):
        members = np.flatnonzero(group == label)
        found.append(Opportunity(members.tolist(), profit[members].sum(), max(lost[label], 0)))
    return found


def _revenue(lmp: Floats, award_price: Floats, outcome: Outcome) -> Floats:
    return lmp * outcome.mw + (award_price * (outcome.bought + outcome.held)).sum(axis=1)


def _hold_relaxations(program: Program, x: Floats) -> None:
    """As in the pricing run: no further than the schedule went, and at their pricing values."""
    relaxed, falling = np.isfinite(program.price), program.relaxed_by_falling
    at = x.clip(program.lower, program.upper)
    program.cost[relaxed], program.nudge[:] = program.price[relaxed], 0
    program.lower[relaxed & falling], program.upper[relaxed & ~falling] = at[relaxed & falling], at[relaxed & ~falling]


def _credit_revenue(program: Program, run: Run, lmp: Floats, award_price: Floats) -> None:
    fleet, columns = run.system.fleet, program.columns
    per_mw = fleet.sign[:, None] * lmp
    program.cost[columns["above"]] -= per_mw
    program.cost[columns["is_on"]] -= per_mw * run.pmin_mw
    for name in ("bought", "held"):
        program.cost[columns[name]] -= award_price
    program.cost[[0, *np.concatenate([columns[name].ravel() for name in _MARKET_COLUMNS])]] = 0


def _groups(program: Program) -> Ints:
    """Each column's label: the same for all of a resource, and for resources that share a limit."""
    row, column, _ = program.entries()
    own = ~np.isin(row, np.concatenate([program.rows[name].ravel() for name in MARKET_ROWS]))
    above = program.columns["above"]
    through_time = len(program.row_lower) + np.repeat(np.arange(len(above)), above.shape[1])
    row, column = np.append(row[own], through_time), np.append(column[own], above)
    return components(sparse.csr_array((np.ones(len(row)), (row, column)), (row.max() + 1, len(program.cost))))[1]


def _best(program: Program, *, whole: bool) -> Floats:
    """One relaxation serves all. Only the resources that it leaves partly on need a MILP."""
    lp = Lp(program, by_interval=True)
    if not (program.upper > program.lower).any():
        return program.lower
    if not lp.solve():
        raise SolverError("the resources have no best response to their prices")
    best, binaries = lp.x.copy(), np.flatnonzero(program.template.binary)
    binaries = binaries[lp.is_live(binaries)]
    if not whole:
        binaries = np.setdiff1d(binaries, np.append(program.columns["is_on"], program.columns["moves"]))
    if len(partly := binaries[np.abs(best[binaries] - np.round(best[binaries])) > 1e-7]):
        for block in blocks(lp, binaries, (), partly):
            best[block.columns] = block.best_response(program.cost[block.columns])
    return best[: len(program.cost)]
