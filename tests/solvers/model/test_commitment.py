"""Commitment and ramps in the day-ahead market. `base` serves 100 MW at 10, and `peak` the rest at 100."""

import pytest

from tests.cases import load, need, outage, row, thermal
from tests.clearing import clear, near

BASE = thermal("base", 100, 10) + thermal("peak", 500, 100)


def unit(**columns):
    """Worth running only when load is above 100 MW."""
    return thermal("unit", 100, 30, **{"pmin_mw": 20, "min_load_cost": 600, "initial_mw": 0} | columns)


def test_minimum_up_time_is_rounded_up_to_whole_intervals():
    day = clear(BASE, unit(min_up_minutes=130), load({0: 200, 1: 80}))
    assert day.on("unit") == [(0, 3)]
    assert day.price("A", 1) == near(10)


def test_minimum_down_time_keeps_a_unit_on_through_a_dip():
    day = clear(BASE, unit(min_down_minutes=180), load({0: 200, 4: 80, 6: 200, 8: 80, 11: 200, 12: 80}))
    assert day.on("unit") == [(0, 8), (11, 12)]


def test_time_already_spent_counts_towards_minimum_times():
    assert clear(BASE, unit(initial_mw=20, initial_minutes=90, min_up_minutes=240), load(80)).on("unit") == [(0, 3)]
    assert clear(BASE, unit(initial_minutes=60, min_down_minutes=240), load(200)).on("unit") == [(3, 24)]


def test_a_blank_initial_output_leaves_the_first_interval_free():
    day = clear(BASE, unit(initial_mw=None, start_cost=1e6, ramp_mw_per_minute=0.1), load(200))
    assert [day.mw("unit"), day.mw("unit", column="start_cost")] == near([100, 0])


def test_a_start_costs_more_the_longer_the_unit_was_off():
    colder = [row("start_costs", resource="unit", after_minutes=m, start_cost=c) for m, c in ((180, 200), (360, 300))]
    peaks = {0: 200, 1: 80, 3: 200, 4: 80, 7: 200, 8: 80, 14: 200, 15: 80}
    day = clear(BASE, unit(start_cost=100, initial_minutes=200), *colder, load(peaks))
    assert day.mw("unit", 0, 3, 7, 14, column="start_cost") == near([200, 100, 200, 300])


def test_a_start_needs_its_notice_from_the_close_of_the_market():
    cold = row("start_costs", resource="unit", after_minutes=600, start_cost=0, start_minutes=17 * 60)
    assert clear(BASE, unit(start_minutes=60), cold, load(200)).on("unit") == [(3, 24)]


@pytest.mark.parametrize(("cost", "stretches"), [(700, [(0, 22)]), (900, [(0, 24)])])
def test_a_shut_down_cost_is_weighed_against_idling(cost, stretches):
    # Idling costs 600 - 20 × 10 an hour.
    assert clear(BASE, unit(shutdown_cost=cost), load({0: 200, 22: 80})).on("unit") == stretches


def test_starts_per_day_bridge_the_shortest_gap():
    peaks = {0: 200, 1: 80, 3: 200, 4: 80, 14: 200, 15: 80}
    assert clear(BASE, unit(max_starts_per_day=2), load(peaks)).on("unit") == [(0, 4), (14, 15)]


def test_ramps_apply_above_the_minimum_from_start_to_stop():
    day = clear(BASE, unit(ramp_mw_per_minute=0.5), outage("unit", 6, 24), load(300))
    assert day.mw("unit", *range(7)) == near([50, 80, 100, 100, 80, 50, 0])


def test_a_down_rate_of_its_own():
    slow = unit(initial_mw=100, ramp_mw_per_minute=5, ramp_down_mw_per_minute=0.5)
    assert clear(BASE, slow, load(90)).mw("unit", 0, 1, 2) == near([70, 40, 0])


def test_start_up_and_shut_down_limits_cap_output_plus_awards():
    limited = unit(startup_mw=40, shutdown_mw=30, spin=(10, 0))
    day = clear(BASE, limited, outage("unit", 3, 24), load(300), need("spin", 10, during=(0, 3)))
    assert day.mw("unit", 0, 1, 2) == near([30, 90, 20])


