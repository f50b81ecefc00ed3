"""The case's forecasts and actuals around one trading day, as arrays by resource and interval."""

from collections.abc import Iterator
from datetime import date, datetime
from functools import cached_property

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.series import Flags, Floats, indices, numbers, resample, totals, within
from data.summaries import resources_with_actuals, resources_without_forecast
from solvers.forecast.smoothing import HOURS_BEFORE, smoothed

HISTORY_DAYS = 7
"""Days of actuals behind a day-ahead forecast that the case lacks."""


def interpolate(hourly: Floats) -> Floats:
    """Five-minute values on straight lines between the hours' midpoints; level where a neighbour is missing."""
    padded = np.pad(hourly, ((0, 0), (1, 1)), constant_values=np.nan)
    before, after = (np.where(np.isnan(other), hourly, other) for other in (padded[:, :-2], padded[:, 2:]))
    offset = (np.arange(12) + 0.5) / 12 - 0.5
    towards = np.where(offset < 0, before[:, :, None], after[:, :, None])
    values = hourly[:, :, None] + np.abs(offset) * (towards - hourly[:, :, None])
    return values.reshape(len(hourly), hourly.shape[1] * 12)


class Series:
    """For the resources of the given kinds, as known for `day`. NaN marks a gap."""

    def __init__(self, case: Case, day: date, *kinds: str) -> None:
        self.case, self.day = case, day
        resources = case["resources"].filter(pl.col("kind").is_in(kinds))
        self.names: list[str] = resources["resource"].to_list()
        self.is_load = (resources["kind"] == "load").to_numpy()
        self.limit = numbers(resources["pmax_mw"], np.inf)
        self.close = case.day_ahead_close(day)
        self._day_ahead = pl.col("issued_at").is_null() | (pl.col("issued_at") <= self.close)

    def _rows(self, table: str, intervals: Intervals) -> pl.DataFrame:
        return within(self.case.near(table, (intervals.start, intervals.end)), intervals)

    def _appears_in(self, rows: pl.DataFrame) -> Flags:
        return np.isin(np.arange(len(self.names)), indices(rows["resource"], self.names))

    @cached_property
    def has_actuals(self) -> Flags:
        return self._appears_in(resources_with_actuals(self.case))

    @cached_property
    def is_built(self) -> Flags:
        """Resources whose day-ahead forecast has to be built from their actuals."""
        return self._appears_in(resources_without_forecast(self.case, self.day))

    def _vintages(self, rows: pl.DataFrame, intervals: Intervals) -> Iterator[tuple[datetime, Floats, Floats]]:
        """Each issue in turn, with its totals and the shares that it covers."""
        rows = rows.filter(pl.col("resource").is_in(self.names)).with_columns(pl.col("issued_at").fill_null(self.close))
        for (issued_at,), issue in sorted(rows.partition_by("issued_at", as_dict=True).items()):
            yield issued_at, *totals(issue, "resource", self.names, "mw", intervals)

    def _overlay(self, rows: pl.DataFrame, intervals: Intervals) -> Floats:
        """Later issues over earlier ones."""
        total, covered = np.zeros((2, len(self.names), intervals.count))
        for _, issue, share in reversed(list(self._vintages(rows, intervals))):
            used = np.minimum(share, 1 - covered)
            total += issue * np.divide(used, share, out=np.zeros_like(used), where=share > 0)
            covered += used
        return np.where(covered > 1 - 1e-9, total, np.nan)

    def day_ahead(self, intervals: Intervals) -> Floats:
        values = self._overlay(self._rows("forecasts", intervals).filter(self._day_ahead), intervals)
        if self.is_built.any():
            values[self.is_built] = self._usual(intervals)[self.is_built]
        return values

    def _usual(self, intervals: Intervals) -> Floats:
        """The mean actual at each time of day, over the last days before the market closed."""
        per_day = 24 * 60 // intervals.minutes
        last = int(np.floor(intervals.position(pl.Series([self.close]))[0]))
        past = intervals.part(last - HISTORY_DAYS * per_day, HISTORY_DAYS * per_day)
        actuals = resample(self._rows("actuals", past), "resource", self.names, "mw", past)
        actuals = actuals.reshape(len(self.names), HISTORY_DAYS, per_day)
        days = np.isfinite(actuals).sum(axis=1)
        usual = np.divide(np.nansum(actuals, axis=1), days, out=np.full(days.shape, np.nan), where=days > 0)
        return np.minimum(usual, self.limit[:, None])[:, (np.arange(intervals.count) - last) % per_day]

    def smooth(self, hours: Intervals, *, latest: bool = False) -> Floats:
        """The day-ahead forecast, or the latest, by five minutes."""
        wider = hours.part(-1, hours.count + 2)
        hourly = self._overlay(self._rows("forecasts", wider), wider) if latest else self.day_ahead(wider)
        return interpolate(hourly)[:, 12:-12]

    def actual(self, hours: Intervals) -> Floats:
        """By five minutes. A resource with no actuals at all meets its latest forecast."""
        rows = self._rows("actuals", hours.part(-HOURS_BEFORE, HOURS_BEFORE + hours.count))
        settings, limit = self.case.settings, np.where(self.is_load, np.inf, self.limit)
        if settings.real_time.actuals == "smooth":
            values = smoothed(rows, self.names, limit, _fives(hours), settings.timezone)
        else:
            values = resample(rows, "resource", self.names, "mw", _fives(hours))
        if not self.has_actuals.all():
            values[~self.has_actuals] = self.smooth(hours, latest=True)[~self.has_actuals]
        return np.minimum(values, limit[:, None])

    def short_term(self, hours: Intervals) -> list[tuple[datetime, Floats]]:
        """The case's forecasts issued after the day-ahead close, in order, by five minutes."""
        rows = self._rows("forecasts", hours).filter(~self._day_ahead)
        return [
            (issued_at, np.divide(total, share, out=np.full_like(total, np.nan), where=share > 0))
            for issued_at, total, share in self._vintages(rows, _fives(hours))
        ]


def _fives(hours: Intervals) -> Intervals:
    return Intervals(hours.start, 5, hours.count * 12)
