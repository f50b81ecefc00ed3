"""Whether stored results are still what a run would give."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property
from typing import Literal, NamedTuple

from assets.rules import rules_version
from assets.study import Study
from data.reader.scenarios import BASE
from data.store import attempts
from data.store.damage import damaged_file
from data.store.records import Record, Slot, combined
from solvers.reads.markets import FORECAST_STEPS
from solvers.steps import STEPS, Step, computed_with

Records = Callable[[Slot], Record | None]
Status = Literal["done", "stale", "failed", "missing", "running"]
OF_BASE = " of base"
"""Ends the label of a source in the base scenario."""


@dataclass(frozen=True)
class State:
    status: Status
    why: str = ""


class Source(NamedTuple):
    """Results that a step builds on."""

    step: Step
    day: date
    """That they are filed under."""
    tables: tuple[str, ...] = ()
    """None named: all."""
    of_base: bool = False

    @property
    def label(self) -> str:
        return f"{self.step.name} {self.day}{OF_BASE * self.of_base}"

    def digest(self, study: Study, records: Records) -> str | None:
        """None where there is nothing to read."""
        record = records(study.with_base[-1 if self.of_base else 0].slot(self.step, self.day))
        if record is None or not self.tables:
            return record.digest if record else None
        found = {name: record.table_digests[name] for name in self.tables if name in record.table_digests}
        return combined(found) if found else None


def sources(study: Study, step: Step, day: date) -> Iterator[Source]:
    """From the step's declaration. Its own last results are no source, and nor are forecasts; see `FORECAST_STEPS`."""
    case, together = study.outline(day), computed_with(step)
    from_base = step.base_results if len(study.with_base) > 1 else ()
    for read, of_base in [(read, False) for read in step.results] + [(read, True) for read in from_base]:
        days = read.days(case, step.span(day)[0])
        for source in (STEPS[name] for name in read.steps if name not in FORECAST_STEPS):
            for filed in map(source.filed_under, days):
                if of_base or (source, filed) != (step, step.filed_under(day)):
                    yield Source(source, filed, read.tables if read.by_table else (), of_base)
    # They are stored one after the other, and a run may be killed in between.
    yield from (Source(earlier, day) for earlier in together[: together.index(step)])


def _digests(study: Study, wanted: Iterable[Source], records: Records) -> dict[str, str]:
    found: dict[str, str] = {}
    # Where a step's results are read both ways, the digest of the whole comes last, and stands.
    for source in sorted(dict.fromkeys(wanted), key=lambda source: not source.tables):
        if digest := source.digest(study, records):
            found[source.label] = digest
    return found


def upstream(study: Study, step: Step, day: date) -> dict[str, str]:
    return _digests(study, sources(study, step, day), study.home.record)


def _counted(study: Study, record: Record, step: Step, day: date) -> list[Source]:
    """A block was asked not to follow the days before it."""
    first = record.block_first_day or date.min
    return [source for source in sources(study, step, day) if source.step.monthly or source.day >= first]


def has_other_rules(record: Record) -> bool:
    """Its fingerprint then says nothing: the other version may have read the case differently."""
    return record.rules != rules_version(STEPS[record.step])


def _change(study: Study, step: Step, day: date, record: Record, records: Records) -> str | None:
    """What has changed since the record was made, of the rules, the step's inputs and its direct sources."""
    if has_other_rules(record):
        return f"{step.name} was made by an older or other version of Gridclear, whose rules differ"
    is_same_case = record.case_digest is not None and record.case_digest == study.case_digest
    if not is_same_case and record.inputs != study.fingerprint(step, day):
        return f"the inputs or settings of {step.name} have changed"
    counted = _counted(study, record, step, day)
    if any(source.of_base for source in counted) != any(label.endswith(OF_BASE) for label in record.upstream):
        return "solver.start_from_base has changed"
    now = _digests(study, counted, records)
    for source in counted:
        if now.get(source.label) != record.upstream.get(source.label):
            return f"{source.label} has changed"
        # A run of the scenario brings the base up to date, so it has work to do until the base is.
        if source.of_base and (base := study.base(day)) and not is_current(base, source.step, source.day):
            return f"it builds on {source.label}, which is stale"
    return None


