import io
import json
import shutil
import subprocess
import sys
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import dagster as dg
import polars as pl
import pytest

from pipelines.cli import COMMANDS
from solvers.steps import STEPS
from tests.command import day, gridclear, load_rows, query, small_case

ALWAYS_ON = {name for name, step in STEPS.items() if not step.switch}


def test_help_imports_nothing_slow():
    script = "import sys; from pipelines.cli import cli\nfor words in sys.argv[1:]: cli([*words.split(), '-h'], standalone_mode=False)\nprint(*sys.modules)"  # noqa: E501
    printed = subprocess.run([sys.executable, "-c", script, "", *COMMANDS], capture_output=True, text=True, check=True)
    assert not {"dagster", "polars", "duckdb", "pyomo", "pandas"} & set(printed.stdout.splitlines()[-1].split())


def test_a_second_query_imports_nothing_slow_and_still_notices_a_change_to_the_home(backfilled, tmp_path):
    home = shutil.copytree(backfilled / "home", tmp_path / "home")
    gridclear("sql", "from lmp", "--home", home)
    script = "import sys, pipelines.cli as c; c.cli(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    command = [sys.executable, "-c", script, "sql", "from lmp", "--home", home]
    printed = subprocess.run(command, capture_output=True, text=True, check=True)
    assert not {"scipy", "polars", "pydantic"} & set(printed.stdout.splitlines()[-1].split())
    (home / "home.json").write_text('{"format": 99, "name": "x", "timezone": "UTC"}')
    assert "Upgrade Gridclear" in subprocess.run(command, capture_output=True, text=True).stderr


def test_the_demo_day_clears_settles_and_says_what_happened(tmp_path):
    summary = gridclear("run", "--day", "2026-07-15", "--home", tmp_path).stdout
    titles = [line.split()[0] for line in summary.splitlines() if line[:1].strip()]
    assert {"IFM", "FMM", "RTD", "Bound", "Mitigated", "RUC", "Relaxed", "Money", "CRRs", "RA", "Next"} <= set(titles)
    served = "schedules join lmp using (market, interval_start, location) where market = 'IFM' and kind = 'load'"
    ((mean,),) = query(tmp_path, f"select sum(lmp * mw) / sum(mw) from {served}")
    assert f"{mean:.2f}" in summary
    assert "add up to 0.00" in summary
    assert {step for (step,) in query(tmp_path, "select step from provenance")} == ALWAYS_ON


def test_runs_from_the_command_line_are_in_dagsters_history_with_their_checks(backfilled):
    with dg.DagsterInstance.from_config(str(backfilled / "home" / "dagster")) as instance:
        runs = instance.get_runs()
        assert [(run.tags["dagster/partition"], run.is_success) for run in runs] == [
            (f"{day(n)}|base", True) for n in (1, 0)
        ]
        events = instance.all_logs(runs[-1].run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION)
        checks = [event.dagster_event.event_specific_data for event in events]
        checked = {check.asset_key.path[0] for check in checks if check.check_name == "expectations"}
        # A daily step that is switched off is still an asset of the job.
        assert checked == ALWAYS_ON | {"strategies", "price_validation"}
        assert sum(check.check_name == "audit" for check in checks) == 10
        assert all(check.passed for check in checks)
        assert instance.get_materialized_partitions(dg.AssetKey("ra_validation")) == {"2026-03-01|base"}
        metadata = instance.get_latest_materialization_event(dg.AssetKey("ifm")).asset_materialization.metadata
    assert metadata["dagster/partition_row_count"].value == 24
    assert metadata["load_mwh"].value == 20 * 100 + 4 * 230
    assert metadata["preview"].records[0].data["lmp"] == "20.0"


def test_each_step_records_what_made_it(backfilled):
    sql = "select settings->>'$.solver.mip_gap', versions->>'highspy', length(inputs), json_keys(upstream)"
    rows = query(backfilled / "home", f"{sql} from provenance where step = 'ifm' and trade_date = '{day(1)}'")
    ((gap, highs, length, sources),) = rows
    assert (float(gap), bool(highs), length) == (0, True, 32)
    assert sources == [f"mpm {day(1)}", f"ifm {day(0)}", f"ruc {day(0)}"]


