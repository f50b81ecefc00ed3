"""The reserves of a real-time run: the awards that it keeps, and what it clears."""

from dataclasses import replace

import numpy as np

from solvers.markets.instructions import Instructions
from solvers.markets.reserve_inputs import FLEX, make_reserves, release_terms
from solvers.markets.reserve_needs import with_needs
from solvers.markets.rolling import Rolling
from solvers.model.run import NON_SPIN, SPIN, Reserves, Run
from solvers.model.trajectory import is_out


def fmm_reserves(inputs: Rolling, span: slice) -> Reserves:
    settings = inputs.case.settings
    awards = inputs.day_ahead.self_provided if settings.reserves.reoptimise else inputs.day_ahead.awards
    held = awards[..., span].copy()
    held[:, FLEX] = 0
    reserves = make_reserves(inputs.system, inputs.reserves, span, held)
    # With the shortfall that it leaves, a contingency-only award costs as much to use as in RTD.
    penalty = reserves.release_penalty
    last = np.maximum(settings.penalties.emergency - penalty, penalty)
    return replace(reserves, release_penalty=np.where(inputs.day_ahead.contingency_only[..., span], last, penalty))


def rtd_reserves(inputs: Rolling, orders: Instructions, span: slice) -> Reserves:
    held = orders.awards[..., span].copy()
    held[:, FLEX] = 0
    reserves = make_reserves(inputs.system, inputs.reserves, span, held)
    penalty, price = release_terms(inputs.case.settings, orders.contingency_only[..., span])
    if inputs.in_contingency[span.start]:
        # Released, these compete on their energy bids. A token penalty keeps what isn't needed on the books.
        penalty[:, [SPIN, NON_SPIN]], price[:, [SPIN, NON_SPIN]] = 1e-3, 0
    flexible = np.isin(np.arange(held.shape[1]), FLEX)[:, None]
    return replace(
        reserves,
        offered=reserves.offered * flexible,
        requirement=reserves.requirement * flexible,
        maximum=np.where(flexible, reserves.maximum, np.inf),
        release_penalty=penalty,
        release_price=price,
    )


def with_real_time_needs(inputs: Rolling, run: Run, span: slice) -> Run:
    """Also takes their awards from units that are out."""
    fleet = inputs.fleet
    run.reserves.held[...] *= ~is_out(fleet, run.available)[:, None] & (run.available > 0)[:, None]
    return with_needs(inputs.case, run, inputs.day_ahead.level[fleet.is_kind("hydro"), span].sum(axis=0))
