"""Actuals whose errors from the day-ahead forecast are like those in the case's history.

Each site's errors become normal scores, among the hours with a like forecast. A draw is a sum of that history at every
shift by whole days, with random weights that all sites share. It is normal, with the history's covariance in time and
across sites, and is turned back into errors by the same quantiles. No site's draw depends on which others there are.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.draws.streams import stream
from data.series import Floats, resample
from data.settings import Settings

LEAST_DAYS = 7
"""Of hours that have both a forecast and an actual. A site with fewer keeps the actuals that it has."""
_LEVELS, _LEAST_IN_LEVEL = 5, 48
_DECIMALS = 4


@dataclass(frozen=True)
class DrawnSite:
    resource: str
    actuals: pl.DataFrame
    hours: Intervals
    change: Floats
    """By hour, from the case's own actuals."""

    def change_at(self, starts: pl.Series, ends: pl.Series) -> Floats:
        """For other series that follow the actuals, as meters and short-term forecasts do."""
        middles = (self.hours.position(starts) + self.hours.position(ends)) / 2
        return np.interp(middles, np.arange(self.hours.count) + 0.5, self.change, left=0, right=0)


def closes(settings: Settings) -> pl.Expr:
    """When the day-ahead market for each row's day closed."""
    eve = pl.col("interval_start").dt.convert_time_zone(settings.timezone).dt.date() - timedelta(days=1)
    local = eve.dt.combine(settings.day_ahead.closes_at)
    zoned = local.dt.replace_time_zone(settings.timezone, ambiguous="earliest", non_existent="null")
    return zoned.dt.convert_time_zone("UTC").fill_null(pl.col("interval_start") - timedelta(days=1))


