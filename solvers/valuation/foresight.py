"""A battery's best schedule at prices that are all known: one linear program over the whole period."""

import numpy as np
from scipy import sparse

from data.series import Flags, Floats, Ints
from solvers.highs import Solver, SolverError, entries
from solvers.valuation.battery import Battery, Prices, Schedule, by_direction

_NUDGE = 1e-5
"""$/MWh on charging, so that of two equal schedules it takes the one that cycles less."""
_IDLE = 1e-7
_MOST_MODES = 400
"""Intervals whose choice between charging and discharging is searched for. Any more are rounded."""
_MOST_NODES = 50
_CLOSE = 5e-5


def best_schedule(
    battery: Battery, prices: Prices, sold: Schedule | None = None, *, empty_at_midnight: bool = False
) -> Schedule:
    """It ends where it began, at a level of its choice. It keeps the reserves of a schedule already `sold`."""
    held_mw, charging = (sold.reserve_mw, sold.mw < 0) if sold else (None, None)
    program = _Program(battery, prices, held_mw, empty_at_midnight)
    x = program.solve()
    bound = float(program.cost @ x)
    if len(program.both_ways(x)):
        # At a negative price it would pay to burn energy in the losses, which no market lets storage do.
        relaxed, x = x, program.round_modes(x, charging)
        # Short intervals lose little by rounding, and are slow to search.
        is_close = program.cost @ x - bound <= _CLOSE * abs(bound) * (prices.hours < 1)
        if not (empty_at_midnight or is_close):
            searched = _Program(battery, prices, held_mw, empty_at_midnight).search_modes(relaxed)
            if searched:
                x, bound = min(x, searched[0][: program.size], key=program.cost.dot), searched[1]
    charge, discharge, soc, *reserves = x.reshape(-1, program.count) * battery.mw
    gap = max(float(program.cost @ x) - bound, 0) * battery.mw * prices.hours
    return Schedule(discharge - charge, soc, np.reshape(reserves, (-1, program.count)), gap)


