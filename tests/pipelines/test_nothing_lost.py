import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import dagster as dg
import duckdb
import pytest

from assets.study import Study
from data.catalogue import RESULT_TABLES
from pipelines.location import definitions
from tests.command import contents, day, gridclear, made_at, query, small_case, spawn, statuses, wait_for
from tests.servers import require


def run_statuses(home):
    with dg.DagsterInstance.from_config(str(home / "dagster")) as instance:
        return [run.status.value for run in reversed(instance.get_runs())]


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_backfill_that_is_stopped_in_real_time_resumes_to_the_same_results(backfilled, tmp_path, stop):
    home = shutil.copytree(backfilled / "one-day", tmp_path / "home")
    command = ["backfill", backfilled / "case", "--from", day(0), "--to", day(1), "--home", home]
    process = spawn(*command, log=tmp_path / "log")
    wait_for(lambda: process.poll() is not None or (home / ".attempts" / "base" / f"{day(1)}@fmm").exists(), every=0.01)
    os.killpg(process.pid, stop)
    assert process.wait() != 0
    assert "Traceback" not in (tmp_path / "log").read_text()
    assert statuses(home) == ["done", "failed"]
    assert query(home, f"select distinct market from lmp where trade_date = '{day(1)}' and market = 'RTD'") == []

    before = made_at(home)
    gridclear(*command)
    assert made_at(home)["ifm", day(1)] == before["ifm", day(1)]
    assert contents(home) == contents(backfilled / "home")
    assert run_statuses(home) == ["SUCCESS", "FAILURE", "SUCCESS"]


def test_two_runs_of_one_day_at_once_take_turns(tmp_path):
    case, home = small_case(tmp_path / "case"), tmp_path / "home"
    runs = [
        spawn(
            "run", case, "--through", "ruc", "--home", home, "--set", f"day_ahead.interval_minutes={minutes}", log=log
        )
        for minutes, log in ((60, tmp_path / "a"), (15, tmp_path / "b"))
    ]
    assert [run.wait() for run in runs] == [0, 0], (tmp_path / "a").read_text() + (tmp_path / "b").read_text()
    assert query(home, "select count(distinct overrides), count(distinct run_id) from provenance") == [(1, 1)]
    assert query(home, "select distinct count(*) from lmp group by market") in ([(24,)], [(96,)])


def test_a_full_disk_loses_nothing(tmp_path):
    (tmp_path / "disk").mkdir()
    private = ["unshare", "--map-root-user", "--mount"]
    require("a mount namespace", shutil.which("unshare") and not subprocess.run([*private, "true"]).returncode, True)
    script = 'mount -t tmpfs -o size=16m disk "$1" && exec "$0" -m tests.pipelines.full_disk "$1" "$2"'
    done = subprocess.run(
        [*private, "sh", "-c", script, sys.executable, tmp_path / "disk", tmp_path],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parents[2],
    )
    assert "carried on" in done.stdout, done.stderr


def test_a_time_limit_keeps_a_feasible_answer_and_reports_its_gap(tmp_path):
    limit = ["--set", "solver.mip_gap=0", "--set", "solver.time_limit_seconds=0.001"]
    summary = gridclear("run", "--day", "2026-07-15", "--through", "ifm", *limit, "--home", tmp_path).stdout
    ((status, gap),) = query(tmp_path, "select status, gap from solves where market = 'IFM'")
    assert status == "time_limit"
    assert gap > 0
    assert f"IFM reached its time limit in 1 run, and kept an answer within {gap:.2%}" in summary


@pytest.mark.parametrize("read_only", [True, False])
def test_an_analysts_open_session_blocks_nothing_and_sees_the_new_day(copied, tmp_path, read_only):
    case, home = copied
    with duckdb.connect(home / "market.duckdb", read_only=read_only) as session:
        days = "select count(distinct trade_date) from load_forecast"
        assert session.execute(days).fetchall() == [(2,)]
        run = spawn("run", case, "--day", day(2), "--through", "forecasts", "--home", home, log=tmp_path / "log")
        assert run.wait() == 0
        assert spawn("sql", days, "--home", home, log=tmp_path / "log").wait() == 0
        assert session.execute(days).fetchall() == [(3,)]


@pytest.fixture
def first_release(tmp_path):
    """The archive was made by the first version, and must never be made again."""
    shutil.unpack_archive(Path(__file__).with_name("home-format-1.tar.xz"), tmp_path)
    Study(tmp_path / "case", tmp_path / "home").open()
    return tmp_path / "case", tmp_path / "home"


def test_results_of_older_rules_are_marked_and_replaced_only_when_asked(first_release):
    case, home = first_release
    assert statuses(home, case) == ["stale"]
    assert "older or other version of Gridclear, whose rules differ" in gridclear("status", "--home", home).stdout
    explained = gridclear("explain", "resource", "peaker", "--day", day(0), "--home", home)
    assert "peaker" in explained.stdout and "Another version" in explained.stderr

    def sensed():
        defs = definitions(Study(case, home))
        context = dg.build_sensor_context(dg.DagsterInstance.ephemeral(), definitions=defs)
        return defs.resolve_sensor_def("input_files").evaluate_tick(context).run_requests

    def date_the_files(seconds_after_the_run):
        for path in case.rglob("*.*"):
            os.utime(path, (max(made_at(home).values()) / 1e6 + seconds_after_the_run,) * 2)

    date_the_files(-3600)
    assert not sensed()
    date_the_files(60)
    assert len(sensed()) == 1
    assert "Kept" not in gridclear("run", case, "--day", day(0), "--through", "ruc", "--home", home).stdout
    assert (statuses(home, "--through", "ruc"), statuses(home)) == (["done"], ["stale"])


def test_a_home_of_format_1_opens_and_takes_more_days(first_release):
    case, home = first_release
    assert query(home, "select objective from solves where market = 'IFM'") == [(67400,)]
    assert query(home, "select sum(amount), count(*) > 0 from ledger") == [(0, True)]
    query(home, " union all ".join(f"select count(*) from {name}" for name in RESULT_TABLES))
    assert {"lmp", "schedules", "ledger"} <= set(contents(home))
    gridclear("run", case, "--day", day(1), "--through", "ifm", "--home", home)
    carried = f"select count(*) from schedules where trade_date = '{day(1)}' and resource = 'peaker' and committed"
    assert query(home, f"{carried} and market = 'IFM'") == [(10,)]
