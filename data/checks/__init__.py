"""Every check of a case. Each module lists its own in `CHECKS`."""

from dataclasses import replace
from datetime import date

from data import effective_dates
from data.case import Case
from data.checks import (
    bids,
    capacity,
    credit,
    declared,
    hydro,
    kinds,
    money,
    network,
    offers,
    products,
    reserves,
    resources,
    series,
    strategies,
    use_limits,
)
from data.checks.draft import Draft, placed
from data.checks.periods import periods
from data.problems import Problem

_MODULES = (
    declared,
    network,
    kinds,
    products,
    reserves,
    resources,
    bids,
    offers,
    hydro,
    use_limits,
    series,
    money,
    credit,
    capacity,
    strategies,
)


def check_draft(draft: Draft) -> list[Problem]:
    """Master data with dates is checked as it stands between each change and the next."""
    if not effective_dates.dated(draft.tables):
        return _problems(draft)
    found: dict[Problem, date | None] = dict.fromkeys(declared.terms_run_forwards(draft))
    for first, part in periods(draft):
        found |= {problem: first for problem in _problems(part) if problem not in found}
    return [replace(each, message=f"from {day}, {each.message}") if day else each for each, day in found.items()]


def _problems(draft: Draft) -> list[Problem]:
    return [problem for module in _MODULES for check in module.CHECKS for problem in check(draft)]


def check_case(case: Case) -> list[Problem]:
    """The problems of a case made in memory, with rows numbered as `write_case` would write them."""
    tables = {name: placed(frame, case.file(name)) for name, frame in case.tables.items()}
    return check_draft(Draft(case.settings, tables))
