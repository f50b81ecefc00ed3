"""A small branch and bound on the warm linear program.

A real-time run has a handful of undecided binaries. Re-solving from the last basis settles them in a few
milliseconds, where starting HiGHS's own search takes a hundred.
"""

import heapq
from dataclasses import dataclass, field

import numpy as np

from data.series import Floats, Ints
from solvers.model.dispatch import Dispatch

WHOLE = 1e-6


@dataclass(order=True)
class _Node:
    bound: float
    fixed: dict[int, float] = field(compare=False)


def _undecided(dispatch: Dispatch) -> int | None:
    """The binary to branch on: a commitment, the nearest to on first; else the earliest mode that is broken."""
    x, columns = dispatch.lp.x, dispatch.commitments
    if len(open_ := columns[np.abs(x[columns] - np.round(x[columns])) > WHOLE]):
        return int(open_[np.argmax(x[open_])])
    broken = dispatch.broken_modes()
    return int(broken[np.argmin(dispatch.lp.interval[broken])]) if len(broken) else None


def branch(
    dispatch: Dispatch, columns: Ints, root: float, cutoff: float, gap: float, solves: int
) -> tuple[Floats | None, float]:
    """The best whole solution cheaper than `cutoff` found in so many solves, and a bound on all solutions.

    It dives while it stays within `gap` of the best bound, and otherwise goes on from the most promising node.
    Binaries other than `columns` keep their bounds.
    """
    lp, best, queue = dispatch.lp, None, [_Node(root, {})]
    node: _Node | None = None
    for _ in range(solves):
        if node is None:
            if (
                not queue
                or queue[0].bound >= cutoff
                or (best is not None and cutoff - queue[0].bound <= gap * abs(cutoff))
            ):
                break
            node = heapq.heappop(queue)
        lower, upper = np.zeros(len(lp.lower)), np.ones(len(lp.lower))
        lower[list(node.fixed)] = upper[list(node.fixed)] = list(node.fixed.values())
        lp.set_bounds(columns, lower[columns], upper[columns])
        cost = lp.objective(lp.x) if lp.solve() else np.inf
        fixed, node = node.fixed, None
        if cost >= cutoff:
            continue
        if (column := _undecided(dispatch)) is None:
            best, cutoff = lp.x, cost
            continue
        first = float(lp.x[column] >= 0.3)
        heapq.heappush(queue, _Node(cost, fixed | {column: 1 - first}))
        node = _Node(cost, fixed | {column: first})
        if cost > queue[0].bound + max(gap, 1e-9) * abs(cost):
            heapq.heappush(queue, node)
            node = None
    return best, min([cutoff, *(other.bound for other in [*queue, node] if other)])
