"""Case rows laid onto market intervals: longer rows hold their value, and shorter ones are averaged."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from data.calendar import Intervals

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
_FEW_ROWS = 1000
"""Below this, a loop is done before Polars has planned its query."""


def within(rows: pl.DataFrame, intervals: Intervals) -> pl.DataFrame:
    """The rows that are standing or that overlap the intervals."""
    if rows.is_empty():
        return rows
    overlaps = (pl.col("interval_start") < intervals.end) & (pl.col("interval_end") > intervals.start)
    return rows.filter(pl.col("interval_start").is_null() | overlaps)


def indices(values: pl.Series, names: Sequence[str]) -> Ints:
    """Each value's place among `names`, or -1."""
    if len(values) < _FEW_ROWS or not len(names):
        places = {name: place for place, name in enumerate(names)}
        return np.array([places.get(value, -1) for value in values.to_list()], dtype=np.int64)
    return values.replace_strict(list(names), range(len(names)), default=-1, return_dtype=pl.Int64).to_numpy()


def overlaps(rows: pl.DataFrame, intervals: Intervals) -> tuple[Ints, Ints, Floats]:
    """Each row with each interval that it touches, and the share of the interval covered."""
    start = np.clip(np.nan_to_num(intervals.position(rows["interval_start"]), nan=0), 0, intervals.count)
    end = np.clip(np.nan_to_num(intervals.position(rows["interval_end"]), nan=intervals.count), 0, intervals.count)
    first = np.floor(start).astype(np.int64)
    counts = np.where(end > start, np.ceil(end).astype(np.int64) - first, 0)
    row = np.repeat(np.arange(len(rows)), counts)
    interval = first[row] + np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
    return row, interval, np.minimum(end[row], interval + 1) - np.maximum(start[row], interval)


def totals(
    rows: pl.DataFrame, key: str, names: Sequence[str], value: str, intervals: Intervals
) -> tuple[Floats, Floats]:
    """By name and interval: the sum of value × share covered, and the share covered. Blank values cover nothing."""
    rows = _near(rows, intervals)
    return next(_totals_of(rows, [np.ones(len(rows), dtype=bool)], key, names, value, intervals))


def _near(rows: pl.DataFrame, intervals: Intervals) -> pl.DataFrame:
    """`overlaps` passes over the other rows anyway, so only a long table is worth filtering."""
    return rows if len(rows) < _FEW_ROWS else within(rows, intervals)


def _totals_of(
    rows: pl.DataFrame, parts: list[Flags], key: str, names: Sequence[str], value: str, intervals: Intervals
) -> Iterator[tuple[Floats, Floats]]:
    """The `totals` of each part of the rows."""
    row, interval, share = overlaps(rows, intervals)
    owner, shape = indices(rows[key], names)[row], (len(names), intervals.count)
    known = (owner >= 0) & ~_blanks(rows[value])[row]
    cell, weighted = owner * intervals.count + interval, rows[value].to_numpy().astype(np.float64)[row] * share
    for part in parts:
        own = known & part[row]
        total, covered = (np.bincount(cell[own], each[own], shape[0] * shape[1]) for each in (weighted, share))
        yield total.reshape(shape).astype(np.float64), covered.reshape(shape).astype(np.float64)


def _blanks(values: pl.Series) -> Flags:
    """Most columns are all blank or all filled, which takes no query to see."""
    count = values.null_count()
    return values.is_null().to_numpy() if 0 < count < len(values) else np.full(len(values), count > 0)


def resample(rows: pl.DataFrame, key: str, names: Sequence[str], value: str, intervals: Intervals) -> Floats:
    """A series by name and interval; NaN wherever part of an interval has no row."""
    total, covered = totals(rows, key, names, value, intervals)
    return np.divide(total, covered, out=np.full_like(total, np.nan), where=covered > 1 - 1e-9)


def layers(rows: pl.DataFrame, market: str | None) -> list[pl.DataFrame]:
    """A market's bids or requirements by precedence: timed rows before standing, its own before blank."""
    return [] if rows.is_empty() else [rows.filter(part) for part in _layer_flags(rows, market)]


def _layer_flags(rows: pl.DataFrame, market: str | None) -> list[Flags]:
    standing, markets = _blanks(rows["interval_start"]), [np.ones(len(rows), dtype=bool)]
    if market is not None:
        markets = [indices(rows["market"], [market]) == 0, _blanks(rows["market"])]
    parts = (when & which for when in (~standing, standing) for which in markets)
    return [part for part in parts if part.any()]


def in_force(
    rows: pl.DataFrame,
    key: str,
    names: Sequence[str],
    value: str,
    intervals: Intervals,
    market: str | None = None,
    *,
    uncovered_is_zero: bool = True,
) -> Floats:
    """The value in force by name and interval, or NaN where no row touches the interval.

    The part of an interval that no row covers counts as 0 (right for MW), or else is left out (right for prices).
    """
    total, covered = np.zeros((2, len(names), intervals.count))
    if (rows := _near(rows, intervals)).is_empty():
        return total * np.nan
    for layer_total, layer_covered in _totals_of(rows, _layer_flags(rows, market), key, names, value, intervals):
        used = np.minimum(layer_covered, 1 - covered)
        total += layer_total * np.divide(used, layer_covered, out=np.zeros_like(used), where=layer_covered > 0)
        covered += used
    return np.divide(total, 1 if uncovered_is_zero else covered, out=np.full_like(total, np.nan), where=covered > 1e-9)


def lowest(rows: pl.DataFrame, key: str, names: Sequence[str], value: str, intervals: Intervals) -> Floats:
    """The lowest value that touches each interval, by name; infinite where there is none. Right for limits."""
    rows = within(rows, intervals).drop_nulls(value)
    row, interval, _ = overlaps(rows, intervals)
    owner = indices(rows[key], names)[row]
    least = np.full((len(names), intervals.count), np.inf)
    np.minimum.at(least, (owner[owner >= 0], interval[owner >= 0]), rows[value].to_numpy()[row[owner >= 0]])
    return least


def numbers(values: pl.Series, blank: float | Floats) -> Floats:
    """A column as an array, with `blank` for its blanks."""
    return np.where(_blanks(values), blank, values.cast(pl.Float64).to_numpy())
