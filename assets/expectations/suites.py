"""What each step's tables must satisfy: all that the catalogue declares, and what holds in any market."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from assets.expectations.client import Batch, Expectation
from data.case import Case
from data.catalogue import RESULT_TABLES
from data.catalogue.schema import Table
from data.results import Tables
from data.stages import MAIN_MARKETS, Stage, Stages
from solvers.steps import Step

_PRICE_TOLERANCE = 1e-4
_DERIVED = {
    "lmp": [(pl.col("lmp") - pl.sum_horizontal("energy", "congestion", "loss")).alias("lmp_less_parts")],
    "ledger": [
        (pl.col("amount") * 100).cast(pl.Int64).alias("cents"),
        pl.sum_horizontal(pl.col("participant", "account").is_not_null()).alias("parties"),
    ],
}


def suite(step: Step, tables: Tables, case: Case, day: date) -> list[Batch]:
    batches = []
    required = _required(Stages(case.settings)[step.market]) if step.market else set()
    for name in sorted({name for name, frame in tables.items() if frame.height} | required):
        table = RESULT_TABLES[name].with_products(case.own_products)
        frame = tables.get(name, table.empty())
        # Most expectations pass on no rows at all.
        expectations = [_expect("TableRowCountToBeBetween", "rows", min_value=1)] if name in required else []
        if frame.height:
            expectations += [*_declared(table), *_market(name, step, case, day, frame)]
        batches.append(Batch(name, _for_pandas(table, frame), expectations))
    return batches


def _required(stage: Stage) -> set[str]:
    """Where RUC runs first, the IFM's step holds its results."""
    if stage.is_run and stage.name in MAIN_MARKETS:
        return {"lmp", "schedules", "solves"}
    return {"schedules", "solves"} if stage.is_run and stage.is_residual else set()


def _for_pandas(table: Table, frame: pl.DataFrame) -> Any:
    # pandas leaves a row with a null in its key out of the count of repeats.
    keys = [pl.col(c.name).cast(pl.String).fill_null("") for c in table.columns if c.optional and c.name in table.key]
    frame = frame.with_columns(_DERIVED.get(table.name, [])).with_columns(pl.col(pl.Decimal).cast(pl.Float64))
    # Nor can it tell a null from a NaN, which no column may hold.
    numbers = [pl.col(name).fill_null(0).clip(-1, 1).alias(alias) for alias, name in _optional_numbers(table).items()]
    frame = frame.with_columns(*numbers, *(key.name.suffix("_key") for key in keys))
    return frame.to_arrow(compat_level=pl.CompatLevel.oldest())


def _optional_numbers(table: Table) -> dict[str, str]:
    return {f"{c.name}_or_0": c.name for c in table.columns if c.optional and c.kind == "number"}


def _expect(kind: str, meaning: str, **arguments: Any) -> Expectation:
    return Expectation(f"Expect{kind}", arguments, meaning)


def _between(column: str, least: float | None, most: float | None, meaning: str = "") -> Expectation:
    bounds = [f"at {word} {value:g}" for word, value in (("least", least), ("most", most)) if value is not None]
    meaning = meaning or f"{column} to be {' and '.join(bounds)}"
    return _expect("ColumnValuesToBeBetween", meaning, column=column, min_value=least, max_value=most)


def _declared(table: Table) -> Iterator[Expectation]:
    filled = [column.name for column in table.columns if not column.optional] + list(_optional_numbers(table))
    if len(filled) > 1:
        yield _expect("ColumnsToBeFilled", "no null, NaN or infinity", column_list=filled)
    optional = {column.name for column in table.columns if column.optional}
    key, meaning = [f"{name}_key" if name in optional else name for name in table.key], ", ".join(table.key)
    if len(key) == 1:
        yield _expect("ColumnValuesToBeUnique", f"one row for each {meaning}", column=key[0])
    elif key:
        yield _expect("CompoundColumnsToBeUnique", f"one row for each {meaning}", column_list=key)
    for column in table.columns:
        if column.choices:
            meaning = f"{column.name} to be one of {', '.join(column.choices)}"
            yield _expect("ColumnValuesToBeInSet", meaning, column=column.name, value_set=list(column.choices))
        if column.minimum is not None or column.maximum is not None:
            yield _between(column.name, column.minimum, column.maximum)


def _market(table: str, step: Step, case: Case, day: date, frame: pl.DataFrame) -> Iterator[Expectation]:
    if table == "lmp":
        yield _between("lmp_less_parts", -_PRICE_TOLERANCE, _PRICE_TOLERANCE, "the three parts to add up to the LMP")
    if table == "ledger":
        yield _expect("ColumnSumToBeBetween", "a total of 0 cents", column="cents", min_value=0, max_value=0)
        yield _between("parties", 1, 1, "either a participant or an account")
    if step.market and table in ("lmp", "schedules"):
        case = case.in_force(day)
        count = case.intervals(day, Stages(case.settings)[step.market].interval_minutes).count
        exactly = {"min_value": count, "max_value": count}
        # RUC or intraday markets may share the step, and some of its intervals. The audit counts their rows.
        others = frame.filter(pl.col("market") != step.market).height
        yield _expect("ColumnUniqueValueCountToBeBetween", f"{count} intervals", column="interval_start", **exactly)
        if table == "lmp":
            rows = count * (case["buses"].height + case["aggregates"]["location"].n_unique()) + others
            yield _expect("TableRowCountToEqual", f"{rows} rows, one for each location and interval", value=rows)
        else:
            rows = count * case["resources"].height + others
            yield _expect("TableRowCountToBeBetween", f"a row for each resource and interval, {rows}", min_value=rows)
