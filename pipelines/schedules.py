"""What the clock starts."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import dagster as dg

from assets.partitions import Key
from assets.study import Study, has_data
from data.calendar import days
from pipelines import jobs
from pipelines.run_order import PARTITION_TAG
from solvers.steps import STEPS

REAL_TIME_HOUR = 4
"""After the hours in which clocks change, so that it comes exactly once a day."""
_DAY = timedelta(days=1)
_RECENT_DAYS = 31
"""Days stored longer ago than this, and not by the schedule, are a study of their own, and are not carried on."""


def schedules(study: Study) -> list[dg.ScheduleDefinition]:
    close = study.settings.day_ahead.closes_at
    return [
        _schedule(study, jobs.DAY_AHEAD, f"{close.minute} {close.hour} * * *", 1, "Clears tomorrow."),
        _schedule(study, jobs.TRADING_DAY, f"0 {REAL_TIME_HOUR} * * *", -1, "Dispatches and settles yesterday."),
        _schedule(study, jobs.MONTH, "0 6 1 * *", -1, "Closes the month that has ended."),
    ]


def _schedule(study: Study, job: str, cron: str, days_ahead: int, description: str) -> dg.ScheduleDefinition:
    timezone, name = study.settings.timezone, f"{job}_schedule"

    def request(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest | dg.SkipReason]:
        now = replace(study)
        day = context.scheduled_execution_time.astimezone(ZoneInfo(timezone)).date() + days_ahead * _DAY
        key = day.replace(day=1) if job == jobs.MONTH else day
        keys = [] if job == jobs.MONTH else list(_missed(now, job, day, _last_launched(context, name, now, day)))
        keys += [key] if day >= now.settings.first_day and key <= now.last_days()[0] else []
        if not keys:
            yield dg.SkipReason(f"The case has no data for {key}. The sensor runs a day when its data arrives.")
        for each in keys:
            # A time that the clock passes twice must not run the day twice.
            yield dg.RunRequest(run_key=str(each), partition_key=str(Key(each, study.scenario)))

    return dg.ScheduleDefinition(
        name=name,
        job_name=job,
        cron_schedule=cron,
        execution_timezone=timezone,
        execution_fn=request,
        description=description,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )


def _last_launched(context: dg.ScheduleEvaluationContext, name: str, study: Study, before: date) -> date | None:
    runs = (
        context.instance.get_runs(dg.RunsFilter(tags={"dagster/schedule_name": name}), limit=5)
        if context.instance_ref
        else []
    )
    keys = (Key.parse(run.tags[PARTITION_TAG]) for run in runs)
    return max((key.day for key in keys if key.scenario == study.scenario and key.day < before), default=None)


def _missed(study: Study, job: str, day: date, launched: date | None) -> Iterator[date]:
    """The days before this one whose time went by while the UI was off. Dagster makes up only the last tick."""
    real_time = job == jobs.TRADING_DAY

    def is_stored(on: date, step: str = "crr_balancing" if real_time else "ifm") -> bool:
        return study.home.record(study.slot(STEPS[step], on)) is not None

    recent = days(day - _RECENT_DAYS * _DAY, day - _DAY)
    if since := launched or max(filter(is_stored, recent), default=None):
        for on in days(since + _DAY, day - _DAY):
            if not is_stored(on) and has_data(study.case(on), on, real_time):
                yield on
