"""A case in memory."""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Any, TypeVar

import polars as pl

from data import effective_dates
from data.calendar import Intervals, local_time
from data.catalogue import CASE_TABLES
from data.problems import UndeclaredRead
from data.row_order import ordered
from data.settings import Settings
from data.time_index import Span, TimeIndex

Answer = TypeVar("Answer")
_LONG_TABLE = 50_000
"""Rows from which a table is quicker to look up by time than to filter."""
_SHOWINGS = ("supply_plans", "ra_requirements", "local_requirements")


@dataclass(frozen=True)
class Case:
    """Settings and checked tables. Each table has every catalogue column, blanks as nulls and times in UTC."""

    settings: Settings
    tables: Mapping[str, pl.DataFrame]
    """However the rows come, they are put in the one order of `data.row_order`."""
    files: Mapping[str, str] = field(default_factory=dict)
    """Each table's file or folder, as a message should name it."""
    summaries: Mapping[str, pl.DataFrame] | None = None
    """Set on the part of a case that a step is handed, which has only the tables that the step declares."""
    _remembered: dict[Hashable, tuple[Any, Any]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "tables", ordered(self.tables))

    def remember(self, function: Callable[..., Answer], *arguments: Any, key: Hashable = None) -> Answer:
        """`function(self, *arguments)`. Only the last answer is kept for each key, so a long backfill does not grow."""
        last = self._remembered.get((function, key))
        if last is None or last[0] != arguments:
            last = self._remembered[function, key] = arguments, function(self, *arguments)
        return last[1]

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name in self.tables:
            return self.tables[name]
        if self.summaries is not None:
            raise UndeclaredRead(f"the case's table {name}", f'"{name}" to the `Rows` whose filter picks what it needs')
        return CASE_TABLES[name].empty()

    def near(self, name: str, *spans: Span) -> pl.DataFrame:
        """A table's rows that are standing or overlap any of these spans, in order, and maybe others."""
        rows = self[name]
        is_long = len(rows) >= _LONG_TABLE and self.summaries is None
        return self.remember(_index, name, key=name).near(spans) if is_long else rows

    def in_force(self, first: date, last: date | None = None) -> "Case":
        """With the master data of a day, or of any day up to `last`. Days with the same data share one case."""
        if not (changes := self.remember(_changes)):
            return self
        since = (([date.min, *changes])[bisect_right(changes, day)] for day in (first, last or first))
        # Resource adequacy is shown by the month, so all the month's days must agree on what counts.
        month = first.replace(day=1)
        is_split = any(day.day > 1 and day.replace(day=1) == month for day in changes)
        is_shown = any(len(self.tables.get(name, ())) for name in _SHOWINGS)
        return self.remember(_in_force, *since, month if is_split and is_shown else None, key=last is None)

    @property
    def own_products(self) -> tuple[str, ...]:
        return tuple(self["reserve_products"]["product"])

    def file(self, name: str) -> str:
        return self.files.get(name, f"{name}.csv")

    def intervals(self, day: date, minutes: int) -> Intervals:
        return Intervals.of_day(day, self.settings.timezone, minutes)

    def day_ahead_close(self, day: date) -> datetime:
        return local_time(day - timedelta(days=1), self.settings.day_ahead.closes_at, self.settings.timezone)


def _index(case: Case, name: str) -> TimeIndex:
    return TimeIndex(case[name])


def _changes(case: Case) -> list[date]:
    return effective_dates.changes(case.tables)


def _in_force(case: Case, first: date, last: date, month: date | None) -> Case:
    tables = effective_dates.in_force(case.tables, first, last)
    return replace(case, tables=effective_dates.qualified_for(month, case.tables, tables) if month else tables)
