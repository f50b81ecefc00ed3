"""Marginal losses, by linearising again and again.

Losses are convex in the flows, so every tangent stays true and they are all kept (Kelley's cutting planes). Unlike
replacing one tangent by the next, that settles even where two units are close in cost. Where the price is negative
the model would rather waste energy than respect a tangent from below, so there the newest tangent holds exactly.
"""

import numpy as np

from data.series import Flags, Floats
from solvers.model.dispatch.injections import Injections, NetworkRows
from solvers.model.matrix.program import NUDGE

# Shares of an interval's losses by which its tangents may fall short. Loss factors are then right to about the square
# root of the share. One marginal unit reaches the tightest at once; only several close in cost go on to the others.
_ASTRAY, _ADVISORY, _SEARCH = 0.3, 3e-2, 5e-3
_BINDING_BY_ROUND = (1e-4, 1e-4, 4e-4, 1e-3, 2e-3)
_ROUNDS = 8
_POINTS = 5
_STEEPEST = 0.5  # A loss factor, far beyond any real network's.


class Losses:
    """Arrays are by island and interval."""

    def __init__(self, injections: Injections) -> None:
        self._net, self._lp = injections, injections.lp
        self._modelled = bool(injections.grid.loss_per_mw2.any())
        self.parts: list[NetworkRows] = []
        self.exact = np.zeros(injections.exists.shape, dtype=bool)
        if not self._modelled:
            return
        self._cell = self._rows = np.zeros(0, dtype=np.int64)
        self._points: list[Floats] = []
        self._newest = np.zeros(self.exact.shape, dtype=np.int64)
        self._switches = np.zeros(self.exact.shape, dtype=np.int64)
        self._way, self._share = np.zeros(self.exact.shape), np.ones(self.exact.shape)
        """Of each lift's last move: its sign, and how much of the whole way it went."""
        self._line_island = injections.island[injections.grid.from_bus]
        self._lift = self._lp.add_columns(self._lp.interval[injections.loss], 0)
        """What the tangents still miss once they are close enough, so that supply meets losses exactly."""
        self._lp.nudge[injections.loss] = 10 * NUDGE
        self._lp.set_costs(injections.loss, 10 * NUDGE)

    def _of(self, flows: Floats) -> Floats:
        lost = self._net.grid.loss_per_mw2[:, None] * flows**2
        return np.array([(lost * (self._line_island == island)).sum(axis=0) for island in range(len(self.exact))])

    def seed(self, flows: Floats, points: Floats | None) -> None:
        """Start from tangents at these flows, and in every interval at each of the `points` (point × line)."""
        if self._modelled:
            self._add_tangents(self._net.exists, flows)
            for point in () if points is None else points:
                self._add_tangents(self._net.exists, point[:, None] * self._net.run.ratings.in_service)

    def learn(self, other: "Losses", duals: Floats) -> None:
        """Start from the tangents that hold another program of this run in place."""
        if not self._modelled:
            return
        left = np.flatnonzero(duals[np.minimum(other._rows, len(duals) - 1)])
        points = np.vstack([np.zeros((0, len(self._line_island))), *other._points])
        count = self._net.run.intervals.count
        while len(left):
            first = left[np.unique(other._cell[left] % count, return_index=True)[1]]
            cells, flows = np.zeros_like(self.exact), np.zeros((points.shape[1], count))
            cells.flat[other._cell[first]], flows[:, other._cell[first] % count] = True, points[first].T
            self._add_tangents(cells, flows)
            left = np.setdiff1d(left, first)

    def touching(self, duals: Floats) -> Floats | None:
        """The flows whose tangents hold the first interval in place. They will be near the next run's, too."""
        if not self._modelled:
            return None
        weight = np.abs(duals[self._rows]) * (self._cell % len(self._net.topology) == 0)
        chosen = np.argsort(-weight, kind="stable")[: min(np.count_nonzero(weight), _POINTS)]
        return np.vstack(self._points)[chosen] if len(chosen) > 1 else None

    def drop_lifts(self) -> None:
        """Leave only true tangents, before a new search."""
        if self._modelled:
            self._lp.set_bounds(self._lift, 0, 0)

    def update(self, x: Floats, flows: Floats, fine: bool, round_number: int) -> bool:
        """Move the model's losses towards those of these flows. False once they have settled."""
        if not self._modelled:
            return False
        net, lp = self._net, self._lp
        true = self._of(flows)
        missing = true - x[net.loss]
        tolerance = net.run.system.settings.network.loss_tolerance_mw
        counts = np.arange(true.shape[1]) < net.run.binding
        binding, off = fine & counts, np.abs(missing)
        if not round_number:
            # Another commitment has other prices, so what flipped for the last one says nothing of this.
            self._switches[:] = 0
        switched = self._switch((missing < -tolerance / 2) | self._runaway(x, flows, tolerance), x)
        share = np.where(
            binding,
            _BINDING_BY_ROUND[min(round_number, len(_BINDING_BY_ROUND) - 1)],
            np.where(counts & (net.run.binding > 1), _SEARCH, _ADVISORY),
        )
        again = off > (share if round_number < _ROUNDS else _ADVISORY) * true + np.where(
            binding, tolerance / 50, tolerance
        )
        # Phase shifters can roam where no tangent shows their losses. A lift that large would hide a wrong price.
        astray = binding & ~self.exact & (missing + x[self._lift] > _ASTRAY * true + tolerance)
        again = (again if round_number < 3 * _ROUNDS else astray & (round_number < 12 * _ROUNDS)) | switched
        # A lift acts only through a tangent.
        again |= binding & (off > tolerance / 2) & (self._newest == 0)
        if again.any() and round_number < _ROUNDS:
            # Since there is another round anyway, the look-ahead may as well improve.
            again |= off > _SEARCH * true + tolerance
        if again.any():
            lp.set_bounds(self._lift[again], 0, 0)
            self._add_tangents(again, self._credible(flows, switched & self.exact))
        lifted = ~again & binding & (off > tolerance / 2)
        if lifted.any():
            # Where energy is free, the model's losses can stand above every tangent, and the lift must reach them.
            rising = lifted & ~self.exact & (missing > 0)
            amount = np.where(rising, true - self._highest_tangents(rising, flows), x[self._lift] + missing)
            amount = self._damped(amount, x[self._lift], lifted, round_number)[lifted]
            lp.set_bounds(self._lift[lifted], amount, amount)
        return bool(again.any() or lifted.any())

    def _runaway(self, x: Floats, flows: Floats, tolerance: float) -> Flags:
        """Where so much energy is wasted that one more MW would lose more than a MW.

        Tangents there would lead to a second balance, in which the lines burn nearly all that is made.
        """
        lost = x[self._net.loss]
        # Waste flows to the load's buses, so this much of it is a large part of the flows. That test is the cheap one.
        cells = ~self.exact & (lost > np.abs(flows).max(axis=0) / 2 + tolerance)
        if cells.any():
            cells &= lost - x[self._lift] > self._highest_tangents(cells, flows) + tolerance
        if cells.any():
            cells[cells] = self._steepest(cells, flows) > 1
        return cells

    def _credible(self, flows: Floats, cells: Flags) -> Floats:
        """In these cells, flows that are well short of that point."""
        if not cells.any():
            return flows
        steepest, flows = self._steepest(cells, flows), flows.copy()
        for island, t, factor in zip(*np.nonzero(cells), steepest, strict=True):
            if factor > _STEEPEST:
                flows[self._line_island[:, t] == island, t] *= _STEEPEST / factor
        return flows

    def _steepest(self, cells: Flags, flows: Floats) -> Floats:
        """The largest loss factor in each of these cells."""
        island, t = np.nonzero(cells)
        slope = 2 * self._net.grid.loss_per_mw2[:, None] * flows[:, t] * (self._line_island[:, t] == island)
        return np.abs(self._net.shift_factors(t, slope.T)).max(axis=1)

    def _damped(self, wanted: Floats, now: Floats, cells: Flags, round_number: int) -> Floats:
        """A lift moves the flows, and they can move the losses back by as much. So each turn halves its next move."""
        if round_number < 3 * _ROUNDS:
            self._way[:], self._share[:] = 0, 1
            return wanted
        way = np.sign(wanted - now) * cells
        self._share = np.minimum(self._share * np.select([way * self._way < 0, cells], [0.5, 1.2], 1), 1)
        self._way = np.where(cells, way, self._way)
        return now + self._share * (wanted - now)

    def _highest_tangents(self, cells: Flags, flows: Floats) -> Floats:
        own = cells.ravel()[self._cell]
        island, t = np.divmod(self._cell[own], flows.shape[1])
        points = np.vstack([np.zeros((0, len(flows))), *self._points])[own]
        by_line = self._net.grid.loss_per_mw2 * points * (2 * flows[:, t].T - points)
        highest = np.full(cells.shape, -np.inf)
        np.maximum.at(highest, (island, t), (by_line * (self._line_island[:, t] == island).T).sum(axis=1))
        return highest

    def _switch(self, too_high: Flags, x: Floats) -> Flags:
        """Hold a tangent exactly where energy is wasted, and go back to all of them where it has a price again."""
        wasted = too_high & ~self.exact & (x[self._lift] <= 0)
        back = np.zeros_like(wasted)
        if self.exact.any():
            back = self.exact & (self._lp.duals()[self._newest] > 1e-2) & (self._switches < 3)
            rows = self._rows[back.ravel()[self._cell]]
            self._lp.set_rows(rows, self._lp.row_lower[rows], np.inf)
        self.exact = (self.exact | wasted) & ~back
        # A tangent is below 0 at less than half its flows. With losses held at 0 or more, it would keep the flows up.
        self._lp.set_bounds(self._net.loss[wasted], -np.inf, np.inf)
        self._lp.set_bounds(self._net.loss[back], 0, np.inf)
        self._switches += wasted | back
        return wasted | back

    def _add_tangents(self, cells: Flags, flows: Floats) -> None:
        net, lp = self._net, self._lp
        if len(stale := self._rows[(cells & self.exact).ravel()[self._cell]]):
            lp.set_rows(stale, -np.inf, np.inf)
        island, t = np.nonzero(cells)
        slope = (2 * net.grid.loss_per_mw2[:, None] * flows[:, t] * (self._line_island[:, t] == island)).T
        own = np.column_stack([net.loss[cells], self._lift[cells]])
        # At a tangent's own point its slope gives twice the losses.
        bound = -self._of(flows)[cells]
        upper = np.where(self.exact[cells], bound, np.inf)
        by_bus = -net.shift_factors(t, slope)
        part = net.add_rows(
            t, by_bus, -slope[:, net.grid.controlled], own, np.tile([1.0, -1.0], (len(t), 1)), bound, upper
        )
        self.parts.append(part)
        self._points.append(flows[:, t].T)
        self._newest[cells] = part.rows
        self._cell, self._rows = np.append(self._cell, np.flatnonzero(cells)), np.append(self._rows, part.rows)
