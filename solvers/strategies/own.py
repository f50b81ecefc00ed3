"""A strategy of the case's own: its code is run, and its answer is checked as a case's bids are."""

import math
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Real
from types import ModuleType
from typing import Any

import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.catalogue import CASE_TABLES, RESULT_TABLES
from data.checks import bids, declared, series
from data.checks.draft import PLACE, Draft, placed, shown
from data.permission import require_permission
from data.problems import InputError, Problem
from data.settings.strategies import CODE_FILE
from solvers.strategies.situation import Situation

_SCHEMA = RESULT_TABLES["strategy_bids"].schema
_COLUMNS = ("resource", "location", "side", "market", "interval_start", "interval_end", "to_mw", "price")
_CHECKS = (
    *(declared.required_cells_are_filled, declared.choices_are_known, declared.references_are_defined),
    *(declared.intervals_run_forwards, bids.bids_are_staircases, bids.steps_are_within_the_limits),
    series.rows_do_not_overlap,
)


def own_bids(case: Case, situation: Situation, day: Intervals) -> pl.DataFrame:
    require_permission(case.settings)
    rules, whose = case.settings.strategies, f'"{shown(situation.participant)}" on {situation.day}'
    # A fresh module for each call, so that all it keeps from day to day is in its memory, and stored.
    module = sys.modules["case_strategies"] = ModuleType("case_strategies")
    with _reported(whose):
        exec(compile(rules.source or "", CODE_FILE, "exec"), vars(module))
    if not callable(function := getattr(module, rules.function, None)):
        message = f'has no function "{shown(rules.function)}". Define it, or name another in strategies.function.'
        raise InputError([Problem(message, CODE_FILE)])
    with _reported(whose):
        answer = function(situation)
    place = f"{CODE_FILE}, the bids of {whose}"
    rows = placed(_frame(answer, case.settings.timezone, place), place, first_row=1)
    rows = rows.with_columns(pl.col("interval_start").fill_null(day.start), pl.col("interval_end").fill_null(day.end))
    if problems := [*_problems(case, situation, day, rows), *_memory_problems(situation.memory)]:
        raise InputError(problems)
    return rows.drop(*PLACE)


@contextmanager
def _reported(whose: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == CODE_FILE]
        message = f"failed for {whose}, with {type(error).__name__}: {error}"
        raise InputError([Problem(message, CODE_FILE, lines[-1] if lines else None)]) from error


def _frame(answer: Any, timezone: str, place: str) -> pl.DataFrame:
    """From a Polars or pandas frame, rows as dicts, or None. A time with no zone is local."""
    try:
        rows = answer if isinstance(answer, pl.DataFrame) else pl.DataFrame(answer, infer_schema_length=None)
        if unknown := [name for name in rows.columns if name not in _COLUMNS]:
            raise ValueError(f'it has a column "{shown(unknown[0])}"')
        if rows.is_empty():
            return pl.DataFrame(schema={name: _SCHEMA[name] for name in _COLUMNS})
        for name in ("interval_start", "interval_end"):
            if rows.schema.get(name, pl.Null) not in (pl.Datetime, pl.Null):
                raise ValueError(f"{name} is {rows.schema[name]}, not a datetime")
        rows = rows.with_columns(pl.selectors.datetime(time_zone=None).dt.replace_time_zone(timezone))
        rows = rows.with_columns(pl.lit(None).alias(name) for name in _COLUMNS if name not in rows.columns)
        return rows.select(pl.col(name).cast(_SCHEMA[name]) for name in _COLUMNS)
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        cure = f"Return a frame, or a list of dicts, with some of {', '.join(_COLUMNS)}."
        raise InputError([Problem(f"can't be read: {str(error).splitlines()[0]}. {cure}", place)]) from None


def _problems(case: Case, situation: Situation, day: Intervals, rows: pl.DataFrame) -> Iterator[Problem]:
    resource, is_virtual = pl.col("resource"), pl.col("resource").is_null() & pl.col("side").is_not_null()
    given = {"energy_bids": rows.filter(~is_virtual), "virtual_bids": rows.filter(is_virtual)}
    tables = {name: placed(case[name], case.file(name)) for name in ("buses", "aggregates")}
    tables["resources"] = placed(CASE_TABLES["resources"].conform(situation.resources.drop("soc_mwh")), "resources")
    tables["commitment_bids"] = placed(case["commitment_bids"], case.file("commitment_bids"))
    for name, own in given.items():
        own = own.with_columns(participant=pl.lit(situation.participant))
        tables[name] = own.select(*CASE_TABLES[name].schema, *PLACE)
    # A cost curve may have more steps than a bid.
    most = situation.costs.group_by("resource", "interval_start").len().select(pl.max("len")).item() or 0
    limits = case.settings.bids.model_copy(update={"max_steps": max(case.settings.bids.max_steps, most)})
    draft = Draft(case.settings.model_copy(update={"bids": limits}), tables)
    theirs = rows.filter(~resource.is_in(situation.resources["resource"].implode()))
    if len(theirs):
        yield from draft.report(theirs, "resource", '"{resource}" is no resource of this participant.')
        return
    for name in ("to_mw", "price"):
        yield from draft.report(rows.filter(~pl.col(name).is_finite()), name, "is not a finite number.")
    for name in ("interval_start", "interval_end"):
        outside = ~pl.col(name).is_between(day.start, day.end) | (pl.col(name).dt.truncate("5m") != pl.col(name))
        yield from draft.report(rows.filter(outside), name, f"{{{name}}} is no five-minute mark of the trading day.")
    message = "belongs to a virtual bid, which has no resource. Leave out one of them."
    for name in ("location", "side"):
        yield from draft.report(rows.drop_nulls(["resource", name]), name, message)
    yield from draft.report(rows.filter(is_virtual, market="RT"), "market", "is RT, but a virtual bid is day-ahead.")
    yield from (each for check in _CHECKS for each in check(draft) if (each.file or "").startswith(CODE_FILE))


def _memory_problems(memory: dict[Any, Any]) -> Iterator[Problem]:
    for name, value in memory.items():
        if not (isinstance(name, str) and isinstance(value, Real) and math.isfinite(value)):
            message = f"left {shown(repr(name))}: {shown(repr(value))} in its memory, which keeps numbers by name."
            yield Problem(message, CODE_FILE)
