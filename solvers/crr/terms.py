"""The calendar of rights: terms and times of use."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from data.calendar import Intervals, day_end, day_start
from data.case import Case
from data.holidays import in_hours, month_end
from data.series import Flags

PERIODS = ("on", "off")


@dataclass(frozen=True)
class Term:
    """A month or a season. A long-term right's is its first season."""

    name: str
    first: date
    last: date

    @classmethod
    def of(cls, name: str, day: date) -> "Term":
        if name == "monthly":
            return cls(name, day.replace(day=1), month_end(day))
        first = date(day.year, day.month - (day.month - 1) % 3, 1)
        return cls(name, first, month_end(first.replace(month=first.month + 2)))

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(days=n) for n in range((self.last - self.first).days + 1)]

    def hours(self, case: Case) -> Intervals:
        start, end = day_start(self.first, case.settings.timezone), day_end(self.last, case.settings.timezone)
        return Intervals(start, 60, (end - start) // timedelta(hours=1))


def times_of_use(case: Case, intervals: Intervals) -> dict[str, Flags]:
    """The intervals that are `on`, `off` and `all`."""
    on = in_hours(case, intervals, case.settings.crr.on_peak_hours, days_a_week=6)
    return {"on": on, "off": ~on, "all": np.ones(intervals.count, dtype=bool)}
