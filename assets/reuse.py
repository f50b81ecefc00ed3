"""Market results that another scenario has already cleared from the same inputs."""

from datetime import date, timedelta

from assets.steps import STEPS, Step
from assets.study import Study
from data.results import Tables
from data.store.records import Record, results_digest

_SHARED = ("forecast", "day_ahead", "real_time")
"""Settlement is quick, and keeps each scenario's own history of versions."""


def find(
    study: Study, steps: tuple[Step, ...], day: date, built_on: dict[str, str], versions: dict[str, str]
) -> dict[str, tuple[Record, Tables]]:
    """The record and the tables of each of these steps, which are computed together, or nothing."""
    if study.block or steps[0].sight not in _SHARED:
        return {}
    for other in study.home.scenarios():
        slots = [study.slot(step, day)._replace(scenario=other) for step in steps]
        records = [record for slot in slots if (record := study.home.record(slot))]
        if (
            other != study.scenario
            and len(records) == len(steps)
            and records[0].upstream == built_on
            and all(record.run_id == records[0].run_id for record in records)
            and all(record.inputs == study.fingerprint(steps[0], day) for record in records)
            and (records[0].versions, records[0].warm_up_days) == (versions, None)
            and _past(study, other, steps[0], day, records[0]) == _past(study, study.scenario, steps[0], day)
        ):
            found = {record.step: (record, study.home.tables(record.slot)) for record in records}
            # The other scenario may have been run again while its files were being read.
            if all(results_digest(tables) == record.digest for record, tables in found.values()):
                return found
    return {}


def _past(study: Study, scenario: str, step: Step, day: date, made: Record | None = None) -> dict[str, str] | None:
    """Earlier results, which default energy bids read. None if some have changed since `made`."""
    digests = {}
    for slot in study.home.slots(scenario, last=day - timedelta(days=1)) if step.market else ():
        earlier = STEPS.get(slot.step)
        if earlier and earlier.market and earlier.part <= step.part and (record := study.home.record(slot)):
            if made and record.made_at > made.made_at:
                return None
            digests[f"{slot.step} {slot.day}"] = record.digest
    return digests
