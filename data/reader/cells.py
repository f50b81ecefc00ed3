"""One file's cells, given the catalogue's types."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

import polars as pl

from data.catalogue.schema import DTYPES, TIME, Column, Table
from data.checks.draft import HEADING, PLACE, ROW, name_rows, shown
from data.problems import InputError, Problem
from data.reader.dates import YEARS, DateReader, UnreadableError
from data.reader.headers import DATE, HOUR
from data.reader.local_times import END, START, hours_ending, localise
from data.reader.numbers import read_numbers, why_not_a_number
from data.reader.sheets import Sheet
from data.reader.text import FLAGS, tidy
from data.reader.workbook import EXACT
from data.settings import Settings
from data.spelling import squash

_BLANKS = ("NA", "N/A", "n/a", "NULL", "null", "None", "<NA>", "\\N")
"""What R, databases and pandas write for no value. Not NaN, #N/A or a dash: those may be a failed sum, or 0."""
_NUMERIC, _DATED = ("number", "integer", "money"), ("time", "day", "month")
_CLOCK = pl.Datetime("us")
_SPOILT = "_spoilt"
_NO_ROW = "_no_row"
"""A blank cell in wide form. It is kept until the spacing of the file's rows is known."""


class Cells:
    """`rows` holds the cells under their columns' names, and is typed column by column."""

    def __init__(self, table: Table, sheet: Sheet, rows: pl.DataFrame, settings: Settings) -> None:
        self._table, self._sheet, self._settings = table, sheet, settings
        declared = {column.name: column for column in (DATE, HOUR, *table.columns)}
        self._columns = [column for name, column in declared.items() if name in rows.columns]
        self._rows = rows.with_columns(pl.lit(False).alias(name) for name in (_SPOILT, _NO_ROW))
        self.problems: list[Problem] = []

    def typed(self) -> pl.DataFrame:
        """Every catalogue column. A cell that can't be read is blank, and a row whose time can't be is left out."""
        self._rows = self._rows.with_columns(self._as_read(column) for column in self._columns)
        self._clear_blanks()
        if self._rows[HEADING].count():
            self._rows = self._rows.with_columns(pl.col("mw").is_null().alias(_NO_ROW))
        for column in self._of("text"):
            self._read_text(column)
        for column in self._of("flag"):
            self._convert(column, _flag, pl.Boolean())
        self._read_numbers()
        self._read_dates()
        self._complete_intervals()
        absent = (pl.lit(None).alias(name) for name in self._table.schema if name not in self._rows.columns)
        return self._kept().with_columns(absent).select(*self._table.schema, *PLACE).cast(self._table.schema)

    def _kept(self) -> pl.DataFrame:
        dropped = self._rows[_SPOILT] | self._rows[_NO_ROW]
        return self._rows.filter(~dropped) if dropped.any() else self._rows

    def _of(self, *kinds: str) -> list[Column]:
        return [column for column in self._columns if column.kind in kinds]

    def _is_text(self, column: Column) -> bool:
        return self._rows.schema[column.name] == pl.String

    def _as_read(self, column: Column) -> pl.Series:
        """Parquet's numbers and times keep their type. Everything else is read as text."""
        cells = self._rows[column.name]
        if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Object, pl.Duration):
            message = f"holds {cells.dtype} values. Write it as {column.kind}."
            raise InputError([Problem(message, self._sheet.file, None, column.name)])
        if column.kind in _NUMERIC and cells.dtype.is_numeric():
            # Through text, so that a 32-bit 0.1 stays 0.1.
            return (cells.cast(pl.String) if cells.dtype == pl.Float32 else cells).cast(pl.Float64)
        if column.kind == "time" and cells.dtype == pl.Datetime:
            return cells.dt.cast_time_unit("us")
        text = cells.cast(pl.String).str.strip_suffix(".0") if cells.dtype.is_float() else cells.cast(pl.String)
        if column.kind == "text" or self._sheet.header_row is None:
            changed = {cell: tidy(cell) or None for cell in text.unique().drop_nulls() if tidy(cell) != (cell or None)}
            text = text.replace(changed) if changed else text
        return text if column.kind in _NUMERIC or self._sheet.delimiter else _unmarked(text)

    def _clear_blanks(self) -> None:
        """A zone may be called NA, so in a name such a word is blank only if the file uses it so elsewhere."""
        texts = [column for column in self._columns if self._is_text(column)]
        values = [column.name for column in texts if column.kind != "text" or (column.choices and column.optional)]
        used = list({word for name in values for word in self._rows[name].filter(self._rows[name].is_in(_BLANKS))})
        if used:
            names = {*values, *(column.name for column in texts if column.optional)}
            self._rows = self._rows.with_columns(pl.col(*names).replace(used, None))

    def _read_text(self, column: Column) -> None:
        choices = {squash(choice): choice for choice in reversed(column.choices)}
        if choices:
            spellings = {cell: choices.get(squash(cell), cell) for cell in self._distinct(column)}
            self._rows = self._rows.with_columns(pl.col(column.name).replace(spellings))

    def _read_numbers(self) -> None:
        columns = self._of(*_NUMERIC)
        texts = {column.name: (self._rows[column.name], column.unit) for column in columns if self._is_text(column)}
        read = read_numbers(texts, self._sheet.delimiter, self._settings.files.decimal_mark)
        for column in columns:
            values = read.get(column.name, self._rows[column.name])
            finite = values.is_finite()
            if column.kind == "integer":
                fraction = finite & ((values != values.round()) | (values.abs() > 1e15))
                self._refuse(column, fraction, lambda _: "is not a whole number. Round it.")
                self._rows = self._rows.with_columns(pl.when(~fraction.fill_null(False)).then(column.name))
                finite &= ~fraction
            self._store(column, values if finite.all() else values.set(~finite.fill_null(True), None), why_not_a_number)

    def _read_dates(self) -> None:
        columns = self._of(*_DATED)
        texts = {cell for column in columns if self._is_text(column) for cell in self._distinct(column)}
        settings = self._settings
        dates = DateReader(texts, settings.files.date_order, settings.timezone, settings.first_day)
        for column in columns:
            if column.kind == "time":
                self._read_times(column, dates)
            else:
                self._convert(column, dates.day if column.kind == "day" else dates.month, pl.Date())

    def _read_times(self, column: Column, dates: DateReader) -> None:
        cells = self._rows[column.name]
        instants: pl.Series | None
        if self._is_text(column):
            read, reasons = _read_each(self._distinct(column), dates.time)
            instants = _mapped(cells, {text: at.astimezone(UTC) for text, at in read.items() if at.tzinfo}, TIME)
            clock = _mapped(cells, {text: at for text, at in read.items() if not at.tzinfo}, _CLOCK)
            self._refuse(column, instants.is_null() & clock.is_null(), lambda text: reasons[text])
        else:
            cells = self._within_years(column)
            zoned = getattr(cells.dtype, "time_zone", None)
            instants, clock = (cells.dt.convert_time_zone("UTC"), cells.clear()) if zoned else (None, cells)
        if clock.count() or instants is None:
            series = [each.name for each in self._of("text")] + ["issued_at"] * ("issued_at" in self._rows.columns)
            local, problems = localise(self._table.name, self._rows, column.name, clock, series, self._settings)
            instants = local if instants is None else instants.fill_null(local)
            self.problems += problems
        self._replace(column, instants)

    def _within_years(self, column: Column) -> pl.Series:
        cells = self._rows[column.name]
        low, high = (int(datetime(year, 1, 1, tzinfo=UTC).timestamp() * 1e6) for year in (YEARS.start, YEARS.stop))
        outside = ~cells.to_physical().is_between(low, high)
        if outside.any():
            message = f"has times outside the years {YEARS[0]} to {YEARS[-1]}. Check the unit that they were saved in."
            raise InputError([Problem(message, self._sheet.file, self._rows[ROW].filter(outside)[0], column.name)])
        return cells

    def _complete_intervals(self) -> None:
        present = self._rows.columns
        if HOUR.name in present and (START in present or END in present):
            message = "has both interval times and an hour_ending. Keep one, or start the other's names with #."
            raise InputError([Problem(message, self._sheet.file, self._sheet.header_row)])
        if HOUR.name in present:
            self._rows, problems = hours_ending(self._table.name, self._kept(), self._settings)
            unread = pl.col(START).is_null() & (pl.col(DATE.name).is_not_null() | pl.col(HOUR.name).is_not_null())
            self._rows = self._rows.with_columns(unread.alias(_SPOILT))
            self.problems += problems
        elif START in present and END not in present and self._is_series():
            self._rows = self._rows.with_columns((pl.col(START) + self._step()).alias(END))
            endless = self._kept().filter(pl.col(START).is_not_null(), pl.col(END).is_null())
            message = "is needed, as the rows are not an hour or less apart. Add that column."
            self.problems += name_rows(endless.head(1), END, message)
            self._rows = self._rows.filter(pl.col(START).is_null() | pl.col(END).is_not_null())

    def _is_series(self) -> bool:
        """Rows that follow one another, unlike outages or bids that replace a standing one for a while."""
        return self._table.name in ("forecasts", "actuals", "meters") or self._rows[HEADING].count() > 0

    def _step(self) -> pl.Expr:
        """With no `interval_end`, the spacing of each resource's rows."""
        keys = [name for name in ("resource", "issued_at") if name in self._rows.columns]
        gaps = pl.col(START).unique().sort().diff().min().over(keys)
        return pl.when(gaps <= pl.duration(hours=1)).then(gaps)

    def _distinct(self, column: Column) -> list[str]:
        return self._rows[column.name].unique().drop_nulls().to_list()

    def _convert(self, column: Column, read: Callable[[str], Any], dtype: pl.DataType) -> None:
        values, reasons = _read_each(self._distinct(column), read)
        self._store(column, _mapped(self._rows[column.name], values, dtype), lambda text: reasons[text])

    def _store(self, column: Column, values: pl.Series, reason: Callable[[str], str]) -> None:
        self._refuse(column, values.is_null(), reason)
        self._replace(column, values.cast(DTYPES[column.kind], strict=False))

    def _refuse(self, column: Column, wrong: pl.Series, reason: Callable[[str], str]) -> None:
        def message(row: dict[str, Any]) -> str:
            return f'"{shown(row[column.name])}" {reason(str(row[column.name]))}'

        if wrong.any():
            rows = self._rows.filter(wrong & self._rows[column.name].is_not_null())
            self.problems += name_rows(rows, column.name, message)

    def _replace(self, column: Column, values: pl.Series) -> None:
        if column.kind == "time" or column is DATE:
            # Left in with a blank time, the row would pass for a standing one.
            lost = values.is_null() & self._rows[column.name].is_not_null()
            self._rows = self._rows.with_columns(pl.col(_SPOILT) | lost)
        self._rows = self._rows.with_columns(values.alias(column.name))


def _flag(text: str) -> bool:
    if text.casefold() not in FLAGS:
        raise UnreadableError("is neither true nor false. Write true, false, yes, no, 1 or 0.")
    return FLAGS[text.casefold()]


def _unmarked(text: pl.Series) -> pl.Series:
    return text.str.strip_suffix(EXACT) if text.str.ends_with(EXACT).any() else text


def _read_each(texts: list[str], read: Callable[[str], Any]) -> tuple[dict[str, Any], dict[str, str]]:
    values, reasons = {}, {}
    for text in texts:
        try:
            values[text] = read(text)
        except UnreadableError as error:
            reasons[text] = str(error)
    return values, reasons


def _mapped(cells: pl.Series, values: dict[str, Any], dtype: pl.DataType) -> pl.Series:
    if not values:
        return pl.repeat(None, len(cells), dtype=dtype, eager=True)
    return cells.replace_strict(list(values), pl.Series(list(values.values()), dtype=dtype), default=None)
