"""A real-time run's record, with what became of the awards that it inherited."""

from dataclasses import replace

import numpy as np

from data.series import Flags, Floats
from solvers.markets.real_time.real_time_inputs import RealTimeInputs
from solvers.markets.real_time.real_time_reserves import cleared_again
from solvers.markets.results.records import BindingResults, record
from solvers.model.cleared import Cleared, Relaxation
from solvers.model.problem.run import Run

_SEEN_MW = 1e-4


def account_for_releases(
    inputs: RealTimeInputs, index: int, run: Run, cleared: Cleared, before: Floats, contingency_only: Flags
) -> BindingResults:
    """An award was *deployed* as far as energy took its room. The rest *yielded*: it was not there."""
    fleet, outcome, now = inputs.fleet, cleared.outcome, slice(index, index + 1)
    products = inputs.system.products
    # Of what is bought afresh only self-provision is inherited. It can be called, but has nothing to yield.
    afresh = cleared_again(inputs)[:, 0]
    released = np.maximum(np.where(afresh, run.reserves.held[..., 0], before[..., 0]) - outcome.held[..., 0], 0)
    released[released < _SEEN_MW] = 0
    deployed = np.zeros(released.shape)
    if released.any():
        lmp = inputs.system.spread @ cleared.scarcity_lmp[:, 0]
        scarce = (lmp >= run.system.settings.pricing.non_spin) | inputs.in_contingency[index]
        # A derated unit that is only too slow to get out of its award's room was not called on.
        called = (run.available[:, 0] >= run.commitment_bids.pmax_mw[:, 0]) | scarce
        energy = np.maximum(outcome.above[:, 0] + np.minimum(fleet.pmin, 0), 0) * called
        for product in reversed(products.operating_up):
            deployed[:, product] = np.minimum(released[:, product], energy)
            energy = energy - deployed[:, product]
        at_floor = (lmp <= run.system.settings.pricing.price_floor + 0.01) & outcome.on[:, 0]
        deployed[:, products.operating_down] = released[:, products.operating_down] * at_floor[:, None]
    forecast = inputs.forecasts.of_run(index, 1)
    own = record(
        run,
        cleared,
        self_mw=inputs.self_mw[:, now],
        self_committed=inputs.self_committed[:, now],
        bias=inputs.bias.share(forecast, now),
        self_provided=inputs.day_ahead.self_provided[..., now],
        contingency_only=contingency_only,
        yielded=((released - deployed) * ~afresh)[..., None],
        deployed=deployed[..., None],
    )
    uses = [
        Relaxation(0, "reserve", f"{fleet.names[r]}/{products.names[product]}", None, deployed[r, product])
        for r, product in np.argwhere(deployed > _SEEN_MW)
    ]
    return replace(own, relaxations=own.relaxations + uses)
