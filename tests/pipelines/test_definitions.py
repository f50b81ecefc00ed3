import os
import time
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from assets.study import Study
from pipelines import reference
from pipelines.location import definitions
from tests.command import day, load_rows, meters, small_case

FIXED = ("load_forecast", "ver_forecast", "mpm", "ifm", "ruc", "fmm", "rtd", "settlement", "crr_balancing")


def test_the_code_location_has_described_assets_with_blocking_checks():
    from pipelines.definitions import defs

    dg.Definitions.validate_loadable(defs)
    specs = {spec.key.path[0]: spec for spec in defs.resolve_all_asset_specs()}
    checks = [check for asset in defs.assets for check in asset.check_specs]
    assert all(check.blocking for check in checks)
    for name in (*FIXED, "ra_validation"):
        kind = dg.DailyPartitionsDefinition if name in FIXED else dg.MonthlyPartitionsDefinition
        assert isinstance(specs[name].partitions_def.time_window_partitions_def, kind)
        assert {"base", "elmp"} < set(
            specs[name].partitions_def.secondary_dimension.partitions_def.get_partition_keys()
        )
        assert specs[name].description
        assert all(column.description for column in specs[name].metadata["dagster/column_schema"].columns)
        assert "expectations" in {check.name for check in checks if check.asset_key.path == [name]}
    days = specs["ifm"].partitions_def.time_window_partitions_def
    assert days.get_last_partition_key() == str(datetime.now(ZoneInfo(days.timezone)).date() + timedelta(days=1))


def test_the_reference_pages_are_those_of_the_catalogue():
    docs = Path(__file__).parents[2] / "docs"
    out_of_date = [name for name, text in reference.pages().items() if (docs / name).read_text("utf-8") != text]
    assert not out_of_date, "run `make reference`"


def in_base(request):
    return request.partition_key.removesuffix("|base")


def requested(defs, name, at):
    schedule = defs.resolve_schedule_def(name)
    context = dg.build_schedule_context(scheduled_execution_time=at, repository_def=defs.get_repository_def())
    return [in_base(request) for request in schedule.evaluate_tick(context).run_requests]


@pytest.mark.parametrize(
    ("timezone", "change"),
    [
        ("America/Los_Angeles", date(2025, 3, 9)),
        ("America/Los_Angeles", date(2025, 11, 2)),
        ("America/Santiago", date(2025, 9, 7)),
        ("America/Santiago", date(2025, 4, 6)),
        ("Pacific/Auckland", date(2025, 4, 6)),
    ],
)
def test_schedules_launch_the_right_days_across_a_clock_change(tmp_path, timezone, change):
    case = small_case(tmp_path, days=0, first=change - timedelta(days=5), timezone=timezone)
    span = f"{change - timedelta(days=5)}T00:00,{change + timedelta(days=5)}T00:00"
    (case / "forecasts.csv").write_text(f"resource,interval_start,interval_end,mw\ncity,{span},100\n")
    defs = definitions(Study(case, tmp_path / "home"))
    for name, hour, ahead in (("day_ahead_schedule", 10, 1), ("trading_day_schedule", 4, -1)):
        schedule = defs.resolve_schedule_def(name)
        assert (schedule.cron_schedule, schedule.execution_timezone) == (f"0 {hour} * * *", timezone)
        for today in (change + timedelta(days=offset) for offset in (-1, 0, 1)):
            at = datetime(today.year, today.month, today.day, hour, tzinfo=ZoneInfo(timezone))
            assert requested(defs, name, at) == [str(today + timedelta(days=ahead))]


def test_schedules_close_the_month_that_ended_and_skip_days_without_data(tmp_path):
    defs, zone = definitions(Study(small_case(tmp_path), tmp_path / "home")), ZoneInfo("America/Los_Angeles")
    assert requested(defs, "month_schedule", datetime(2026, 4, 1, 6, tzinfo=zone)) == ["2026-03-01"]
    assert requested(defs, "month_schedule", datetime(2026, 5, 1, 6, tzinfo=zone)) == []
    assert requested(defs, "day_ahead_schedule", datetime(2026, 3, 4, 10, tzinfo=zone)) == []


def test_the_sensor_asks_for_what_each_new_file_affects(copied):
    case, home = copied
    defs = definitions(Study(case, home))
    instance, cursors = dg.DagsterInstance.ephemeral(), [None]

    def tick(name=None, text=None, age=60):
        if name:
            (case / name).write_text(text)
        for path in case.rglob("*.*"):
            os.utime(path, (time.time() - age,) * 2)
        context = dg.build_sensor_context(instance, cursors[-1], definitions=defs)
        result = defs.resolve_sensor_def("input_files").evaluate_tick(context)
        cursors.append(result.cursor)
        requests = result.run_requests
        return {in_base(request): {key.path[0] for key in request.asset_selection} for request in requests}

    money = {"settlement", "crr_balancing", "month_to_date"}
    assert tick() == {}
    assert tick("meters.csv", meters(day(0), 110), age=0) == {}
    assert tick() == {str(day(0)): money}
    assert tick("meters.csv", meters(day(0), "lots")) == {}
    (case / "meters.csv").unlink()
    real_time = {"load_forecast", "ver_forecast", "fmm", "rtd"}
    assert tick(f"actuals/{day(1)}.csv", load_rows(day(1), 240)) == {str(day(1)): real_time | money}
    assert tick(f"forecasts/{day(3)}.csv", load_rows(day(3)))[str(day(3))] == {*FIXED[:5]}
    assert tick(f"actuals/{day(3)}.csv", load_rows(day(3)))[str(day(3))] == {*FIXED, "month_to_date"}
