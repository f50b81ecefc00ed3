"""Real PostgreSQL, Redis and Celery workers that share no disk, only a bucket."""

import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

from data.store.home import Home
from pipelines.cluster import coordinator
from pipelines.instance import dagster_home, open_instance
from tests import servers
from tests.command import contents, day, day_ahead_case, gridclear, query, spawn, statuses, wait_for

RELEASED_CONFIG = Path(__file__).with_name("cluster-format-1.yaml")


@pytest.fixture(scope="module")
def started():
    with servers.postgres() as postgres, servers.redis() as redis:
        yield {"GRIDCLEAR_POSTGRES_URL": postgres, "GRIDCLEAR_REDIS_URL": redis}


@pytest.fixture
def cluster(started, monkeypatch):
    for name, url in started.items():
        monkeypatch.setenv(name, url)
    monkeypatch.setattr(coordinator, "_POLL_SECONDS", 0.1)
    monkeypatch.setattr(coordinator, "_ROLL_CALL_SECONDS", 1)


def test_a_cluster_says_what_it_lacks(tmp_path, monkeypatch):
    monkeypatch.delenv("GRIDCLEAR_POSTGRES_URL", raising=False)
    assert "GRIDCLEAR_POSTGRES_URL" in gridclear("worker", "--home", tmp_path, status=2).stderr


def test_a_run_may_wait_for_a_worker_as_long_as_it_takes(cluster, tmp_path):
    """Also in a home that has the first release's settings, which failed it after three minutes."""
    folder = dagster_home(Home(tmp_path), cluster=True)
    folder.mkdir()
    shutil.copyfile(RELEASED_CONFIG, folder / "dagster.yaml")
    with open_instance(Home(tmp_path), cluster=True) as instance:
        assert (instance.run_monitoring_enabled, instance.run_monitoring_start_timeout_seconds) == (True, 0)


def test_blocks_end_complete_and_equal_although_a_worker_is_killed(cluster, tmp_path):
    case, days = day_ahead_case(tmp_path / "case"), ["--from", day(0), "--to", day(1)]
    with ExitStack() as running:
        shared = ["--results-url", running.enter_context(servers.bucket("results")) + "/small [1]"]
        workers = {
            home: running.enter_context(
                servers.stopped_after(spawn("worker", case, "--home", home, *shared, log=home.with_suffix(".log")))
            )
            for home in (tmp_path / "one", tmp_path / "two")
        }
        gridclear("backfill", case, *days, "--home", tmp_path / "alone")

        def kill_the_first_to_finish_a_step():
            home = wait_for(
                lambda: next(
                    (each for each in workers if any(each.glob("results/scenario=base/*/load_forecast"))), None
                )
            )
            os.killpg(workers[home].pid, signal.SIGKILL)

        killed = running.enter_context(ThreadPoolExecutor()).submit(kill_the_first_to_finish_a_step)
        blocks = ["--cluster", "--block-days", 1, "--warm-up-days", 1]
        backfill = gridclear("backfill", case, *days, *blocks, "--home", tmp_path / "home", *shared)
        killed.result()
        gridclear("sql", "select 1", "--home", tmp_path / "analyst", *shared)

    assert "its worker was lost" in backfill.output
    assert statuses(tmp_path / "home") == ["done"] * 2
    warmed = "select distinct trade_date, warm_up_days from provenance where warm_up_days is not null"
    assert query(tmp_path / "home", warmed) == [(day(1), 1)]
    # The warm-up day is the case's first, so the block's start is exact.
    assert contents(tmp_path / "home") == contents(tmp_path / "analyst") == contents(tmp_path / "alone")


def test_scenarios_run_side_by_side_on_workers_that_share_a_disk(cluster, tmp_path):
    case, home = day_ahead_case(tmp_path / "case"), ["--home", tmp_path / "home"]
    (case / "scenarios.toml").write_text("[quarters]\nday_ahead.interval_minutes = 15")
    with ExitStack() as running:
        worker = spawn("worker", case, *home, "--concurrency", 2, log=tmp_path / "worker.log")
        running.enter_context(servers.stopped_after(worker))
        days = ["--from", day(0), "--to", day(0), "--through", "ifm", "--cluster", *home]
        other = spawn("backfill", case, *days, "--scenario", "quarters", log=tmp_path / "quarters.log")
        running.enter_context(servers.stopped_after(other))
        gridclear("backfill", case, *days)
        assert other.wait(300) == 0, (tmp_path / "quarters.log").read_text()
    counts = "select scenario, count(*) from lmp where market = 'IFM' group by all order by all"
    assert query(tmp_path / "home", counts) == [("base", 24), ("quarters", 96)]
