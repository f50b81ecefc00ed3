"""A search that stops short of the optimum can leave a unit at the edge of a ramp band, held there by the mode alone.

It would then be off its bid, and could not set the price.
"""

import numpy as np

from data.series import Floats, Ints
from solvers.highs import SolverError
from solvers.model.dispatch.dispatch import Dispatch

_ROUNDS = 20
_AT_EDGE_MW = 1e-6
_WORTH = 1e-6  # $/h


def cross_band_edges(dispatch: Dispatch) -> None:
    """Let each such unit into the next band where that pays. `dispatch` is solved before, and after."""
    lp = dispatch.lp
    for _ in range(_ROUNDS):
        if not len(edges := _held_at_edges(dispatch)):
            return
        x, cost = lp.x.copy(), lp.objective(lp.x)
        # Output at an edge fits either mode, so the solution may show another than the one that is fixed.
        x[edges] = lp.lower[edges]
        dispatch.free(edges)
        if dispatch.settles() and dispatch.respects_modes():
            return
        _redispatch(dispatch, edges, x)
        turned = edges[lp.reduced_costs()[edges] * (2 * x[edges] - 1) > _WORTH]
        if not len(turned):
            return
        x[turned] = 1 - x[turned]
        _redispatch(dispatch, edges, x)
        if lp.objective(lp.x) > cost - _WORTH:
            return


def _redispatch(dispatch: Dispatch, edges: Ints, x: Floats) -> None:
    """At an edge, the schedule in `x` fits either mode."""
    dispatch.fix(edges, x)
    if not dispatch.complete(x, whole_modes=True, keep_modes=True):
        raise SolverError(f"the {dispatch.run.market} run lost its solution at the edge of a ramp band")


def _held_at_edges(dispatch: Dispatch) -> Ints:
    """The fixed modes between two bands that a unit may stay in, where its output is on the line between them."""
    lp, columns, found = dispatch.lp, dispatch.program.columns, [np.zeros(0, dtype=np.int64)]
    for r, bands in dispatch.run.system.fleet.bands.items():
        allowed = ~bands.forbidden & (np.diff(bands.edges) > 2 * _AT_EDGE_MW)
        inner = np.flatnonzero(allowed[:-1] & allowed[1:])
        at_edge = np.abs(lp.x[columns["above"][r]] - bands.edges[inner + 1, None]) < _AT_EDGE_MW
        found.append(columns["is_full"][r, inner][at_edge])
    modes = np.concatenate(found)
    return modes[lp.is_live(modes) & (lp.lower[modes] == lp.upper[modes])]
