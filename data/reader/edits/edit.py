"""An edit as it is written, and the tables that it works on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from typing import Any

import polars as pl

from data.catalogue import CASE_TABLES
from data.catalogue.schema import Column, Table
from data.checks.draft import FILE, HEADING, PLACE, ROW, no_rows, placed, shown, suggest
from data.problems import InputError, Problem
from data.reader.cells import Cells
from data.reader.folder import table_name
from data.reader.sheets import Sheet
from data.settings import Settings
from data.spelling import squash
from data.toml_values import inline

DECIMALS = 9
"""Sums and products are rounded to this, so that a bid and a limit that are scaled alike stay equal."""
_EDITED = " as edited"


class RefusedError(Exception):
    """What is wrong with the edit in hand, and the cure."""


@dataclass(frozen=True)
class Edit:
    form: str
    """`edits`, a short form such as `fuel_price`, or a table's name."""
    name: str
    """What follows the form in its key, as `gas` in `fuel_price.gas`."""
    value: Any
    file: str
    line: int | None = None

    @property
    def key(self) -> str:
        return f"{self.form}.{self.name}" if self.name else self.form

    def __str__(self) -> str:
        """As `--set` takes it."""
        return f"{self.key}={self.value if isinstance(self.value, str) else inline(self.value)}"


@dataclass
class Editor:
    """A case's tables, each row with its place, while edits are made to them."""

    settings: Settings
    tables: dict[str, pl.DataFrame]
    edit: Edit
    """The one in hand."""

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables.get(name, no_rows(name))

    def __setitem__(self, name: str, rows: pl.DataFrame) -> None:
        self.tables[name] = rows

    def names(self, table: str, column: str) -> list[str]:
        return self[table][column].drop_nulls().unique().sort().to_list()

    def table(self, written: Any) -> Table:
        if (name := table_name(str(written))) not in CASE_TABLES:
            raise RefusedError(f'"{shown(written)}" is not a table of a case.{suggest(name, CASE_TABLES)}')
        return CASE_TABLES[name].with_products(self.names("reserve_products", "product"))

    def require(self, name: str, table: str, column: str) -> None:
        if name not in (known := self.names(table, column)):
            cure = suggest(name, known) or " Correct the name."
            raise RefusedError(f'"{shown(name)}" is not in the {column} column of {table}.{cure}')

    def update(self, table: str, where: pl.Expr, values: Mapping[str, pl.Expr]) -> None:
        """A message about one of these rows then says that it is not as its file has it."""
        rows = self[table]
        if (files := rows.select(pl.col(FILE).filter(where).unique().cast(pl.String))[FILE]).is_empty():
            return
        marked = pl.col(FILE)
        for file in files:
            if not file.endswith(_EDITED):
                marked = pl.when(pl.col(FILE) == file).then(pl.lit(file + _EDITED, PLACE[FILE])).otherwise(marked)
        self[table] = rows.with_columns(
            pl.when(where).then(value).otherwise(name).cast(rows.schema[name]).alias(name)
            for name, value in {**values, FILE: marked}.items()
        )

    def scale(self, table: str, where: pl.Expr, columns: Sequence[str], factor: float | pl.Expr) -> None:
        self.update(table, where, {name: (pl.col(name) * factor).round(DECIMALS) for name in columns})

    def append(self, table: str, rows: pl.DataFrame) -> None:
        """The rows' place is the edit's."""
        place = {FILE: self.edit.file, ROW: self.edit.line, HEADING: None}
        rows = rows.with_columns(pl.lit(value, PLACE[name]).alias(name) for name, value in place.items())
        self[table] = pl.concat([self[table], rows], how="diagonal")

    def keep(self, table: str, where: pl.Expr) -> None:
        if len(rows := self[table].filter(where)) < len(self[table]):
            self[table] = rows

    def typed(self, column: Column, values: Sequence[Any]) -> pl.Series:
        """Read as the cells of that column's file would be, so times without an offset are local."""
        if any(isinstance(value, list | dict) for value in values):
            raise RefusedError(f"{column.name} takes one value here, not a list or a table.")
        if column.kind in ("number", "integer") and all(value is None or is_number(value) for value in values):
            cells = pl.Series(column.name, values, pl.Float64, strict=False)
        else:
            cells = pl.Series(column.name, [_text(value) for value in values], pl.String)
        rows = placed(cells.to_frame(), self.edit.file)
        # TOML's own decimal mark is the point, as it is in a file of comma-separated values.
        delimiter = None if any("," in str(value) for value in values) else ","
        sheet = Sheet(self.edit.file, [column.name], None, rows, delimiter)
        reader = Cells(Table("", "", (column,)), sheet, rows, self.settings)
        read = reader.typed()[column.name]
        if reader.problems:
            raise RefusedError(f"{column.name}: {reader.problems[0].message}")
        return read

    def make(self, edit: Edit, form: "Form") -> None:
        self.edit = edit
        try:
            form(self, edit.name, edit.value)
        except RefusedError as error:
            raise InputError([Problem(f"{shown(edit.key)}: {error}", edit.file, edit.line)]) from None


Form = Callable[[Editor, str, Any], None]
"""Makes an edit, from its name and its value."""


def column_of(table: Table, written: str) -> Column:
    for column in table.columns:
        if squash(column.name) == squash(written):
            return column
    cure = suggest(written, table.schema) or f" It has {', '.join(table.schema)}."
    raise RefusedError(f'"{shown(written)}" is not a column of {table.name}.{cure}')


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _text(value: Any) -> str | None:
    return value.isoformat() if isinstance(value, date | time) else None if value is None else str(value)
