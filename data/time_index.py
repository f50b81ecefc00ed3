"""Finding a day's rows in a table of years, without looking at the others."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import polars as pl
from numpy.typing import NDArray

BLOCK_ROWS = 64
NEVER, ALWAYS = np.iinfo(np.int64).max, np.iinfo(np.int64).min
Span = tuple[datetime, datetime]


def micros(times: pl.Series, blank: int) -> NDArray[np.int64]:
    return times.dt.epoch("us").fill_null(blank).to_numpy()


def instant(at: datetime) -> int:
    return round(at.timestamp() * 1e6)


class TimeIndex:
    """The earliest start and the latest end in each block of rows. A series is in order, so few blocks reach a day."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self._rows, firsts = rows, np.arange(0, len(rows), BLOCK_ROWS)
        self._starts = np.minimum.reduceat(micros(rows["interval_start"], ALWAYS), firsts)
        self._ends = np.maximum.reduceat(micros(rows["interval_end"], NEVER), firsts)

    def near(self, spans: Sequence[Span]) -> pl.DataFrame:
        """In order: every row that is standing or overlaps any of the spans, and some others."""
        reached = np.zeros(len(self._starts), dtype=bool)
        for start, end in spans:
            reached |= (self._starts < instant(end)) & (self._ends > instant(start))
        if reached.mean() > 0.25:
            return self._rows
        edges = BLOCK_ROWS * np.flatnonzero(np.diff(reached, prepend=False, append=False)).reshape(-1, 2)
        parts = [self._rows.slice(first, stop - first) for first, stop in edges.tolist()]
        return pl.concat(parts, rechunk=True) if parts else self._rows.clear()
