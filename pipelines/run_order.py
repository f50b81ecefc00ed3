"""What keeps the UI's runs in the order of their days."""

import time
from typing import Any

import dagster as dg

from assets.partitions import Key
from data.problems import RunError
from data.store.home import Home
from pipelines.instance import fail_dead_runs

SEQUENCE_TAG = "gridclear/sequence"
"""Runs that share its value go one at a time; see `dagster.yaml`."""
UI_SEQUENCE = "ui"
PARTITION_TAG = "dagster/partition"

_BACKFILL_TAG = "dagster/backfill"
_AUTOMATIC = (_BACKFILL_TAG, "dagster/schedule_name", "dagster/sensor_name")
_UNFINISHED = [dg.DagsterRunStatus.QUEUED, dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED]
_MOST_AT_ONCE = 8
"""Dagster starts ten runs at most, and those that wait must leave room for the ones that they wait for."""
_POLL_SECONDS = 2


def is_from_the_ui(run: dg.DagsterRun) -> bool:
    return not run.tags.get(SEQUENCE_TAG, "").startswith("+")


def is_busy(instance: dg.DagsterInstance) -> bool:
    """A run, however it was launched, is queued or in progress, or a backfill is about to queue some."""
    return bool(instance.get_runs(dg.RunsFilter(statuses=_UNFINISHED), limit=1) or _new_backfills(instance))


def wait_for_earlier_days(instance: dg.DagsterInstance, run: dg.DagsterRun, home: Home) -> None:
    """A run that is launched by hand takes no place in the queue, so it would start before days that are in it."""
    by_hand = is_from_the_ui(run) and (run.parent_run_id or not any(tag in run.tags for tag in _AUTOMATIC))
    # On a cluster it would hold the worker that they need. There the sensor runs it again, once they have run.
    if not by_hand or hasattr(instance.run_launcher, "celery"):
        return
    if _has_to_wait(instance, run):
        # The Launchpad does give it a place, which the earlier days may need.
        instance.add_run_tags(run.run_id, {SEQUENCE_TAG: f"waiting-{run.run_id}"})
        instance.report_engine_event("Waiting for the earlier days that are queued or running.", run)
        while _has_to_wait(instance, run):
            time.sleep(_POLL_SECONDS)
            fail_dead_runs(instance, home)


def _has_to_wait(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    own = Key.parse(run.tags[PARTITION_TAG])

    def is_earlier(partition: str) -> bool:
        return "|" in partition and (key := Key.parse(partition)).scenario == own.scenario and key.day < own.day

    # Backfills first: one that queues its runs in between is then seen in one list or the other.
    planned = [backfill.partition_names for backfill in _new_backfills(instance)]
    others = instance.get_runs(dg.RunsFilter(statuses=_UNFINISHED))
    if sum(other.status != dg.DagsterRunStatus.QUEUED for other in others) > _MOST_AT_ONCE:
        return False
    # A run that is tried again keeps its backfill's tag, and so holds the place of that backfill's other runs.
    backfill = run.tags.get(_BACKFILL_TAG)
    others = [other for other in others if not backfill or other.tags.get(_BACKFILL_TAG) != backfill]
    # A backfill of assets does not list its days.
    return any(names is None or any(map(is_earlier, names)) for names in planned) or any(
        is_earlier(other.tags.get(PARTITION_TAG, "")) for other in others
    )


def _new_backfills(instance: dg.DagsterInstance) -> list[Any]:
    """Those that the daemon has yet to make runs of."""
    return [
        backfill
        for backfill in instance.get_backfills(limit=20)
        if backfill.status.value == "REQUESTED"
        and not instance.get_runs(dg.RunsFilter(tags={_BACKFILL_TAG: backfill.backfill_id}), limit=1)
    ]


def stop_after_a_failure(instance: dg.DagsterInstance, run: dg.DagsterRun) -> None:
    """A backfill from the UI queues all its days at once."""
    if (backfill := run.tags.get(_BACKFILL_TAG)) and not run.parent_run_id:
        latest: dict[Key, dg.DagsterRun] = {}
        for other in instance.get_runs(dg.RunsFilter(tags={_BACKFILL_TAG: backfill})):
            latest.setdefault(Key.parse(other.tags[PARTITION_TAG]), other)
        own = Key.parse(run.tags[PARTITION_TAG])
        failed = [
            key.day for key, other in latest.items() if other.is_failure and key.scenario == own.scenario and key < own
        ]
        if failed:
            raise RunError(f"The backfill stopped at {min(failed)}, which failed.")
