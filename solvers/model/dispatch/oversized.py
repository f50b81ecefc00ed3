"""Units that are far larger than all that the market could take, as the stand-ins for a neighbouring system are.

A millionth of such a unit is real power, yet counts as off to a search, which would then shed that load rather than
start it. So it is told what the unit could really sell: no whole commitment is lost by that.
"""

import numpy as np

from data.series import Ints
from solvers.model.dispatch.injections import Injections

_FOR_LOSSES = 4
_SPARE_MW = 100
_OVERSIZED = 10


def limit_oversized(net: Injections) -> Ints:
    """Add the rows, and return them."""
    lp, run = net.lp, net.run
    fleet, above, on = run.system.fleet, lp.program.columns["above"], lp.program.columns["is_on"]
    most = lp.upper[above].max(axis=1)
    demand = np.where(fleet.sign < 0, most + fleet.pmin, np.maximum(-fleet.pmin, 0)).sum()
    # A unit may be held higher than the market needs, and the surplus is then relaxed.
    own = np.fmax(np.fmax.reduce(run.offers.self_mw, axis=1), run.state.above)
    reach = _FOR_LOSSES * demand + _SPARE_MW + np.nan_to_num(own) + run.reserves.held.sum(axis=1).max(axis=1)
    if (most > _OVERSIZED * reach).any():
        reach += _FOR_LOSSES * _loop_losses_mw(net)
    r, t = np.nonzero((most > _OVERSIZED * reach)[:, None] & lp.is_live(on) & (not run.stage.commits_shares))
    if not len(r):
        return r
    weights = np.column_stack([np.ones(len(r)), -reach[r]])
    return lp.add_rows(np.column_stack([above[r, t], on[r, t]]), weights, -np.inf, 0)


def _loop_losses_mw(net: Injections) -> float:
    """The most that DC lines and phase shifters can lose by driving power round the network. That needs no load."""
    lp, nothing = net.lp, np.zeros(len(net.lp.lower))
    usual = net.flows(nothing)
    driven = np.zeros(usual.shape)
    for columns in net.control:
        pushed = nothing.copy()
        pushed[columns] = np.maximum(-lp.lower[columns], lp.upper[columns]).clip(max=1e9)
        driven += np.abs(net.flows(pushed) - usual)
    return float((net.grid.loss_per_mw2 @ driven**2).max())
