"""Edits of a case's tables, from a scenario or from `--set`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import polars as pl

from data.catalogue import CASE_TABLES
from data.checks import check_draft
from data.checks.draft import Draft
from data.problems import InputError
from data.reader.edits import drawing, rows, short_forms
from data.reader.edits.edit import Edit, Editor, Form, RefusedError
from data.reader.folder import table_name
from data.reader.toml import Document, Key, split_override
from data.settings import Settings
from data.spelling import squash

__all__ = ["FORMS", "Edit", "edited", "edits_in", "form_of", "overriding_edits", "setting_of"]

FORMS: dict[str, Form] = {
    "edits": rows.edit_rows,
    "tables": rows.replace_table,
    "fuel_price": short_forms.fuel_price,
    "carbon_price": short_forms.carbon_price,
    "load": short_forms.load,
    "add": short_forms.add,
    "retire": short_forms.retire,
    "line_limit": short_forms.line_limit,
    "draw": drawing.draw,
}
_SPELLINGS = {squash(name): name for name in FORMS} | {"edit": "edits"}
_TAKE_A_TABLE = {"edits": 0, "add": 1}
"""Forms whose value is a TOML table, and how many parts of the key come before it."""


def form_of(key: str) -> str | None:
    """The kind of edit that a dotted key begins with. None for a setting."""
    word = key.partition(".")[0].strip()
    if squash(word) in _SPELLINGS:
        return _SPELLINGS[squash(word)]
    name = table_name(word)
    return name if name in CASE_TABLES and name not in Settings.model_fields else None


def edits_in(key: str, value: Any, document: Document, place: Key) -> Iterator[Edit]:
    """Those under one key, for which `form_of` gives a form."""
    form, name = form_of(key) or key, key.partition(".")[2].strip()
    if isinstance(value, dict) and value and bool(name) < _TAKE_A_TABLE.get(form, 2):
        for word, inner in value.items():
            yield from edits_in(f"{key}.{word}", inner, document, (*place, word))
    elif form == "edits" and isinstance(value, list):
        lines = document.lines_of(place)
        for number, each in enumerate(value):
            yield Edit(form, name, each, document.name, lines[min(number, len(lines) - 1)] if lines else None)
    else:
        nearest = filter(None, (document.line_of(place[:end]) for end in range(len(place), 0, -1)))
        yield Edit(form, name, value, document.name, next(nearest, None))


def overriding_edits(overrides: Sequence[str]) -> list[Edit]:
    pairs = filter(None, map(split_override, overrides))
    return [edit for key, value in pairs if form_of(key) for edit in edits_in(key, value, Document("--set"), ())]


def setting_of(edit: Edit) -> Key | None:
    """The setting that takes this edit's value too."""
    with suppress(RefusedError):
        if edit.key == "carbon_price" and short_forms.factor(edit.value) is None:
            return "costs", "carbon_price"
    return None


def edited(settings: Settings, tables: Mapping[str, pl.DataFrame], edits: Sequence[Edit]) -> dict[str, pl.DataFrame]:
    """Tables whose rows have their places, after each edit in turn. Raises at the first that can't be made."""
    if not edits:
        return dict(tables)
    editor = Editor(settings, dict(tables), edits[0])
    fuels = set(editor.names("resources", "fuel"))
    for edit in edits:
        if edit.form != "draw":
            editor.make(edit, FORMS.get(edit.form, short_forms.cell))
    # Only now, so that a unit that replaces the last of its fuel still finds that fuel's price.
    unburnt = fuels - set(editor.names("resources", "fuel"))
    editor.keep("fuel_prices", ~pl.col("fuel").is_in(list(unburnt)).fill_null(False))
    # A draw is of the case as all the other edits leave it, which must be sound.
    for edit in [edit for edit in edits if edit.form == "draw"][-1:]:
        if problems := check_draft(Draft(settings, editor.tables)):
            raise InputError(problems)
        editor.make(edit, drawing.draw)
    return editor.tables
