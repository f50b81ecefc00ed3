"""Running a step on what it declares, and on nothing else."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from pkgutil import resolve_name
from typing import Protocol

import polars as pl

from data.calendar import days
from data.case import Case
from data.problems import UndeclaredRead
from data.results import MemoryResults, Results, Tables
from data.strategy_bids import with_strategy_bids
from solvers.context import StepContext
from solvers.reads.markets import STRATEGY_BIDS
from solvers.reads.narrowing import narrowed_case
from solvers.steps import STEPS, Step, computed_with


class ResultsByStep(Results, Protocol):
    """One scenario's results, in memory or stored."""

    def read_from(self, wanted: Callable[[str, date], bool], table: str, first: date, last: date) -> pl.DataFrame:
        """As `Results.read`, but only of the steps and days that are wanted."""


class DeclaredResults:
    """The results that a step declares. Reading any other table or day raises `UndeclaredRead`."""

    def __init__(self, results: ResultsByStep, step: Step, case: Case, day: date, *, of_base: bool = False) -> None:
        reads = step.base_results if of_base else step.results
        self._results = results
        self._steps: dict[tuple[str, date], set[str]] = defaultdict(set)
        self._markets = {table: read.market for read in reads if read.market for table in read.tables}
        for read in reads:
            for each in read.days(case, step.span(day)[0]):
                # With no step named, the table may be read, and is empty.
                for filed in {STEPS[name].filed_under(each) for name in read.steps} or {each}:
                    for table in read.tables:
                        self._steps[table, filed].update(read.steps)

    def read(self, table: str, first: date, last: date | None = None) -> pl.DataFrame:
        last = last or first
        for day in days(first, last):
            if (table, day) not in self._steps:
                cure = f'"{table}" to an `Earlier` that names the step which makes it, and that day'
                raise UndeclaredRead(f"the result table {table} of {day}", cure)

        def wanted(step: str, day: date) -> bool:
            # A program may write results of its own, under any name.
            return step in self._steps[table, day] or step not in STEPS

        rows = self._results.read_from(wanted, table, first, last)
        return rows.filter(market=self._markets[table]) if table in self._markets else rows


def run_step(
    step: Step, case: Case, day: date, results: ResultsByStep, context: StepContext, base: ResultsByStep | None = None
) -> dict[str, Tables]:
    """The tables of the step, and of any that is computed with it, by step."""
    if step.is_off(case.settings):
        return {each.name: {} for each in computed_with(step)}
    first = step.span(day)[0]
    handed, earlier = narrowed_case(case, step.reads, first), DeclaredResults(results, step, case, day)
    if STRATEGY_BIDS in step.results:
        handed = with_strategy_bids(handed, first, earlier)
    if base is not None and case.settings.solver.start_from_base:
        context = replace(context, base=DeclaredResults(base, step, case, day, of_base=True))
    try:
        return {each.name: resolve_name(each.function)(handed, first, earlier, context) for each in computed_with(step)}
    except UndeclaredRead as error:
        error.add_note(f"The step is `{step.name}`. Its entry in solvers/steps.py names its declarations.")
        raise


def audit_step(step: Step, case: Case, day: date, results: ResultsByStep) -> list[str]:
    """What is wrong with the step's results, which `results` has."""
    from solvers.audit import audit

    if step.audit_results is None:
        return audit(case, day, results, step.name)
    first, checked = step.span(day)[0], replace(step, results=step.results + step.audit_results)
    return audit(narrowed_case(case, step.reads, first), first, DeclaredResults(results, checked, case, day), step.name)


def run_in_memory(
    steps: Iterable[Step],
    case: Case,
    day: date,
    results: MemoryResults,
    context: StepContext | None = None,
    base: MemoryResults | None = None,
) -> MemoryResults:
    """Run these steps in turn, adding to `results`."""
    context = context or StepContext()
    for step in dict.fromkeys(computed_with(step)[0] for step in steps):
        for name, tables in run_step(step, case, day, results, context, base).items():
            results.write(name, step.filed_under(day), tables)
    return results