def test_a_unit_above_its_shut_down_limit_cannot_stop_at_once():
    assert clear(BASE, unit(initial_mw=90, shutdown_mw=30), load(80)).on("unit") == [(0, 1)]


def test_must_run_is_on_whenever_it_is_available():
    assert clear(BASE, unit(must_run=True), outage("unit", 4, 6), load(80)).on("unit") == [(0, 4), (6, 24)]


def test_a_derate_below_the_minimum_stops_the_unit():
    day = clear(BASE, unit(), outage("unit", 1, 2, 60), outage("unit", 2, 3, 10), load(300))
    assert day.mw("unit", 0, 1, 2, 3) == near([100, 60, 0, 100])


def test_an_outage_overrides_the_time_that_a_unit_still_owes():
    owing = unit(initial_mw=100, initial_minutes=60, min_up_minutes=600, ramp_mw_per_minute=0.1)
    assert clear(BASE, owing, outage("unit", 1, 24), load(300)).on("unit") == [(0, 1)]


def test_a_thermal_unit_with_no_bid_offers_its_minimum():
    day = clear(BASE, thermal("block", 80, pmin_mw=50, min_load_cost=2000), load({0: 200, 1: 80}))
    assert day.mw("block", 0, 1) == near([50, 0])


def test_ramp_rates_vary_with_output():
    # 30 MW take the first hour. The next 10 MW take 20 minutes, which leaves 40 at 1 MW a minute.
    rates = row("ramp_rates", resource="unit", to_mw=60, ramp_mw_per_minute=0.5)
    day = clear(BASE, thermal("unit", 200, 30, pmin_mw=20, initial_mw=20, ramp_mw_per_minute=1), rates, load(400))
    assert day.mw("unit", 0, 1, 2) == near([50, 100, 160])


def test_a_unit_stays_out_of_a_forbidden_region():
    region = row("forbidden_regions", resource="unit", from_mw=40, to_mw=70)
    day = clear(BASE, unit(), region, load({0: 142, 1: 160}))
    assert day.mw("unit", 0, 1) == near([40, 70])


def test_a_slow_unit_crosses_a_forbidden_region_at_its_full_rate():
    region = row("forbidden_regions", resource="unit", from_mw=30, to_mw=80)
    day = clear(BASE, unit(initial_mw=30, ramp_mw_per_minute=1 / 3), region, load(300))
    assert day.mw("unit", 0, 1, 2) == near([50, 70, 90])


def test_a_combined_cycle_runs_one_configuration_and_pays_for_transitions():
    small = thermal(
        "1x1", 100, 30, pmin_mw=50, min_load_cost=1500, start_cost=500, initial_mw=0, plant="cc", owner="cc"
    )
    large = thermal(
        "2x1", 200, 30, pmin_mw=120, min_load_cost=3600, initial_mw=0, plant="cc", owner="cc", transition_only=True
    )
    up = row("transitions", from_resource="1x1", to_resource="2x1", cost=300)
    down = row("transitions", from_resource="2x1", to_resource="1x1")
    day = clear(BASE, small, large, up, down, load({0: 300, 6: 80}))
    assert [day.on("1x1"), day.on("2x1")] == [[(0, 1), (6, 7)], [(1, 6)]]
    assert [day.mw("1x1", column="start_cost"), day.mw("2x1", 1, column="start_cost")] == near([500, 300])


def test_a_daily_energy_limit_goes_to_the_dearest_hours():
    day = clear(BASE, thermal("unit", 100, 5, max_daily_mwh=150), load({0: 80, 18: 200, 20: 80}))
    assert sum(day.mw("unit", 18, 19)) == near(150)
    assert day.mw("unit", 0) == near(0)


def test_a_unit_that_has_tripped_owes_its_whole_minimum_up_time_when_it_starts_again():
    """An outage cuts its run short at midnight. It is wanted from 20:00 to 22:00 only, but a start is for 30 hours."""
    tripped = thermal(
        "unit", 100, 30, pmin_mw=50, min_load_cost=1500, min_up_minutes=1800, initial_mw=50, initial_minutes=0
    )
    day = clear(BASE, tripped, outage("unit", 0, 20), load({0: 80, 20: 200, 22: 80}))
    assert day.on("unit") == [(20, 24)]
