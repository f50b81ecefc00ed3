"""The terms in which a step declares what it reads."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import polars as pl

from data.case import Case
from data.settings import Settings
from data.time_index import Span


@dataclass(frozen=True)
class During:
    """Picks the rows that are standing or overlap a span, and meet a condition. Only that span is searched."""

    span: Span
    condition: pl.Expr | bool = True

    def __and__(self, more: pl.Expr | bool) -> "During":
        return During(self.span, self.condition & more)

    @property
    def expression(self) -> pl.Expr:
        start, end = self.span
        overlaps = (pl.col("interval_end") > start).fill_null(True) & (pl.col("interval_start") < end).fill_null(True)
        return overlaps & self.condition


Picked = pl.Expr | During | bool
Filter = Callable[[Case, date], Picked]
"""Picks rows for a day, or for the month that starts on it."""
Days = Callable[[Case, date], list[date]]
"""Picks days likewise. It looks at no table that a bundled case has, but `resources`."""


@dataclass(frozen=True)
class Rows:
    """Rows of the case. A table that is named twice gives the rows that either filter picks."""

    tables: tuple[str, ...]
    which: Filter = lambda case, day: True


@dataclass(frozen=True)
class Summary:
    """A function of `data.summaries`, which looks at rows of any date."""

    function: Callable[..., pl.DataFrame]
    value: Callable[[Case, date], pl.DataFrame] | None = None
    """What the step is told, where that depends on the day. None: what the function gives for the case."""
    is_fingerprinted: bool = True


@dataclass(frozen=True, eq=False)
class CaseReads:
    """What a step reads of the case."""

    settings: tuple[str, ...]
    """Each a section, or one setting as `section.key`."""
    rows: tuple[Rows, ...]
    summaries: tuple[Summary, ...] = ()
    restated: Callable[[Settings], Settings] = lambda settings: settings
    """Makes alike the settings that are all one to this step, so that a change between them reruns nothing."""
    is_monthly: bool = False
    """It is handed the master data that is in force on any day of the month."""
    master_data: Callable[[Case, date], Case] | None = None
    """Picks the versions of the master data instead, for a step whose term is longer than its period."""


@dataclass(frozen=True)
class Earlier:
    """Tables of earlier steps' results. A step may name itself, for what it stored when it last ran."""

    steps: tuple[str, ...]
    tables: tuple[str, ...]
    days: Days = lambda case, day: [day]
    """For monthly steps, any day of each month."""
    market: str | None = None
    """Only this market's rows."""
    by_table: bool = False
    """Only a change in these tables makes the reader stale. Otherwise any change in those steps' results does."""
