"""Runs days in this process, as Dagster runs that show in the UI."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from typing import Any

import dagster as dg

from assets import freshness, partitions
from assets.partitions import Key
from assets.study import Study
from pipelines import jobs
from pipelines.connections import kept_connections
from pipelines.instance import open_instance
from pipelines.preparation import default_day, prepare, require_days
from pipelines.progress import Display
from solvers.steps import STEPS, Step, through

__all__ = ["LOCATION", "Launcher", "default_day", "is_done", "prepare", "require_days", "run_tags"]

LOCATION = "gridclear"
"""The code location's name in the UI."""


def is_done(study: Study, day: date, steps: list[Step]) -> bool:
    now = replace(study)
    return all(freshness.is_current(now, step, day) for step in steps)


def run_tags(study: Study, day: date) -> dict[str, str]:
    return {
        jobs.PARTITION_TAG: str(Key(day, study.scenario)),
        f"{jobs.PARTITION_TAG}/{partitions.DAY}": str(day),
        f"{jobs.PARTITION_TAG}/{partitions.SCENARIO}": study.scenario,
        # The day's lock orders these runs, so they take no place in the UI's queue.
        jobs.SEQUENCE_TAG: "+command-line",
        ".dagster/repository": f"__repository__@{LOCATION}",
    }


class Launcher:
    def __init__(self, study: Study, first: date, last: date, display: Display | None = None) -> None:
        self._study, self._display = study, display
        prepare(study)
        self._job = jobs.build(study, first, last, progress=display.step if display else None).resolve_job_def(
            jobs.TRADING_DAY
        )
        with ExitStack() as held:
            held.enter_context(kept_connections())
            self._instance = held.enter_context(open_instance(study.home))
            self._held = held.pop_all()

    def __enter__(self) -> "Launcher":
        return self

    def __exit__(self, *_: object) -> None:
        self._held.close()

    def _execute(self, *arguments: Any, **options: Any) -> dg.ExecuteInProcessResult:
        try:
            return self._job.execute_in_process(*arguments, **options)
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None

    def run(self, day: date, until: str, only: list[Step] | None = None, **options: Any) -> list[str]:
        """Returns the daily steps that were current, and kept."""
        if self._display:
            self._display.start(day)
        config = jobs.run_config(through=until, **options)
        result = self._execute(
            config | {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
            self._instance,
            partition_key=str(Key(day, self._study.scenario)),
            asset_selection=jobs.selection(only or through(until)),
            tags=run_tags(self._study, day),
        )
        made = (event.step_materialization_data.materialization for event in result.get_asset_materialization_events())
        return [
            name
            for each in made
            if (name := each.asset_key.to_user_string()) in STEPS and each.metadata["reused"].value
        ]
