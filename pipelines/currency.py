"""The check `current`, by which the UI shows what `gridclear status` does."""

import json
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from itertools import islice

import dagster as dg

from assets import freshness, reporting
from assets.partitions import Key
from assets.study import Study
from data.store.records import Slot, digest
from pipelines import staleness
from pipelines.run_order import is_busy
from solvers.steps import STEPS, Step

CURRENT = "current"
_MEANING = "Fails where the stored results are stale, and says why. The sensor stale_results keeps it up to date."
_MOST_EVENTS = 400
"""In one tick, so that a large home does not hold it up."""


def _result(step: Step, key: Key, why: str) -> dg.AssetCheckResult:
    return reporting.check_result(CURRENT, step, key, [why] if why else [], {}, severity=dg.AssetCheckSeverity.WARN)


def checks(
    study: Study, daily: dg.PartitionsDefinition, monthly: dg.PartitionsDefinition
) -> list[dg.AssetChecksDefinition]:
    return [_check(study, "days", daily, False), _check(study, "months", monthly, True)]


def _check(study: Study, name: str, partitions: dg.PartitionsDefinition, monthly: bool) -> dg.AssetChecksDefinition:
    steps = [step for step in STEPS.values() if step.monthly == monthly]
    specs = [reporting.check_spec(CURRENT, step, partitions, description=_MEANING) for step in steps]

    @dg.multi_asset_check(name=f"current_{name}", specs=specs, can_subset=True)
    def current(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        """Each step by itself, which is quick. The sensor adds what is stale through the days before it."""
        key = Key.parse(context.partition_key)
        now = study.in_scenario(key.scenario)
        for step in (STEPS[each.asset_key.path[0]] for each in context.selected_asset_check_keys):
            if record := now.home.record(now.slot(step, key.day)):
                now = now.with_overrides(record.overrides)
                yield _result(step, key, "" if freshness.is_current(now, step, key.day) else "stale")

    return current


def sensor(study: Study) -> dg.SensorDefinition:
    @dg.sensor(
        minimum_interval_seconds=15,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Sets each asset's check `current` to what `gridclear status` says. It launches no run.",
    )
    def stale_results(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        now, instance = replace(study), context.instance
        seen = json.loads(context.cursor or "{}")
        files = digest({}, repr(now.listing))
        if not now.home.exists():
            return dg.SkipReason("No day has been run.")
        if is_busy(instance) and files == seen.get("files"):
            return dg.SkipReason("Waiting for the runs in progress.")
        latest = [(run.run_id, run.status.value) for run in instance.get_runs(limit=1)]
        if now.mirror and repr(latest) != seen.get("run"):
            now.mirror.restore(now.home)
        stale = staleness.verdict(now.home)
        _report(instance, islice(_changes(now, instance, stale), _MOST_EVENTS))
        if problems := [f"Scenario {each.scenario} can't be read:\n{each.why}" for each in stale if not each.day]:
            raise dg.Failure("\n".join(problems))
        context.update_cursor(json.dumps({"files": files, "run": repr(latest)}))
        days = {(each.scenario, each.day) for each in stale if not STEPS[each.step].monthly}
        return dg.SkipReason(f"Stale days: {len(days)}." if stale else "All stored results are current.")

    return stale_results


def _report(instance: dg.DagsterInstance, results: Iterable[tuple[Key, dg.AssetCheckResult]]) -> None:
    # Dagster keeps one result of a partition's check for each run id, a blank one included. So each tick has its own.
    tick = str(uuid.uuid4())
    for key, result in results:
        evaluation = reporting.evaluation(instance, result, key)
        if evaluation.target_materialization_data is None:
            # They were made from Python, or on another machine.
            found = dg.AssetMaterialization(evaluation.asset_key, "Found in the home.", partition=str(key))
            instance.report_runless_asset_event(found)
            evaluation = reporting.evaluation(instance, result, key)
        kind = dg.DagsterEventType.ASSET_CHECK_EVALUATION.value
        instance.report_dagster_event(dg.DagsterEvent(kind, job_name="", event_specific_data=evaluation), tick)


def _changes(
    study: Study, instance: dg.DagsterInstance, stale: list[staleness.Stale]
) -> Iterator[tuple[Key, dg.AssetCheckResult]]:
    """The results that differ from those on show."""
    unjudged = {each.scenario for each in stale if not each.day}
    reasons = {Slot(each.scenario, date.fromisoformat(each.day), each.step): each.why for each in stale if each.day}
    wanted = {
        (slot.step, Key(STEPS[slot.step].span(slot.day)[0], name)): f"stale: {reasons[slot]}" if slot in reasons else ""
        for name in study.home.scenarios()
        for slot in study.home.slots(name)
        if slot.step in STEPS
    }
    keys = [dg.AssetCheckKey(dg.AssetKey(name), CURRENT) for name in STEPS]
    shown = {
        (each.check_key.asset_key.path[0], Key.parse(each.partition_key)): each.is_current
        and each.latest_execution_status.value
        for each in instance.event_log_storage.get_asset_check_partition_info(keys)
        if each.partition_key
    }
    lost = {each: "missing from the home" for each, status in shown.items() if status == "SUCCEEDED"}
    for (name, key), why in (lost | wanted).items():
        if key.scenario not in unjudged and shown.get((name, key)) != ("FAILED" if why else "SUCCEEDED"):
            yield key, _result(STEPS[name], key, why)
