"""An interval's binding constraints, with the shift factors that turn their shadow prices into congestion."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from data.series import Floats, indices
from solvers.explain.market import MarketDay
from solvers.network.grid import Grid


class BindingNetwork:
    """The network as the run knew it. Shift factors are against the load served, as the energy part is."""

    def __init__(self, m: MarketDay, t: int) -> None:
        self.grid = grid = Grid(m.case)
        ratings = grid.ratings(m.intervals.part(t, 1), _run_at(m, t))
        self.topology = topology = grid.topology(ratings.in_service[:, 0])
        binding = m.during("binding_constraints", t).to_dicts()
        in_prices = set(grid.monitors) - {line for line, is_dc in zip(grid.lines, grid.is_dc, strict=True) if is_dc}
        self.limits = [row for row in binding if row["element"] in in_prices]
        self.other_limits = [row for row in binding if row["element"] not in in_prices]
        """DC lines and connections, whose shadow prices are in no bus's congestion part."""
        served = (-m.mw[:, t] * m.is_load[:, 0]) @ grid.spread[indices(m.resources["location"], grid.locations)]
        weights = np.array([self._weights(row) for row in self.limits]).reshape(len(self.limits), len(grid.lines))
        by_bus, self.by_control = topology.sensitivities(weights)
        self.by_bus = by_bus - topology.mean(by_bus.T, topology.slack(served[:, None])).T
        """By limit and bus, in the direction in which the limit binds."""

    def _weights(self, limit: dict[str, Any]) -> Floats:
        grid, monitor = self.grid, self.grid.monitors.index(limit["element"])
        if limit["contingency"] is None:
            return limit["direction"] * grid.weights(monitor)
        lost = grid.contingency_names.index(limit["contingency"])
        return limit["direction"] * grid.contingencies(self.topology).weights(monitor, lost)

    def at(self, location: str, by_bus: Floats) -> Floats:
        """Values whose last axis is the bus, at a bus or an aggregate."""
        return (self.grid.spread[[self.grid.locations.index(location)]] @ by_bus.T)[0]


def _run_at(m: MarketDay, t: int) -> datetime:
    if m.stage.is_intraday:
        run_at: datetime = m["solves"]["run_at"][0]
        return run_at
    start = m.intervals.at(t)
    return start - timedelta(minutes=m.stage.lead_minutes) if m.real_time else m.case.day_ahead_close(m.day)
