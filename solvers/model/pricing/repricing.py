"""Dispatch-based pricing (Hogan, 2014): a second run, in which what the operator fixed may move and so set a price."""

from dataclasses import dataclass, replace

import numpy as np

from data.kinds import Trait
from data.series import Flags, Floats
from solvers.model.cleared import Outcome
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.dispatch.limits import BASE_CASE, Limit
from solvers.model.families.energy import Ladder
from solvers.model.pricing import fast_start
from solvers.model.problem.run import Curves, Run, VoltageSupport

_USED_MW = 1e-4
_CLEAR_MW = 0.01  # More than the pricing run's probe, so that a limit binds only where the schedule leans on it.


@dataclass(frozen=True)
class Repricing:
    """The run to take prices from. The rest are by resource and interval."""

    run: Run
    partly_on: Flags
    called: Flags

    @property
    def differs(self) -> bool:
        return bool(self.partly_on.any() or self.called.any())


def repricing(dispatch: Dispatch, steps: Ladder, x: Floats, outcome: Outcome) -> Repricing:
    run, rules = dispatch.run, dispatch.run.system.settings.pricing
    partly, called = np.zeros((2, *outcome.on.shape), dtype=bool)
    if rules.method == "elmp" and not run.stage.commits_shares:
        partly |= fast_start.is_fast(run)[:, None]
    if rules.voltage_support == "constraint" and run.voltage_support:
        partly |= run.voltage_support.by_resource(len(partly))
        run = _limited_at_schedule(dispatch, run.voltage_support, x, outcome)
    partly &= fast_start.by_the_market(run, outcome.on)
    if run.called_mw is not None and (called := outcome.mw > run.called_mw + _USED_MW).any():
        run = _offering_what_was_called(run, steps, outcome, run.called_mw, called)
    return Repricing(run, partly, called)


def without_minimums(plan: Repricing, steps: Ladder, outcome: Outcome) -> Repricing | None:
    """The units that the operator committed offer their whole range on their energy bids. None where there are none."""
    run, fleet = plan.run, plan.run.system.fleet
    if run.out_of_market is None:
        return None
    freed = run.out_of_market & outcome.on & (fleet.is_unit & ~fleet.is_configuration)[:, None] & (run.pmin_mw > 0)
    if not freed[:, : run.binding].any():
        return None
    bids, offers = run.commitment_bids, run.offers
    has_bid = np.isfinite(offers.curves.price[:, 0])
    min_load = np.where(freed & has_bid, steps.price[:, 0] * run.pmin_mw, bids.min_load_cost)
    bids = replace(bids, min_load_cost=min_load, start_cost=bids.start_cost * ~freed[:, None])
    run = replace(run, commitment_bids=bids, offers=replace(offers, self_mw=np.where(freed, np.nan, offers.self_mw)))
    return replace(plan, run=run, partly_on=plan.partly_on | freed)


def free_of_voltage(run: Run) -> Run:
    """The run as it would be if no unit had to be on for voltage."""
    if run.voltage_support is None:
        return run
    told = fast_start.by_the_market(run, run.voltage_support.by_resource(run.system.fleet.size))
    # Where an earlier run's commitment stands, not wanting a unit would force it off.
    told &= ~run.commitment.kept[:, None]
    return replace(run, commitment=replace(run.commitment, wanted=run.commitment.wanted & ~told))


def _limited_at_schedule(dispatch: Dispatch, support: VoltageSupport, x: Floats, outcome: Outcome) -> Run:
    """A voltage limit is unknown, but the operator has shown where it binds: at the schedule's flow."""
    run, grid = dispatch.run, dispatch.run.system.grid
    forward, reverse = run.ratings.forward.copy(), run.ratings.reverse.copy()
    for r, monitor, during in zip(support.resource.tolist(), support.monitor.tolist(), support.during, strict=True):
        if monitor < 0 or not len(times := np.flatnonzero(during & outcome.on[r])):
            continue
        by_bus = dispatch.injections.shift_factors(times, np.tile(grid.weights(monitor), (len(times), 1)))
        own = sum(term for *where, term in grid.resource_terms if where == [monitor, run.system.fleet.names[r]])
        for t, effect in zip(times.tolist(), (run.system.spread @ by_bus.T)[r] + own, strict=True):
            if abs(effect) > 1e-6:
                way, limits = (1, forward) if effect < 0 else (-1, reverse)
                loading = dispatch.limits.loading(Limit(monitor, BASE_CASE, t, way), x, outcome.flows)
                limits[monitor, t] = min(limits[monitor, t], loading + _CLEAR_MW)
    return replace(run, ratings=replace(run.ratings, forward=forward, reverse=reverse))


def _offering_what_was_called(run: Run, steps: Ladder, outcome: Outcome, own_mw: Floats, called: Flags) -> Run:
    """It joins the stack as one step. What the pricing run leaves of it is reserve again."""
    offers, cap = run.offers, run.system.settings.pricing.price_cap
    if run.system.settings.pricing.demand_response == "bid":
        reached = offers.curves.to_mw >= outcome.mw[:, None] - _USED_MW
        at_call = np.fmin.reduce(np.where(reached, offers.curves.price, np.nan), axis=1)
        price = np.nan_to_num(np.fmin(at_call, np.fmax.reduce(offers.curves.price, axis=1)), nan=cap)
    else:
        price = _next_offer(run, steps, outcome)[None]
    alone = np.where(np.arange(offers.curves.price.shape[1]) == 0, 1, np.nan)[:, None]
    curves = Curves(
        np.where(called[:, None], alone * outcome.mw[:, None], offers.curves.to_mw),
        np.where(called[:, None], alone * price[:, None], offers.curves.price),
    )
    self_mw = np.where(called, own_mw, offers.self_mw)
    return replace(run, offers=replace(offers, curves=curves, self_mw=self_mw, emergency=offers.emergency & ~called))


def _next_offer(run: Run, steps: Ladder, outcome: Outcome) -> Floats:
    """By interval: the first step on line that is wholly beyond the dispatch; with none, the last one in it."""
    fleet = run.system.fleet
    supply = (fleet.having(Trait.GENERATES | Trait.INTERTIE) & (fleet.sign > 0))[:, None] & outcome.on
    offered, used = supply[:, None] & (steps.width > _USED_MW), outcome.step_mw > _USED_MW
    last = np.where(offered & used, steps.price, -np.inf).max(axis=(0, 1))
    following = np.where(offered & ~used & (steps.price >= last), steps.price, np.inf).min(axis=(0, 1))
    return np.nan_to_num(np.where(np.isfinite(following), following, last), neginf=0)
