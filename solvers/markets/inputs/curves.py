"""Staircase bids as arrays."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.series import Flags, Floats, indices, layers, overlaps, within
from solvers.model.problem.run import Curves

_SAME_MW = 1e-9


def read_curves(rows: pl.DataFrame, names: Sequence[str], intervals: Intervals, market: str | None) -> Curves:
    """The bid in force for each resource and interval. Bids that change within an interval are averaged."""
    rows = within(rows, intervals)
    curves = _whole_intervals(rows, names, intervals, market)
    edges = np.nan_to_num([intervals.position(rows[edge]) for edge in ("interval_start", "interval_end")])
    inside = (edges % 1 != 0) & (edges > 0) & (edges < intervals.count)
    if not inside.any():
        return curves
    minutes = int(np.gcd.reduce(np.append(np.round(edges[inside] * intervals.minutes).astype(int), intervals.minutes)))
    parts = intervals.minutes // minutes
    fine = _whole_intervals(rows, names, Intervals(intervals.start, minutes, intervals.count * parts), market)
    pieces = [Curves(fine.to_mw[:, :, part::parts], fine.price[:, :, part::parts]) for part in range(parts)]
    mean_top = np.mean([np.nan_to_num(top(piece)) for piece in pieces], axis=0)[:, None]
    edges = np.concatenate([np.minimum(piece.to_mw, mean_top) for piece in pieces], axis=1)
    to_mw = _distinct(edges)
    prices = np.array(
        [np.where(to_mw <= top(piece)[:, None] + _SAME_MW, price_at(piece, to_mw), np.nan) for piece in pieces]
    )
    offered = np.isfinite(prices).sum(axis=0)
    return Curves(
        to_mw, np.divide(np.nansum(prices, axis=0), offered, out=np.full(to_mw.shape, np.nan), where=offered > 0)
    )


def _whole_intervals(rows: pl.DataFrame, names: Sequence[str], intervals: Intervals, market: str | None) -> Curves:
    taken = np.zeros(len(names) * intervals.count, dtype=bool)
    found = [(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))]
    for layer in layers(rows, market):
        row, interval, share = overlaps(layer, intervals)
        owner = indices(layer["resource"], names)[row]
        cell = owner * intervals.count + interval
        used = (owner >= 0) & (share > 0.5) & ~taken[cell]
        found.append((cell[used], layer["to_mw"].to_numpy()[row[used]], layer["price"].to_numpy()[row[used]]))
        taken[cell[used]] = True
    cell, to_mw, price = (np.concatenate(values) for values in zip(*found, strict=True))
    order = np.lexsort((to_mw, cell))
    cell = cell[order]
    step = np.arange(len(cell)) - np.searchsorted(cell, cell)
    steps = np.full((2, len(names), step.max(initial=0) + 1, intervals.count), np.nan)
    steps[:, cell // intervals.count, step, cell % intervals.count] = to_mw[order], price[order]
    return Curves(*steps)


def has_bid(curves: Curves) -> Flags:
    return np.isfinite(curves.price[:, 0])


def top(curves: Curves) -> Floats:
    """Where each bid ends; NaN for none."""
    return np.fmax.reduce(curves.to_mw, axis=1)


def starts(curves: Curves, first_mw: Floats) -> Floats:
    """Where each step starts, given where the first does (by resource and interval)."""
    first = np.broadcast_to(first_mw[:, None], curves.to_mw[:, :1].shape)
    return np.concatenate([first, np.maximum(curves.to_mw[:, :-1], first)], axis=1)


def price_at(curves: Curves, mw: Floats) -> Floats:
    """The price of the step that ends at or covers each of `mw` (resource × point × interval); the last runs on."""
    step = np.zeros(mw.shape, dtype=np.int64)
    for k in range(curves.to_mw.shape[1] - 1):
        step += (curves.to_mw[:, k, None] < mw - _SAME_MW) & np.isfinite(curves.price[:, k + 1, None])
    return np.where(np.isnan(mw), np.nan, np.take_along_axis(curves.price, step, axis=1))


def area(curves: Curves, from_mw: Floats, to_mw: Floats) -> Floats:
    """$/h under each bid between two levels, by resource and interval. The last step runs on."""
    is_last = np.isnan(np.pad(curves.price[:, 1:], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan))
    ends = np.clip(np.where(is_last, np.inf, curves.to_mw), from_mw[:, None], to_mw[:, None])
    return np.nansum(np.diff(ends, axis=1, prepend=from_mw[:, None]) * curves.price, axis=1)


def mean_prices(curves: Curves, from_mw: Floats, to_mw: Floats) -> Floats:
    """Over each range (resource × range × interval); NaN where there is no bid."""
    width = to_mw - from_mw
    areas = np.stack([area(curves, from_mw[:, k], to_mw[:, k]) for k in range(to_mw.shape[1])], axis=1)
    return np.divide(areas, width, out=price_at(curves, to_mw), where=(width > 1e-6) & has_bid(curves)[:, None])


def _distinct(edges: Floats) -> Floats:
    edges = np.sort(edges, axis=1)
    edges[:, 1:][edges[:, 1:] <= edges[:, :-1] + _SAME_MW] = np.nan
    edges = np.sort(edges, axis=1)
    return edges[:, : max((~np.isnan(edges)).sum(axis=1).max(initial=0), 1)]


def split(curves: Curves, other: Curves, first_mw: Floats) -> Curves:
    """The same bids, with their steps also broken wherever `other` changes its price."""
    changes = np.diff(other.price, axis=1) != 0
    edges = np.where(changes & np.isfinite(other.price[:, 1:]), other.to_mw[:, :-1], np.nan)
    inside = (edges > first_mw[:, None, None] + _SAME_MW) & (edges < top(curves)[:, None])
    to_mw = _distinct(np.concatenate([curves.to_mw, np.where(inside, edges, np.nan)], axis=1))
    return Curves(to_mw, price_at(curves, to_mw))


def choose(first: Flags, chosen: Curves, other: Curves) -> Curves:
    """`chosen` where `first` (resource × interval) holds, else `other`."""
    steps = max(chosen.to_mw.shape[1], other.to_mw.shape[1])

    def pick(one: Floats, two: Floats) -> Floats:
        one, two = (np.pad(v, ((0, 0), (0, steps - v.shape[1]), (0, 0)), constant_values=np.nan) for v in (one, two))
        return np.where(first[:, None], one, two)

    return Curves(pick(chosen.to_mw, other.to_mw), pick(chosen.price, other.price))


def one_step(to_mw: Floats, price: Floats | float) -> Curves:
    """From arrays by resource and interval; NaN MW is no bid."""
    return Curves(to_mw[:, None], np.where(np.isnan(to_mw), np.nan, price)[:, None])


def window(curves: Curves, intervals: slice | np.ndarray) -> Curves:
    return Curves(curves.to_mw[:, :, intervals], curves.price[:, :, intervals])
