"""Sends a backfill's days to the workers: each block's in order, and the blocks side by side."""

import time
import warnings
from collections import deque
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import dagster as dg

from assets.study import Block, Study
from data.problems import RunError
from pipelines import jobs, launch, summary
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
class Task:
    day: date
    steps: list[steps.Step]
    block: Block | None = None
    run_id: str = ""
    tries: int = 0
    absences: int = 0

    @property
    def counts(self) -> bool:
        """It is one of the days asked for, not a warm-up day or a month's close."""
        return not self.steps[0].monthly and (self.block is None or self.day >= self.block.first)


def plan(days: list[date], until: str, block_days: int | None, warm_up_days: int) -> list[deque[Task]]:
    """The first block follows whatever came before it, as any backfill does. The others warm up."""
    own = [step for step in steps.through(until) if step.period != "month_to_date"]
    markets = [step for step in own if step in steps.through("rtd")]
    size, blocks = block_days or len(days), []
    for start in range(0, len(days), size):
        warm_up = days[max(0, start - warm_up_days) : start]
        block = Block(days[start], len(warm_up)) if start else None
        tasks = [Task(day, markets, block) for day in warm_up]
        blocks.append(deque(tasks + [Task(day, own, block) for day in days[start : start + size]]))
    return blocks


@dataclass
class Coordinator:
    study: Study
    until: str
    display: Display
    options: dict[str, Any]
    ran: int = 0
    _failures: list[str] = field(default_factory=list)

    def run(self, blocks: list[deque[Task]]) -> int:
        """Returns how many days were run."""
        launch.prepare(self.study)
        asked = [task.day for block in blocks for task in block if task.counts]
        closing = [step for step in steps.through(self.until) if step.period == "month_to_date"]
        with open_instance(self.study.home, cluster=True) as self._instance, kept_server_connections(self._instance):
            self._celery = self._instance.run_launcher.celery  # type: ignore[attr-defined]
            self._work_through(blocks)
            # Only now are all of a month's days there. The months close in turn, as each may carry a CRR fund on.
            ends = [day for day in asked if day == asked[-1] or (day + timedelta(days=1)).day == 1]
            self._work_through([deque(Task(day, closing) for day in ends if closing)])
        return self.ran

    def _work_through(self, blocks: list[deque[Task]]) -> None:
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

    def _advance(self, block: deque[Task]) -> None:
        while block and not block[0].run_id:
            task = block[0]
            if self.options["force"] or not self._is_done(task):
                return self._send(task)
            block.popleft()
            if task.counts:
                self.display.finish(None)
        if block and (run := self._instance.get_run_by_id(block[0].run_id)) and run.is_finished:
            task = block.popleft()
            if failure := self._failure(task, run):
                self._failures.append(f"{task.day}: {failure}")
                block.clear()
            elif task.counts:
                self.ran += 1
                self.display.finish(summary.one_line(self.study, task.day))

    def _is_done(self, task: Task) -> bool:
        """A warm-up day is needed only while its block's first day is."""
        day = max(task.day, task.block.first) if task.block else task.day
        return launch.is_done(self.study, day, task.steps)

    def _send(self, task: Task) -> None:
        study = self.study
        config = self.options | {"overrides": list(study.overrides), "through": self.until}
        if task.block:
            config["block"] = {"first": str(task.block.first), "warm_up_days": task.block.warm_up_days}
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
        task.run_id, task.tries, task.absences = run.run_id, task.tries + 1, 0

    def _failure(self, task: Task, run: dg.DagsterRun) -> str | None:
        if self.study.mirror:
            for each in self.study.with_base:
                self.study.mirror.pull(self.study.home, each.scenario, *steps.STEPS["month_close"].span(task.day))
        if not run.is_success:
            kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
            for entry in self._instance.all_logs(run.run_id, of_type=kinds):
                error = getattr(entry.get_dagster_event().event_specific_data, "error", None)
                return (error.cause or error).message.strip() if error else entry.message
            return "the run was cancelled"
        if task.counts and not self._is_done(task):
            return "the worker's results are not those of this case. Give it the same case, and home or --results-url."
        return None

    def _call_roll(self, tasks: list[Task]) -> None:
        """Celery never learns that a worker's machine has gone, so ask the living what they hold."""
        answers = self._celery.control.inspect(timeout=1).active() or {}
        held = {each["id"] for active in answers.values() for each in active}
        self.display.step(f"{len(held)} runs on {len(answers)} workers")
        if not answers:
            self.display.say("No worker answers. Start one with `gridclear worker`.")
        with self._celery.connection_for_read() as connection:
            queued = connection.default_channel.queue_declare("dagster").message_count
        for task in tasks:
            run = self._instance.get_run_by_id(task.run_id)
            if run is None or run.is_finished:
                continue
            waiting = queued and self._celery.AsyncResult(run.tags[_TASK_TAG]).state == "PENDING"
            task.absences = 0 if waiting or run.tags[_TASK_TAG] in held else task.absences + 1
            if task.absences >= _ABSENCES:
                self._instance.report_run_failed(run, f"Its worker was lost, {task.tries} of {_TRIES} times.")
                if task.tries < _TRIES:
                    self.display.say(f"{task.day}: its worker was lost. Sending it again.")
                    self._send(task)