def test_the_day_is_today_where_the_case_has_data_for_it(tmp_path):
    today = datetime.now(ZoneInfo("Etc/GMT-14")).date()
    for name, first, wanted in (
        ("now", today - timedelta(days=1), today),
        ("later", date(2090, 1, 1), date(2090, 1, 1)),
    ):
        case = small_case(tmp_path / name, first=first, timezone="Etc/GMT-14")
        gridclear("run", case, "--through", "forecasts", "--home", tmp_path / f"{name}-home")
        assert query(tmp_path / f"{name}-home", "select distinct trade_date from load_forecast") == [(wanted,)]


@pytest.mark.parametrize("command", ["run", "check"])
def test_bad_input_is_listed_at_once_and_nothing_is_stored(tmp_path, command):
    case = small_case(tmp_path / "case")
    (case / "energy_bids.csv").write_text("resource,to_mw,price\nbase,200,cheap\npeeker,100,55\n")
    errors = gridclear(command, case, "--set", "solver.mip_gap=7", "--home", tmp_path / "home", status=2).stderr
    assert all(place in errors for place in ("row 2, column price", "row 3, column resource", "solver.mip_gap"))
    assert not (tmp_path / "home").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["run", "--day", day(-1)], "before first_day"),
        (["run", "--day", day(9)], "city"),
        (["run", "--day", "3/4/2026"], "is not a date"),
        (["run", "--scenario", "../up"], "can't name a scenario"),
        (["run", "--set", "pricing.method=magic"], "pricing.method"),
        (["backfill", "--from", day(1), "--to", day(0)], "is before --from"),
        (["backfill", "--from", day(0), "--to", day(5)], "city"),
        (["backfill", "--from", day(0), "--to", day(1), "--warm-up-days", 1], "needs --block-days"),
        (["status"], "holds no results"),
    ],
)
def test_a_request_that_cannot_work_stores_nothing(tmp_path, words, message):
    assert message in gridclear(*words, small_case(tmp_path / "case"), "--home", tmp_path / "home", status=2).stderr
    assert not (tmp_path / "home").exists()


def test_check_finds_a_gap_on_a_later_day(tmp_path):
    case = small_case(tmp_path)
    assert f"from {day(0)} to {day(2)}" in gridclear("check", case).stdout
    (case / "actuals" / f"{day(1)}.csv").write_text(load_rows(day(1)).replace("T00:00,2026", "T03:00,2026"))
    assert f"{day(1)}T00:00" in gridclear("check", case, status=2).stderr


def test_a_home_holds_one_case(backfilled):
    assert 'holds the results of "small"' in gridclear("run", "--home", backfilled / "home", status=2).stderr


def test_init_writes_a_case_that_passes_and_overwrites_nothing(tmp_path):
    gridclear("init", tmp_path / "mine")
    assert "No problems" in gridclear("check", tmp_path / "mine").stdout
    gridclear("init", tmp_path / "mine", status=2)
    assert "rts-gmlc" in gridclear("import", "psse", tmp_path, tmp_path / "other", status=2).stderr


def test_sql_gives_the_same_rows_in_every_format(backfilled):
    text = "select interval_start, lmp, '007' as name from lmp where market = 'IFM' order by all limit 2; -- first"

    def answer(form):
        return gridclear("sql", text, "--format", form, "--home", backfilled / "home")

    assert answer("table").stdout.splitlines()[2].split() == ["2026-03-02", "00:00:00-08", "20.0", "007"]
    assert answer("csv").stdout.splitlines()[:2] == ["interval_start,lmp,name", "2026-03-02 00:00:00-08,20.0,007"]
    assert [row["lmp"] for row in json.loads(answer("json").stdout)] == [20, 20]
    assert pl.read_parquet(io.BytesIO(answer("parquet").stdout_bytes))["name"].to_list() == ["007", "007"]


def test_sql_lists_tables_reads_its_input_and_reports_mistakes(backfilled):
    home = ["--home", backfilled / "home"]
    assert "Locational marginal prices" in gridclear("sql", *home).stdout
    assert "shadow_price" in gridclear("sql", *home, stdin="describe binding_constraints").stdout
    assert "first 100 rows" in gridclear("sql", "from lmp", *home).stdout
    assert "lmpp" in gridclear("sql", "from lmpp", *home, status=2).stderr
    gridclear("sql", "drop view lmp", *home, status=2)
    gridclear("sql", "from lmp", "--scenario", "other", *home, status=2)
