"""Market results that another scenario has already cleared from the same inputs."""

from datetime import date

from assets.freshness import OF_BASE
from assets.rules import rules_version
from assets.study import Study
from data.reader.scenarios import BASE
from data.results import Tables
from data.store.damage import damaged_file
from data.store.records import Record, table_digests
from data.store.results import StoredResults
from solvers.steps import Part, Step


def find(
    study: Study, steps: tuple[Step, ...], day: date, built_on: dict[str, str], versions: dict[str, str]
) -> dict[str, tuple[Record, Tables]]:
    """The record and the tables of each of these steps, which are computed together, or nothing."""
    # Settlement is quick, and keeps each scenario's own history of versions.
    if study.block or steps[0].monthly or steps[0].part is Part.MONEY:
        return {}
    for other in study.home.scenarios():
        slots = [study.slot(step, day)._replace(scenario=other) for step in steps]
        records = [record for slot in slots if (record := study.home.record(slot))]
        if (
            other != study.scenario
            and len(records) == len(steps)
            and records[0].upstream == (_own(built_on) if other == BASE else built_on)
            and all(record.run_id == records[0].run_id for record in records)
            and all(record.inputs == study.fingerprint(steps[0], day) for record in records)
            and records[0].rules == rules_version(steps[0])
            and (records[0].versions, records[0].block_first_day) == (versions, None)
            and not any(damaged_file(study.home, record, thorough=True) for record in records)
        ):
            found = {record.step: (record, study.home.tables(record.slot)) for record in records}
            # The other scenario may have been run again while its files were being read.
            if all(table_digests(tables) == record.table_digests for record, tables in found.values()):
                return found
    return {}


def base_to_start_from(study: Study, step: Step, day: date, built_on: dict[str, str]) -> StoredResults | None:
    """None too where the step has the very inputs of the base's: it then finds the same, with or without `--force`."""
    if not step.base_results or (base := study.base(day)) is None:
        return None
    record = study.home.record(slot := base.slot(step, day))
    is_alike = record and (record.inputs, record.upstream) == (study.fingerprint(step, day), _own(built_on))
    return None if is_alike else StoredResults(study.home, slot.scenario)


def _own(built_on: dict[str, str]) -> dict[str, str]:
    """The base's results are what starting from them would give on the same inputs."""
    return {label: digest for label, digest in built_on.items() if not label.endswith(OF_BASE)}
