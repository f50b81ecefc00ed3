"""Limits over a month or a year: energy, running hours and starts."""

from typing import Any

import numpy as np

from data.catalogue.use_limits import MEASURES
from data.series import Floats
from solvers.model.families.terms import in_first_interval, level
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import NUDGE, Program, Relaxable
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope
from solvers.model.problem.uses import HOURS, MWH, STARTS


def declare(d: Declaration, system: System) -> None:
    fleet, horizon, hours = system.fleet, range(d.count), d.minutes / 60
    limited = fleet.uses.is_limited
    if not limited.any():
        limited = np.zeros((0, len(MEASURES)), dtype=bool)
    d.variable("limit_used", limited, "MWh, hours or starts that count against a use limit.")
    d.variable("limit_excess", limited, "The same beyond the limit, at a penalty.")
    d.variable("limit_borrowed", limited, "In the first interval, what is taken from later hours and days.")
    d.parameter("is_today", len(limited), "1 where the interval is in the run's first trading day.")
    d.parameter("use_after_start", limited.shape, "What a start's minimum up time takes after the horizon or the day.")
    d.parameter("use_remaining", limited.shape, "What the period has left, less what is committed after the horizon.")
    d.parameter("use_allowed", limited.shape, "What the day's allowance has left, less what is scheduled after it.")

    def today(m: Any, r: int, k: int) -> Any:
        """What the run's first day takes."""
        return sum(m.is_today[r, s] * m.limit_used[r, k, s] for s in horizon)

    @d.constraint(limited)
    def limit_use(m: Any, r: int, k: int, t: int) -> Any:
        """A resource's energy, time on line and starts count against its use limits, or are an excess."""
        if not fleet.is_unit[r]:
            return m.limit_used[r, k, t] + m.limit_excess[r, k, t] - hours * level(m, fleet, r, t) >= 0
        used = {MWH: hours * level(m, fleet, r, t), HOURS: hours * m.is_on[r, t], STARTS: m.starts[r, t]}[k]
        later = m.use_after_start[r, k, t] * m.starts[r, t] if k != STARTS else 0
        return m.limit_used[r, k, t] + m.limit_excess[r, k, t] - used - later >= 0

    @d.constraint(limited, once=True)
    def use_limit(m: Any, r: int, k: int, t: int) -> Any:
        """The day keeps within what the month and the year have left."""
        return today(m, r, k) <= m.use_remaining[r, k, t]

    @d.constraint(limited, once=True, only_where="the run schedules energy")
    def use_allowance(m: Any, r: int, k: int, t: int) -> Any:
        """What was kept for later hours and days can be taken, at a price."""
        return today(m, r, k) <= m.use_allowed[r, k, t] + m.limit_borrowed[r, k, t]


def load(p: Program, run: Run, bounds: Envelope) -> None:
    fleet, state, settings = run.system.fleet, run.state, run.system.settings
    if not (uses := fleet.uses).any:
        return
    today, per_hour = run.day == run.day[0], 1 / run.intervals.hours
    after_start, committed, scheduled = _after_the_horizon(run, int(today.sum()))
    so_far = np.column_stack([state.mwh, state.hours, state.starts])
    p.fill(
        is_today=today,
        use_after_start=after_start,
        use_remaining=np.maximum(uses.remaining - so_far - committed, 0)[..., None],
        use_allowed=np.maximum(uses.allowance - so_far - scheduled, 0)[..., None],
    )
    p.enforce("use_allowance", not run.stage.is_residual)
    p.bound("limit_borrowed", 0, in_first_interval(run, np.full(uses.remaining.shape, np.inf)))
    p.charge("limit_borrowed", uses.borrowing_cost[..., None] * per_hour)
    # A unit that costs nothing to keep on would otherwise idle its hours away.
    p.nudge[p.columns["limit_used"][:, HOURS]] = 100 * NUDGE * per_hour
    # An excess costs more than the load that it could serve: a start, for the rest of the day.
    size = np.where(uses.applies, fleet.pmax, 0).clip(1, 1e5)
    mwh = np.column_stack([np.ones(fleet.size), size, 24 * size])[..., None] * per_hour
    excess = p.columns["limit_excess"]
    p.charge("limit_excess", 2 * settings.penalties.shortage * mwh)
    p.price[excess] = settings.pricing.price_cap * mwh
    for k, measure in enumerate(MEASURES):
        p.relaxables.append(
            Relaxable(["use_limit"] * fleet.size, [f"{n}/{measure}" for n in fleet.names], excess[:, k])
        )


def _after_the_horizon(run: Run, count: int) -> tuple[Floats, Floats, Floats]:
    """What falls after the run's `count` intervals of today, by resource and measure.

    They are: what a start in each interval would add, what is already committed, and what is scheduled.
    """
    fleet, state, minutes, hours = run.system.fleet, run.state, run.intervals.minutes, run.intervals.hours
    on, mw = (run.later.on, run.later.mw) if run.later else np.zeros((2, fleet.size, 0))
    rest = on.shape[1]
    width = max(rest, int(np.ceil(fleet.min_up[fleet.uses.applies].max() / minutes)))
    planned = np.pad(on > 0, ((0, 0), (0, width - rest))) & fleet.is_unit[:, None]
    elapsed = minutes * (count + np.arange(width))
    counts = (np.arange(width) < rest) | fleet.uses.carries_over[..., None]
    each = np.column_stack([run.pmin_mw[:, count - 1], np.ones(fleet.size), np.zeros(fleet.size)]) * hours
    owed = state.on[:, None] & (state.minutes[:, None] + elapsed < fleet.min_up[:, None] - 1e-6)
    committed = each * ((planned | owed)[:, None] & counts).sum(axis=2)
    committed[:, STARTS] = run.commitment.reserved_starts
    scheduled = committed.copy()
    scheduled[:, MWH] = np.maximum(committed[:, MWH], mw.clip(min=0).sum(axis=1) * hours)
    after_start = np.zeros((*each.shape, run.intervals.count))
    for r in np.flatnonzero(fleet.uses.applies):
        bound = elapsed[:, None] - minutes * np.arange(count) < fleet.min_up[r] - 1e-6
        after_start[r, :, :count] = each[r, :, None] * (1.0 * (counts[r] & ~planned[r]) @ bound)
    return after_start, committed, scheduled
