"""Gaps in the series that a day needs."""

from datetime import date

import numpy as np

from data.calendar import Intervals, describe
from data.case import Case
from data.problems import InputError, Problem
from data.series import Floats
from data.stages import Stages
from solvers.forecast.series import HISTORY_DAYS, Series
from solvers.forecast.water_coverage import water_gaps


def check_day(case: Case, day: date, real_time: bool, kinds: tuple[str, ...] = ("load", "ver")) -> None:
    """Raise InputError with the first gap of every resource that has one."""
    series, real_time = Series(case, day, *kinds), real_time and Stages(case.settings).rtd.is_run
    intervals = case.intervals(day, case.settings.day_ahead.interval_minutes)
    problems = list(water_gaps(case, day, real_time))
    for index, span in _gaps(case, series.day_ahead(intervals), intervals):
        cure = "Add rows for that time"
        if series.is_built[index]:
            cure += f", or actuals for the {HISTORY_DAYS} days before, to build one from"
        message = f'"{series.names[index]}" has no day-ahead forecast {span}. {cure}.'
        problems.append(Problem(message, case.file("forecasts")))
    if real_time:
        actual = np.where(series.has_actuals[:, None], series.actual(case.intervals(day, 60)), 0)
        for index, span in _gaps(case, actual, case.intervals(day, 5)):
            message = f'"{series.names[index]}" has no actual {span}. Add rows for that time, or run --through ruc.'
            problems.append(Problem(message, case.file("actuals")))
    if problems:
        raise InputError(problems)


def _gaps(case: Case, values: Floats, intervals: Intervals) -> list[tuple[int, str]]:
    gaps = []
    for index in np.flatnonzero(np.isnan(values).any(axis=1)).tolist():
        missing = np.append(np.isnan(values[index]), False)
        first = int(missing.argmax())
        start, end = (intervals.at(t) for t in (first, first + int(missing[first:].argmin())))
        gaps.append(
            (index, f"from {describe(start, case.settings.timezone)} to {describe(end, case.settings.timezone)}")
        )
    return gaps
