"""The rows of `commitment_bids`, laid onto market intervals."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.series import Floats, in_force, indices, numbers

COSTS = ("start_cost", "min_load_cost")
_SHORTEST_BID_MINUTES = 15


def as_bid(
    case: Case, column: str, names: Sequence[str], standing: Floats, intervals: Intervals, market: str
) -> Floats:
    """By resource and interval: the rows' value, or `standing` for any time that has none.

    Like an energy bid, it holds for a quarter hour at least, and is averaged where it changes within one.
    """
    standing = np.broadcast_to(standing, (len(names), intervals.count))
    if not case["commitment_bids"][column].count():
        return standing
    rows = case["commitment_bids"].drop_nulls(column)
    parts = max(_SHORTEST_BID_MINUTES // intervals.minutes, 1)
    grid = Intervals(intervals.start, intervals.minutes * parts, -(-intervals.count // parts))
    mean, covered = (
        np.repeat(in_force(own, "resource", names, column, grid, market, uncovered_is_zero=zero), parts, axis=1)[
            :, : intervals.count
        ]
        for own, zero in ((rows, False), (rows.with_columns(pl.lit(1.0).alias(column)), True))
    )
    partly = mean * covered + standing * np.where(covered > 1 - 1e-9, np.nan, 1 - covered)
    return np.where(np.isnan(mean), standing, np.where(np.isnan(partly), mean, partly))


def minimum_mw(case: Case, resources: pl.DataFrame, intervals: Intervals, market: str) -> Floats:
    """Of these rows of `resources`."""
    standing = numbers(resources["pmin_mw"], 0)[:, None]
    return as_bid(case, "pmin_mw", resources["resource"].to_list(), standing, intervals, market)


def extreme(case: Case, column: str, names: Sequence[str], standing: Floats, pick: np.ufunc) -> Floats:
    """By resource: the lowest or the highest of its standing value and all its rows."""
    rows, values = case["commitment_bids"].drop_nulls(column), np.append(standing, 0)
    pick.at(values, indices(rows["resource"], names), rows[column].to_numpy())
    return values[:-1]
