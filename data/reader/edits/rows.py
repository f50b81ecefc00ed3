"""The general edit: set, scale, shift, delete or insert rows of any table."""

import operator
from collections.abc import Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import polars as pl

from data.catalogue import CASE_TABLES
from data.catalogue.schema import Column, Table
from data.checks.draft import shown, suggest
from data.problems import InputError
from data.reader.edits.edit import DECIMALS, Editor, RefusedError, column_of
from data.reader.folder import SUFFIXES, Source
from data.reader.tables import read_table
from data.spelling import squash
from data.toml_values import inline

_CHANGES = ("set", "scale", "shift")
_ACTIONS = (*_CHANGES, "delete", "insert")
_WORDS = ("table", "where", *_ACTIONS, "description")
_RANGE = {"from": operator.ge, "below": operator.lt}
_TAKE_THEIR_ROWS = ("resources.resource", "branches.branch", "dc_lines.dc_line")
_EMPTIED = (("interfaces.interface", "interface_branches"), ("nomograms.nomogram", "nomogram_terms"))
"""A limit on nothing goes with the last of its terms."""


def edit_rows(editor: Editor, name: str, written: Any) -> None:
    if name or not isinstance(written, dict) or "table" not in map(squash, written):
        raise RefusedError('each needs a table, as in table = "fuel_prices" and scale = { price = 1.5 }.')
    parts = {squash(word): value for word, value in written.items()}
    for word in parts:
        if word not in _WORDS:
            cure = suggest(word, _WORDS) or f" It takes {', '.join(_WORDS)}. Settings go above the first edit."
            raise RefusedError(f'"{shown(word)}" is no part of an edit.{cure}')
    table, actions = editor.table(parts["table"]), [word for word in _ACTIONS if word in parts]
    if not actions or (len(actions) > 1 and not set(actions) <= set(_CHANGES)):
        raise RefusedError("give delete, or insert, or any of set, scale and shift. Write another edit for more.")
    if actions == ["insert"]:
        if "where" in parts:
            raise RefusedError("insert takes no where. Delete it.")
        return insert(editor, table, parts["insert"] if isinstance(parts["insert"], list) else [parts["insert"]])
    where = matching(editor, table, _by_column(table, "where", parts.get("where", {})))
    if actions == ["delete"]:
        if parts["delete"] is not True:
            raise RefusedError("delete can only be true. Say which rows in where.")
        return delete(editor, table.name, where)
    values: dict[str, pl.Expr] = {}
    for action in actions:
        if not (given := _by_column(table, action, parts[action])):
            raise RefusedError(f"{action} names no column. Write {action} = {{ column = value }}.")
        for column, value in given.items():
            if column.name in values:
                raise RefusedError(f"{column.name} is changed twice. Write an edit for each, in their order.")
            values[column.name] = changed(editor, table, where, action, column, value)
    editor.update(table.name, where, values)


def _by_column(table: Table, word: str, values: Any) -> dict[Column, Any]:
    if not isinstance(values, dict):
        raise RefusedError(f"{word} is {shown(inline(values))}. Write {word} = {{ column = value }}.")
    return {column_of(table, name): value for name, value in values.items()}


def matching(editor: Editor, table: Table, where: Mapping[Column, Any]) -> pl.Expr:
    """Each value must match a row, so that a slip in one name of a list is not passed over."""
    rows, tests = editor[table.name], []
    if rows.is_empty():
        raise RefusedError(f"{table.name} has no rows in this case. Insert some, or edit another table.")
    for column, wanted in where.items():
        cell = pl.col(column.name)
        if isinstance(wanted, dict):
            if not wanted or set(wanted) - set(_RANGE):
                raise RefusedError(f"a range of {column.name} takes from, below, or both.")
            tests += [_RANGE[word](cell, editor.typed(column, [end])[0]) for word, end in wanted.items()]
            continue
        values = editor.typed(column, wanted if isinstance(wanted, list) else [wanted])
        known = set(rows[column.name].unique())
        for value in values:
            if value not in known:
                cure = suggest(str(value), sorted(map(str, known - {None}))) if column.kind == "text" else ""
                what = "blank" if value is None else f'"{shown(value, editor.settings.timezone)}"'
                raise RefusedError(f"no row of {table.name} has {column.name} {what}.{cure or ' Correct it.'}")
        tests.append(cell.is_in(values.implode(), nulls_equal=True))
    # The first term gives the test a value for each row, even with no conditions.
    test = reduce(operator.and_, tests, pl.int_range(pl.len()) >= 0).fill_null(False)
    if not rows.select(test.any()).item():
        raise RefusedError(f"no row of {table.name} meets all of where. Widen it, or delete the edit.")
    return test


