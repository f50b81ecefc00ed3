"""Multi-hour block bids of imports, in the day-ahead market (ECCO 3.5.2.3)."""

from typing import Any

import numpy as np

from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import Program
from solvers.model.problem.fleet import whole_intervals
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope


def declare(d: Declaration, system: System) -> None:
    fleet = system.fleet
    blocks, length = fleet.block_minutes > 0, whole_intervals(fleet.block_minutes, d.minutes)

    @d.constraint(blocks, only_where="the block's trading day goes on")
    def block_rise(m: Any, r: int, t: int) -> Any:
        """A block rises only as it starts."""
        return m.above[r, t] - m.above[r, t - 1] <= float(fleet.span[r]) * m.starts[r, t]

    @d.constraint(blocks, only_where="the block's trading day goes on")
    def block_fall(m: Any, r: int, t: int) -> Any:
        """It falls only as it ends."""
        return m.above[r, t - 1] - m.above[r, t] <= float(fleet.span[r]) * (m.stops[r, t] + m.trips[r, t])

    @d.constraint(blocks, only_where="the run chooses the block's hours")
    def block_length(m: Any, r: int, t: int) -> Any:
        """A block lasts its hours."""
        return sum(m.starts[r, s] for s in d.window(t, length[r])) <= m.is_on[r, t]

    @d.constraint(blocks, only_where="the trading day is younger than a block")
    def block_opening(m: Any, r: int, t: int) -> Any:
        """So does one that is on as the day begins."""
        return m.is_on[r, t - 1] <= m.is_on[r, t]


def load(p: Program, run: Run, bounds: Envelope) -> None:
    fleet, count = run.system.fleet, run.intervals.count
    if not fleet.block_minutes.any():
        return
    applies = run.stage.is_day_ahead and not run.stage.is_residual
    t, length = np.arange(count), whole_intervals(fleet.block_minutes, run.intervals.minutes)[:, None]
    since, until = t - np.searchsorted(run.day, run.day), np.searchsorted(run.day, run.day, "right") - t
    # A commitment that was made for it, such as a self-schedule, overrides the block's length.
    chooses = applies & (fleet.block_minutes > 0)[:, None] & ~bounds.must_be_on.any(axis=1, keepdims=True)
    p.enforce("block_rise", applies & (since > 0))
    p.enforce("block_fall", applies & (since > 0))
    p.enforce("block_length", chooses)
    p.enforce("block_opening", chooses & (since > 0) & (since < length))
    p.upper[p.columns["starts"][chooses & (until < length)]] = 0
