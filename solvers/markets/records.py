"""What is kept of a run: its binding intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from data.series import Flags, Floats
from solvers.model.cleared import Binding, Cleared, Outcome, Relaxation, Solve
from solvers.model.run import Run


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


@dataclass(frozen=True)
class Record:
    outcome: Outcome
    context: Context
    bindings: list[Binding]
    relaxations: list[Relaxation]
    solves: list[Solve]


def _each_array(parts: Sequence[Any], change: Any) -> Any:
    return type(parts[0])(*(change([getattr(part, field.name) for part in parts]) for field in fields(parts[0])))


def record(run: Run, cleared: Cleared, **known: np.ndarray) -> Record:
    """The binding intervals of a run. `known` gives the parts of `Context` that the run itself doesn't."""
    by_resource, by_product = np.zeros(run.available.shape), np.zeros(run.reserves.held.shape)
    context = Context(
        available=np.minimum(run.available, run.system.fleet.pmax[:, None]),
        next_mw=np.pad(cleared.outcome.mw[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan),
        self_mw=by_resource + np.nan,
        self_committed=by_resource > 0,
        bias=by_resource,
        requirement=run.reserves.requirement,
        bid_price=run.reserves.price,
        self_provided=by_product,
        contingency_only=by_product > 0,
        yielded=by_product,
        deployed=by_product,
    )
    outcome, context = (
        _each_array([part], lambda arrays: arrays[0][..., : run.binding].copy())
        for part in (cleared.outcome, replace(context, **known))
    )
    bindings = [replace(item, shift_factors=None) for item in cleared.bindings if item.interval < run.binding]
    relaxations = [item for item in cleared.relaxations if item.interval < run.binding]
    return Record(outcome, context, bindings, relaxations, [cleared.solve])


def join(records: Sequence[Record]) -> Record:
    """Records of one interval each, as one."""
    return Record(
        _each_array([item.outcome for item in records], lambda arrays: np.concatenate(arrays, axis=-1)),
        _each_array([item.context for item in records], lambda arrays: np.concatenate(arrays, axis=-1)),
        [replace(binding, interval=t) for t, item in enumerate(records) for binding in item.bindings],
        [replace(relaxation, interval=t) for t, item in enumerate(records) for relaxation in item.relaxations],
        [solve for item in records for solve in item.solves],
    )
