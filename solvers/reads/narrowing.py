"""The part of a case that a declaration names."""

from collections import defaultdict
from dataclasses import replace
from datetime import date
from typing import TypeVar

import polars as pl

from data.case import Case
from data.holidays import month_end
from data.row_order import OrderedTables
from data.settings import Settings
from data.settings.section import Section
from solvers.reads.declaration import CaseReads, During, Picked

_ALWAYS = ("format", "timezone", "first_day", "design")

AnySection = TypeVar("AnySection", bound=Section)


def narrowed_case(case: Case, reads: CaseReads, day: date) -> Case:
    """For a day, or for the month that starts on it. Reading anything else of it raises `UndeclaredRead`."""
    if reads.master_data:
        case = reads.master_data(case, day)
    else:
        case = case.in_force(day, month_end(day) if reads.is_monthly else None)
    return case.remember(_narrowed, reads, day, key=reads)


def _narrowed(case: Case, reads: CaseReads, day: date) -> Case:
    settings = reads.restated(case.settings)
    # Mostly the case itself, which remembers its summaries.
    restated = case if settings == case.settings else case.remember(_with_settings, settings, key=reads)
    filters: dict[str, list[Picked]] = defaultdict(list)
    tables: dict[str, pl.DataFrame] = {}
    for rows in reads.rows:
        tables |= {name: case[name] for name in rows.tables}
        if filled := [name for name in rows.tables if not tables[name].is_empty()]:
            which = rows.which(restated, day)
            for name in filled:
                filters[name].append(which)
    # In one piece, since a sum's last digit depends on where the pieces end.
    tables |= {name: _picked(case, name, either).rechunk() for name, either in filters.items()}
    summaries = {
        each.function.__name__: each.value(restated, day) if each.value else each.function(restated)
        for each in reads.summaries
    }
    return Case(narrowed_settings(case.settings, reads), OrderedTables(tables), case.files, summaries)


def _with_settings(case: Case, settings: Settings) -> Case:
    return replace(case, settings=settings)


def _picked(case: Case, name: str, either: list[Picked]) -> pl.DataFrame:
    if any(each is True for each in either):
        return case[name]
    either = [each for each in either if (each.condition if isinstance(each, During) else each) is not False]
    if not either:
        return case[name].clear()
    spans = [each.span for each in either if isinstance(each, During)]
    rows = case.near(name, *spans) if len(spans) == len(either) else case[name]
    return rows.filter(pl.any_horizontal(each.expression if isinstance(each, During) else each for each in either))


def narrowed_settings(settings: Settings, reads: CaseReads) -> Settings:
    settings = reads.restated(settings)
    sections = {*_ALWAYS, *(name for name in reads.settings if "." not in name)}
    keys: dict[str, set[str]] = defaultdict(set)
    for section, _, key in (name.partition(".") for name in reads.settings):
        if section not in sections:
            keys[section].add(key)
    parts = {section: _only(getattr(settings, section), wanted) for section, wanted in keys.items()}
    return _only(settings.model_copy(update=parts), sections | set(parts))


def _only(section: AnySection, names: set[str]) -> AnySection:
    """A copy without the other fields. Those that it keeps are plain attributes, and as quick to read."""
    copy = section.model_copy()
    for name in vars(section).keys() - names:
        del vars(copy)[name]
    return copy
