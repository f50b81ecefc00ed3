"""The calendar of rights: terms and times of use."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from data.calendar import Intervals, day_end, day_start
from data.case import Case
from data.effective_dates import longest_standing
from data.holidays import in_hours, month_end
from data.series import Flags
from data.settings.forward import Crr

PERIODS = ("on", "off")
_QUARTERS = Crr()


@dataclass(frozen=True)
class Term:
    """A month or a season. A long-term right's is its first season."""

    name: str
    first: date
    last: date

    @classmethod
    def of(cls, name: str, day: date, rules: Crr = _QUARTERS) -> "Term":
        if name == "monthly":
            return cls(name, day.replace(day=1), month_end(day))
        first = day.year * 12 + day.month - 1 - (day.month - rules.first_month) % rules.season_months
        start, end = (date(count // 12, count % 12 + 1, 1) for count in (first, first + rules.season_months - 1))
        return cls(name, start, month_end(end))

    @property
    def days(self) -> list[date]:
        return [self.first + timedelta(days=n) for n in range((self.last - self.first).days + 1)]

    def planned(self, case: Case) -> Case:
        """One real network for the whole term, whichever of its months asks: the one that stands longest."""
        return case.in_force(longest_standing(case.tables, self.first, self.last))

    def hours(self, case: Case) -> Intervals:
        start, end = day_start(self.first, case.settings.timezone), day_end(self.last, case.settings.timezone)
        return Intervals(start, 60, (end - start) // timedelta(hours=1))


def times_of_use(case: Case, intervals: Intervals) -> dict[str, Flags]:
    """The intervals that are `on`, `off` and `all`."""
    on = in_hours(case, intervals, case.settings.crr.on_peak_hours, days_a_week=6)
    return {"on": on, "off": ~on, "all": np.ones(intervals.count, dtype=bool)}
