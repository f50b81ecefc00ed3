"""Exact convex-hull prices (Gribik, Hogan and Pope, 2007), by generating commitment patterns.

A unit's convex hull is that of its dispatch polytopes, one for each pattern of its binaries. The master program holds a
scaled copy of the polytope for each pattern found so far (Balas, 1979). At the master's prices each unit then solves
its own small MILP. What the units could gain by that is the distance between the master's cost and the Lagrangian
bound, so it certifies the prices; a pattern that gains joins the master.
"""

import numpy as np
from scipy import sparse

from data.series import Floats
from solvers.model.dispatch import Dispatch
from solvers.model.lp import SolverError
from solvers.model.responses import MARKET_ROWS, Block, blocks

_SHARED_ROWS = (*MARKET_ROWS, "injection_limit", "withdrawal_limit")
_MOST_ROUNDS = 100
_CENT = 0.01


def convex_hull_duals(dispatch: Dispatch, scheduled: Floats) -> tuple[Floats, float]:
    """The duals, and the most by which any other prices could lower total lost opportunity cost, per hour.

    The pricing run must have been made, so that relaxations are at their pricing values.
    """
    lp = dispatch.lp
    dispatch.free(dispatch.binaries)
    dispatch.losses.drop_lifts()
    units = blocks(lp, dispatch.binaries, _SHARED_ROWS)
    for _ in range(_MOST_ROUNDS):
        if not dispatch.settle(fine=False):
            break
        x, (matrix, cost) = lp.x, lp.contents()
        duals, shared = lp.duals(), lp.duals()[:-1].copy()
        for block in units:
            shared[block.rows] = 0
            shared[block.rows[:0] if block.links is None else block.links] = 0
        net_cost, gain, grown = cost - shared @ matrix, 0.0, False
        for block in units:
            # A whole point that is best in the unit's relaxation is best in its hull.
            if block.links is None and block.is_whole(x):
                continue
            best = block.best_response(net_cost[block.columns])
            own_gain = max(net_cost[block.columns] @ (x[block.columns] - best), 0)
            gain += own_gain
            if block.links is None:
                grown |= _add_pattern(dispatch, block, scheduled[block.columns]) | _add_pattern(dispatch, block, best)
            elif own_gain > _CENT / len(units):
                grown |= _add_pattern(dispatch, block, best)
        if not grown:
            return duals, gain
    raise SolverError("convex-hull prices did not converge")


def _add_pattern(dispatch: Dispatch, block: Block, point: Floats) -> bool:
    """Add a copy of the unit's dispatch with the binaries of `point`, scaled by a share. False if it is there."""
    lp, size = dispatch.lp, len(block.columns)
    pattern = np.round(point[block.binary]) + 0.0
    if pattern.tobytes() in block.patterns:
        return False
    block.patterns.add(pattern.tobytes())
    if block.links is None:
        total = np.append(np.zeros(size), 1)
        block.links = lp.add_rows(np.append(block.columns, 0)[:, None], np.full((size + 1, 1), -1.0), total, total)
    lower, upper = block.lower.copy(), block.upper.copy()
    lower[block.binary] = upper[block.binary] = pattern
    copy = lp.add_columns(np.zeros(size + 1, dtype=np.int64), np.inf)
    lp.set_weights(block.links, copy, 1)
    # Each bound b of a row or a column becomes b × share.
    sums = sparse.vstack([block.matrix, sparse.eye_array(size)], format="csr")
    low, high = np.append(block.row_lower, lower), np.append(block.row_upper, upper)
    for bound, sign in ((low, 1), (high, -1)):
        used = np.flatnonzero(np.isfinite(bound))
        lp.add_sparse_rows(copy, sign * sparse.hstack([sums[used], -bound[used, None]], format="csr"), 0, np.inf)
    return True