def is_current(study: Study, step: Step, day: date) -> bool:
    if (record := study.home.record(study.slot(step, day))) is None:
        return step.is_off(study.settings)
    return not (_change(study, step, day, record, study.home.record) or damaged_file(study.home, record, thorough=True))


class Survey:
    """The state of every step, with staleness passed on to what builds on it."""

    def __init__(self, study: Study, as_recorded: bool = False, until: date = date.max) -> None:
        """`as_recorded` judges each step by the overrides that it was made with, not by the study's.

        `until` is the last day that will be asked about.
        """
        self._study = study
        self._as_recorded = as_recorded
        self._records = cache(study.home.record)
        self._studies: dict[tuple[str, ...], Study] = {}
        self._states: dict[tuple[str, date], State] = {}
        self.days = sorted(
            {slot.day for slot in study.home.slots(study.scenario) if _is_daily(slot.step)}
            | {slot.day for slot in attempts.attempted(study.home, study.scenario) if _is_daily(slot.step)}
        )
        # In order, so that no chain of days is followed by recursion.
        for day in (day for day in self.days if day.replace(day=1) <= until):
            for step in STEPS.values():
                if not step.monthly:
                    self.step(step, day)

    def step(self, step: Step, day: date) -> State:
        key = step.name, step.filed_under(day)
        if key not in self._states:
            self._states[key] = self._judge(step, day)
        return self._states[key]

    def day(self, day: date, steps: list[Step]) -> State:
        states = {step.name: self.step(step, day) for step in steps}
        for status in ("running", "failed", "stale"):
            if found := next((state for state in states.values() if state.status == status), None):
                return found
        if missing := next((name for name, state in states.items() if state.status == "missing"), None):
            return State("missing", f"from {missing} on" if day in self.days else "")
        return State("done", next((state.why for state in states.values() if state.why), ""))

    def outdated(self) -> Iterator[tuple[Record, str]]:
        """The stored results that a run would replace, each with the reason."""
        slots = (slot for slot in self._study.home.slots(self._study.scenario) if slot.step in STEPS)
        for slot in sorted(slots, key=lambda slot: (slot.day, list(STEPS).index(slot.step))):
            if record := self._records(slot):
                state = self.step(STEPS[slot.step], slot.day)
                if state.status != "done":
                    yield record, self._staleness(STEPS[slot.step], slot.day, record) or state.why

    def _judge(self, step: Step, day: date) -> State:
        home, slot = self._study.home, self._study.slot(step, day)
        record = self._records(slot)
        why = self._staleness(step, day, record) if record else None
        if record and not why:
            return State("done", "" if record.warm_up_days is None else "started from warm-up days")
        if record is None and self._is_off(step, day):
            return State("done")
        if (failure := attempts.failure(home, slot)) is not None:
            if failure == attempts.INTERRUPTED and home.is_locked(self._study.lock_name(day)):
                return State("running", step.name)
            return State("failed", f"{step.name}: {failure.splitlines()[0]}")
        return State("stale", why) if why else State("missing")

    def _is_off(self, step: Step, day: date) -> bool:
        """A market that left no record is judged as the day's IFM was run."""
        ifm = self._records(self._study.slot(STEPS["ifm"], day)) if step.market else None
        return step.is_off((self._as_run(ifm) if ifm else self._study).settings)

    def _as_run(self, record: Record) -> Study:
        if not self._as_recorded:
            return self._study
        if (overrides := tuple(record.overrides)) not in self._studies:
            self._studies[overrides] = self._study.with_overrides(record.overrides)
        return self._studies[overrides]

    def _staleness(self, step: Step, day: date, record: Record) -> str | None:
        study = self._as_run(record)
        if file := damaged_file(study.home, record):
            return f"{file} of {step.name} is damaged"
        if why := _change(study, step, day, record, self._records):
            return why
        for source in _counted(study, record, step, day):
            if source.label in record.upstream:
                survey = self._of_base if source.of_base else self
                if (status := survey.step(source.step, source.day).status) != "done":
                    return f"it builds on {source.label}, which is {status}"
        return None

    @cached_property
    def _of_base(self) -> "Survey":
        return Survey(replace(self._study, scenario=BASE, overrides=()), as_recorded=True)


def _is_daily(name: str) -> bool:
    return name in STEPS and not STEPS[name].monthly
