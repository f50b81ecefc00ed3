"""A linear program in which no row links two intervals, solved one interval at a time.

A pivot costs more the larger the program is, so this is far quicker than solving them as one.
"""

import hashlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from data.series import Floats, Ints
from solvers.highs import Bounds, Entries, Indices, Solver, SolverError


class _Interval:
    """`history` is a digest of all that its solver was told. Two with the same one are the same problem."""

    def __init__(self) -> None:
        self.solver, self.history = Solver(presolve=False, primal_when_feasible=True), hashlib.sha256()
        self.solved_at: bytes | None = None
        self.answered_by = self.solver

    def tell(self, change: Callable[..., None], *arguments: Any) -> None:
        change(self.solver, *arguments)
        self.history.update(change.__name__.encode())
        for part in arguments:
            for values in part if isinstance(part, tuple) else (part,):
                self.history.update(np.ascontiguousarray(values).data)


class _Places:
    """For columns or for rows: the interval of each, and its place there."""

    def __init__(self, count: int) -> None:
        self.interval, self.place = np.zeros((2, 0), dtype=np.int32)
        self.sizes = np.zeros(count, dtype=np.int32)

    def add(self, interval: Ints) -> Iterator[tuple[int, Ints]]:
        """Yields each interval that gains any, with their places among the new."""
        groups, place = list(_groups(interval)), np.zeros(len(interval), dtype=np.int32)
        for t, own in groups:
            place[own] = self.sizes[t] + np.arange(len(own))
            self.sizes[t] += len(own)
        self.interval, self.place = np.append(self.interval, interval), np.append(self.place, place)
        return iter(groups)


def _groups(interval: Indices) -> Iterator[tuple[int, Ints]]:
    order = np.argsort(interval.astype(np.int16), kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(interval[order])) + 1) if len(order) else ():
        yield int(interval[own[0]]), own


class IntervalsApart(Solver):
    """For a program with no binaries, so nothing asks it for a basis or a MILP. `interval_of` takes its columns."""

    def __init__(self, count: int, interval_of: Callable[[Ints], Ints]) -> None:
        self._interval_of, self._parts = interval_of, [_Interval() for _ in range(count)]
        self._columns, self._rows = _Places(count), _Places(count)

    def load(self, cost: Floats, bounds: Bounds, rows: Entries, row_bounds: Bounds, offset: float = 0) -> None:
        self.add_columns(cost, bounds)
        self.add_rows(rows, row_bounds)

    def add_columns(self, cost: Floats, bounds: Bounds, columns: Entries | None = None) -> None:
        for t, own in self._columns.add(self._interval_of(len(self._columns.place) + np.arange(len(cost)))):
            self._parts[t].tell(Solver.add_columns, cost[own], (bounds[0][own], bounds[1][own]))

    def add_rows(self, rows: Entries, bounds: Bounds) -> None:
        starts, columns, values = rows
        shape = len(starts), len(self._columns.place)
        matrix = sparse.csr_array((values, columns, np.append(starts, len(values))), shape)
        interval = np.append(self._columns.interval[columns], 0)[starts]
        for t, own in self._rows.add(interval):
            part = matrix[own]
            if (self._columns.interval[part.indices] != t).any():
                raise SolverError("a row links intervals that were taken to be apart")
            entries = part.indptr[:-1], self._columns.place[part.indices], part.data
            self._parts[t].tell(Solver.add_rows, entries, (bounds[0][own], bounds[1][own]))

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        for t, own in _groups(self._columns.interval[columns]):
            self._parts[t].tell(Solver.set_costs, self._columns.place[columns[own]], cost[own])

    def set_bounds(self, columns: Indices, bounds: Bounds) -> None:
        for t, own in _groups(self._columns.interval[columns]):
            self._parts[t].tell(Solver.set_bounds, self._columns.place[columns[own]], (bounds[0][own], bounds[1][own]))

    def set_row_bounds(self, rows: Indices, bounds: Bounds) -> None:
        for t, own in _groups(self._rows.interval[rows]):
            self._parts[t].tell(Solver.set_row_bounds, self._rows.place[rows[own]], (bounds[0][own], bounds[1][own]))

    def solve(self, cutoff: float = np.inf) -> bool:
        """An interval that has been told just what an earlier one was takes that one's answer."""
        first_with: dict[bytes, Solver] = {}
        last: Solver | None = None
        for part, columns in zip(self._parts, self._columns.sizes, strict=True):
            if (key := part.history.digest()) in first_with:
                part.answered_by, part.solved_at = first_with[key], None
                continue
            if part.solved_at != key and columns:
                # Neighbouring intervals are much alike.
                if part.solved_at is None and last and last.size() == part.solver.size():
                    part.solver.start_from(last.basis())
                if not part.solver.solve():
                    return False
            last = first_with[key] = part.answered_by = part.solver
            part.solved_at = key
        return True

    def _gathered(self, places: _Places, read: Callable[[Solver], Floats]) -> Floats:
        used = [part.answered_by for part, size in zip(self._parts, places.sizes, strict=True) if size]
        answers = {solver: read(solver) for solver in set(used)}
        firsts = np.cumsum(places.sizes) - places.sizes
        return np.concatenate([np.zeros(0), *map(answers.__getitem__, used)])[firsts[places.interval] + places.place]

    def values(self) -> Floats:
        return self._gathered(self._columns, Solver.values)

    def duals(self) -> Floats:
        return self._gathered(self._rows, Solver.duals)

    def reduced_costs(self) -> Floats:
        return self._gathered(self._columns, Solver.reduced_costs)

    def loosen_tolerance(self) -> None:
        for part in self._parts:
            part.solver.loosen_tolerance()

    def admit(self, x: Floats) -> None:
        for t, own in _groups(self._columns.interval):
            self._parts[t].tell(Solver.admit, x[own])

    def restart(self) -> None:
        for part in self._parts:
            part.solver.restart()
            part.solved_at = b""
