"""The days that a case's use limits span."""

from datetime import date

from data.case import Case
from data.holidays import month_end


def period_of(name: str, day: date) -> tuple[date, date]:
    """The first and last day of the `month` or `year`."""
    return (day.replace(day=1), month_end(day)) if name == "month" else (date(day.year, 1, 1), date(day.year, 12, 31))


def longest_period(case: Case, day: date) -> tuple[date, date]:
    """It begins no earlier than the case."""
    first, last = period_of("year" if "year" in case["use_limits"]["period"] else "month", day)
    return min(max(first, case.settings.first_day), day), last
