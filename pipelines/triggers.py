"""The sensor that keeps stored days current, and runs those that new data completes."""

import json
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from itertools import groupby
from typing import Any

import dagster as dg

from assets.freshness import Survey, has_other_rules
from assets.partitions import Key
from assets.study import Study, has_data
from data.calendar import days
from data.problems import InputError
from data.store.records import digest
from pipelines import jobs
from pipelines.instance import fail_dead_runs
from pipelines.run_order import is_busy
from solvers.steps import STEPS, Step, computed_with, through

_QUIET_SECONDS = 5
_DAY = timedelta(days=1)
_BALANCING = STEPS["crr_balancing"]
_CLOSING = [step for step in STEPS.values() if step.period == "month_to_date"]


def input_sensor(study: Study, scenarios: list[str], partitions: dg.PartitionsDefinition) -> dg.SensorDefinition:
    @dg.sensor(
        job_name=jobs.TRADING_DAY,
        minimum_interval_seconds=15,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Runs the steps that a change of the case's files, or of an earlier day, has left stale, "
        "and the days that new data completes.",
    )
    def input_files(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        now = replace(study)
        fail_dead_runs(context.instance, now.home)
        seen = json.loads(context.cursor or "{}")
        found: dict[str, Any] = {"files": digest({}, repr(now.listing)), "results": now.home.published_at()}
        is_edited = now.folder is not None and found["files"] != seen.get("files")
        # A run may have read the files before their last change, or have changed what a later day started from.
        if not is_edited and found["results"] == seen.get("results"):
            return dg.SensorResult(skip_reason=seen.get("problems") or "No file has changed.")
        changes = [changed for _, _, changed in now.listing] if is_edited else [found["results"]]
        if any(0 <= time.time() - changed / 1e9 < _QUIET_SECONDS for changed in changes):
            return dg.SensorResult(skip_reason="Files are still being written.")
        if is_busy(context.instance):
            return dg.SensorResult(skip_reason="Waiting for runs in progress, which may have read the old files.")
        requests, problems = [], []
        for name in dict.fromkeys([now.scenario, *(name for name in now.home.scenarios() if name in scenarios)]):
            try:
                # The other scenarios' stored days are kept current, but are given no new ones.
                new = _newly_due(now, seen.get("last_days")) if name == now.scenario and is_edited else {}
                requests += list(_requests(now.in_scenario(name), new, retry=is_edited))
                if name == now.scenario:
                    found["last_days"] = list(map(str, now.last_days()))
            except InputError as error:
                problems.append(f"{'The case' if name == now.scenario else f'Scenario {name}'} has problems:\n{error}")
        # A day outside the partitions would fail the whole tick.
        requests = [each for each in requests if partitions.has_partition_key(str(each.partition_key))]
        found["problems"] = "\n".join(problems)
        if problems and requests:
            context.log.warning(found["problems"])
        reason = None if requests else found["problems"] or "The changes affect no results."
        return dg.SensorResult(requests, reason, json.dumps(seen | found))

    return input_files


def _requests(study: Study, new: dict[date, list[Step]], retry: bool) -> Iterator[dg.RunRequest]:
    """Without `retry`, a day that failed is left alone, as are those that start from it: it would only fail again."""
    survey = Survey(study, as_recorded=True)
    affected: dict[date, list[Step]] = {}
    blocked: set[date] = set()
    for day in sorted(day for day in {*survey.days, *new} if day >= study.settings.first_day):
        has_failed = any(survey.step(step, day).status == "failed" for step in STEPS.values())
        if not retry and (has_failed or day - _DAY in blocked):
            blocked.add(day)
        else:
            affected[day] = _affected(study, survey, day, new.get(day, []))
    for _, group in groupby(affected, key=lambda day: day.replace(day=1)):
        month = list(group)
        closers = [day for day in month if _BALANCING in affected[day]]
        if retry and not closers and any(survey.step(step, month[0]).status != "done" for step in _CLOSING):
            # Only the month's own inputs have changed: its last settled day brings it up to date.
            closers = [day for day in month if survey.step(_BALANCING, day).status == "done"][-1:]
        for day in closers:
            affected[day] += _CLOSING
    for day, steps in affected.items():
        if keys := jobs.selection(steps):
            yield dg.RunRequest(
                partition_key=str(Key(day, study.scenario)),
                asset_selection=keys,
                asset_check_keys=jobs.own_checks(keys),
                run_config=jobs.run_config(overrides=_overrides(study, day)),
            )


def _overrides(study: Study, day: date) -> list[str]:
    """Results that were made with --set are made again with it."""
    records = (study.home.record(study.slot(step, day)) for step in reversed(STEPS.values()) if not step.monthly)
    return next((record.overrides for record in records if record), list(study.overrides))


def _affected(study: Study, survey: Survey, day: date, due: list[Step]) -> list[Step]:
    """The daily steps to run, of those that the day had reached or is due."""
    status = {step: survey.step(step, day).status for step in STEPS.values() if not step.monthly}
    if not due and _predates_only_the_rules(study, day):
        return []
    wanted = [step for step in status if status[step] != "missing"] + due
    if "failed" in status.values():
        wanted += STEPS.values() if _has_real_time(study, day) else through("ruc")
    return [each for step in status if step in wanted and status[step] != "done" for each in computed_with(step)]


def _predates_only_the_rules(study: Study, day: date) -> bool:
    """Opening the UI after an upgrade must not replace a study's results: the sensor answers to the files alone."""
    records = [
        record for step in STEPS.values() if not step.monthly and (record := study.home.record(study.slot(step, day)))
    ]
    edited = max((changed / 1e9 for _, _, changed in study.listing), default=0)
    return any(map(has_other_rules, records)) and all(record.made_at.timestamp() > edited for record in records)


def _has_real_time(study: Study, day: date) -> bool:
    return day < study.today() and has_data(study.case(day), day, real_time=True)


def _newly_due(study: Study, old_last_days: list[str] | None) -> dict[date, list[Step]]:
    """Days past the old end of the data whose scheduled time has gone by."""
    forecasts, actuals = study.last_days()
    known_through = list(map(date.fromisoformat, old_last_days)) if old_last_days else [forecasts, actuals]
    first, now = study.settings.first_day, datetime.now(UTC)
    due = {
        day: through("ruc")
        for day in days(max(known_through[0] + _DAY, first), forecasts)
        if study.case(day).day_ahead_close(day) <= now and has_data(study.case(day), day, real_time=False)
    }
    ended = days(max(min(known_through) + _DAY, first), min(forecasts, actuals))
    return due | {day: list(STEPS.values()) for day in ended if _has_real_time(study, day)}
