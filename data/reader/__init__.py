"""A case folder, read and checked."""

from collections.abc import Sequence
from pathlib import Path

from data.case import Case
from data.catalogue import CASE_TABLES
from data.checks import check_draft
from data.checks.draft import PLACE, Draft
from data.problems import InputError, Problem
from data.reader.folder import find_tables
from data.reader.settings import load_settings
from data.reader.tables import read_table
from data.settings import Settings

__all__ = ["read_case", "read_settings"]


def read_settings(folder: Path, overrides: Sequence[str] = ()) -> Settings:
    """`market.toml` with each `section.key=value` override applied. No table is opened."""
    settings, problems = load_settings(Path(folder), overrides)
    if problems:
        raise InputError(problems)
    return settings


def read_case(folder: Path, overrides: Sequence[str] = ()) -> Case:
    """Read and check everything; an `InputError` lists all the problems."""
    folder = Path(folder)
    settings, setting_problems = load_settings(folder, overrides)
    sources, problems = find_tables(folder)
    tables, unread = {}, {name for name, table in CASE_TABLES.items() if table.required} - set(sources)
    resources = None
    for name in sorted(sources, key=lambda name: name != "resources"):
        tables[name], found, complete = read_table(CASE_TABLES[name], sources[name], settings, resources)
        problems += found
        if not complete:
            unread.add(name)
        elif name == "resources":
            resources = set(tables[name]["resource"].drop_nulls())
    # A cell that could not be read is blank to the checks, which would report it a second time.
    reported = {(problem.file, problem.row, problem.column) for problem in problems}
    checked = check_draft(Draft(settings, tables, frozenset(unread)))
    problems += [problem for problem in checked if (problem.file, problem.row, problem.column) not in reported]
    if setting_problems or problems:
        raise InputError(sorted(setting_problems, key=_place) + sorted(dict.fromkeys(problems), key=_place))
    files = {name: source.name for name, source in sources.items()}
    return Case(settings, {name: tables[name].drop(*PLACE) for name in sources}, files)


def _place(problem: Problem) -> tuple[str, int]:
    return problem.file or "", problem.row or 0
