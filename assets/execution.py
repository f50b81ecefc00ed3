"""Running a step: compute, check, and only then publish."""

import ctypes
import platform
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import cache
from importlib.metadata import version
from typing import Any

import polars as pl

from assets import freshness, reuse
from assets.expectations.client import Verdict, validator
from assets.expectations.suites import suite
from assets.rules import rules_version
from assets.study import Study, require_data
from data.case import Case
from data.catalogue import RESULT_TABLES
from data.problems import RunError
from data.results import Tables
from data.store import attempts
from data.store.damage import damaged_file
from data.store.home import files_of
from data.store.records import Record, Slot, combined, table_digests
from data.store.results import StoredResults
from solvers.context import StepContext
from solvers.reads.strategies import REAL_TIME_LAG_DAYS
from solvers.running import audit_step, run_step
from solvers.steps import REAL_TIME, STEPS, Part, Step, ancestors, computed_with

Progress = Callable[[str, int, int], None]
"""Told the step, and how many of how many market runs it has made."""

_ORDER = {name: position for position, name in enumerate(STEPS)}
_LIBRARIES = ("gridclear", "dagster", "duckdb", "great-expectations", "highspy", "numpy", "polars", "pyomo", "scipy")


@dataclass(frozen=True)
class Execution:
    study: Study
    run_id: str = ""
    force: bool = False
    """Compute steps again even where they are current."""
    cold: bool = False
    """Carry on although the day before failed."""
    through: str = "ra"
    progress: Progress = lambda step, done, total: None
    solved: dict[str, Any] = field(default_factory=dict)
    """What each step of the run leaves for the next; see `StepContext`."""
    made: set[Step] = field(default_factory=set)
    """The steps that the run has brought up to date."""


@dataclass
class StepOutcome:
    step: Step
    tables: Tables
    verdict: Verdict
    audit: list[str] = field(default_factory=list)
    record: Record | None = None
    """None where it was not published."""
    reused: bool = False
    copied_from: str | None = None
    """The scenario that had already cleared the same inputs."""

    @property
    def failures(self) -> list[str]:
        return [f"{each.summary}\n{each.rows}".strip() for each in self.verdict.failures] + self.audit


class ChecksFailed(RunError):
    def __init__(self, day: date, outcomes: list[StepOutcome]) -> None:
        self.outcomes = outcomes
        lines = [line for outcome in outcomes for line in outcome.failures]
        names = " and ".join(outcome.step.name for outcome in outcomes if outcome.failures)
        more = [f"... and {len(lines) - 10} more"] if len(lines) > 10 else []
        super().__init__("\n".join([f"{names} of {day} failed its checks, and was not stored.", *lines[:10], *more]))


class StepResults(StoredResults):
    """Nothing later than the step, so that a rerun gives what the first run gave. Its audit may read all of it."""

    def __init__(self, study: Study, step: Step, day: date, pending: Mapping[Slot, Tables] | None = None) -> None:
        super().__init__(study.home, study.scenario)
        self._study, self._part, self._pending = study, step.part, pending or {}
        self._first, self._last = step.span(day)
        self._place = _ORDER[step.name]
        self._own = {study.slot(each, day) for each in computed_with(step)}
        self._damaged: dict[Slot, str | None] = {}
        self._all_seen_until = day - timedelta(days=REAL_TIME_LAG_DAYS) if step.sees_later_parts else date.min

    def slots(self, first: date, last: date) -> Iterable[Slot]:
        last = min(last, self._last)
        scenarios = {self._study.scenario_on(first), self.scenario}
        stored = {slot for scenario in scenarios for slot in self.home.slots(scenario, first, last)}
        stored |= {slot for slot in self._pending if first <= slot.day <= last}
        return sorted(filter(self._visible, stored), key=lambda slot: (slot.day, _ORDER[slot.step]))

    def _visible(self, slot: Slot) -> bool:
        if slot.step not in STEPS or slot != self._study.slot(STEPS[slot.step], slot.day):
            return False
        if STEPS[slot.step].part > self._part and slot.day > self._all_seen_until:
            return False
        return slot.day < self._first or _ORDER[slot.step] <= self._place

    def part(self, slot: Slot, table: str) -> pl.DataFrame | None:
        if slot in self._pending:
            return self._pending[slot].get(table)
        if slot not in self._damaged:
            record = self.home.record(slot)
            self._damaged[slot] = damaged_file(self.home, record, thorough=True) if record else None
        if (file := self._damaged[slot]) and slot not in self._own:
            raise RunError(f"{file} of {slot.step} on {slot.day} is damaged. Run that day again first.")
        # A step does without its own last results where they are damaged, as it is about to replace them.
        return None if file else super().part(slot, table)


def perform(run: Execution, step: Step, day: date) -> list[StepOutcome]:
    """Bring a step up to date. The caller holds the day's lock; a monthly step takes the month's."""
    with run.study.home.lock(f"{run.study.scenario}@{day:%Y-%m}") if step.monthly else nullcontext():
        return _perform(run, step, day)


