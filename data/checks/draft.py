"""A case whose rows still know where they came from, and how a check names them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from difflib import get_close_matches
from functools import cache, cached_property, wraps
from typing import Any

import polars as pl

from data.calendar import describe
from data.catalogue import CASE_TABLES
from data.problems import Problem
from data.products import Products
from data.settings import Settings

FILE, ROW, HEADING = "_file", "_row", "_heading"
PLACE = pl.Schema({FILE: pl.Categorical(), ROW: pl.UInt32(), HEADING: pl.Categorical()})
"""Where a row came from. In wide form, `_heading` is the file's column that held its `mw`."""
MOST_LISTED = 50
"""Rows listed for one kind of mistake; the rest are counted."""
_LONGEST_SHOWN = 80


def suggest(name: str, known: Iterable[str]) -> str:
    """The nearest known name as a question to end a message with, or nothing if none is near."""
    by_lower = {each.casefold(): each for each in known}
    nearest = get_close_matches(name[:_LONGEST_SHOWN].casefold(), by_lower, n=1, cutoff=0.6)
    return f' Did you mean "{by_lower[nearest[0]]}"?' if nearest else ""


def shown(value: Any, timezone: str = "UTC") -> str:
    """A value as a message prints it: short, and on one line."""
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, datetime):
        return describe(value, timezone) if value.tzinfo else value.isoformat(timespec="minutes")
    text = value.isoformat() if isinstance(value, date) else "" if value is None else str(value)
    text = text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "..."
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


Message = str | Callable[[dict[str, Any]], str]


def name_rows(rows: pl.DataFrame, column: str | None, message: Message, timezone: str = "UTC") -> Iterator[Problem]:
    """A problem for each row. `message` is a template of the row's columns, or a function of the row."""
    if rows.is_empty():
        return
    rows = rows.sort(pl.col(FILE).cast(pl.String), ROW, maintain_order=True)
    for row in rows.head(MOST_LISTED).iter_rows(named=True):
        values = {name: shown(value, timezone) for name, value in row.items()}
        text = message.format_map(values) if isinstance(message, str) else message(row)
        yield Problem(text, row[FILE], row[ROW], (column == "mw" and row[HEADING]) or column)
    if len(rows) > MOST_LISTED:
        more = f"{len(rows) - MOST_LISTED:,} more rows have the mistake of the last one listed, from this one on."
        yield Problem(more, rows[FILE][MOST_LISTED], rows[ROW][MOST_LISTED], column)


def placed(frame: pl.DataFrame, file: str, first_row: int = 2) -> pl.DataFrame:
    """A frame with its file, and its rows numbered in turn."""
    place = pl.lit(file, PLACE[FILE]).alias(FILE), pl.lit(None, PLACE[HEADING]).alias(HEADING)
    return frame.with_row_index(ROW, first_row).with_columns(place)


@cache
def no_rows(table: str) -> pl.DataFrame:
    return pl.DataFrame(schema={**CASE_TABLES[table].schema, **PLACE})


@dataclass(frozen=True)
class Draft:
    """Like a `Case`, but unchecked, and each row has `_file` and `_row`."""

    settings: Settings
    tables: Mapping[str, pl.DataFrame]
    """Every row. A cell that could not be read is blank."""
    unread: frozenset[str] = frozenset()
    """Tables with a file that could not be read: nothing follows from a row's absence there."""
    _whole: dict[str, pl.DataFrame] = field(default_factory=dict, init=False, repr=False)
    _names: dict[str, set[str]] = field(default_factory=dict, init=False, repr=False)
    _views: dict[Callable, pl.DataFrame] = field(default_factory=dict, init=False, repr=False)

    def once(self, view: Callable[["Draft"], pl.DataFrame]) -> pl.DataFrame:
        """`view(self)`, for rows that many checks start from."""
        if view not in self._views:
            self._views[view] = view(self)
        return self._views[view]

    def every_row(self, name: str) -> pl.DataFrame:
        return self.tables[name] if name in self.tables else no_rows(name)

    def having(self, names: Iterable[str]) -> list[str]:
        """Those of the tables that have rows. Most cases have few, and every query costs time."""
        return [name for name in names if not self.every_row(name).is_empty()]

    def __getitem__(self, name: str) -> pl.DataFrame:
        """The rows that have every required cell."""
        if name not in self._whole:
            rows = self.every_row(name)
            holed = [c.name for c in CASE_TABLES[name].columns if not c.optional and rows[c.name].has_nulls()]
            self._whole[name] = rows.drop_nulls(holed) if holed else rows
        return self._whole[name]

    def names(self, *columns: str) -> set[str]:
        """The values of each `table.column`."""
        for column in set(columns) - set(self._names):
            table, name = column.split(".")
            self._names[column] = set(self.every_row(table)[name].unique()) - {None}
        return {value for column in columns for value in self._names[column]}

    @cached_property
    def products(self) -> Products:
        """The design's and the case's own. Those stand in for nothing here, as `substitutes_for` is unchecked."""
        standard = Products(self.settings).names
        own = self["reserve_products"].filter(~pl.col("product").is_in(standard))
        own = own.unique("product", keep="first").with_columns(substitutes_for=None)
        return Products(self.settings, own.iter_rows(named=True))

    def with_resource(self, name: str, *columns: str, on: str = "resource") -> pl.DataFrame:
        """A table's rows with columns of the resource that each names. Rows of unknown resources are left out."""
        resources = self["resources"].unique("resource", keep="first").select(pl.col("resource").alias(on), *columns)
        return self[name].join(resources, on=on, maintain_order="left")

    def report(self, rows: pl.DataFrame, column: str | None, message: Message) -> Iterator[Problem]:
        """A problem for each row; in `message`, `{name}` stands for the row's value in that column."""
        return name_rows(rows, column, message, self.settings.timezone)

    def problem(self, row: Mapping[str, Any], column: str, message: str) -> Problem:
        return Problem(message, row[FILE], row[ROW], column)


Check = Callable[[Draft], Iterable[Problem]]


def of_rows_in(*tables: str) -> Callable[[Check], Check]:
    """For a check that finds fault only with rows of these tables: it is skipped where they have none."""

    def skipping(check: Check) -> Check:
        return wraps(check)(lambda draft: check(draft) if draft.having(tables) else ())

    return skipping
