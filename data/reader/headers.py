"""Which heading is which column, and wide layouts turned into a row for each value."""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from typing import Any

import polars as pl

from data.catalogue.schema import Column, Table
from data.checks.draft import HEADING, PLACE, name_rows, shown, suggest
from data.problems import InputError, Problem
from data.reader.sheets import Sheet
from data.spelling import squash

DATE = Column("date", "day", "The trading day.")
HOUR = Column("hour_ending", "text", "1 is the day's first hour.")
_OTHER_NAMES = {
    DATE.name: ("day", "trade_date", "trading_date", "operating_date", "delivery_date", "opr_dt", "opr_date"),
    HOUR.name: ("he", "hour_end", "opr_hr"),
}
_VAGUE_TIMES = ("time", "timestamp", "datetime", "hour", "start", "end")
_REMARKS = ("note", "notes", "remark", "remarks", "comment", "comments")
_STRAY_CELLS_LISTED = 5
_TOTALS = ("total", "totals", "sum", "grandtotal")
_HOUR_HEADING = re.compile(r"(?:he|hour[ _]?ending)[ _]?(\d\d?[*x]?)", re.IGNORECASE)


class Header:
    """The headings that a table's files may use."""

    def __init__(self, table: Table, resources: Collection[str] | None) -> None:
        """`resources` are the headings of wide form; None where they are not known."""
        self._table, self._resources = table, resources
        self._timed = "interval_end" in table.schema
        self._series = self._timed and {"resource", "mw"} <= set(table.schema)
        self._names: dict[str, str] = {}
        if self._timed:
            self._names = {squash(each): name for name, others in _OTHER_NAMES.items() for each in (name, *others)}
        for column in table.columns:
            self._names |= {squash(column.name + column.unit): column.name, squash(column.name): column.name}

    def score(self, cells: Sequence[str]) -> int:
        known = {self._names.get(squash(cell)) for cell in cells if len(cell) < 60} - {None}
        return len(known)

    def spread(self, cells: Sequence[str]) -> int:
        """How many rows each line gives under these headings: several in wide form."""
        wide = (cell in (self._resources or ()) or bool(_HOUR_HEADING.fullmatch(cell)) for cell in cells)
        return max(1, sum(wide)) if self._series else 1

    def name_columns(self, sheet: Sheet) -> tuple[pl.DataFrame, list[Problem]]:
        """The cells under the catalogue's names, and the problems that leave the rest readable."""
        if not any(sheet.headings):
            raise InputError([Problem(f"is empty. Delete it, or give it the header {self._needed()}.", sheet.file)])
        named: dict[str, str] = {}
        others: dict[str, str] = {}
        problems: list[Problem] = []
        for position, heading in enumerate(each.strip() for each in sheet.headings):
            name = self._names.get(squash(heading)) if not heading.startswith(("#", "_")) else None
            if name in _OTHER_NAMES and name != heading and heading in (self._resources or ()):
                name = None
            if name in named:
                twice = Problem("is there twice. Delete or rename one.", sheet.file, sheet.header_row, name)
                raise InputError([twice])
            if name:
                named[name] = str(position)
            elif not heading or re.fullmatch(r"Unnamed: \d+|__index_level_\d+__", heading):
                problems += _unheaded(sheet, position)
            elif heading in (self._resources or ()) or not (heading[0] in "#_" or squash(heading) in _REMARKS):
                others[str(position)] = heading
        cells = sheet.cells.select(*others, *PLACE, **named)
        if sheet.header_row and len(cells):
            cells = cells[
                self._is_units(cells.row(0, named=True)) : len(cells) - self._is_total(cells.row(-1, named=True))
            ]
        if self._series and others and "mw" not in named:
            cells, others = self._lengthen(cells, others)
        problems += [self._unknown(sheet, heading, not {"mw", "resource"} & set(named)) for heading in others.values()]
        if missing := list(self._missing(cells.columns)):
            message = f"has no column {', '.join(missing)}. The header needs {self._needed()}."
            raise InputError(
                [*(problems if named or "resource" in cells else ()), Problem(message, sheet.file, sheet.header_row)]
            )
        return cells.drop(*others), problems

    def _is_units(self, row: dict[str, Any]) -> bool:
        """A row under the header that holds nothing but the columns' own units."""
        units = {column.name: squash(column.unit) for column in self._table.columns}
        filled = {name: squash(cell) for name, cell in row.items() if name not in PLACE and cell}
        return all(cell in ("", units.get(name, "mw")) for name, cell in filled.items())

    def _is_total(self, row: dict[str, Any]) -> bool:
        """A last row of sums, which could not be data: it lacks a required cell, or `Total` is no resource."""
        labels = [name for name, cell in row.items() if name not in PLACE and squash(cell or "") in _TOTALS]
        if not labels or (self._table.name == "resources" and row.get("kind")):
            return False
        if labels == ["resource"] and self._resources is not None:
            return row["resource"] not in self._resources
        timed = {"interval_start", DATE.name} & set(labels)
        return bool(timed) or any(row.get(c.name, "") is None for c in self._table.columns if not c.optional)

    def _lengthen(self, cells: pl.DataFrame, others: dict[str, str]) -> tuple[pl.DataFrame, dict[str, str]]:
        """A column for each resource, or for each hour, as rows. Also returns the headings that are neither."""
        if "resource" not in cells.columns:
            known = self._resources
            into, labels = "resource", {at: name for at, name in others.items() if known is None or name in known}
        else:
            hours = {at: _HOUR_HEADING.fullmatch(name) for at, name in others.items()}
            into, labels = HOUR.name, {at: found[1] for at, found in hours.items() if found}
        if not labels or into in cells.columns:
            return cells, others
        same_type = len({cells.schema[at] for at in labels}) == 1
        parts = (
            cells.select(pl.exclude(*labels), mw=pl.col(at) if same_type else pl.col(at).cast(pl.String)).with_columns(
                pl.lit(label).alias(into), pl.lit(others[at], PLACE[HEADING]).alias(HEADING)
            )
            for at, label in labels.items()
        )
        return pl.concat(parts), {at: name for at, name in others.items() if at not in labels}

    def _unknown(self, sheet: Sheet, heading: str, wide: bool) -> Problem:
        wide = wide and self._series
        cure = suggest(heading, [*self._table.schema, *((self._resources or ()) if wide else ())])
        if self._timed and squash(heading) in _VAGUE_TIMES:
            cure = " Say which time it is: interval_start, interval_end, or hour_ending beside a date."
        what = f"a column of {self._table.name}{', nor a resource' if wide else ''}"
        message = f"is not {what}.{cure or ' Delete it, or start its name with # to have it passed over.'}"
        return Problem(message, sheet.file, sheet.header_row, shown(heading))

    def _missing(self, present: Collection[str]) -> Iterator[str]:
        by_hour = DATE.name in present or HOUR.name in present
        implied = ("interval_start", "interval_end") if by_hour else ("interval_end",) * self._series
        yield from (c.name for c in self._table.columns if not (c.optional or c.name in (*present, *implied)))
        if by_hour:
            yield from (name for name in (DATE.name, HOUR.name) if name not in present)

    def _needed(self) -> str:
        return ", ".join(column.name for column in self._table.columns if not column.optional)


def _unheaded(sheet: Sheet, position: int) -> Iterator[Problem]:
    """A column with no heading must be empty, or the row numbers that pandas and R write."""
    cells = sheet.cells[str(position)]
    if position == 0 or sheet.headings[position].startswith("__"):
        numbers = cells.cast(pl.String).cast(pl.Int64, strict=False)
        if not numbers.has_nulls():
            return
    yield from name_rows(
        sheet.cells.filter(cells.is_not_null()).head(_STRAY_CELLS_LISTED), None, partial(_stray_cell, sheet, position)
    )


def _stray_cell(sheet: Sheet, position: int, row: dict[str, Any]) -> str:
    cure = " If a name or a number has a comma in it, put it in quotes." if sheet.delimiter == "," else ""
    return (
        f'"{shown(row[str(position)])}" is in column {position + 1}, which has no heading. Name it or clear it.{cure}'
    )