def changed(editor: Editor, table: Table, where: pl.Expr, action: str, column: Column, value: Any) -> pl.Expr:
    """The column's new value."""
    if action == "set":
        return pl.lit(editor.typed(column, [value])[0], table.schema[column.name])
    if column.kind not in ("number", "integer"):
        raise RefusedError(f"{column.name} is not a number, so it can't take {action}. Use set.")
    if (amount := editor.typed(Column(column.name, "number", ""), [value])[0]) is None:
        raise RefusedError(f"{action} needs a number for {column.name}.")
    cell = pl.col(column.name)
    result = (cell * amount if action == "scale" else cell + amount).round(DECIMALS)
    found = editor[table.name].select(result.filter(where).drop_nulls()).to_series()
    if found.is_empty():
        raise RefusedError(f"{column.name} is blank in those rows, so there is nothing to {action}. Use set.")
    if column.kind == "integer" and ((found != found.round()) | (found.abs() > 1e15)).any():
        raise RefusedError(f"{column.name} would not be a whole number. Use set.")
    return result


def insert(editor: Editor, table: Table, rows: Sequence[Any]) -> None:
    if not rows:
        raise RefusedError("insert has no rows. Write insert = [{ column = value, ... }].")
    given = [_by_column(table, "insert", row) for row in rows]
    columns = dict.fromkeys(column for row in given for column in row)
    if missing := [column.name for column in table.columns if not column.optional and column not in columns]:
        raise RefusedError(f"a new row of {table.name} needs {', '.join(missing)} too.")
    editor.append(table.name, pl.DataFrame([editor.typed(each, [row.get(each) for row in given]) for each in columns]))


def delete(editor: Editor, table: str, where: pl.Expr) -> None:
    """A resource or a branch takes the rows that name it along."""
    before = {target: _names(editor, target) for target in _TAKE_THEIR_ROWS}
    terms = {target: _names(editor, f"{rows}.{target.partition('.')[2]}") for target, rows in _EMPTIED}
    editor.keep(table, ~where)
    for target, names in before.items():
        _forget(editor, target, names - _names(editor, target))
    for target, rows in _EMPTIED:
        owner, _, column = target.partition(".")
        if table != rows and (emptied := terms[target] - _names(editor, f"{rows}.{column}")):
            editor.keep(owner, ~pl.col(column).is_in(list(emptied)))
            _forget(editor, target, emptied)


def _names(editor: Editor, target: str) -> set[str]:
    return set(editor.names(*target.split(".")))


def _forget(editor: Editor, target: str, gone: set[str]) -> None:
    for name in list(editor.tables) if gone else ():
        for column in CASE_TABLES[name].columns:
            if target in column.refers_to and name != "resources":
                absent = gone.difference(*(_names(editor, each) for each in column.refers_to))
                editor.keep(name, ~pl.col(column.name).is_in(list(absent)).fill_null(False))


def replace_table(editor: Editor, name: str, file: Any) -> None:
    """Only `--set` gets here. A scenario's `tables` are read in place of the case's, and must lie inside it."""
    table, path = editor.table(name), Path(str(file))
    if not path.is_file() or path.suffix.lower() not in SUFFIXES:
        raise RefusedError(f'"{shown(file)}" is not a file of a table. Give the path of a CSV, xlsx or Parquet file.')
    source = Source(path.name, {path.name: path})
    resources = None if table.name == "resources" else editor.names("resources", "resource")
    rows, problems, _ = read_table(table, source, editor.settings, resources)
    if problems:
        raise InputError(problems)
    editor[table.name] = rows
