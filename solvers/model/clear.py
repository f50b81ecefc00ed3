"""Clear one run: compile (once), load, search, share ties, price."""

import time
from dataclasses import replace

import numpy as np
from threadpoolctl import ThreadpoolController

from data.series import Floats
from solvers.highs import SolverError
from solvers.model.cleared import Cleared, Outcome, Priced, Solve, read_outcome, read_relaxations
from solvers.model.dispatch.band_edges import cross_band_edges
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.dispatch.ties import share_ties
from solvers.model.families import energy
from solvers.model.families.energy import Ladder
from solvers.model.families.formulation import load_program
from solvers.model.matrix.lp import total
from solvers.model.pricing import ex_post, fast_start
from solvers.model.pricing.hull import convex_hull_duals
from solvers.model.pricing.pricing import price
from solvers.model.pricing.repricing import Repricing, free_of_voltage, repricing, without_minimums
from solvers.model.pricing.small_relaxations import StepPrices, price_on_steps, step_prices
from solvers.model.problem.run import Run
from solvers.model.problem.trajectory import Envelope, envelope
from solvers.model.ramp_rule import within_ramp_rules
from solvers.model.search.search import search


# The products here are small. Spare BLAS threads would only spin, and make sums depend on the number of cores.
@ThreadpoolController().wrap(limits=1, user_api="blas")
def clear(run: Run) -> Cleared:
    return within_ramp_rules(run, _clear)


def _clear(run: Run) -> Cleared:
    began = time.perf_counter()
    bounds = envelope(run)
    dispatch = Dispatch(load_program(run, bounds), run)
    found = search(dispatch)
    cross_band_edges(dispatch)
    share_ties(dispatch)
    lp, x = dispatch.lp, dispatch.lp.x
    x = np.append(x, np.zeros(len(lp.lower) - len(x)))
    steps = energy.ladder(run, bounds)
    outcome, bindings = read_outcome(dispatch, steps, x, price(dispatch, x))
    relaxations, loss_points = read_relaxations(dispatch, steps, x, outcome), dispatch.losses.touching(lp.duals())
    nudges = total(lp.nudge, x)
    objective = (lp.objective(x) - nudges) * run.intervals.hours
    bound = min((found.bound - nudges) * run.intervals.hours, objective)
    gap = (objective - bound) / max(abs(objective), 1)
    solve = Solve(run.market, run.run_at, found.status, objective, bound, gap, 0, None)
    cleared = Cleared(
        solve, outcome, bindings, relaxations, loss_points, x[: len(dispatch.program.cost)], _slack(dispatch, x)
    )
    if stepped := step_prices(dispatch, x):
        cleared = _on_steps(cleared, stepped, dispatch, steps, x)
    if run.stage.is_priced:
        cleared = _by_method(cleared, dispatch, bounds, steps, x, stepped)
    solve = replace(cleared.solve, seconds=time.perf_counter() - began)
    return replace(cleared, solve=solve, ex_post=cleared.ex_post and replace(cleared.ex_post, solve=solve))


def _on_steps(cleared: Cleared, stepped: StepPrices, dispatch: Dispatch, steps: Ladder, x: Floats) -> Cleared:
    """The same schedule, with its small relaxations at their steps' prices."""
    outcome, bindings = read_outcome(dispatch, steps, x, price_on_steps(dispatch, stepped))
    cleared = replace(cleared, step_prices=stepped.own, unstepped_lmp=cleared.outcome.lmp)
    return replace(cleared, outcome=outcome, bindings=bindings, slack_value=_slack(dispatch, x))


