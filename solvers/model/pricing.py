"""The pricing run: commitment fixed, and each relaxation held to what the scheduling run did, at its pricing value."""

import numpy as np

from data.series import Floats
from solvers.model.dispatch import Dispatch
from solvers.model.lp import SolverError

_HAIR_MW = 0.01
_PROBE_MW = 0.001
_USED_MW = 1e-5


def price(dispatch: Dispatch, scheduled: Floats) -> Floats:
    """The duals of the pricing run. Demand and requirements are a shade lower, so a tie goes to the last MW served.

    Where no MW could be backed down, that would show a pricing value although nothing was relaxed. The next MW sets
    the price there, and if it can't be served either, the hair is withdrawn.
    """
    lp, probe = dispatch.lp, dispatch.injections.probe
    columns = np.flatnonzero(np.isfinite(lp.price))
    columns = columns[lp.is_live(columns)]
    falling = np.append(dispatch.program.relaxed_by_falling, np.zeros(len(lp.price), dtype=bool))[columns]
    lower, upper, at = lp.lower[columns], lp.upper[columns], scheduled[columns]
    unused = np.where(falling, upper - at, at) < _USED_MW
    # An award that is free to give up, as in FMM, needs the larger hair, so that the shortfall behind it is priced.
    hair = np.where(lp.price[columns] == 0, np.where(unused & falling, 0, 2 * _HAIR_MW), _HAIR_MW)
    nudged = np.flatnonzero(lp.nudge)
    lp.set_costs(nudged, lp.cost[nudged])
    lp.set_costs(columns, lp.price[columns])
    _shade_requirements(dispatch)

    way = np.ones(len(probe))
    for _ in range(3):
        open_hair = hair * ~(unused & (way[lp.interval[columns]] == 0))
        low = np.where(falling, np.maximum(lower, at - open_hair), lower)
        lp.set_bounds(columns, low, np.where(falling, upper, np.minimum(upper, np.maximum(at, 0) + open_hair)))
        lp.set_bounds(probe, way * _PROBE_MW, way * _PROBE_MW)
        if not lp.solve():
            raise SolverError(f"the pricing run of {dispatch.run.market} has no solution")
        taken = np.where(falling, at - lp.x[columns], lp.x[columns] - at)
        room = np.minimum(open_hair, np.where(falling, at - lower, upper - at))
        marginal = unused & (lp.price[columns] != 0) & (taken > 1e-7) & (taken < room - 1e-7)
        blocked = np.isin(np.arange(len(probe)), lp.interval[columns[marginal]])
        blocked &= ~np.isin(np.arange(len(probe)), lp.interval[columns[~unused & (lp.price[columns] != 0)]])
        if not blocked.any():
            break
        way[blocked] = np.where(way[blocked] > 0, -1, 0)
    return lp.duals()


def _shade_requirements(dispatch: Dispatch) -> None:
    """Lower each requirement a little, and each step down the cascade by more."""
    lp, rows = dispatch.lp, dispatch.program.rows["requirement"]
    place = lp.row_place[rows]
    shade = np.broadcast_to(0.1 * _PROBE_MW * np.array([1, 2, 3, 1, 1, 1])[:, None], rows.shape)
    live = place[place >= 0]
    lp.set_rows(live, lp.row_lower[live] - shade[place >= 0], np.inf)
