"""The job that a worker builds for a run: the day and the scenario are the sender's, the case and the home its own."""

from datetime import date

import dagster as dg

from pipelines import jobs
from pipelines.environment import from_environment


def trading_day(day: str, scenario: str) -> dg.JobDefinition:
    each = date.fromisoformat(day)
    return jobs.build(from_environment(), each, each, [scenario]).resolve_job_def(jobs.TRADING_DAY)
