"""What `sql`, `export` and `statement` give when the results, or the home, are not as a run left them."""

import io
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import polars as pl
import pytest

from data.store.home import Home
from data.store.mirror import Mirror
from tests.command import contents, day, gridclear, made_at, meters, query, remade, spawn, statuses, wait_for
from tests.servers import require, stopped_after


def said(home, *words):
    return gridclear(*words, "--home", home).stderr


def test_stale_results_come_with_a_warning_and_current_ones_with_none(copied, tmp_path):
    case, home = copied
    statement = ("statement", "utility", "-o", tmp_path / "page.html", "--day")
    assert said(home, "sql", "from ledger") == ""
    (case / "meters.csv").write_text(meters(day(1), 110))
    warning = f"The results of base are stale on {day(1)}: the inputs or settings of settlement have changed"
    for words in (("sql", "from uplift"), ("export", "ledger"), (*statement, day(1))):
        assert warning in said(home, *words)
    assert warning in (tmp_path / "page.html").read_text()
    for words in (("sql", "from price_spreads"), ("export", "ledger", "--day", day(0)), (*statement, day(0))):
        assert "stale" not in said(home, *words)
    (case / "meters.csv").unlink()
    assert said(home, "sql", "from ledger") == ""
    shutil.rmtree(case)
    assert "may be stale, as the case can't be read" in said(home, "sql", "from ledger")


def change_a_byte(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def test_damaged_files_are_noticed_and_made_again(copied, backfilled):
    case, home = copied
    folder = home / "results" / "scenario=base" / f"trade_date={day(0)}"
    before = made_at(home)
    os.truncate(folder / "ifm" / "lmp.parquet", 500)
    (folder / "ruc" / "schedules.parquet").unlink()
    change_a_byte(folder / "settlement" / "ledger_history.parquet")
    assert statuses(home) == ["stale", "stale"]
    assert "lmp.parquet of ifm is damaged" in gridclear("sql", "from lmp", "--home", home, status=2).stderr
    next_day = gridclear("run", case, "--day", day(1), "--through", "mpm", "--force", "--home", home, status=1)
    assert f"on {day(0)} is damaged. Run that day again first" in next_day.stderr
    gridclear("backfill", case, "--from", day(0), "--to", day(1), "--home", home)
    assert {step for step, filed in remade(home, before) if filed == day(0)} == {"ifm", "ruc", "settlement"}
    assert contents(home) == contents(backfilled / "home")


def test_a_table_made_in_an_open_session_outlasts_a_rebuild_of_the_views(backfilled, tmp_path):
    home = shutil.copytree(backfilled / "home", tmp_path / "moved")
    shutil.rmtree(home / "results" / "scenario=base" / f"trade_date={day(1)}")
    with duckdb.connect(home / "market.duckdb") as session:
        days = "select count(distinct trade_date) as days from lmp"
        assert gridclear("sql", days, "--format", "csv", "--home", home).stdout == "days\n1\n"
        session.execute("create table mine as select 7; drop view emissions; create table emissions as select 8")
        session.execute("drop view concentration; create view concentration as select 9")
    gridclear("status", "--home", home)
    assert query(home, "from mine, my_emissions, my_concentration") == [(7, 8, 9)]
    assert query(home, "select count(co2_tonnes) from emissions") == [(0,)]


def test_a_read_only_home_is_read_where_it_is(backfilled, tmp_path):
    """It has been moved, and an older version made it, which had no `notes`."""
    # Root may write to anything, except from a namespace of its own.
    as_user = ["unshare", "--user"] * (os.geteuid() == 0)
    require("a user namespace", not as_user or not subprocess.run([*as_user, "true"]).returncode, True)
    home = shutil.copytree(backfilled / "home", tmp_path / "archive")
    shutil.rmtree(home / "results" / "scenario=base" / f"trade_date={day(1)}")
    for path in home.rglob("notes.parquet"):
        path.unlink()
    subprocess.run(["chmod", "-R", "a-w", home], check=True)
    commands = [
        ["sql", "select count(distinct trade_date) + (select count(*) from notes) + 40 from lmp"],
        ["status"],
        ["statement", "utility", "--day", str(day(0)), "-o", "-"],
        ["explain", "resource", "peaker", "--day", str(day(0))],
        ["run", str(backfilled / "case")],
    ]
    script = f"""
from tests.command import gridclear
for words in {commands}:
    print(gridclear(*words, "--home", "{home}", status=2 * (words[0] == "run")).output)
"""
    done = subprocess.run([*as_user, sys.executable, "-c", script], capture_output=True, text=True)
    subprocess.run(["chmod", "-R", "u+w", home], check=True)
    assert done.returncode == 0, done.stderr
    assert all(words in done.stdout for words in ("41\n", "Statement for utility", "is read-only"))


def test_csv_from_sql_keeps_text_as_text(backfilled):
    cells = """select '=1+1' as "@a", ' -x'::enum(' -x') as b, -2 as c, 'plain' as "d""e", null::text as f"""
    printed = gridclear("sql", cells, "--format", "csv", "--home", backfilled / "home").stdout
    assert printed.splitlines() == ['\'@a,b,c,"d""e",f', "'=1+1,' -x,-2,plain,"]


def test_local_time_is_the_cases_in_any_client(backfilled):
    with duckdb.connect(backfilled / "home" / "market.duckdb", read_only=True) as session:
        session.execute("set TimeZone = 'Asia/Tokyo'")
        evening = "select min(hour(local_time(interval_start))) from load_forecast where mw = 230"
        assert session.execute(evening).fetchall() == [(20,)]


def test_two_scenarios_are_both_exported_and_a_bucket_may_have_brackets(backfilled, tmp_path):
    home, url = tmp_path / "home", f"file://{tmp_path}/runs [1]"
    run = ["run", backfilled / "case", "--through", "ifm", "--home", home, "--results-url", url]
    gridclear(*run, "--scenario", "base", "--scenario", "other")
    gridclear(*run, "--through", "forecasts", "--force")
    Mirror(url).restore(Home(fetched := tmp_path / "fetched"))
    assert len(list(tmp_path.glob("runs*/results/scenario=base/*/load_forecast/*"))) == 2
    for table, rows in (("lmp", 24), ("oasis", 96)):
        both = gridclear(
            "export", table, "--market", "IFM", "--scenario", "base", "--scenario", "other", "--home", fetched
        )
        assert dict(pl.read_csv(io.StringIO(both.stdout))["scenario"].value_counts().rows()) == {
            "base": rows,
            "other": rows,
        }


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("mark", ["polars", "_duckdb"])
def test_ctrl_c_gives_no_traceback(backfilled, tmp_path, mark):
    """It comes while this library is loading, or in a query that would never end."""
    endless = "select count(*) from lmp, range(1e15::bigint) where hash(range) = 1"
    home = shutil.copytree(backfilled / "home", tmp_path / "home")
    (home / ".stale.json").unlink(missing_ok=True)
    process = spawn("sql", endless, "--home", home, log=tmp_path / "log")
    with stopped_after(process, signal.SIGKILL):
        wait_for(lambda: mark in Path(f"/proc/{process.pid}/maps").read_text(), every=0.02)
        if mark == "_duckdb":
            wait_for((home / ".stale.json").exists)
            time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 1
    assert (tmp_path / "log").read_text().strip() == "Aborted!"
