"""The Celery application that a worker serves."""

import sys

from pipelines.dagster_command import keep_import_path

if sys.platform == "linux":
    import pipelines.libraries  # noqa: F401

import dagster as dg
from dagster_celery.tasks import create_execute_job_task

keep_import_path()
with dg.DagsterInstance.get() as _instance:
    app = _instance.run_launcher.celery  # type: ignore[attr-defined]
create_execute_job_task(app)
