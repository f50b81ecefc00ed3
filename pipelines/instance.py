"""The Dagster instance of a home, which keeps its run history."""

import hashlib
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import dagster as dg

from data.problems import InputError, Problem
from data.store import atomic
from data.store.home import Home

COORDINATED_TAG = "gridclear/coordinated"
"""On a run whose sender watches it, and sends it again if its worker is lost."""
_CONFIG = "dagster.yaml"
_OUTDATED_CONFIGS = ("2240fee50b9869b4", "8e9fb6d6ce624570")
"""Digests of earlier versions' defaults, which are replaced as no one has edited them."""
_SERVERS = {"GRIDCLEAR_POSTGRES_URL": "postgresql://USER@HOST/DATABASE", "GRIDCLEAR_REDIS_URL": "redis://HOST/0"}


def _default_config(cluster: bool) -> bytes:
    """The ordinary one is in the package once installed, and at the top of a checkout."""
    here = Path(__file__).parent
    ordinary = next(path for path in (here / _CONFIG, here.parent / _CONFIG) if path.exists()).read_bytes()
    if not cluster:
        return ordinary
    patient = ordinary.replace(b"  start_timeout_seconds: 180", b"  start_timeout_seconds: 0")
    return patient + b"\n" + (here / "cluster" / _CONFIG).read_bytes()


def dagster_home(home: Home, cluster: bool = False) -> Path:
    return home.root / ("dagster-cluster" if cluster else "dagster")


def open_instance(home: Home, cluster: bool = False) -> dg.DagsterInstance:
    if cluster:
        _require_cluster()
    folder = dagster_home(home, cluster)
    # Two processes that create its databases at once would trip over each other.
    with home.lock("dagster"):
        file = folder / _CONFIG
        if not file.exists() or hashlib.sha256(file.read_bytes()).hexdigest()[:16] in _OUTDATED_CONFIGS:
            atomic.replace_file(file, _default_config(cluster))
        instance = dg.DagsterInstance.from_config(str(folder))
        fail_dead_runs(instance, home)
    return instance


def _require_cluster() -> None:
    problems = [
        Problem(f"is not set. A cluster needs it, as {example}.", name)
        for name, example in _SERVERS.items()
        if not os.environ.get(name)
    ]
    if not (find_spec("dagster_celery") and find_spec("dagster_postgres")):
        problems.append(Problem("A cluster needs Gridclear installed with its `cluster` extra."))
    if problems:
        raise InputError(problems)
    # Dagster brings psycopg2, which SQLAlchemy no longer takes for granted.
    url = os.environ["GRIDCLEAR_POSTGRES_URL"]
    os.environ["GRIDCLEAR_POSTGRES_URL"] = re.sub(r"^postgres(ql)?://", "postgresql+psycopg2://", url)


@contextmanager
def alive(home: Home, run_id: str) -> Iterator[None]:
    """Leaves a mark with no lock on it if the run's process is killed."""
    mark = home.root / ".runs" / run_id
    with home.lock(run_id) as lock:
        atomic.replace_file(mark, b"")
        try:
            yield
        finally:
            mark.unlink(missing_ok=True)
    Path(lock.lock_file).unlink(missing_ok=True)


def fail_dead_runs(instance: dg.DagsterInstance, home: Home) -> None:
    """Dagster would show a killed run as in progress for ever, and hold its queue for it."""
    for mark in (home.root / ".runs").glob("[!.]*"):
        if not home.is_locked(mark.name) and mark.exists():
            run = instance.get_run_by_id(mark.name)
            if run and not run.is_finished and COORDINATED_TAG not in run.tags:
                instance.report_run_failed(run, "The run's process was killed. Run the day again to carry on.")
            mark.unlink(missing_ok=True)
