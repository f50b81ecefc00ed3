"""`gridclear worker`."""

import os
import sys
import uuid
from typing import TYPE_CHECKING

import click

from pipelines.commands.options import allow_code_option, with_study

if TYPE_CHECKING:
    from assets.study import Study


@click.command()
@click.option("--concurrency", type=click.IntRange(1), default=1, help="Runs at a time. Default: 1.")
@allow_code_option
@with_study()
def worker(study: "Study", concurrency: int) -> None:
    """Take runs of CASE from the queue that `backfill --cluster` and `ui --cluster` fill.

    GRIDCLEAR_POSTGRES_URL and GRIDCLEAR_REDIS_URL name the servers. Workers share the home, or --results-url.
    """
    from datetime import date

    from pipelines.environment import to_environment
    from pipelines.instance import open_instance

    if os.name == "nt":
        raise click.UsageError("Celery's workers don't run on Windows. Start this one under WSL, or on Linux or macOS.")
    study.case(date.today())
    study.open()
    open_instance(study.home, cluster=True).dispose()
    name = f"gridclear-{uuid.uuid4().hex[:8]}@%h"
    celery = ["-P", "-m", "celery", "--app", "pipelines.cluster.app", "worker", "--hostname", name]
    flags = ["--concurrency", str(concurrency), "--without-mingle", "--without-gossip"]
    # Celery forks, which the threads that Polars has started in this process would not survive.
    os.execve(sys.executable, [sys.executable, *celery, *flags], os.environ | to_environment(study, cluster=True))
