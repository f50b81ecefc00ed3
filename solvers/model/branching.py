"""A branch and bound of our own, on the warm linear program.

It does two things that HiGHS's search can't. A real-time run's few binaries are settled in milliseconds, without the
cost of starting a search. And it branches first on *how many* like units are on: told only that one is off, a
relaxation just runs a part of the next, and the bound doesn't move.
"""

import heapq
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from data.series import Floats, Ints
from solvers.model.dispatch import Dispatch

WHOLE = 1e-6
_SINGLE_UNIT_WEIGHT = 0.3
_LARGE_ROWS = 12_000  # From here on a node keeps its basis, since finding it again costs more than storing it.

Choice = int | tuple[int, int]
"""A binary's column, or a class of units and an interval."""


@dataclass(order=True)
class _Node:
    bound: float
    ranges: dict[Choice, tuple[float, float]] = field(compare=False)
    basis: Any = field(default=None, compare=False)
    split: tuple[Choice, float] | None = field(default=None, compare=False)
    """What to branch on and its value, once the node has been solved."""


class Tree:
    """Binaries other than `columns` keep their bounds. Call `release` before the program is used for anything else."""

    def __init__(self, dispatch: Dispatch, columns: Ints, bound: float, gap: float) -> None:
        self._dispatch, self._lp, self._columns, self._gap = dispatch, dispatch.lp, columns, gap
        self._open = [_Node(bound, {})]
        self._rows: dict[Choice, int] = {}
        self._at: _Node | None = None
        self._solves = 0
        self.cutoff = np.inf
        self._settled = np.inf
        """The least cost of any node that is closed. A solution's true cost, with all limits, may be more."""
        self._found: Floats | None = None
        fleet, on = dispatch.run.system.fleet, dispatch.program.columns["is_on"]
        units = np.flatnonzero(self._lp.is_live(on).any(axis=1))
        self._on = on[units]
        self._stake = (
            np.abs(fleet.min_load_cost * np.maximum(fleet.min_up / 60, 1) + fleet.start_cost[:, -1])[units] + 1
        )
        like = np.unique(np.round(fleet.pmin[units]) + 1j * np.round(fleet.pmax[units]), return_inverse=True)[1]
        self._classes = 1.0 * (like == np.flatnonzero(np.bincount(like) > 1)[:, None])

    @property
    def bound(self) -> float:
        return min(self._open[0].bound if self._open else np.inf, self._settled)

    @property
    def closed(self) -> bool:
        return not self._open or self._open[0].bound >= self.cutoff - (
            self._gap * abs(self.cutoff) if self.cutoff < np.inf else 0
        )

    def dive(self, solves: int, deadline: float) -> Floats | None:
        """Go down from the most promising node, always to the cheaper side, until a whole solution is found."""
        self._found, last = None, self._solves + solves
        while self._found is None and not self.closed and self._solves < last and time.monotonic() < deadline:
            node: _Node | None = heapq.heappop(self._open)
            while node is not None and self._solves < last and time.monotonic() < deadline:
                node = self._expand(node, both=False)
            if node is not None:
                heapq.heappush(self._open, node)
        return self._found

    def prove(self, solves: int, deadline: float) -> Floats | None:
        """Raise the bound, lowest node first. Returns any better solution that turns up."""
        self._found, last = None, self._solves + solves
        while self._found is None and not self.closed and self._solves < last and time.monotonic() < deadline:
            if (child := self._expand(heapq.heappop(self._open), both=True)) is not None:
                heapq.heappush(self._open, child)
        return self._found

    def release(self) -> None:
        self._lp.set_rows(np.array(list(self._rows.values()), dtype=np.int64), -np.inf, np.inf)
        self._at = None

    def _expand(self, node: _Node, *, both: bool) -> _Node | None:
        """The cheaper child that is still open; the other joins the queue."""
        if node.split is None:
            return node if self._solve(node, node) else None
        choice, value = node.split
        low, high = node.ranges.get(choice, (0, np.inf if isinstance(choice, tuple) else 1))
        sides = [(np.ceil(value), high), (low, np.floor(value))][:: 1 if value % 1 >= 0.3 else -1]
        first, second = (_Node(node.bound, node.ranges | {choice: side}, node.basis) for side in sides)
        alive = [first] if self._solve(first, node) else []
        cheap = alive and first.bound - node.bound <= self._gap / 20 * abs(node.bound)
        if (cheap and not both) or self._found is not None or self._solve(second, node):
            alive.append(second)
        alive.sort(key=lambda child: (child.split is None, child.bound))
        for other in alive[1:]:
            heapq.heappush(self._open, other)
        if alive and self._found is not None:
            heapq.heappush(self._open, alive.pop(0))
            return None
        return alive[0] if alive else None

    def _solve(self, node: _Node, parent: _Node) -> bool:
        """Whether the node stays open."""
        lp = self._lp
        if node.bound >= self.cutoff:
            return self._close(node)
        self._restrict(node.ranges)
        if parent.basis is not None and self._at is not parent:
            lp.start_from(parent.basis)
        self._solves, self._at = self._solves + 1, node
        large = len(lp.row_lower) > _LARGE_ROWS
        solved = lp.solve()
        # Limits and losses that the root never met can decide a long horizon's commitment.
        if solved and large and lp.objective(lp.x) < self.cutoff:
            solved = self._dispatch.settle(fine=False)
        node.bound = max(node.bound, cost := lp.objective(lp.x) if solved else np.inf)
        if node.bound >= self.cutoff:
            return self._close(node)
        node.split = self._undecided()
        if node.split is None:
            self._found, self.cutoff = lp.x, cost
            return self._close(node)
        if large:
            node.basis = lp.basis()
        return True

    def _close(self, node: _Node) -> bool:
        self._settled = min(self._settled, node.bound)
        return False

    def _restrict(self, ranges: dict[Choice, tuple[float, float]]) -> None:
        lp = self._lp
        lower, upper = np.zeros(len(lp.lower)), np.ones(len(lp.lower))
        for choice, (low, high) in ranges.items():
            if not isinstance(choice, tuple):
                lower[choice], upper[choice] = low, high
            elif choice not in self._rows:
                self._rows[choice] = lp.add_rows(
                    self._on[None, :, choice[1]], self._classes[None, choice[0]], 0, np.inf
                )[0]
        lp.set_bounds(self._columns, lower[self._columns], upper[self._columns])
        if self._rows:
            rows = np.array(list(self._rows.values()))
            limits = np.array([ranges.get(choice, (-np.inf, np.inf)) for choice in self._rows])
            # A row was made with a lower bound of 0, so that bound now shows what its fixed units take.
            lp.set_rows(rows, limits[:, 0] + lp.row_lower[rows], limits[:, 1] + lp.row_lower[rows])

    def _undecided(self) -> tuple[Choice, float] | None:
        """Units first, where most is at stake; then other commitments; then the earliest mode that is broken."""
        dispatch, x = self._dispatch, self._lp.x
        on = x[self._on]
        if (np.abs(on - np.round(on)) > WHOLE).any():
            values = np.vstack([self._classes @ on, on])
            stake = np.append(
                self._classes @ self._stake / self._classes.sum(axis=1), _SINGLE_UNIT_WEIGHT * self._stake
            )
            part = np.abs(values - np.round(values))
            # The middle of an undecided stretch decides most of it.
            times = np.arange(part.shape[1])
            around = part @ np.maximum(4 - np.abs(times[:, None] - times), 0)
            row, t = np.unravel_index(((part > WHOLE) * np.sqrt(part * around) * stake[:, None]).argmax(), part.shape)
            unit = row - len(self._classes)
            return (int(row), int(t)) if unit < 0 else int(self._on[unit, t]), float(values[row, t])
        columns = dispatch.commitments
        if len(open_ := columns[np.abs(x[columns] - np.round(x[columns])) > WHOLE]):
            column = open_[np.argmax(x[open_])]
        elif len(broken := dispatch.broken_modes()):
            column = broken[np.argmin(self._lp.interval[broken])]
        else:
            return None
        return int(column), x[column]
