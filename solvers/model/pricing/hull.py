"""Exact convex-hull prices (Gribik, Hogan and Pope, 2007), by generating commitment patterns.

A unit's convex hull is that of its dispatch polytopes, one for each pattern of its binaries. The master program holds a
scaled copy of the polytope for each pattern found so far (Balas, 1979). At the master's prices each unit then solves
its own small MILP. What the units could gain by that is the distance between the master's cost and the Lagrangian
bound, so it certifies the prices; a pattern that gains joins the master.
"""

import time

import numpy as np
from scipy import sparse

from data.series import Floats
from solvers.highs import SolverError
from solvers.model.dispatch.dispatch import SHARED_ROWS, Dispatch
from solvers.model.dispatch.responses import Block, blocks

_MOST_ROUNDS = 100
_CENT = 0.01
_TIGHT = 1e-7
_LARGE = 1e9


def convex_hull_duals(dispatch: Dispatch, scheduled: Floats) -> tuple[Floats, float]:
    """The duals, and the most by which any other prices could lower total lost opportunity cost, per hour.

    The pricing run must have been made, so that relaxations are at their pricing values.
    """
    lp = dispatch.lp
    dispatch.free(dispatch.binaries)
    dispatch.losses.drop_lifts()
    dispatch.restore_full_sizes()
    units = blocks(lp, dispatch.binaries, SHARED_ROWS)
    deadline = time.monotonic() + dispatch.run.system.settings.solver.time_limit_seconds
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        if not (dispatch.settle(fine=False) or _settles_with_any_imbalance(dispatch)):
            break
        x, (matrix, cost) = lp.x, lp.contents()
        duals, shared = lp.duals(), lp.duals()[:-1].copy()
        for block in units:
            shared[block.rows] = 0
            shared[block.rows[:0] if block.links is None else block.links] = 0
        net_cost, gain, points = cost - shared @ matrix, 0.0, []
        for block in units:
            # A whole point that is best in the unit's relaxation is best in its hull.
            if block.links is None and block.is_whole(x):
                continue
            best = block.best_response(net_cost[block.columns])
            own_gain = max(net_cost[block.columns] @ (x[block.columns] - best), 0)
            gain += own_gain + block.doubt
            if block.links is None:
                points += [(block, scheduled[block.columns]), (block, best)]
            elif own_gain > _CENT / len(units):
                points.append((block, best))
        # The prices of any round are usable, and the gain says how far from the best they are.
        in_time = rounds_left and time.monotonic() < deadline
        if not (in_time and [point for block, point in points if _add_pattern(dispatch, block, point)]):
            return duals, gain
    raise SolverError("the master program of the convex-hull prices has no solution")


def _settles_with_any_imbalance(dispatch: Dispatch) -> bool:
    """The pricing run held surplus and shortage to the schedule's. Losses may have moved since."""
    lp, net = dispatch.lp, dispatch.injections
    lp.set_bounds(np.append(net.surplus[net.exists], net.shortage[net.exists]), 0, np.inf)
    return dispatch.settle(fine=False)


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
    lower, upper, least, most = _with_pattern(block, pattern)
    free, fixed = np.flatnonzero(upper > lower), np.where(upper > lower, 0, lower)
    copy = lp.add_columns(np.zeros(len(free) + 1, dtype=np.int64), np.inf)
    lp.set_weights(block.links[np.append(free, size)], copy, 1)
    for value in np.unique(fixed[fixed != 0]):
        rows = block.links[:size][fixed == value]
        lp.set_weights(rows, np.full(len(rows), copy[-1]), float(value))
    # Each bound b of a row or a column becomes b × share. Those that can't bind are left out.
    sums, constant = sparse.vstack([block.matrix[:, free], sparse.eye_array(len(free))], "csr"), block.matrix @ fixed
    low = np.where(least < block.row_lower - _TIGHT, block.row_lower - constant, -np.inf)
    high = np.where(most > block.row_upper + _TIGHT, block.row_upper - constant, np.inf)
    low, high = np.append(low, np.where(lower[free] > 0, lower[free], -np.inf)), np.append(high, upper[free])
    is_equality = low == high
    for bound, sign, used, top in (
        (low, 1, is_equality, 0),
        (low, 1, np.isfinite(low) & ~is_equality, np.inf),
        (high, -1, np.isfinite(high) & ~is_equality, np.inf),
    ):
        lp.add_sparse_rows(copy, sign * sparse.hstack([sums[used], -bound[used, None]], format="csr"), 0, top)
    return True


def _with_pattern(block: Block, pattern: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The columns' bounds once the binaries, and all that they force, are fixed; then each row's range."""
    lower, upper = block.lower.copy(), block.upper.copy()
    lower[block.binary] = upper[block.binary] = pattern
    rising, falling = block.matrix.maximum(0), block.matrix.minimum(0)
    while True:
        top = np.minimum(upper, _LARGE)
        least, most = rising @ lower + falling @ top, rising @ top + falling @ lower
        at_least, at_most = 1.0 * (least >= block.row_upper - _TIGHT), 1.0 * (most <= block.row_lower + _TIGHT)
        down = (at_least @ rising - at_most @ falling > 0) & (upper > lower)
        up = (at_most @ rising - at_least @ falling > 0) & (upper > lower) & ~down
        if not (down.any() or up.any()):
            return lower, upper, least, most
        upper[down], lower[up] = lower[down], upper[up]
