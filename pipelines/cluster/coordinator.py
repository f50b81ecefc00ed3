"""Sends a backfill's days to the workers: each block's in order, and the blocks side by side."""

import time
import warnings
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import dagster as dg

from data.problems import RunError
from pipelines import jobs, launch
from pipelines.backfill.tasks import Backfill, Task
from pipelines.connections import kept_server_connections
from pipelines.instance import COORDINATED_TAG, open_instance
from pipelines.progress import Display
from solvers import steps

_POLL_SECONDS = 0.5
_ROLL_CALL_SECONDS = 3
_ABSENCES = 3
"""Roll calls in a row that no worker answers for a run, after which it is sent again."""
_TRIES = 3
_TASK_TAG = "dagster-celery/task_id"


@dataclass
class _Sending:
    task: Task
    run_id: str = ""
    tries: int = 0
    absences: int = 0


@dataclass
class Coordinator:
    backfill: Backfill
    display: Display
    finished: Callable[[date, bool], None]
    """Told of each day as it ends, and whether it was run."""
    _failures: list[str] = field(default_factory=list)

    def run(self, blocks: list[deque[Task]]) -> None:
        study = self.backfill.study
        launch.prepare(study)
        with open_instance(study.home, cluster=True) as self._instance, kept_server_connections(self._instance):
            self._celery = self._instance.run_launcher.celery  # type: ignore[attr-defined]
            for side_by_side in (blocks, [self.backfill.closing()]):
                self._work_through([deque(map(_Sending, block)) for block in side_by_side])

    def _work_through(self, blocks: list[deque[_Sending]]) -> None:
        called_at = time.monotonic()
        try:
            while any(blocks):
                roll_call = time.monotonic() - called_at > _ROLL_CALL_SECONDS
                for block in filter(None, blocks):
                    self._advance(block)
                if roll_call:
                    self._call_roll([block[0] for block in blocks if block and block[0].run_id])
                    called_at = time.monotonic()
                time.sleep(_POLL_SECONDS)
        except KeyboardInterrupt:
            self.display.say("The days already sent will finish on the workers.")
            raise
        if self._failures:
            raise RunError("\n".join(self._failures))

    def _advance(self, block: deque[_Sending]) -> None:
        while block and not block[0].run_id:
            if self.backfill.is_due(block[0].task):
                return self._send(block[0])
            if (task := block.popleft().task).counts:
                self.finished(task.day, False)
        if block and (run := self._instance.get_run_by_id(block[0].run_id)) and run.is_finished:
            task = block.popleft().task
            if failure := self._failure(task, run):
                self._failures.append(f"{task.day}: {failure}")
                block.clear()
            elif task.counts:
                self.finished(task.day, True)

    def _send(self, sending: _Sending) -> None:
        study, task = self.backfill.study, sending.task
        config = self.backfill.options(task) | {"overrides": list(study.overrides), "through": self.backfill.until}
        keys = frozenset(jobs.selection(task.steps))
        job = jobs.build(study, task.day, task.day).resolve_job_def(jobs.TRADING_DAY)
        arguments: Any = (str(task.day), study.scenario)  # Dagster's annotation admits only one.
        recipe = dg.build_reconstructable_job("pipelines.cluster.job", "trading_day", arguments, {}, "/")
        run = self._instance.create_run_for_job(
            job.get_subset(asset_selection=keys),
            run_config=jobs.run_config(**config),
            tags=launch.run_tags(study, task.day) | {COORDINATED_TAG: "true"},
            asset_selection=keys,
            job_code_origin=recipe.get_python_origin(),
        )
        with warnings.catch_warnings():
            # The launcher declares its Celery task anew for each run.
            warnings.filterwarnings("ignore", "(?s).*Every task must have a unique name")
            self._instance.launch_run(run.run_id, workspace=None)  # type: ignore[arg-type]
        sending.run_id, sending.tries, sending.absences = run.run_id, sending.tries + 1, 0

    def _failure(self, task: Task, run: dg.DagsterRun) -> str | None:
        study = self.backfill.study
        if study.mirror:
            for each in study.with_base:
                study.mirror.pull(study.home, each.scenario, *steps.STEPS["month_close"].span(task.day))
        if not run.is_success:
            kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
            for entry in self._instance.all_logs(run.run_id, of_type=kinds):
                error = getattr(entry.get_dagster_event().event_specific_data, "error", None)
                return (error.cause or error).message.strip() if error else entry.message
            return "the run was cancelled"
        if task.counts and not self.backfill.is_done(task):
            return "the worker's results are not those of this case. Give it the same case, and home or --results-url."
        return None

    def _call_roll(self, sent: list[_Sending]) -> None:
        """Celery never learns that a worker's machine has gone, so ask the living what they hold."""
        answers = self._celery.control.inspect(timeout=1).active() or {}
        held = {each["id"] for active in answers.values() for each in active}
        self.display.step(f"{len(held)} runs on {len(answers)} workers")
        if not answers:
            self.display.say("No worker answers. Start one with `gridclear worker`.")
        with self._celery.connection_for_read() as connection:
            queued = connection.default_channel.queue_declare("dagster").message_count
        for sending in sent:
            run = self._instance.get_run_by_id(sending.run_id)
            if run is None or run.is_finished:
                continue
            waiting = queued and self._celery.AsyncResult(run.tags[_TASK_TAG]).state == "PENDING"
            sending.absences = 0 if waiting or run.tags[_TASK_TAG] in held else sending.absences + 1
            if sending.absences >= _ABSENCES:
                self._instance.report_run_failed(run, f"Its worker was lost, {sending.tries} of {_TRIES} times.")
                if sending.tries < _TRIES:
                    self.display.say(f"{sending.task.day}: its worker was lost. Sending it again.")
                    self._send(sending)
