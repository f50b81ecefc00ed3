"""Settlement holds every series by 5-minute *tick*, on its last axis, whatever its market's interval."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.series import Floats, totals

TICK_MINUTES = 5
TICK_HOURS = TICK_MINUTES / 60
HOUR = 60
DAY = 26 * HOUR
"""Minutes enough for any trading day."""
NOISE_MW = 1e-6


def market_minutes(case: Case, market: str) -> int:
    return {"FMM": 15, "RTD": TICK_MINUTES}.get(market, case.settings.day_ahead.interval_minutes)


def firsts(ticks: int, minutes: int) -> np.ndarray:
    """The first tick of each period of this length."""
    return np.arange(0, ticks, minutes // TICK_MINUTES)


def summed(values: np.ndarray, minutes: int) -> np.ndarray:
    """From ticks to periods."""
    return np.add.reduceat(values, firsts(values.shape[-1], minutes), axis=-1)


def held(values: np.ndarray, minutes: int, ticks: int) -> np.ndarray:
    """From periods to ticks."""
    return np.repeat(values, minutes // TICK_MINUTES, axis=-1)[..., :ticks]


def averaged(values: Floats, minutes: int) -> Floats:
    """Each tick's value replaced by its period's mean."""
    ticks = values.shape[-1]
    return held(summed(values, minutes) / summed(np.ones(ticks), minutes), minutes, ticks)


def ratio(top: Floats, bottom: Floats, otherwise: Floats | float = 0.0) -> Floats:
    defined = np.abs(bottom) > NOISE_MW
    return np.where(defined, top / np.where(defined, bottom, 1), otherwise)


def laid(
    rows: pl.DataFrame,
    names: Sequence[str],
    column: str,
    ticks: Intervals,
    otherwise: Floats | float = 0.0,
    key: str = "resource",
) -> Floats:
    """A column by name and tick, with `otherwise` for whatever no row covers."""
    total, covered = totals(rows, key, names, column, ticks)
    return np.where(
        covered > 1 - 1e-9, ratio(total, covered), total + otherwise * np.where(covered < 1, 1 - covered, 1)
    )
