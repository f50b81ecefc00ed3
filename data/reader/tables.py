"""A table's files, as one typed frame."""

from collections.abc import Collection
from contextlib import suppress

import polars as pl

from data.catalogue.schema import Table
from data.checks.draft import no_rows
from data.problems import InputError, Problem
from data.reader import limits
from data.reader.cells import Cells
from data.reader.folder import Source
from data.reader.headers import Header
from data.reader.sheets import most_rows_in, read_sheet
from data.settings import Settings

_CURE = "Keep only what you run."


def read_table(
    table: Table, source: Source, settings: Settings, resources: Collection[str] | None
) -> tuple[pl.DataFrame, list[Problem], bool]:
    """The rows, the problems, and whether every file could be read. `resources` may head columns, in wide form."""
    header, most_rows = Header(table, resources), limits.most_rows(table.name)
    parts, count, complete = [no_rows(table.name)], 0, True
    problems: list[Problem] = []
    if too_long := _past_the_limit(source, header, most_rows, settings):
        return parts[0], too_long, False
    for file, path in source.files.items():
        try:
            sheet = read_sheet(path, file, header.score, most_rows, settings.files.encoding)
            rows, found = header.name_columns(sheet)
            problems += found
            count += len(rows)
            limits.require(count, most_rows, "rows", source.name, _CURE)
            cells = Cells(table, sheet, rows, settings)
            parts.append(cells.typed())
            problems += cells.problems
        except InputError as error:
            problems += error.problems
            complete = False
        if count > most_rows:
            break
    return pl.concat(parts), problems, complete


def _past_the_limit(source: Source, header: Header, most_rows: int, settings: Settings) -> list[Problem]:
    """A folder's rows are counted before they are kept, as too many would not fit in memory."""
    if len(source.files) < 2 or sum(most_rows_in(path, header.spread) for path in source.files.values()) <= most_rows:
        return []
    count = 0
    for file, path in source.files.items():
        with suppress(InputError):
            count += len(
                header.name_columns(read_sheet(path, file, header.score, most_rows, settings.files.encoding))[0]
            )
        if count > most_rows:
            return [Problem(f"has at least {count:,} rows, and the limit is {most_rows:,}. {_CURE}", source.name)]
    return []