def _perform(run: Execution, step: Step, day: date) -> list[StepOutcome]:
    study, steps = run.study, computed_with(step)
    run.progress(step.name, 0, 0)
    if not is_due(run, steps, day):
        return [_reuse(study, each, day) for each in steps]
    with attempts.attempt(study.home, study.slot(steps[0], day)):
        _require_sources(run, steps[0], day)
        case = study.case(day)
        # Taken first: if a source changes during the work, these results must show as stale.
        built_on = {each.name: freshness.upstream(study, each, day) for each in steps}
        if not run.force and (copies := reuse.find(study, steps, day, built_on[steps[0].name], _versions())):
            outcomes = [_copy(each, *copies[each.name]) for each in steps]
        else:
            computed = _compute(run, case, steps[0], day, built_on[steps[0].name])
            _return_freed_memory()
            outcomes = [_check(study, case, each, day, computed) for each in steps]
        if any(outcome.failures for outcome in outcomes):
            raise ChecksFailed(day, outcomes)
        for outcome in outcomes:
            outcome.record = publish(run, outcome, day, built_on[outcome.step.name])
            if outcome.step == REAL_TIME[0]:
                built_on["rtd"][f"fmm {day}"] = outcome.record.digest
    return outcomes


def is_due(run: Execution, steps: tuple[Step, ...], day: date) -> bool:
    forced = run.force and not steps[0].is_off(run.study.settings)
    return forced or not all(freshness.is_current(run.study, each, day) for each in steps)


def _reuse(study: Study, step: Step, day: date) -> StepOutcome:
    slot = study.slot(step, day)
    record = study.home.record(slot)
    attempts.forget(study.home, slot)
    return StepOutcome(step, study.home.tables(slot), Verdict(record.expectations if record else 0), [], record, True)


def _copy(step: Step, record: Record, tables: Tables) -> StepOutcome:
    """They passed their checks on these very inputs."""
    return StepOutcome(step, tables, Verdict(record.expectations), copied_from=record.copied_from or record.scenario)


def _require_sources(run: Execution, step: Step, day: date) -> None:
    study = run.study
    for source in ancestors(step):
        if source.monthly == step.monthly and not freshness.is_current(study, source, day):
            raise RunError(f"{step.name} of {day} needs {source.name}, which is missing or stale. Run that first.")
    yesterday = day - timedelta(days=1)
    for needed in (STEPS[name] for name in step.after_yesterday if not run.cold):
        for source in (*ancestors(needed), needed):
            failure = attempts.failure(study.home, study.slot(source, yesterday))
            if failure is not None and not freshness.is_current(study, source, yesterday):
                raise RunError(
                    f"{day} starts from {yesterday}, whose {source.name} failed ({failure.splitlines()[0]}). "
                    "Run that day again first, or carry on without it: --cold, or `cold: true` in the Launchpad."
                )


def _compute(run: Execution, case: Case, step: Step, day: date, built_on: dict[str, str]) -> dict[str, Tables]:
    results = StepResults(run.study, step, day)
    if not step.monthly and step.part is not Part.MONEY:
        require_data(case, {day: step in REAL_TIME})
    label = " and ".join(each.name for each in computed_with(step))
    context = StepContext(lambda done, total: run.progress(label, done, total), run.solved)
    computed = run_step(step, case, day, results, context, reuse.base_to_start_from(run.study, step, day, built_on))
    return {
        name: {table: RESULT_TABLES[table].conform(frame) for table, frame in tables.items()}
        for name, tables in computed.items()
    }


def _return_freed_memory() -> None:
    """glibc keeps what the solver has freed, and Polars, which has an allocator of its own, can't use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _check(study: Study, case: Case, step: Step, day: date, computed: dict[str, Tables]) -> StepOutcome:
    verdict = validator().submit(step.name, suite(step, computed[step.name], case, day))
    try:
        failures = []
        if step.audited:
            pending = {study.slot(STEPS[name], day): tables for name, tables in computed.items()}
            failures = audit_step(step, case, day, StepResults(study, step, day, pending))
    finally:
        answer = verdict()
    return StepOutcome(step, computed[step.name], answer, failures)


def publish(run: Execution, outcome: StepOutcome, day: date, upstream: dict[str, str]) -> Record:
    study, step, block = run.study, outcome.step, run.study.block
    slot = study.slot(step, day)
    digests = table_digests(outcome.tables)
    record = Record(
        scenario=slot.scenario,
        trade_date=slot.day,
        step=step.name,
        made_at=datetime.now(UTC),
        run_id=run.run_id,
        inputs=study.fingerprint(step, day),
        case_digest=study.case_digest,
        rules=rules_version(step),
        upstream=upstream,
        digest=combined(digests),
        table_digests=digests,
        overrides=list(study.overrides),
        settings=study.settings.model_dump(mode="json"),
        versions=_versions(),
        expectations=outcome.verdict.evaluated,
        warm_up_days=block.warm_up_days if block and block.first == day and step.after_yesterday else None,
        block_first_day=block.first if block and not step.monthly and day >= block.first else None,
        copied_from=outcome.copied_from,
    )
    files = files_of(record, outcome.tables)
    if study.mirror:
        study.mirror.push(record, files)
    study.home.publish(slot, files)
    return record


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