class _Program:
    """For each MW of the battery. Its columns are charge, discharge, state of charge and each product, by interval."""

    def __init__(self, battery: Battery, prices: Prices, held_mw: Floats | None, empty_at_midnight: bool) -> None:
        self.count = count = len(prices.energy)
        self._battery, self._prices, self._duration = battery, prices, battery.mwh / battery.mw
        zeros, ones = np.zeros(count), np.ones(count)
        cost = [prices.energy + _NUDGE, battery.cycle_cost - prices.energy, zeros, *-prices.reserves]
        most = np.where(prices.reserves > 0, prices.required_mw, 0) if held_mw is None else held_mw
        least = 0 * most if held_mw is None else held_mw
        full = self._duration * ~(prices.ends_day & empty_at_midnight)
        lower, upper = [zeros, zeros, zeros, *least / battery.mw], [ones, ones, full, *most / battery.mw]
        self.cost, self._solver = np.concatenate(cost), Solver()
        self.size = len(self.cost)
        blocks, low, high = zip(*self._rows(), strict=True)
        sizes = [block.shape[0] for block in blocks]
        self._solver.load(
            self.cost,
            (np.concatenate(lower), np.concatenate(upper)),
            entries(sparse.vstack(blocks, format="csr")),
            (np.repeat(low, sizes).astype(float), np.repeat(high, sizes).astype(float)),
        )
        # Elsewhere a MWh that goes in and straight out again loses money.
        pays = battery.efficiency * (prices.energy - battery.cycle_cost) > prices.energy + _NUDGE
        self._doubtful = np.flatnonzero(pays)
        self._solver.add_rows(self._pairs(self._doubtful, count + self._doubtful, 1), _at_most(ones[pays]))

    def _rows(self) -> list[tuple[sparse.csr_array, float, float]]:
        battery, prices, count = self._battery, self._prices, self.count
        times, width = np.arange(count), self.size

        def pick(block: int, at: Ints = times) -> sparse.csr_array:
            return sparse.csr_array((np.ones(count), (times, block * count + at)), shape=(count, width))

        def awards(weights: Floats) -> sparse.csr_array:
            return sum((weight * pick(3 + p) for p, weight in enumerate(weights) if weight), 0 * charge)

        charge, discharge, soc, soc_before = pick(0), pick(1), pick(2), pick(2, np.roll(times, 1))
        rows = [(soc - soc_before - prices.hours * (battery.efficiency * charge - discharge), 0.0, 0.0)]
        (up, down), (up_hours, down_hours) = by_direction(prices.products)
        if up.any():
            rows.append((discharge - charge + awards(up), -np.inf, 1))
            rows += [(level - awards(up_hours), 0, np.inf) for level in (soc, soc_before)]
        if down.any():
            rows.append((charge - discharge + awards(down), -np.inf, 1))
            space = awards(battery.efficiency * down_hours)
            rows += [(level + space, -np.inf, self._duration) for level in (soc, soc_before)]
        if battery.cycles_per_day is not None:
            daily = sparse.csr_array((np.full(count, prices.hours), (prices.day, times)))
            rows.append((daily @ discharge, -np.inf, battery.cycles_per_day * self._duration))
        return rows

    @staticmethod
    def _pairs(first: Ints, second: Ints, weight: float) -> tuple[Ints, Ints, Floats]:
        """A row for each pair of columns: the first, and this much of the second."""
        return 2 * np.arange(len(first)), np.column_stack([first, second]).ravel(), np.tile([1.0, weight], len(first))

    def solve(self) -> Floats:
        if not self._solver.solve():
            raise SolverError("The battery has no schedule that keeps its reserves.")
        return self._solver.values()

    def both_ways(self, x: Floats) -> Ints:
        return np.flatnonzero(np.minimum(x[: self.count], x[self.count : 2 * self.count]) > _IDLE)

    def search_modes(self, x: Floats) -> tuple[Floats, float] | None:
        """The best solution that goes one way in each interval, and a bound. None where there are too many."""
        modes, fresh, bound = np.zeros(0, dtype=np.int64), np.union1d(self._doubtful, self.both_ways(x)), -np.inf
        while len(fresh):
            if len(modes) + len(fresh) > _MOST_MODES:
                return None
            added, zeros = self.size + len(modes) + np.arange(len(fresh)), np.zeros(len(fresh))
            self._solver.add_columns(zeros, (zeros, zeros + 1))
            self._solver.add_rows(self._pairs(fresh, added, -1), _at_most(zeros))
            self._solver.add_rows(self._pairs(self.count + fresh, added, 1), _at_most(zeros + 1))
            modes = np.append(modes, fresh)
            found = self._solver.solve_milp(self.size + np.arange(len(modes)), gap=0, nodes=_MOST_NODES)
            if found.x is None:
                return None
            x, bound, fresh = found.x, found.bound, np.setdiff1d(self.both_ways(found.x), modes)
        return x, bound

    def round_modes(self, x: Floats, possible: Flags | None) -> Floats:
        """Close one way wherever it goes both, and solve again until it nowhere does.

        `possible` is where a schedule that keeps its reserves charges. With none to keep, it can always stand idle.
        """
        closed = np.zeros(0, dtype=np.int64)
        while len(both := self.both_ways(x)):
            closed = np.append(closed, both + self.count * self._alternating(x, both))
            self._limit(closed, 0)
            if possible is not None and not self._solver.solve():
                self._limit(closed, 1)
                closed = closed % self.count + self.count * possible[closed % self.count]
                self._limit(closed, 0)
            x = self.solve()
        return x

    def _limit(self, columns: Ints, most: float) -> None:
        self._solver.set_bounds(np.sort(columns), (np.zeros(len(columns)), np.full(len(columns), float(most))))

    def _alternating(self, x: Floats, both: Ints) -> Flags:
        """Whether to charge in each, so that a stretch of intervals takes turns, and discharges about as much."""
        charges, owed = np.zeros(len(both), dtype=bool), 0.0
        for at, t in enumerate(both.tolist()):
            owed = x[self.count + t] + (owed if at and both[at - 1] == t - 1 else 0)
            charges[at] = owed < 0.3
            owed -= not charges[at]
        return charges


def _at_most(limits: Floats) -> tuple[Floats, Floats]:
    return np.full(len(limits), -np.inf), limits
