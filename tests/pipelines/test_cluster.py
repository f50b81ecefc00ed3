"""Real PostgreSQL, Redis and Celery workers that share no disk, only a bucket."""

import os
import signal
from contextlib import ExitStack

from pipelines.cluster.coordinator import plan
from tests import servers
from tests.command import contents, day, gridclear, query, small_case, spawn, statuses, wait_for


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


def test_blocks_end_complete_and_equal_although_a_worker_is_killed(tmp_path, monkeypatch):
    case, log = small_case(tmp_path / "case"), tmp_path / "backfill.log"
    days = ["--from", day(0), "--to", day(2)]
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
        blocks = ["--cluster", "--block-days", 2, "--warm-up-days", 1]
        backfill = spawn("backfill", case, *days, *blocks, "--home", tmp_path / "home", *shared, log=log)
        running.enter_context(servers.stopped_after(backfill))

        def in_real_time():
            assert backfill.poll() is None, log.read_text()
            return next((home for home in workers if any(home.glob(".attempts/base/*@fmm"))), None)

        os.killpg(workers[wait_for(in_real_time, every=0.01)].pid, signal.SIGKILL)
        assert backfill.wait(600) == 0, log.read_text()
        gridclear("sql", "select 1", "--home", tmp_path / "analyst", *shared)

    assert "its worker was lost" in log.read_text()
    assert statuses(tmp_path / "home") == ["done"] * 3
    warmed = "select distinct trade_date, warm_up_days from provenance where warm_up_days is not null"
    assert query(tmp_path / "home", warmed) == [(day(2), 1)]
    # Every day of this case ends in the same state, so one warm-up day is exact.
    gridclear("backfill", case, *days, "--home", tmp_path / "alone")
    assert contents(tmp_path / "home") == contents(tmp_path / "analyst") == contents(tmp_path / "alone")
