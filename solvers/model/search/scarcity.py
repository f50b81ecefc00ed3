"""What a commitment leaves short, and how a search is kept from leaving it short.

The smallest shortfall sets its whole pricing value, while its penalty can hide inside the gap.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from data.series import Flags, Floats, Ints
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.problem.fleet import whole_intervals

_USED_MW = 1e-5

Shortfall = tuple[int, float]
"""An interval, and the penalty of what gives way in it. That is the same in every program of a run."""


def shortfalls(dispatch: Dispatch, x: Floats) -> dict[Shortfall, float]:
    """With what each one costs in `x`, per hour."""
    lp, (columns, falling) = dispatch.lp, _penalised(dispatch, len(x))
    mw = np.where(falling, lp.upper[columns] - x[columns], x[columns])
    paid: dict[Shortfall, float] = {}
    for column, amount in zip(columns[mw > _USED_MW], mw[mw > _USED_MW], strict=True):
        key = int(lp.interval[column]), abs(float(lp.cost[column]))
        paid[key] = paid.get(key, 0) + key[1] * float(amount)
    return paid


@contextmanager
def only(dispatch: Dispatch, allowed: set[Shortfall]) -> Iterator[None]:
    """Nothing else may give way, except network limits that are stated later. Its cost is then no bound of the run."""
    lp, (columns, falling) = dispatch.lp, _penalised(dispatch, len(dispatch.lp.cost))
    barred = np.ones(len(columns), dtype=bool)
    for interval, penalty in allowed:
        barred &= (lp.interval[columns] != interval) | (np.abs(lp.cost[columns]) != penalty)
    columns, falling = columns[barred], falling[barred]
    lower, upper = lp.lower[columns], lp.upper[columns]
    unused = np.where(falling, upper, lower)
    lp.set_bounds(columns, unused, unused)
    try:
        yield
    finally:
        lp.set_bounds(columns, lower, upper)


def with_one_more_unit(dispatch: Dispatch, x: Floats, tight: Flags) -> Iterator[Floats]:
    """Copies of `x`, each with another unit on through the `tight` intervals. The cheapest to add come first."""
    program, run = dispatch.program, dispatch.run
    is_on, fleet = program.columns["is_on"], run.system.fleet
    additions = []
    for r in np.flatnonzero(fleet.is_unit & ~fleet.is_configuration):
        was_on = x[is_on[r]] > 0.5
        length = whole_intervals(fleet.min_up, run.intervals.minutes)[r]
        # A start lasts its minimum up time, where a run that goes on for longer need not.
        starts = tight & ~was_on & ~np.append(False, was_on[:-1]) & ~np.append(was_on[1:], False)
        added = (tight | (np.convolve(starts, np.ones(length))[: len(tight)] > 0)) & ~was_on
        if added.any() and (program.upper[is_on[r, added]] > 0.5).all():
            cost = program.cost[is_on[r, added]].sum() + program.cost[program.columns["starts"][r, starts]].sum()
            additions.append((cost, is_on[r, added]))
    for _, columns in sorted(additions, key=lambda each: each[0]):
        trial = x.copy()
        trial[columns] = 1
        yield trial


def _penalised(dispatch: Dispatch, count: int) -> tuple[Ints, Flags]:
    """Those of the first `count` columns that set a scarcity price, and whether each does so by falling."""
    lp, program, system = dispatch.lp, dispatch.program, dispatch.run.system
    sets_price = (lp.price != 0) & (np.abs(lp.cost) >= np.abs(lp.price))
    # A penalty factor is its own pricing value. The steps of an ORDC are ordinary demand.
    if system.settings.pricing.scarcity == "factors":
        sets_price[program.columns["forgone"][:, system.products.contingency]] = True
    columns = np.flatnonzero(sets_price[:count])
    columns = columns[lp.is_live(columns)]
    return columns, np.append(program.relaxed_by_falling, False)[np.minimum(columns, len(program.cost))]
