"""The UI's jobs, schedules and sensors, run in this process against a real Dagster instance."""

import os
import shutil
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import dagster as dg
import pytest

from assets.study import Study
from pipelines.connections import kept_connections
from pipelines.instance import open_instance
from pipelines.jobs import run_config
from pipelines.location import definitions
from tests.command import day, day_ahead_case, load_rows, meters, query, statuses, wait_for

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


class Ui:
    def __init__(self, study, instance):
        self.case, self.home, self.instance = study.source, study.home_path, instance
        self.defs, self.cursors = definitions(study), {}

    def launch(self, on, *assets, job="trading_day", scenario="base", tags=None, **options):
        return self.defs.resolve_job_def(job).execute_in_process(
            run_config(**options) | QUIET,
            self.instance,
            partition_key=f"{on}|{scenario}",
            asset_selection=list(map(dg.AssetKey, assets)) or None,
            tags=tags,
            raise_on_error="dagster/backfill" not in (tags or {}),
        )

    def tick(self, sensor="input_files"):
        for path in (*self.case.rglob("*.*"), self.home / ".staging"):
            if time.time() - path.stat().st_mtime < 30:
                os.utime(path, (path.stat().st_mtime - 60,) * 2)
        context = dg.build_sensor_context(self.instance, self.cursors.get(sensor), definitions=self.defs)
        result = self.defs.resolve_sensor_def(sensor).evaluate_tick(context)
        self.cursors[sensor] = result.cursor
        return result

    def due(self):
        return [request.partition_key for request in self.tick().run_requests]

    def checks(self, asset, name):
        """The latest result for each partition."""
        key = dg.AssetCheckKey(dg.AssetKey(asset), name)
        history = self.instance.event_log_storage.get_asset_check_execution_history(key, 50)
        return {each.partition: each.evaluation for each in reversed(history)}


@pytest.fixture
def ui(tmp_path, request):
    study = Study(day_ahead_case(tmp_path / "case", 5), tmp_path / "home", *getattr(request, "param", ()))
    study.open()
    with kept_connections(), open_instance(study.home) as instance:
        yield Ui(study, instance)


def stored(ui, on, scenario="base"):
    rows = query(ui.home, f"select step from provenance where trade_date = '{on}' and scenario = '{scenario}'")
    return {step for (step,) in rows}


def test_an_asset_or_the_month_alone_makes_what_it_needs(ui):
    assert ui.launch(day(-1), job="month").success
    assert ui.launch(day(0), "ifm").success
    assert stored(ui, day(0)) == {"load_forecast", "ver_forecast", "mpm", "ifm"}
    for asset in ("mpm", "ifm"):
        audit = ui.checks(asset, "audit")[f"{day(0)}|base"]
        assert audit.description == f"{day(0)}, scenario base: passed"
        assert audit.target_materialization_data
    figures = ui.instance.get_latest_materialization_event(dg.AssetKey("ifm")).asset_materialization.metadata
    # 2,000 MWh at $20 and 920 at $20, as the peaker's minimum of 50 MW is more than the evening lacks.
    assert (figures["mean_lmp_usd_per_mwh"].value, figures["load_mwh"].value) == (20, 2920)
    assert ui.launch(day(1), "rtd").success
    assert statuses(ui.home, "--from", day(1), "--through", "rtd") == ["done"]


@pytest.mark.parametrize("ui", [("quarters", ("day_ahead.interval_minutes=15",))], indirect=True)
def test_the_launchpad_stops_where_it_says_and_an_override_keeps_to_its_scenario(ui):
    gap = "solver.mip_gap=0.1"
    for scenario in ("quarters", "base"):
        assert ui.launch(day(0), scenario=scenario, through="forecasts").success
        assert stored(ui, day(0), scenario) == {"load_forecast", "ver_forecast"}
        assert ui.launch(day(1), scenario=scenario, through="forecasts", overrides=["inherited", gap]).success
    assert query(ui.home, "select distinct scenario, day(trade_date), overrides from provenance order by all") == [
        ("base", 2, []),
        ("base", 3, [gap]),
        ("quarters", 2, ["day_ahead.interval_minutes=15"]),
        ("quarters", 3, ["day_ahead.interval_minutes=15", gap]),
    ]


def test_a_backfill_stops_at_a_day_that_fails_which_runs_when_its_data_comes(ui):
    (ui.case / "forecasts" / f"{day(1)}.csv").rename(late := ui.case.parent / "late.csv")
    assert ui.due() == []
    backfill = {"dagster/backfill": "abc"}
    assert [ui.launch(day(n), job="day_ahead", tags=backfill).success for n in range(3)] == [True, False, False]
    assert statuses(ui.home, "--through", "ruc", "--to", day(2)) == ["done", "failed", "missing"]
    assert ui.due() == []
    late.rename(ui.case / "forecasts" / "late.csv")
    # The day before looks past midnight.
    assert ui.due() == [f"{day(0)}|base", f"{day(1)}|base"]


