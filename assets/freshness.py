"""Whether stored results are still what a run would give."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from operator import attrgetter
from typing import Literal

from assets.steps import STEPS, Step, days
from assets.study import Study
from data.settings import Settings
from data.store import attempts
from data.store.records import Record

Status = Literal["done", "stale", "failed", "missing", "running"]


@dataclass(frozen=True)
class State:
    status: Status
    why: str = ""


def sources(settings: Settings, step: Step, day: date) -> Iterator[tuple[Step, date]]:
    """The results that a step builds on.

    Forecasts are left out: they follow from the case alone, which the step's own fingerprint covers, and they grow
    when the actuals arrive, which is no reason to clear the day-ahead market again.
    """
    for source in (STEPS[name] for name in step.after):
        if source.sight != "forecast":
            yield from ((source, each) for each in ([day] if source.monthly else days(*step.span(day))))
    yield from ((STEPS[name], day - timedelta(days=1)) for name in step.after_yesterday)
    if step.name == "month_close" and settings.crr.fund_cap:
        yield step, day.replace(day=1) - timedelta(days=1)


def _label(step: Step, day: date) -> str:
    return f"{step.name} {step.filed_under(day)}"


def upstream(study: Study, step: Step, day: date) -> dict[str, str]:
    found = ((_label(*source), study.home.record(study.slot(*source))) for source in sources(study.settings, step, day))
    return {label: record.digest for label, record in found if record}


def _counted(study: Study, record: Record, step: Step, day: date) -> list[tuple[Step, date]]:
    """A block's first day was asked not to follow the day before."""
    return [source for source in sources(study.settings, step, day) if record.warm_up_days is None or source[1] >= day]


def change(study: Study, step: Step, day: date, record: Record) -> str | None:
    """What has changed since the record was made, of the step's inputs and its direct sources."""
    if record.inputs != study.fingerprint(step, day):
        return f"the inputs or settings of {step.name} have changed"
    now = upstream(study, step, day)
    for label in (_label(*source) for source in _counted(study, record, step, day)):
        if now.get(label) != record.upstream.get(label):
            return f"{label} has changed"
    return None


def is_off(study: Study, step: Step) -> bool:
    """Such a step runs only to clear away what it stored while it was on."""
    return step.switch is not None and not attrgetter(step.switch)(study.settings)


def is_current(study: Study, step: Step, day: date) -> bool:
    record = study.home.record(study.slot(step, day))
    return change(study, step, day, record) is None if record else is_off(study, step)


class Survey:
    """The state of every step, with staleness passed on to what builds on it."""

    def __init__(self, study: Study, as_recorded: bool = False) -> None:
        """`as_recorded` judges each step by the overrides that it was made with, not by the study's."""
        self._study = study
        self._as_recorded = as_recorded
        self._studies: dict[tuple[str, ...], Study] = {}
        self._states: dict[tuple[str, date], State] = {}
        self.days = sorted(
            {slot.day for slot in study.home.slots(study.scenario) if _is_daily(slot.step)}
            | {slot.day for slot in attempts.attempted(study.home, study.scenario) if _is_daily(slot.step)}
        )
        # In order, so that no chain of days is followed by recursion.
        for day in self.days:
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

    def _judge(self, step: Step, day: date) -> State:
        home, slot = self._study.home, self._study.slot(step, day)
        record = home.record(slot)
        why = self._staleness(step, day, record) if record else None
        if record and not why:
            return State("done", "" if record.warm_up_days is None else "started from warm-up days")
        if record is None and is_off(self._study, step):
            return State("done")
        if (failure := attempts.failure(home, slot)) is not None:
            if failure == attempts.INTERRUPTED and home.is_locked(self._study.lock_name(day)):
                return State("running", step.name)
            return State("failed", f"{step.name}: {failure.splitlines()[0]}")
        return State("stale", why) if why else State("missing")

    def _staleness(self, step: Step, day: date, record: Record) -> str | None:
        study = self._study
        if self._as_recorded:
            study = self._studies.setdefault(tuple(record.overrides), study.with_overrides(record.overrides))
        if why := change(study, step, day, record):
            return why
        for source in _counted(study, record, step, day):
            if _label(*source) in record.upstream and self.step(*source).status != "done":
                return f"it builds on {_label(*source)}, which is {self.step(*source).status}"
        return None


def _is_daily(name: str) -> bool:
    return name in STEPS and not STEPS[name].monthly
