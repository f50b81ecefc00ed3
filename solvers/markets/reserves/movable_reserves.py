"""Reserves in a reliability commitment, where real time will clear them again anyway."""

from dataclasses import replace

import numpy as np

from solvers.markets.reserves.reserve_inputs import ReserveInputs
from solvers.model.families.requirements import is_elastic
from solvers.model.problem.run import Run


def with_movable_reserves(run: Run, inputs: ReserveInputs, first: int = 0) -> Run:
    """The run keeps as much of each contingency product, but on whichever resources suit it.

    An award that real time will move is no reason to start a unit, or to overload a line. `first` is the run's first
    interval in `inputs`.
    """
    if not run.system.settings.reserves.five_minute:
        return run
    reserves, span = run.reserves, slice(first, first + run.intervals.count)
    products = run.system.products
    moves = products.mask(products.contingency)[:, None]
    inside = np.tensordot(run.system.in_region.astype(float), reserves.held, 1)
    inside[1:] = np.minimum(inside[1:], inputs.requirement[1:, :, span])
    own = np.minimum(reserves.held, inputs.self_provided[..., span])
    reserves = replace(
        reserves,
        held=np.where(moves, own, reserves.held),
        offered=np.where(moves, np.maximum(inputs.offered[..., span], reserves.held - own), reserves.offered),
        price=reserves.price * ~moves,
        requirement=inside * moves,
    )
    if run.system.settings.ruc.hold_reserves:
        # Where a demand curve stands for the requirement, it is one step, at the product's penalty.
        mw, price = reserves.curve_mw.copy(), reserves.curve_price.copy()
        elastic = (is_elastic(run.system) & moves.T)[:, :, None]
        needed = np.einsum("pq,gqt->gpt", products.meets, reserves.requirement) * (reserves.requirement > 0)
        mw[:, :, 0] = np.where(elastic, needed, mw[:, :, 0])
        price[:, :, 0] = np.where(elastic, products.penalty[:, None], price[:, :, 0])
        reserves = replace(reserves, curve_mw=mw, curve_price=price)
    return replace(run, reserves=reserves)
