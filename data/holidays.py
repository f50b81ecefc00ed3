"""Holidays, business days and the local clock, for rules that go by the calendar."""

from calendar import MONDAY, SATURDAY, SUNDAY, THURSDAY, monthrange
from datetime import date, timedelta

import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.series import Flags


def month_end(day: date) -> date:
    return day.replace(day=monthrange(day.year, day.month)[1])


def nerc_holidays(year: int) -> list[date]:
    """One that falls on a Sunday is kept on the Monday."""
    fixed = [date(year, 1, 1), date(year, 7, 4), date(year, 12, 25)]
    earliest = {date(year, 5, 25): MONDAY, date(year, 9, 1): MONDAY, date(year, 11, 22): THURSDAY}
    moving = [day + timedelta(days=(weekday - day.weekday()) % 7) for day, weekday in earliest.items()]
    return sorted([day + timedelta(days=day.weekday() == SUNDAY) for day in fixed] + moving)


def is_holiday(case: Case, day: date) -> bool:
    by_rule = case.settings.settlement.holidays == "nerc" and day in nerc_holidays(day.year)
    return by_rule or day in case["holidays"]["day"]


def is_business_day(case: Case, day: date) -> bool:
    return day.weekday() < SATURDAY and not is_holiday(case, day)


def local_starts(case: Case, intervals: Intervals) -> pl.Series:
    return intervals.starts().dt.convert_time_zone(case.settings.timezone)


def in_hours(case: Case, intervals: Intervals, hours: tuple[int, int], days_a_week: int = 7) -> Flags:
    """The intervals within these local hours. A week of 5 or 6 days starts on Monday and leaves out holidays."""
    local = local_starts(case, intervals)
    days = local.dt.date()
    kept = [
        day for day in days.unique() if days_a_week == 7 or (day.weekday() < days_a_week and not is_holiday(case, day))
    ]
    return (local.dt.hour().is_between(*hours, closed="left") & days.is_in(kept)).to_numpy()
