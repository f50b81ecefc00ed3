"""What is kept of a run: its binding intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from data.series import Flags, Floats
from solvers.markets.reserves.scarcity import Scarcity, scarcity
from solvers.model.cleared import Binding, Cleared, Outcome, Relaxation, Solve
from solvers.model.families.requirements import is_required
from solvers.model.opportunity import Opportunity, opportunities
from solvers.model.problem.run import Run


@dataclass(frozen=True)
class Context:
    """What a run was given that its tables show. The last axis of every array is the interval."""

    available: Floats
    next_mw: Floats
    self_mw: Floats
    self_committed: Flags
    bias: Floats
    requirement: Floats
    bid_price: Floats
    self_provided: Floats
    contingency_only: Flags
    yielded: Floats
    deployed: Floats
    required: Flags
    """By region and product: a requirement or a demand curve was in the run."""
    mileage_price: Floats
    """By product; NaN where it has none."""
    priced_mw: Floats
    priced_share: Floats
    start_bid: Floats
    min_load_bid: Floats


@dataclass(frozen=True)
class BindingResults:
    outcome: Outcome
    context: Context
    bindings: list[Binding]
    relaxations: list[Relaxation]
    solves: list[Solve]
    scarcity: Scarcity | None = None
    opportunities: list[Opportunity] = field(default_factory=list)


def _each_array(parts: Sequence[Any], change: Any) -> Any:
    return type(parts[0])(*(change([getattr(part, each.name) for part in parts]) for each in fields(parts[0])))


def record(run: Run, cleared: Cleared, **known: np.ndarray) -> BindingResults:
    """The binding intervals of a run. `known` gives the parts of `Context` that the run itself doesn't."""
    cleared, stage, rules = cleared.ex_post or cleared, run.stage, run.system.settings.pricing
    by_resource, by_product = np.zeros(run.available.shape), np.zeros(run.reserves.held.shape)
    context = Context(
        available=np.minimum(run.available, run.system.fleet.pmax[:, None]),
        next_mw=np.hstack([cleared.outcome.mw[:, 1:], by_resource[:, :1] + np.nan]),
        self_mw=by_resource + np.nan,
        self_committed=by_resource > 0,
        bias=by_resource,
        requirement=run.reserves.requirement,
        bid_price=run.reserves.price,
        self_provided=by_product,
        contingency_only=by_product > 0,
        yielded=by_product,
        deployed=by_product,
        required=is_required(run.system, run.reserves),
        mileage_price=_mileage_prices(run, cleared.outcome, known.get("self_provided", by_product)),
        priced_mw=cleared.priced.outcome.mw if cleared.priced else by_resource + np.nan,
        priced_share=cleared.priced.share if cleared.priced else by_resource + np.nan,
        start_bid=run.commitment_bids.start_cost[:, 0],
        min_load_bid=run.commitment_bids.min_load_cost,
    )

    def binding(part: Any) -> Any:
        return part and _each_array([part], lambda arrays: arrays[0][..., : run.binding].copy())

    outcome, context, scarce = map(
        binding, (cleared.outcome, replace(context, **known), scarcity(run, cleared.outcome, cleared.deployment_price))
    )
    lost = opportunities(run, cleared) if rules.lost_opportunity and stage.is_day_ahead and stage.is_settled else []
    bindings = [replace(item, shift_factors=None) for item in cleared.bindings if item.interval < run.binding]
    relaxations = [item for item in cleared.relaxations if item.interval < run.binding]
    return BindingResults(outcome, context, bindings, relaxations, [cleared.solve], scarce, lost)


def _mileage_prices(run: Run, outcome: Outcome, self_provided: Floats) -> Floats:
    """The highest offer for movement, per effective MW, among those whose regulation was bought."""
    prices, reserves, own = np.full(outcome.held.shape[1:], np.nan), run.reserves, slice(run.binding)
    if run.system.settings.regulation.performance:
        regulation = run.system.products.regulation
        sold = (outcome.bought + outcome.held)[:, regulation, own] > self_provided[:, regulation, own] + 1e-4
        # An offer that was cut to the cap asks no more than that for its movement.
        asked = np.minimum(reserves.mileage_cost[:, None, None], reserves.price[:, regulation, own])
        prices[regulation, own] = (asked / reserves.effect[:, None, None] * sold).max(axis=0)
    return prices


def join(records: Sequence[BindingResults]) -> BindingResults:
    """Records of one interval each, as one."""
    outcome, context, scarce = (
        parts[0] and _each_array(parts, lambda arrays: np.concatenate(arrays, axis=-1))
        for parts in zip(*((item.outcome, item.context, item.scarcity) for item in records), strict=True)
    )
    return BindingResults(
        outcome,
        context,
        [replace(binding, interval=t) for t, item in enumerate(records) for binding in item.bindings],
        [replace(relaxation, interval=t) for t, item in enumerate(records) for relaxation in item.relaxations],
        [solve for item in records for solve in item.solves],
        scarce,
    )
