"""Two days in a row on persistence forecasts, with mitigation, after a quarter-hourly day-ahead market."""

import pytest
from polars.testing import assert_frame_equal

from solvers.markets.real_time.real_time import run_real_time
from tests.cases import DAY, battery, line, load, outage, resource, row, thermal
from tests.clearing import near, real_time

FIVE = 5 / 60


def both_days(profile, actual=True, **columns):
    actual = actual if actual is True else actual | {48: None}
    return load(profile | {48: None}, actual=actual, **columns)


def supply(bus):
    return thermal(f"base_{bus}", 100, 10, bus=bus) + thermal(f"peak_{bus}", 500, 100, bus=bus)


@pytest.fixture(scope="module")
def days(slow):
    unit = {"pmin_mw": 20, "min_load_cost": 600, "initial_mw": 0}
    plant = {"bus": "plant", "plant": "cc", "owner": "cc"}
    return real_time(
        thermal("outside", 1000, 20),
        line("AB", 100),
        thermal("local", 300, 500, bus="B", default_bid=40),
        both_days({0: 80}, {0: 80, 6: 150, 12: 80}, bus="B"),
        supply("owing"),
        thermal("owing", 100, 30, bus="owing", min_up_minutes=180, **unit),
        both_days({0: 80}, {0: 80, 22: 200, 23.5: 80}, bus="owing"),
        supply("ordered"),
        thermal("ordered", 100, 30, bus="ordered", start_minutes=120, min_up_minutes=60, **unit),
        both_days({0: 80}, {0: 80, 22: 200, 23.5: 80}, bus="ordered"),
        supply("stop"),
        thermal("stop", 100, 30, bus="stop", **unit | {"initial_mw": 100}, start_minutes=400, ramp_mw_per_minute=1),
        both_days({0: 200, 23: 120, 24: 80}, {0: 300, 24: 80}, bus="stop"),
        supply("anchor"),
        thermal("anchor", 100, 5, bus="anchor", ramp_mw_per_minute=0.2, initial_mw=100),
        outage("anchor", 6, 6 + FIVE, known=6),
        both_days({0: 150}, bus="anchor"),
        supply("store"),
        battery("store", 2, 100, {0: 1, 2: 5}, bus="store", initial_mwh=90),
        both_days({0: 50}, bus="store"),
        supply("pump"),
        resource(
            "pumped_storage", "pump", 50, bus="pump", pmin_mw=-50, capacity_mwh=50, initial_mwh=0,
            min_generation_mw=40, min_pump_mw=50,
        ),
        both_days({0: 100, 3: 40, 4: 100, 18: 200, 19: 100}, bus="pump"),
        supply("plant"),
        thermal("1x1", 100, 30, pmin_mw=50, min_load_cost=1500, initial_mw=100, **plant),
        thermal("2x1", 200, 30, pmin_mw=120, min_load_cost=3700, initial_mw=0, transition_only=True, **plant),
        row("transitions", from_resource="1x1", to_resource="2x1", cost=300),
        row("transitions", from_resource="2x1", to_resource="1x1"),
        both_days({0: 190}, {0: 190, 20: 290, 28: 190}, bus="plant"),
        days=(0, 1),
        mitigation={"method": "decomposition", "reference_bus": "A"},
        day_ahead={"interval_minutes": 15},
    )  # fmt: skip


def test_the_days_pass_the_audit(days):
    assert days.failures == []


def test_the_hourly_mpm_mitigates_what_day_ahead_could_not_see(days):
    # The screen for 07:00 ran at 05:37:30, before the load rose.
    assert days.rows("mitigated_bids", market="IFM").is_empty()
    assert days.mitigated("local", 8, "FMM") == near({300: 40})
    assert days.price("B", 7.5, 8, market="RTD") == near([500, 40])


def test_minimum_up_time_carries_across_midnight(days):
    assert days.on("owing", "RTD") == [(22.75, 25.75)]


def test_a_start_ordered_before_midnight_is_carried_out_after_it(days):
    # STUC sees the load at 22:22:30, and the first quarter hour after two hours' notice is 00:30.
    assert days.on("ordered", "RTD") == [(24.5, 25.5)]


def test_a_stop_planned_for_midnight_waits_for_the_ramp_down(days):
    assert days.on("stop") == [(0, 24)]
    assert days.mw("stop", 24 - FIVE, 24, 24 + FIVE, market="RTD") == near([100, 95, 90])
    assert days.on("stop", "RTD") == [(0, 25.25)]


def test_fmm_starts_from_what_is_reachable_from_the_last_rtd_result(days):
    # It has seen 0 MW at 06:00, and the ramp is 1 MW in five minutes: 8 by 06:45, then 3 more.
    assert days.mw("anchor", 6.5, 6.75, market="FMM") == near([100, 11])


def test_the_state_of_charge_carries_across_midnight(days):
    assert days.mw("store", 24, market="RTD", column="soc_mwh") == near(90 - 2 * (24 + FIVE))


def test_pumped_storage_keeps_to_its_modes(days):
    levels = days.rows("schedules", market="RTD", resource="pump")["mw"].round(3)
    assert all(mw in (0, -50) or 40 <= mw <= 50 for mw in levels)
    # The forecast has each price last, so which minutes of the hour it uses is a tie.
    pumping, generating = (levels[12 * hour : 12 * (hour + 1)] for hour in (3, 18))
    assert (pumping.min(), pumping.max() <= 0, generating.min() >= 0, generating.max() >= 40) == (-50, True, True, True)


def test_a_plant_changes_configuration_in_real_time_and_keeps_it_past_midnight(days):
    assert days.on("2x1") == []
    assert days.mw("2x1", 19, 22, 25, 30, market="RTD") == near([0, 190, 190, 0])


def test_real_time_never_reads_the_next_days_results(days):
    again = run_real_time(days.case, DAY, days.results)["rtd"]["lmp"]
    first = days.rows("lmp", market="RTD", trade_date=DAY)
    assert_frame_equal(again.select("lmp"), first.select("lmp"))
