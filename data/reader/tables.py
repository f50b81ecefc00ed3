"""A table's files, as one typed frame."""

from collections.abc import Collection

import polars as pl

from data.catalogue.schema import Table
from data.checks.draft import no_rows
from data.problems import InputError, Problem
from data.reader import limits
from data.reader.cells import Cells
from data.reader.folder import Source
from data.reader.headers import Header
from data.reader.sheets import read_sheet
from data.settings import Settings


def read_table(
    table: Table, source: Source, settings: Settings, resources: Collection[str] | None
) -> tuple[pl.DataFrame, list[Problem], bool]:
    """The rows, the problems, and whether every file could be read. `resources` may head columns, in wide form."""
    header, most_rows = Header(table, resources), limits.most_rows(table.name)
    parts, count, complete = [no_rows(table.name)], 0, True
    problems: list[Problem] = []
    for file, path in source.files.items():
        try:
            sheet = read_sheet(path, file, header.score, most_rows, settings.files.encoding)
            rows, found = header.name_columns(sheet)
            problems += found
            count += len(rows)
            limits.require(count, most_rows, "rows", source.name, "Keep only what you run.")
            cells = Cells(table, sheet, rows, settings)
            parts.append(cells.typed())
            problems += cells.problems
        except InputError as error:
            problems += error.problems
            complete = False
        if count > most_rows:
            break
    return pl.concat(parts), problems, complete
