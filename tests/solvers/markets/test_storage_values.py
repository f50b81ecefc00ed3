"""Storage with no bid, under `real_time.storage = "opportunity"`."""

import polars as pl
import pytest

from tests.cases import battery, load, thermal
from tests.clearing import clear, near


def morning(actual, storage):
    """Day-ahead the price is 10, and 40 from noon. The battery is full, and keeps its energy for then."""
    return clear(
        thermal("base", 200, 10),
        thermal("mid", 200, 40),
        thermal("peak", 200, 90),
        battery("store", 50, 100, initial_mwh=100, final_mwh=0, charge_efficiency=0.8),
        load({0: 100, 12: 300}, actual={0: actual, 1: 100, 12: 300}),
        real_time={"storage": storage, "forecast": "perfect", "stuc_intervals": 0, "rtd_intervals": 2},
        real_time_hours=1,
    )


@pytest.mark.parametrize(("storage", "mw"), [("schedule", 0), ("opportunity", 50)])
def test_it_answers_a_price_below_the_deviation_price(storage, mw):
    day = morning(480, storage)
    assert day.mw("store", 0.25, market="RTD") == near(mw)
    assert day.price("A", 0.25, market="RTD") == near(90)


def test_it_sets_the_price_at_what_recharging_will_cost():
    day = morning(230, "opportunity")
    assert day.mw("store", 0.25, market="RTD") == near(30)
    assert day.price("A", 0.25, market="RTD") == near(10 / 0.8, 0.02)


def test_it_keeps_to_its_plan_where_the_forecast_comes_true():
    assert morning(100, "opportunity").mw("store", 0, 0.5, 0.9, market="RTD") == near([0, 0, 0])


@pytest.mark.parametrize(("runs", "hours"), [("hourly", 1), ("all", 1 / 6)])
@pytest.mark.parametrize(("actual", "mw", "price"), [(480, 50, 588), (20, -50, -30)])
def test_it_does_not_wait_for_later_in_a_spike_that_is_forecast_to_last(runs, hours, actual, mw, price):
    """The price is 40 day-ahead. The store has energy and space for the spike, but not for all of a run's horizon."""
    day = clear(
        thermal("mid", 400, {100: -30, 400: 40}),
        thermal("peak", 200, 588),
        battery("store", 50, 100 * hours, initial_mwh=50 * hours, charge_efficiency=1),
        load(300, actual={0: actual, 1: 300}),
        real_time={"storage": "opportunity", "runs": runs, "stuc_intervals": 0, "rtd_intervals": 6},
        real_time_hours=1,
    )
    first = day.rows("lmp", market="RTD").filter((pl.col("lmp") - price).abs() < 1e-3)["interval_start"].min()
    assert day.rows("schedules", market="RTD", resource="store", interval_start=first)["mw"].item() == near(mw)