def _by_method(
    cleared: Cleared, dispatch: Dispatch, bounds: Envelope, steps: Ladder, x: Floats, stepped: StepPrices | None
) -> Cleared:
    """The same schedule, with the prices that the settings ask for."""
    run, outcome = dispatch.run, cleared.outcome
    plan = repricing(dispatch, steps, x, outcome)
    if run.system.settings.pricing.method == "convex-hull" and run.stage.is_day_ahead and not run.stage.commits_shares:
        return _by_hull(cleared, plan, dispatch, steps, x, stepped)
    if plan.differs:
        cleared = _repriced(cleared, plan, *_relaxed(plan, dispatch, bounds, x, outcome, stepped))
    if freed := without_minimums(plan, steps, outcome):
        undeployed = _repriced(cleared, freed, *_relaxed(freed, dispatch, bounds, x, outcome, stepped))
        cleared = replace(cleared, deployment_price=undeployed.outcome.energy - cleared.outcome.energy)
    if run.metered is not None and (moved := ex_post.deviations(run, run.metered, steps, outcome)).any():
        relaxed, offered = _relaxed(plan, dispatch, bounds, x, outcome, stepped)
        ex_post.move_to_meters(relaxed, steps, cleared.outcome, moved)
        cleared = replace(cleared, ex_post=_repriced(cleared, plan, relaxed, offered))
    return cleared


def _relaxed(
    plan: Repricing, scheduled: Dispatch, bounds: Envelope, x: Floats, outcome: Outcome, stepped: StepPrices | None
) -> tuple[Dispatch, Ladder]:
    if plan.run.stage.commits_shares:
        bounds = replace(bounds, must_be_on=bounds.must_be_on & ~plan.partly_on)
    else:
        bounds = fast_start.relaxed_bounds(bounds, outcome.on, plan.partly_on)
    program = load_program(plan.run, bounds)
    if plan.run.stage.is_real_time:
        fast_start.spread_start_costs(program, plan.run, outcome.on, plan.partly_on)
    relaxed = fast_start.dispatch_relaxed(program, plan.run, scheduled, x)
    if stepped:
        stepped.apply(relaxed)
    return relaxed, energy.ladder(plan.run, bounds)


def _by_hull(
    cleared: Cleared, plan: Repricing, dispatch: Dispatch, steps: Ladder, x: Floats, stepped: StepPrices | None
) -> Cleared:
    if plan.differs:
        # A unit that is on for voltage was no choice in the scheduling run, so its hull is not in that model.
        run = replace(free_of_voltage(plan.run), likely_flows=dispatch.flows)
        bounds = envelope(run)
        dispatch, steps = Dispatch(load_program(run, bounds), run), energy.ladder(run, bounds)
        if not dispatch.complete(x, whole_modes=True):
            raise SolverError(f"the voltage pricing run of {run.market} has no solution")
        x = dispatch.lp.x
        if stepped:
            stepped.apply(dispatch)
        price(dispatch, x)
    if not len(dispatch.binaries):
        return replace(cleared, solve=replace(cleared.solve, hull_gap=0))
    duals, gain = convex_hull_duals(dispatch, x)
    solve = replace(cleared.solve, hull_gap=gain * dispatch.run.intervals.hours)
    return _repriced(replace(cleared, solve=solve), plan, dispatch, steps, duals)


def _repriced(
    cleared: Cleared, plan: Repricing, dispatch: Dispatch, steps: Ladder, duals: Floats | None = None
) -> Cleared:
    """The schedules of one solution, with the prices and binding limits of another."""
    x, scheduled = dispatch.lp.x, cleared.outcome
    priced, bindings = read_outcome(dispatch, steps, x, price(dispatch, x) if duals is None else duals, scheduled.mw)
    names = "award_price", "region_price", "region_part", "energy", "congestion", "loss"
    prices = {name: getattr(priced, name) for name in names}
    share = np.where(dispatch.run.system.fleet.is_unit[:, None], x[dispatch.program.columns["is_on"]], 1)
    share[plan.called] = priced.mw[plan.called] / scheduled.mw[plan.called]
    probe = x[dispatch.injections.probe] @ priced.lmp.mean(axis=0)
    own = Priced(priced, x[: len(cleared.x)], share, _slack(dispatch, x) + probe)
    return replace(cleared, outcome=replace(scheduled, **prices), bindings=bindings, priced=own)


def _slack(dispatch: Dispatch, x: Floats) -> float:
    added = slice(len(dispatch.program.cost), len(x))
    return float(np.nansum(dispatch.lp.price[added] * x[added]))
