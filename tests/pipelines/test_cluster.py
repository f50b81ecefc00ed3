"""Real PostgreSQL, Redis and Celery workers that share no disk, only a bucket."""

import os
import shutil
import signal
from contextlib import ExitStack

from pipelines.cluster.coordinator import plan
from tests import servers
from tests.command import contents, day, gridclear, query, spawn, statuses, wait_for


def test_only_later_blocks_warm_up_and_never_before_the_first_day():
    blocks = plan([day(n) for n in range(5)], "ra", block_days=2, warm_up_days=3)
    listed = [[((task.day - day(0)).days, task.steps[-1].name) for task in block] for block in blocks]
    assert listed == [
        [(0, "crr_balancing"), (1, "crr_balancing")],
        [(0, "rtd"), (1, "rtd"), (2, "crr_balancing"), (3, "crr_balancing")],
        [(1, "rtd"), (2, "rtd"), (3, "rtd"), (4, "crr_balancing")],
    ]
    assert len(plan([day(n) for n in range(5)], "ra", None, 3)) == 1


def test_a_cluster_says_what_it_lacks(tmp_path, monkeypatch):
    monkeypatch.delenv("GRIDCLEAR_POSTGRES_URL", raising=False)
    assert "GRIDCLEAR_POSTGRES_URL" in gridclear("worker", "--home", tmp_path, status=2).stderr


def test_blocks_end_complete_and_equal_although_a_worker_is_killed(backfilled, tmp_path, monkeypatch):
    case, log = backfilled / "case", tmp_path / "backfill.log"
    days = ["--from", day(0), "--to", day(1)]
    with ExitStack() as running:
        monkeypatch.setenv("GRIDCLEAR_POSTGRES_URL", running.enter_context(servers.postgres()))
        monkeypatch.setenv("GRIDCLEAR_REDIS_URL", running.enter_context(servers.redis()))
        shared = ["--results-url", running.enter_context(servers.bucket("results")) + "/small"]
        workers = {
            home: running.enter_context(
                servers.stopped_after(spawn("worker", case, "--home", home, *shared, log=home.with_suffix(".log")))
            )
            for home in (tmp_path / "one", tmp_path / "two")
        }
        blocks = ["--cluster", "--block-days", 1, "--warm-up-days", 1]
        backfill = spawn("backfill", case, *days, *blocks, "--home", tmp_path / "home", *shared, log=log)
        running.enter_context(servers.stopped_after(backfill))

        def in_real_time():
            assert backfill.poll() is None, log.read_text()
            return next((home for home in workers if any(home.glob(".attempts/base/*@fmm"))), None)

        os.killpg(workers[wait_for(in_real_time, every=0.01)].pid, signal.SIGKILL)
        assert backfill.wait(600) == 0, log.read_text()
        gridclear("sql", "select 1", "--home", tmp_path / "analyst", *shared)

    assert "its worker was lost" in log.read_text()
    assert statuses(tmp_path / "home") == ["done"] * 2
    warmed = "select distinct trade_date, warm_up_days from provenance where warm_up_days is not null"
    assert query(tmp_path / "home", warmed) == [(day(1), 1)]
    # The warm-up day is the case's first, so the block's start is exact.
    assert contents(tmp_path / "home") == contents(tmp_path / "analyst") == contents(backfilled / "home")


def test_scenarios_run_side_by_side_on_workers_that_share_a_disk(backfilled, tmp_path, monkeypatch):
    case, home = shutil.copytree(backfilled / "case", tmp_path / "case"), ["--home", tmp_path / "home"]
    (case / "scenarios.toml").write_text("[quarters]\nday_ahead.interval_minutes = 15")
    with ExitStack() as running:
        monkeypatch.setenv("GRIDCLEAR_POSTGRES_URL", running.enter_context(servers.postgres()))
        monkeypatch.setenv("GRIDCLEAR_REDIS_URL", running.enter_context(servers.redis()))
        worker = spawn("worker", case, *home, "--concurrency", 2, log=tmp_path / "worker.log")
        running.enter_context(servers.stopped_after(worker))
        days = ["--from", day(0), "--to", day(0), "--through", "ifm", "--cluster", *home]
        other = spawn("backfill", case, *days, "--scenario", "quarters", log=tmp_path / "quarters.log")
        running.enter_context(servers.stopped_after(other))
        gridclear("backfill", case, *days)
        assert other.wait(300) == 0, (tmp_path / "quarters.log").read_text()
    counts = "select scenario, count(*) from lmp where market = 'IFM' group by all order by all"
    assert query(tmp_path / "home", counts) == [("base", 24), ("quarters", 96)]