def drawn_sites(
    resources: pl.DataFrame, forecasts: pl.DataFrame, actuals: pl.DataFrame, settings: Settings, draw: int
) -> Iterator[DrawnSite]:
    if forecasts.is_empty() or actuals.is_empty():
        return
    issued = pl.col("issued_at").fill_null(pl.col("close"))
    ahead = forecasts.with_columns(close=closes(settings)).filter(issued <= pl.col("close"))
    if ahead["issued_at"].count():
        ahead = ahead.filter(issued == issued.max().over("resource", "interval_start"))
    history, hours = _whole_days(actuals, actuals, settings), _whole_days(forecasts, actuals, settings)
    weights = stream(settings.uncertainty.seed, draw, "errors").standard_normal(history.count // 24)
    limits = dict(
        resources.filter(pl.col("kind") != "load").select("resource", "pmax_mw").drop_nulls().sort("pmax_mw").rows()
    )
    given = ahead.partition_by("resource", as_dict=True)
    for (name,), rows in sorted(actuals.partition_by("resource", as_dict=True).items()):
        if (name,) not in given:
            continue
        forecast, actual = (_laid(each, name, hours) for each in (given[name,], rows))
        if np.isfinite(actual - forecast).sum() >= 24 * LEAST_DAYS:
            offset = (history.start - hours.start) // timedelta(hours=1)
            errors = _errors(forecast, actual - forecast, weights, offset)
            wanted = np.clip(forecast + errors, 0, limits.get(name, np.inf))
            yield _site(name, rows, hours, wanted, actual, limits.get(name, np.inf))


def _laid(rows: pl.DataFrame, name: str, intervals: Intervals) -> Floats:
    """Rows that overlap, as issues of different lengths do, are averaged."""
    return resample(rows, "resource", [name], "mw", intervals)[0]


def _whole_days(one: pl.DataFrame, other: pl.DataFrame, settings: Settings) -> Intervals:
    """Blocks of 24 hours that cover both, in step with `first_day`."""
    times = pl.concat(rows[column] for rows in (one, other) for column in ("interval_start", "interval_end"))
    days = Intervals.of_day(settings.first_day, settings.timezone, 24 * 60)
    first, last = days.position(pl.Series([times.min(), times.max()], dtype=times.dtype))
    start: datetime = days.at(int(np.floor(first)))
    return Intervals(start, 60, 24 * int(np.ceil(last) - np.floor(first)))


def _errors(forecast: Floats, past: Floats, weights: Floats, offset: int) -> Floats:
    """By hour. The history, with a weight for each of its days, starts `offset` hours in."""
    from scipy.special import ndtr, ndtri

    known, level = np.isfinite(past), _levels(forecast, np.isfinite(past))
    scores, errors = np.full((2, len(forecast)), np.nan)
    samples = {}
    for each in np.unique(level[known]):
        among = known & (level == each)
        samples[each] = ranked = np.sort(past[among])
        ranks = (np.searchsorted(ranked, past[among], "left") + np.searchsorted(ranked, past[among], "right")) / 2
        # Hours whose errors are all alike, as a solar farm's at night, say nothing of the others.
        scores[among] = _standardised(ndtri(ranks / len(ranked))) if ranked[0] < ranked[-1] else np.nan
    days = len(weights)
    history = scores[offset : offset + 24 * days].reshape(days, 24)
    shifts = weights[(np.arange(days) - np.arange(days)[:, None]) % days]
    total, size = shifts @ np.nan_to_num(history), np.sqrt(shifts**2 @ np.isfinite(history))
    mixed = np.divide(total, size, out=np.zeros_like(total), where=size > 0).ravel()
    shares = ndtr(mixed[(np.arange(len(forecast)) - offset) % len(mixed)])
    errors[np.isfinite(forecast)] = 0
    for each, ranked in samples.items():
        among = np.isfinite(forecast) & (level == each)
        errors[among] = np.interp(shares[among], (np.arange(len(ranked)) + 0.5) / len(ranked), ranked)
    return errors


def _standardised(scores: Floats) -> Floats:
    """Ties would leave them with less than a normal variable's spread."""
    return (scores - scores.mean()) / scores.std()


def _levels(forecast: Floats, known: np.ndarray) -> np.ndarray:
    """Which of a few equally frequent levels each hour's forecast is at. A forecast of 0 is a level of its own."""
    positive = forecast[known & (forecast > 0)]
    count = int(np.clip(len(positive) // _LEAST_IN_LEVEL, 1, _LEVELS))
    edges = np.unique(np.sort(positive)[np.arange(1, count) * len(positive) // count])
    edges = edges[edges < positive.max(initial=0)]
    return np.where(forecast > 0, np.searchsorted(edges, forecast), -1)


def _site(name: str, rows: pl.DataFrame, hours: Intervals, wanted: Floats, actual: Floats, limit: float) -> DrawnSite:
    """The new actuals are as fine as the case's, and keep their movement within each hour."""
    shortest = (rows["interval_end"] - rows["interval_start"]).dt.total_minutes().to_numpy().min()
    minutes = next((each for each in (60, 30, 15) if shortest % each == 0), 5)
    fine, per_hour = Intervals(hours.start, minutes, hours.count * 60 // minutes), 60 // minutes
    own, change = _laid(rows, name, fine), np.nan_to_num(wanted - actual)

    def between(hourly: Floats) -> Floats:
        there = np.flatnonzero(np.isfinite(hourly))
        line = np.interp((np.arange(fine.count) + 0.5) / per_hour, there + 0.5, hourly[there])
        return np.where(np.repeat(wanted, per_hour) == 0, -np.inf, line)

    values = np.where(np.isfinite(own), own + between(change), between(wanted))
    values = np.where(np.repeat(np.isfinite(wanted), per_hour), np.clip(values, 0, limit), own)
    kept = np.flatnonzero(np.isfinite(values))
    drawn = fine.frame(kept).with_columns(resource=pl.lit(name), mw=pl.Series(values[kept].round(_DECIMALS)))
    return DrawnSite(name, drawn, hours, change)
