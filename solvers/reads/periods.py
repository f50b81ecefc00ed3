"""Filters and ranges of days that the declarations share."""

from datetime import date, datetime, timedelta

import polars as pl

from data.calendar import day_end, day_start, days
from data.case import Case
from data.holidays import month_end
from solvers.reads.declaration import During


def overlapping(start: datetime, end: datetime) -> During:
    """Standing rows, and those that overlap the time between."""
    return During((start, end))


def edges(case: Case, day: date) -> tuple[datetime, datetime]:
    return day_start(day, case.settings.timezone), day_end(day, case.settings.timezone)


def of_the_day(case: Case, day: date) -> During:
    return overlapping(*edges(case, day))


def of_the_month(case: Case, month: date) -> During:
    return overlapping(day_start(month, case.settings.timezone), day_end(month_end(month), case.settings.timezone))


def in_months(first: date, last: date) -> pl.Expr:
    """For tables with a `month`: the rows of the months that these days lie in."""
    return pl.col("month").is_between(first.replace(day=1), last).fill_null(True)


def days_before(day: date, count: int) -> list[date]:
    return days(day - timedelta(days=count), day - timedelta(days=1))


def yesterday(case: Case, day: date) -> list[date]:
    """For a monthly step, the last day of the month before."""
    return days_before(day, 1)


def days_of_the_month(case: Case, month: date) -> list[date]:
    return days(month, month_end(month))
