"""The Celery application that a worker serves."""

import dagster as dg
from dagster_celery.tasks import create_execute_job_task

with dg.DagsterInstance.get() as _instance:
    app = _instance.run_launcher.celery  # type: ignore[attr-defined]
create_execute_job_task(app)