def test_the_sensors_follow_stale_days(ui):
    """The second day is run first, so the first leaves it stale, though no file has changed."""

    def shown(asset):
        ui.tick("stale_results")
        return {key[:10]: each.passed or each.description for key, each in ui.checks(asset, "current").items()}

    ui.launch(day(1), job="day_ahead")
    assert (ui.due(), shown("ifm")) == ([], {str(day(1)): True})
    ui.launch(day(0), job="day_ahead")
    stale = f"{day(1)}, scenario base: stale: ifm {day(0)} has changed"
    assert shown("mpm") == {str(day(0)): True, str(day(1)): stale}
    assert ui.due() == [f"{day(1)}|base"]
    ui.launch(day(1), job="day_ahead")
    assert (ui.due(), shown("mpm")) == ([], {str(day(0)): True, str(day(1)): True})

    # Results that Dagster has not heard of, and results that are gone.
    shutil.copytree(ui.home / "results" / "scenario=base", ui.home / "results" / "scenario=copy")
    shutil.rmtree(ui.home / "results" / "scenario=base" / f"trade_date={day(1)}")
    ui.tick("stale_results")
    assert ui.checks("ifm", "current")[f"{day(0)}|copy"].target_materialization_data
    assert "missing" in ui.checks("ifm", "current")[f"{day(1)}|base"].description


def test_an_edit_during_a_run_waits_for_it_however_it_was_launched(ui):
    ui.launch(day(0), "load_forecast")
    assert ui.due() == []
    job = ui.defs.resolve_job_def("day_ahead")
    run = ui.instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTED)
    (ui.case / "forecasts" / f"{day(0)}.csv").write_text(load_rows(day(0), 240))
    assert "Waiting for runs in progress" in ui.tick().skip_message
    ui.instance.report_run_failed(run)
    assert ui.due() == [f"{day(0)}|base"]


def test_a_runs_page_hears_of_each_event_while_the_run_goes_on(ui):
    run, heard = ui.instance.create_run_for_job(ui.defs.resolve_job_def("day_ahead")), []
    ui.instance.report_engine_event("first", run)
    ui.instance.watch_event_logs(run.run_id, None, lambda event, _: heard.append(event.message))
    for message in ("second", "third"):
        ui.instance.report_engine_event(message, run)
        wait_for(lambda: message in heard, 60)  # noqa: B023


def test_a_broken_file_shows_on_every_tick_and_a_day_before_the_first_on_none(ui):
    for offset in (0, 1):
        ui.launch(day(offset), "load_forecast")
    (ui.case / "meters.csv").write_text(meters(day(0), "lots"))
    for _ in range(2):
        assert "meters.csv, row 2" in ui.tick().skip_message
        with pytest.raises(dg.Failure, match=r"meters\.csv, row 2"):
            ui.tick("stale_results")
    (ui.case / "meters.csv").unlink()
    settings = ui.case / "market.toml"
    settings.write_text(settings.read_text().replace(str(day(0)), str(day(1))))
    for offset in (0, 1):
        (ui.case / "forecasts" / f"{day(offset)}.csv").write_text(load_rows(day(offset), 240))
    ui.defs = definitions(Study(ui.case, ui.home))
    assert ui.due() == [f"{day(1)}|base"]


def test_a_schedule_catches_up_on_the_days_that_it_missed(ui):
    def requested(job, today, hour):
        at = datetime(today.year, today.month, today.day, hour, tzinfo=ZoneInfo("America/Los_Angeles"))
        context = dg.build_schedule_context(ui.instance, at, repository_def=ui.defs.get_repository_def())
        tick = ui.defs.resolve_schedule_def(f"{job}_schedule").evaluate_tick(context)
        return [request.partition_key[:10] for request in tick.run_requests]

    assert requested("day_ahead", day(3), 10) == [str(day(4))]
    ui.launch(day(0), tags={"dagster/schedule_name": "trading_day_schedule"})
    assert requested("day_ahead", day(3), 10) == [str(day(n)) for n in (1, 2, 3, 4)]
    assert requested("trading_day", day(3), 4) == [str(day(n)) for n in (1, 2)]
    # Months later only the schedule's own days are carried on, as far as the data goes.
    assert requested("day_ahead", day(90), 10) == []
    assert requested("trading_day", day(90), 4) == [str(day(n)) for n in (1, 2, 3, 4)]
