"""Master data with a `first_day` and a `last_day`: which rows are in force when."""

from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise

import polars as pl

from data.catalogue import CASE_TABLES

Tables = Mapping[str, pl.DataFrame]
_DATES = ("first_day", "last_day")
_first, _last = pl.col("first_day").fill_null(date.min), pl.col("last_day").fill_null(date.max)
_TAKE_THEIR_ROWS = ("resources", "branches", "dc_lines")
"""While one of these is not in force, the rows that name it are not either."""


def dated(tables: Tables) -> list[str]:
    """The tables of master data that have any date."""
    return [
        name for name, rows in tables.items() if CASE_TABLES[name].is_dated and any(rows[d].count() for d in _DATES)
    ]


def changes(tables: Tables) -> list[date]:
    """The days on which some row comes into force, or is no longer."""
    firsts, lasts = ({day for name in dated(tables) for day in tables[name][d].drop_nulls()} for d in _DATES)
    return sorted(firsts | {day + timedelta(days=1) for day in lasts if day < date.max})


def in_force(tables: Tables, first: date, last: date) -> dict[str, pl.DataFrame]:
    """All that is in force on any of these days, each name as on the last such day.

    The dates are left blank, so that moving one makes only the days between stale.
    """
    kept, names = dict(tables), dated(tables)
    for name in names:
        rows = tables[name].filter(_first <= last, _last >= first)
        seen = _last.clip(upper_bound=last)
        rows = rows.filter(seen == seen.max().over(CASE_TABLES[name].key[0]))
        kept[name] = rows.with_columns(pl.lit(None, pl.Date).alias(column) for column in _DATES)
    leaving = set(names) & set(_TAKE_THEIR_ROWS)
    for name, rows in kept.items():
        for column in CASE_TABLES[name].columns:
            if name != "resources" and any(target.split(".")[0] in leaving for target in column.refers_to):
                absent = _names(tables, column.refers_to) - _names(kept, column.refers_to)
                if absent and len(rows):
                    rows = kept[name] = rows.filter(~pl.col(column.name).is_in(list(absent)).fill_null(False))
    return kept


def longest_standing(tables: Tables, first: date, last: date) -> date:
    """The day from which the master data stands unchanged the longest, within these days. The earliest of equals."""
    edges = [first, *(day for day in changes(tables) if first < day <= last), last + timedelta(days=1)]
    return max(pairwise(edges), key=lambda span: span[1] - span[0])[0]


def span(rows: pl.DataFrame) -> tuple[date, date]:
    """The first and the last day on which any of the rows is in force."""
    first, last = rows.select(_first.min(), _last.max()).row(0)
    return first or date.max, last or date.min


def lasting(resources: pl.DataFrame, first: date, last: date) -> list[str]:
    """Those that are in force, in one version or another, on every one of these days."""
    present = ((_last.clip(upper_bound=last) - _first.clip(first)).dt.total_days() + 1).clip(0)
    return resources.filter(present.sum().over("resource") > (last - first).days)["resource"].unique().to_list()


def qualified_for(month: date, whole: Tables, kept: Tables) -> dict[str, pl.DataFrame]:
    """The tables `kept` of the `whole`, with what each resource can promise for every day of the month.

    It qualifies for the least that it has on any day. If it is absent on one, it has no supply plan.
    """
    last = (month + timedelta(days=31)).replace(day=1) - timedelta(days=1)
    rows = whole["resources"].filter(_first <= last, _last >= month)
    least = rows.group_by("resource").agg(least=pl.coalesce("qualifying_mw", "pmax_mw").min())
    lasts = pl.col("resource").is_in(lasting(rows, month, last))
    resources = kept["resources"].join(least, on="resource", how="left", maintain_order="left")
    resources = resources.with_columns(qualifying_mw=pl.when(lasts).then("least").otherwise(0.0)).drop("least")
    tables = {**kept, "resources": resources}
    if "supply_plans" in kept:
        tables["supply_plans"] = kept["supply_plans"].filter(lasts | (pl.col("month") != month))
    return tables


def _names(tables: Tables, targets: tuple[str, ...]) -> set[str]:
    places = (target.split(".") for target in targets)
    return {value for table, column in places if table in tables for value in tables[table][column].drop_nulls()}
