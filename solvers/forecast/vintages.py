"""The forecast steps: what each run of the day sees of load or VER."""

from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.catalogue.schema import TIME
from data.results import Results, Tables
from data.series import Floats
from data.stages import Stage, Stages
from solvers.context import StepContext
from solvers.forecast.coverage import check_day
from solvers.forecast.intraday import IntradayForecasts, sessions
from solvers.forecast.series import HISTORY_DAYS, Series
from solvers.forecast.timetable import LOOKAHEAD_HOURS, day_ahead_horizon, fmm_run_at, last_slot_seen, quarters_seen

_HOURS_BEFORE = 3  # Reaches the last actual that the day's first FMM run saw.


@dataclass(frozen=True)
class Vintages:
    """One market's forecasts. Run `i` looks from interval `i` on; the day-ahead market has a single run."""

    market: str
    intervals: Intervals
    issued_at: list[datetime]
    mw: Floats
    """By run, resource and interval ahead; NaN past the horizon or the data."""


def run_load_forecast(case: Case, day: date, results: Results, context: StepContext | None = None) -> Tables:
    return run_forecast(case, day, "load")


def run_ver_forecast(case: Case, day: date, results: Results, context: StepContext | None = None) -> Tables:
    return run_forecast(case, day, "ver")


def run_forecast(case: Case, day: date, kind: str) -> Tables:
    """The short-term vintages follow the actuals, so they come only once the day has them all."""
    check_day(case, day, real_time=False, kinds=(kind,))
    series = Series(case, day, kind)
    horizon = day_ahead_horizon(case, day, Stages(case.settings).ruc)
    markets = [Vintages("DA", horizon, [series.close], series.day_ahead(horizon)[None])]
    actual = series.actual(case.intervals(day, 60))
    complete = Stages(case.settings).rtd.is_run and not np.isnan(actual).any()
    if complete:
        markets += _ShortTerm(series).vintages()
    intraday = _intraday(series) if complete else []
    notes = [
        f'"{name}" has no day-ahead forecast. One was built from its actuals over the {HISTORY_DAYS} days before; '
        "forecast_accuracy has its error."
        for name in np.array(series.names)[series.is_built]
    ]
    tables = {
        f"{kind}_forecast": pl.concat(_rows(vintages, series.names) for vintages in markets + intraday),
        "notes": pl.DataFrame({"step": [f"{kind}_forecast"] * len(notes), "message": notes}),
    }
    if complete:
        accuracy = pl.concat(_accuracy(vintages, series.names, actual) for vintages in markets)
        tables["forecast_accuracy"] = accuracy.with_columns(kind=pl.lit(kind))
    return tables


def _intraday(series: Series) -> list[Vintages]:
    """An intraday market and an hourly RUC that run together share a forecast."""
    runs = sorted(sessions(series.case, series.day), key=lambda session: -session.first_hour)
    if not runs:
        return []
    forecasts, found = IntradayForecasts(series), []
    own = forecasts.intervals
    for run_at, hour in sorted({session.run_at: session.first_hour for session in runs}.items()):
        first = hour * 60 // own.minutes
        found.append(
            Vintages("ID", own.part(first, own.count - first), [run_at], forecasts.at(run_at)[None, :, first:])
        )
    return found


