"""One order for the rows of each table, so that no result hangs on how a file was sorted.

The order of resources and buses is that of the solver's columns, which decides ties and steers the search.
"""

from collections.abc import Mapping

import polars as pl

from data.catalogue import CASE_TABLES
from data.catalogue.schema import Table

_LONG_SERIES = 1000
"""Rows that a table's series have on average, for it to be quicker to move them whole than to sort."""


class OrderedTables(dict[str, pl.DataFrame]):
    """Tables whose rows are in order already."""


def ordered(tables: Mapping[str, pl.DataFrame]) -> OrderedTables:
    if isinstance(tables, OrderedTables):
        return tables
    return OrderedTables({name: in_order(CASE_TABLES[name], rows) for name, rows in tables.items()})


def in_order(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """By the table's key, or else by series and time; then by every other column. Blanks come first."""
    if set(rows.columns) < set(table.schema):
        # As from a program that was written before the table had all its optional columns.
        rows = table.conform(rows)
    if len(rows) < 2 or table.is_sequence:
        return rows
    labels = list(table.key) or [c.name for c in table.columns if c.kind == "text" or c.name == "issued_at"]
    times = [name for name in ("interval_start", "interval_end") if name in table.schema]
    by = list(dict.fromkeys([*labels, *times, *table.schema]))
    moved = _with_series_moved(rows, labels, by) if labels and len(rows) > _LONG_SERIES else rows.rechunk()
    return moved if moved.is_sorted(by) else rows.sort(by)


def _with_series_moved(rows: pl.DataFrame, labels: list[str], by: list[str]) -> pl.DataFrame:
    """A year's series are usually each in order. Moving them whole copies nothing, so scenarios still share them."""
    begins = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in labels)
    starts = rows.select((begins | (pl.int_range(pl.len()) == 0)).arg_true()).to_series()
    if len(starts) * _LONG_SERIES > len(rows):
        return rows
    series = rows[starts].with_columns(_from=starts, _to=starts.shift(-1, fill_value=len(rows))).sort(by)
    return pl.concat([rows[start:end] for start, end in series.select("_from", "_to").iter_rows()], rechunk=False)
