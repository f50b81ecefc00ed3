"""The stored days cleared again in memory, as they stand and with a change."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import polars as pl

from assets.study import require_data
from data.case import Case
from data.catalogue import CASE_TABLES
from data.checks import check_case
from data.problems import InputError, RunError
from data.results import MemoryResults
from data.store import figures
from data.store.views import HOURS, TRUE_COST
from pipelines.valuation.stored import StoredDays
from solvers import steps
from solvers.context import StepContext
from solvers.running import audit_step, run_in_memory

Change = Callable[[Case], Case]
_TABLES = ("lmp", "schedules", "reserve_awards", "solves", "binding_constraints")
COLD = "The days were cleared again with and without it, both from a free first interval. Nothing was stored."


class Reruns:
    """Both start alike, which the stored results may not have."""

    def __init__(self, stored: StoredDays, progress: Callable[[str], None] = lambda text: None) -> None:
        self._stored, self._progress = stored, progress
        self._steps = steps.through("ifm" if stored.markets == ("IFM",) else "rtd")

    @cached_property
    def unchanged(self) -> MemoryResults:
        return self._run("as it stands", lambda case: case, None)

    def changed(self, label: str, change: Change) -> MemoryResults:
        if problems := check_case(change(self._stored.case)):
            raise InputError(problems)
        return self._run(label, change, self.unchanged)

    def _run(self, label: str, change: Change, base: MemoryResults | None) -> MemoryResults:
        results = MemoryResults()
        for day in self._stored.days:
            self._progress(f"{day} {label}")
            case = self._stored.study.case(day).remember(change)
            require_data(case, {day: steps.STEPS["rtd"] in self._steps})
            run_in_memory(self._steps, case, day, results, StepContext(), base)
            for step in (step for step in self._steps if step.audited and not step.is_off(case.settings)):
                if failures := audit_step(step, case, day, results):
                    raise RunError("\n".join([f"{step.name} of {day}, {label}, failed its audit.", *failures[:10]]))
        return results

    @contextmanager
    def querying(self, results: MemoryResults) -> Iterator[figures.Query]:
        first, last = self._stored.days[0], self._stored.days[-1]
        with figures.querying({name: results.read(name, first, last) for name in _TABLES}) as query:
            yield query


def with_rows(case: Case, **tables: list[dict]) -> Case:
    added = {name: pl.concat([case[name], CASE_TABLES[name].from_rows(rows)]) for name, rows in tables.items() if rows}
    return replace(case, tables={**case.tables, **added})


def true_cost(query: figures.Query, market: str) -> float:
    return query(f"SELECT sum({TRUE_COST}) FROM schedules WHERE market = '{market}' AND {figures.PRODUCES}").item()


def load_payment(query: figures.Query, market: str) -> float:
    return query(f"SELECT coalesce(sum(price * mwh), 0) FROM ({figures.load_prices(market)})").item()


def gap(query: figures.Query) -> float:
    """$: the most that a better day-ahead commitment could have saved."""
    return query("SELECT sum(greatest(objective - bound, 0)) FROM solves WHERE market IN ('IFM', 'RUC')").item()


PRICED = f"""(
    SELECT *, mw * {HOURS} AS mwh FROM schedules JOIN lmp USING (market, interval_start, interval_end, location)
)"""
"""SQL for schedules with their LMPs."""