class _ShortTerm:
    def __init__(self, series: Series) -> None:
        self._case, self._series = series.case, series
        day = series.case.intervals(series.day, 60)
        hours = day.part(-_HOURS_BEFORE, _HOURS_BEFORE + day.count + LOOKAHEAD_HOURS)
        self._origin = 12 * _HOURS_BEFORE
        self._base, self._actual = series.smooth(hours), series.actual(hours)
        self._error = np.nan_to_num(self._actual - self._base)
        self._issues = series.short_term(hours)

    def _forecasts(self, runs: list[tuple[datetime, int, int, int]]) -> Floats:
        """For runs in order (time, last slot seen, first slot, slots): five-minute values by run, resource and slot."""
        seen, first, count = np.array([run[1:] for run in runs]).T
        ahead = np.arange(count.max())
        within = ahead < count[:, None]
        slots = self._origin + first[:, None] + ahead * within
        values = self._base[:, slots] + self._error[:, self._origin + seen, None]
        values = np.clip(values, 0, self._series.limit[:, None, None])
        if self._case.settings.real_time.forecast == "perfect":
            values = np.where(np.isnan(self._actual[:, slots]), values, self._actual[:, slots])
        issues, given = list(self._issues), np.full(self._base.shape, np.nan)
        for number, (run_at, *_) in enumerate(runs if issues else ()):
            while issues and issues[0][0] <= run_at:
                issue = issues.pop(0)[1]
                given = np.where(np.isnan(issue), given, issue)
            own = given[:, slots[number]]
            values[:, number] = np.where(np.isnan(own), values[:, number], own)
        return np.ascontiguousarray(np.where(within, values, np.nan).swapaxes(0, 1))

    def vintages(self) -> list[Vintages]:
        case, count, stages = self._case, len(self._series.names), Stages(self._case.settings)
        if not stages.fmm.is_run:
            return [self._coarse(stages.rtd)]
        quarters, fives = case.intervals(self._series.day, 15), case.intervals(self._series.day, 5)
        runs = [
            (fmm_run_at(case, quarters.at(q)), last_slot_seen(case, q), 3 * q, 3 * quarters_seen(case, q))
            for q in range(quarters.count)
        ]
        fmm = self._forecasts(runs)
        fmm = fmm.reshape(quarters.count, count, fmm.shape[2] // 3, 3).mean(axis=3)
        slots = [(fives.at(s), s, s, case.settings.real_time.rtd_intervals) for s in range(fives.count)]
        rtd = self._forecasts(slots)
        rtd[:, :, 0] = self._actual[:, self._origin : self._origin + fives.count].T
        return [
            Vintages("FMM", quarters, [run[0] for run in runs], fmm),
            Vintages("RTD", fives, [s[0] for s in slots], rtd),
        ]

    def _coarse(self, stage: Stage) -> Vintages:
        """For a dispatch of longer intervals. It has seen the whole of its first."""
        own, horizon = self._case.intervals(self._series.day, stage.interval_minutes), stage.horizon(0)
        slots, count = own.minutes // 5, len(self._series.names)
        runs = [(own.at(t), slots * (t + 1) - 1, slots * t, slots * horizon) for t in range(own.count)]
        mw = self._forecasts(runs).reshape(own.count, count, horizon, slots).mean(axis=3)
        actual = self._actual[:, self._origin : self._origin + slots * own.count]
        mw[:, :, 0] = actual.reshape(count, own.count, slots).mean(axis=2).T
        return Vintages(stage.name, own, [run[0] for run in runs], mw)


def _rows(vintages: Vintages, names: list[str]) -> pl.DataFrame:
    run, resource, ahead = np.nonzero(np.isfinite(vintages.mw))
    return vintages.intervals.frame(run + ahead).with_columns(
        market=pl.lit(vintages.market),
        issued_at=pl.Series(vintages.issued_at, dtype=TIME).gather(run),
        resource=pl.Series(names, dtype=pl.String).gather(resource),
        mw=pl.Series(np.round(vintages.mw[run, resource, ahead], 6)),
    )


def _accuracy(vintages: Vintages, names: list[str], actual: Floats) -> pl.DataFrame:
    intervals, per_interval = vintages.intervals, vintages.intervals.minutes // 5
    actual = actual.reshape(len(names), actual.shape[1] // per_interval, per_interval).mean(axis=2)
    runs, _, horizon = vintages.mw.shape
    actual = np.pad(actual, ((0, 0), (0, runs + horizon)), constant_values=np.nan)
    error = vintages.mw - actual[:, np.arange(runs)[:, None] + np.arange(horizon)].transpose(1, 0, 2)
    samples = np.isfinite(error).sum(axis=0)
    resource, ahead = np.nonzero(samples)
    error, samples = error[:, resource, ahead], samples[resource, ahead]
    lead = (intervals.start - vintages.issued_at[0]).total_seconds() / 60
    return pl.DataFrame(
        {
            "resource": pl.Series(names, dtype=pl.String).gather(resource),
            "horizon_minutes": lead + ahead * float(intervals.minutes),
            "samples": samples,
            "bias_mw": np.nansum(error, axis=0) / samples,
            "mae_mw": np.nansum(np.abs(error), axis=0) / samples,
            "rmse_mw": np.sqrt(np.nansum(error**2, axis=0) / samples),
        }
    ).with_columns(market=pl.lit(vintages.market))
