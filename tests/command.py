"""The real command, and a small case to give it."""

import os
import signal
import subprocess
import sys
import time
from datetime import date, timedelta
from pathlib import Path

import duckdb
from click.testing import CliRunner

from data.catalogue import RESULT_TABLES
from pipelines.cli import cli

FIRST = date(2026, 3, 2)
EXECUTABLE = str(Path(sys.executable).with_name("gridclear"))


def day(offset):
    return FIRST + timedelta(days=offset)


def gridclear(*words, status=0, stdin=None):
    """In this process, which saves the imports."""
    result = CliRunner().invoke(cli, list(map(str, words)), input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def run_directly(case, home, days, through):
    """Every step, expectation and audit of `backfill`, for a fixture that has no need of Dagster's runs."""
    from assets.execution import Execution
    from assets.study import Study
    from pipelines.direct import run_day
    from pipelines.preparation import prepare

    prepare(study := Study(case, home))
    for on in days:
        run_day(Execution(study, through=through), on)
    return home


def spawn(*words, log, executable=EXECUTABLE, cwd=None, **environment):
    """In a process group of its own, for tests that stop it."""
    with log.open("wb") as output:
        return subprocess.Popen(
            [executable, *map(str, words)],
            cwd=cwd,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            env=os.environ | environment,
            start_new_session=True,
            # A shell's background job inherits Ctrl-C as ignored.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )


def wait_for(condition, seconds=240, every=0.05):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(every)
    return found


def query(home, sql):
    """Through `market.duckdb`, as any client would."""
    with duckdb.connect(home / "market.duckdb", read_only=True) as database:
        return database.execute(sql).fetchall()


def made_at(home):
    rows = query(home, "select step, trade_date, epoch_us(made_at) from provenance where scenario = 'base'")
    return {(step, filed): when for step, filed, when in rows}


def remade(home, before):
    return {slot for slot, when in made_at(home).items() if before.get(slot) != when}


def contents(home, where="true"):
    """Every result table that has rows, solve times aside."""
    stored = {file.stem for file in home.glob("results/scenario=[!+]*/*/*/*.parquet")}
    assert stored
    with duckdb.connect(home / "market.duckdb", read_only=True) as database:
        frames = {
            name: database.sql(f"select columns(lambda c: c != 'seconds') from {name} where {where} order by all").pl()
            for name in stored & set(RESULT_TABLES)
        }
    return {name: frame.write_csv() for name, frame in frames.items() if frame.height}


def statuses(home, *flags):
    lines = gridclear("status", "--home", home, *flags).stdout.splitlines()
    return [line.split()[1] for line in lines if line[:10].count("-") == 2]


def load_rows(on, evening_mw=230):
    return (
        "resource,interval_start,interval_end,mw\n"
        f"city,{on}T00:00,{on}T20:00,100\n"
        f"city,{on}T20:00,{on + timedelta(days=1)}T00:00,{evening_mw}\n"
    )


def small_case(folder, days=3, first=FIRST, timezone="America/Los_Angeles"):
    """Each evening's load starts the peaker at 20:00, and it must then stay on until 06:00. Series are a daily feed."""
    files = {
        "market.toml": f"""name = "small"
            timezone = "{timezone}"
            first_day = {first}
            [network]
            losses = "none"
            [mitigation]
            method = "none"
            [real_time]
            rtd_intervals = 2
            stuc_intervals = 0
            [solver]
            mip_gap = 0""",
        "buses.csv": "bus\nA",
        "resources.csv": """\
            resource,kind,location,participant,pmin_mw,pmax_mw,must_run,start_cost,min_load_cost,initial_mw,min_up_minutes
            base,thermal,A,north,0,200,true,,,100,
            peaker,thermal,A,east,50,100,false,1000,3000,0,600
            city,load,A,utility,,,,,,,""",
        "energy_bids.csv": "resource,to_mw,price\nbase,200,20\npeaker,100,55",
    }
    for on in (first + timedelta(days=offset) for offset in range(days)):
        files[f"forecasts/{on}.csv"] = files[f"actuals/{on}.csv"] = load_rows(on)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text("".join(f"{line.strip()}\n" for line in text.splitlines()))
    return folder


def day_ahead_case(folder, *period):
    """The small case with no real time, which is most of a day's work."""
    settings = small_case(folder, *period) / "market.toml"
    settings.write_text(settings.read_text().replace("[real_time]", '[real_time]\nruns = "none"'))
    return folder


def meters(on, mw):
    return f"resource,interval_start,interval_end,mw\ncity,{on}T10:00,{on}T11:00,{mw}\n"
