"""When the intraday commitments run, and the forecast that each sees."""

import math
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl

from data.calendar import local_time
from data.case import Case
from data.catalogue.sessions import INTRADAY
from data.series import Floats, within
from data.stages import Stages
from solvers.forecast.series import Series

USUAL_HOURS = (4, 10, 16)
"""For a day on which no forecast is issued again."""
_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Session:
    market: str
    run_at: datetime
    first_hour: int
    """It clears from this hour of the day to the day's end."""


def sessions(case: Case, day: date) -> list[Session]:
    """The intraday markets and the hourly RUCs, in the order of the clock."""
    if not Stages(case.settings).fmm.is_run:
        return []
    hours, lead = case.intervals(day, 60), timedelta(minutes=case.settings.real_time.fmm_lead_minutes)
    hourly = [Session("HRUC", hours.at(h) - max(_HOUR, lead), h) for h in range(hours.count)]
    return sorted(_markets(case, day) + hourly * case.settings.ruc.hourly, key=lambda session: session.run_at)


def _first_hour(case: Case, day: date, run_at: datetime) -> int:
    """The first whole hour that FMM has yet to run for; negative on the day before."""
    ready = run_at + timedelta(minutes=case.settings.real_time.fmm_lead_minutes)
    return math.ceil((ready - case.intervals(day, 60).start) / _HOUR)


def reissues(case: Case, day: date) -> list[datetime]:
    """When forecasts were issued that an intraday market could still act on."""
    hours = case.intervals(day, 60)
    rows = within(case["forecasts"], hours).filter(pl.col("issued_at") > case.day_ahead_close(day))
    reaches = rows.group_by("issued_at").agg(pl.max("interval_end")).sort("issued_at").iter_rows()
    return [at for at, end in reaches if min(end, hours.end) > hours.at(_first_hour(case, day, at))]


def _markets(case: Case, day: date) -> list[Session]:
    settings = case.settings
    rules = settings.real_time
    if not (settings.settlement.design == "multi" or rules.intraday_commitment or rules.intraday_hours):
        return []
    times = [] if rules.intraday_hours else reissues(case, day)
    times = times or [local_time(day, time(h), settings.timezone) for h in sorted(rules.intraday_hours or USUAL_HOURS)]
    # Of those that are in time for the same hour, the last stands for all.
    last = {_first_hour(case, day, at): at for at in times}
    count = case.intervals(day, 60).count
    runs = [(at, max(hour, 0)) for hour, at in last.items() if hour < count]
    return [Session(INTRADAY[number], *run) for number, run in enumerate(runs)]


class IntradayForecasts:
    """The case's later issues where they reach. Elsewhere the day-ahead forecast, plus a fading recent error."""

    def __init__(self, series: Series) -> None:
        self._series, case = series, series.case
        self._hours = hours = case.intervals(series.day, 60)
        self.intervals = case.intervals(series.day, case.settings.day_ahead.interval_minutes)
        self._base = np.repeat(series.day_ahead(self.intervals), self.intervals.minutes // 5, axis=1)
        self._actual = series.actual(hours)
        self._error = _means(self._actual - self._base, 12) * series.has_actuals[:, None]
        self._issues = series.short_term(hours)

    def at(self, run_at: datetime) -> Floats:
        """By resource and day-ahead interval."""
        rules, values = self._series.case.settings.real_time, self._base
        if rules.forecast == "perfect":
            values = self._actual
        elif (ended := (run_at - self._hours.start) // _HOUR) > 0:
            hours_later = np.maximum((np.arange(values.shape[1]) + 0.5) / 12 - ended, 0)
            kept = 0.5 ** (hours_later / rules.error_half_life_hours)
            # No error brings the sun back at night.
            values = values + self._error[:, ended - 1, None] * kept * (values > 0)
            values = np.clip(values, 0, self._series.limit[:, None])
        for issued_at, issue in self._issues:
            values = np.where(np.isnan(issue) | (issued_at > run_at), values, issue)
        return _means(values, self.intervals.minutes // 5)


def _means(values: Floats, count: int) -> Floats:
    return values.reshape(len(values), values.shape[1] // count, count).mean(axis=2)
