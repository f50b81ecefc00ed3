"""A program in the solver, without the columns that a run has fixed or the rows that can't bind."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from data.series import Flags, Floats, Ints
from solvers.highs import Basis, MilpResult, Solver, entries
from solvers.model.matrix.apart import IntervalsApart
from solvers.model.matrix.program import Program
from solvers.model.matrix.reduction import Reduced, reduce

_LARGE_COLUMNS = 10_000
_WELL_SCALED = 1e4  # The largest coefficient, such as a unit's MW, that needs no scaling.


def _like(shaped: np.ndarray, values: ArrayLike) -> Floats:
    spread = np.empty(shaped.shape)
    spread[...] = values
    return spread


def total(cost: Floats, x: Floats) -> float:
    """Columns at 0 are left out of the sum, or its last digit would depend on how many of them a model declares."""
    used = np.flatnonzero(x != 0)
    return float(cost[used] @ x[used])


class Lp:
    """Columns keep the program's numbers, and added ones follow them. Rows are known by their place in the solver."""

    def __init__(self, program: Program, *, is_easy: bool = False, by_interval: bool = False) -> None:
        """An easy program is short, and its commitment mostly decided.

        `by_interval` promises that each row to be added lies within one interval.
        """
        self.program = program
        program.seal()
        reduced = reduce(program)
        self.lower, self.upper = program.lower, program.upper
        self.cost, self.nudge, self.price = program.cost, program.nudge, program.price
        self.interval = program.template.interval_of_columns
        self._live = np.flatnonzero(self.upper > self.lower)
        self._place = np.full(len(self.lower), -1, dtype=np.int32)
        self._place[self._live] = np.arange(len(self._live))
        self.row_place = np.full(len(program.row_lower), -1)
        self.row_place[reduced.rows] = np.arange(len(reduced.rows))
        self._fixed = np.where(self._place < 0, self.lower, 0)
        self.row_lower, self.row_upper = reduced.lower, reduced.upper
        row_starts = np.searchsorted(reduced.entry_rows, reduced.rows)
        cost = self.cost + self.nudge
        self._solver = Solver(primal_when_feasible=True)
        self.is_by_interval = by_interval and self._falls_apart(reduced)
        if self.is_by_interval:
            self._solver = IntervalsApart(program.template.count, lambda places: self.interval[self._live[places]])
        elif is_easy and np.abs(reduced.entry_values).max(initial=0) <= _WELL_SCALED:
            self._solver.solve_plainly()
        self._solver.load(
            cost[self._live],
            (self.lower[self._live], self.upper[self._live]),
            (row_starts, self._place[reduced.entry_columns], reduced.entry_values),
            (self.row_lower, self.row_upper),
            offset=program.offset + total(cost, self._fixed),
        )
        self._stale = True
        self._duals: Floats | None = np.zeros(1)
        self._added: list[tuple[Ints, Ints, Floats]] = []
        self._count = len(self.lower)
        self._make_room(1000)
        self.x = self._fixed

    def _falls_apart(self, reduced: Reduced) -> bool:
        """Whether it is large, has no choice to search for, and has no row that links two intervals."""
        if len(self._live) < _LARGE_COLUMNS or self.program.template.binary[self._live].any():
            return False
        rows, t = reduced.entry_rows, self.interval[reduced.entry_columns]
        return not ((rows[1:] == rows[:-1]) & (t[1:] != t[:-1])).any()

    def is_live(self, columns: Ints) -> Flags:
        return self._place[columns] >= 0

    def add_columns(self, interval: Ints, upper: ArrayLike, cost: ArrayLike = 0, price: ArrayLike = np.nan) -> Ints:
        """Columns from 0 to `upper`, shaped as `interval`. A `price` makes them relaxations."""
        count = interval.size
        upper, cost, price = (_like(interval, value).ravel() for value in (upper, cost, price))
        columns, zeros = self._count + np.arange(count), np.zeros(count)
        self._count += count
        if self._count > len(self.lower):
            self._make_room(2 * count + 1000)
        self._place[columns] = len(self._live) + np.arange(count)
        self._live = np.append(self._live, columns)
        self.interval[columns], self.upper[columns] = interval.ravel(), upper
        self.cost[columns], self.price[columns] = cost, price
        self._solver.add_columns(cost, (zeros, upper))
        self._stale = True
        return columns.reshape(interval.shape)

    def _make_room(self, count: int) -> None:
        """Columns to come, fixed at 0 until they are added."""
        for name in ("lower", "upper", "cost", "nudge", "_fixed", "interval", "price", "_place"):
            values = getattr(self, name)
            setattr(
                self,
                name,
                np.append(values, np.full(count, {"price": np.nan, "_place": -1}.get(name, 0), values.dtype)),
            )

    def add_rows(self, columns: Ints, weights: Floats, lower: ArrayLike, upper: ArrayLike) -> Ints:
        """Rows given as equally long lists of columns and weights; column 0 pads them."""
        place = self._place[columns]
        constant = (weights * self._fixed[columns]).sum(axis=1)
        used = (place >= 0) & (np.abs(weights) > 1e-9)
        counts = used.sum(axis=1)
        low, high = lower - constant, upper - constant
        self._solver.add_rows((np.cumsum(counts) - counts, place[used], weights[used]), (low, high))
        rows = len(self.row_lower) + np.arange(len(counts))
        self._added.append((rows, columns, weights))
        self.row_lower, self.row_upper = np.append(self.row_lower, low), np.append(self.row_upper, high)
        self._stale = True
        return rows

    def add_sparse_rows(self, columns: Ints, matrix: sparse.csr_array, lower: float, upper: float) -> None:
        """Rows over these columns, none of them fixed."""
        count = matrix.shape[0]
        low, high, place = np.full(count, lower, float), np.full(count, upper, float), self._place[columns]
        starts, among_columns, values = entries(matrix)
        self._solver.add_rows((starts, place[among_columns], values), (low, high))
        self.row_lower, self.row_upper = np.append(self.row_lower, low), np.append(self.row_upper, high)
        self._stale = True

    def set_weights(self, rows: Ints, columns: Ints, weight: float) -> None:
        """One coefficient for each pair of a row and a column."""
        for row, place in zip(rows.tolist(), self._place[columns].tolist(), strict=True):
            self._solver.set_coefficient(row, place, weight)
        self._stale = True

    def contents(self) -> tuple[sparse.csr_array, Floats]:
        """The matrix and the costs as the solver has them now."""
        matrix, live_cost = self._solver.contents()
        columns, shape = np.repeat(self._live, np.diff(matrix.indptr)), (len(self.row_lower), len(self.lower))
        cost = np.zeros(len(self.lower))
        cost[self._live] = live_cost
        return sparse.csr_array((matrix.data, (matrix.indices, columns)), shape=shape), cost

    def set_bounds(self, columns: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Columns that the run has fixed stay as they are."""
        lower, upper = _like(columns, lower), _like(columns, upper)
        changed = self.is_live(columns) & ((lower != self.lower[columns]) | (upper != self.upper[columns]))
        if len(columns := columns[changed]):
            lower, upper = lower[changed], upper[changed]
            # Closing in on the last solution leaves it the best. Its duals wait for the pricing run.
            at = self.x[columns] if not self._stale else np.nan
            closes_in = (lower >= self.lower[columns]) & (upper <= self.upper[columns])
            self._stale |= not np.all(closes_in & (at >= lower - 1e-9) & (at <= upper + 1e-9))
            self.lower[columns], self.upper[columns] = lower, upper
            self._solver.set_bounds(self._place[columns], (lower, upper))

    def set_costs(self, columns: Ints, cost: ArrayLike) -> None:
        """Change what the solver minimises; `cost` and `objective` keep to the scheduling run's."""
        live = self.is_live(columns)
        self._solver.set_costs(self._place[columns[live]], _like(columns, cost)[live])
        self._stale = True

    def set_rows(self, rows: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        if len(rows):
            self._solver.set_row_bounds(rows, (_like(rows, lower), _like(rows, upper)))
            self._stale = True

    def _with_fixed(self, live_values: Floats) -> Floats:
        x = self._fixed.copy()
        x[self._live] = live_values
        return x

    def solve(self, cutoff: float = np.inf) -> bool:
        """False where the bounds set since the start leave no solution. It may also give up at a cost of `cutoff`."""
        if not self._stale:
            return True
        if not self._solver.solve(cutoff):
            return False
        self._stale, self._duals = False, None
        self.x = self._with_fixed(self._solver.values())
        return True

    def basis(self) -> Basis:
        return self._solver.basis()

    def start_from(self, basis: Basis) -> None:
        """Go back to an earlier basis of this program."""
        self._solver.start_from(basis)
        self._stale = True

    def solve_near_a_solution(self) -> bool:
        """For bounds drawn around an earlier solution. It may lie at the very edge of the solver's tolerance."""
        if self.solve():
            return True
        self._solver.loosen_tolerance()
        self.restart()
        return self.solve()

    def solve_admitting(self, x: Floats) -> bool:
        """The last resort, for bounds drawn around `x`. A binary a shade off its bound can be worth much more in MW."""
        if self.solve():
            return True
        self._solver.admit(x[self._live])
        self.restart()
        return self.solve()

    def duals(self) -> Floats:
        """By row, with a 0 at the end for `row_place`'s -1."""
        if self._duals is None:
            self._duals = np.append(self._solver.duals(), 0.0)
        return self._duals

    def reduced_costs(self) -> Floats:
        costs = np.zeros(len(self.lower))
        costs[self._live] = self._solver.reduced_costs()
        return costs

    def net_costs(self, shared: Ints) -> Floats:
        """The cost of each of the program's columns, less what it earns in these of its rows and in those added."""
        duals, program = self.duals(), self.program
        by_row = np.zeros(len(program.row_lower))
        by_row[shared] = duals[self.row_place[shared]]
        row, column, value = program.entries()
        earned = np.bincount(column, value * by_row[row], len(self.cost))
        for rows, columns, weights in self._added:
            if len(binding := np.flatnonzero(duals[np.minimum(rows, len(duals) - 1)])):
                worth = weights[binding] * duals[rows[binding], None]
                earned += np.bincount(columns[binding].ravel(), worth.ravel(), len(earned))
        return (self.cost + self.nudge - earned)[: len(program.cost)]

    def restart(self) -> None:
        """Drop the basis. After much has been fixed, presolve and a fresh start are quicker than going on from it."""
        self._solver.restart()
        self._stale = True

    def objective(self, x: Floats) -> float:
        """With the nudges, so that it compares with bounds."""
        return total(self.cost, x) + total(self.nudge, x) + float(self.program.offset)

    def in_broken_rows(self, x: Floats) -> Ints:
        """The columns of those of the program's own rows that `x` breaks."""
        program = self.program
        row, column, value = program.entries()
        activity = np.bincount(row, value * x[column], len(program.row_lower))
        return column[((activity < program.row_lower - 1e-6) | (activity > program.row_upper + 1e-6))[row]]

    def solve_milp(
        self,
        integers: Ints,
        *,
        gap: float,
        seconds: float,
        fixed: tuple[Ints, Floats] | None = None,
        start: Floats | None = None,
        target_cost: float = -np.inf,
        nodes: int | None = None,
    ) -> MilpResult:
        """Solve a copy with whole `integers`, so that this one keeps its basis."""
        found = self._solver.solve_milp(
            self._place[integers],
            gap=gap,
            seconds=seconds,
            fixed=None if fixed is None else (self._place[fixed[0]], fixed[1]),
            start=None if start is None else np.round(start[integers]),
            target_cost=target_cost,
            nodes=nodes,
        )
        return found if found.x is None else replace(found, x=self._with_fixed(found.x))
