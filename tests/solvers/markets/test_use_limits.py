"""Limits on energy, hours and starts over a month or a year."""

from datetime import timedelta

import pytest

from data.checks import check_case
from solvers.audit import audit
from solvers.markets.day_ahead.day_ahead import DayAheadInputs
from solvers.markets.day_ahead.use_limits.terms import with_day_ahead_budgets
from tests.cases import DAY, PERFECT, load, make_case, row, thermal, with_tables
from tests.clearing import clear, near

SPARE = thermal("spare", 300, {100: 50, 300: 200})
TWO_DAYS = {0: 90, 32: 200, 44: 90, 48: None}


def limit(period="month", **most):
    return row("use_limits", resource="limited", period=period, **most)


def budget(day, measure, n=0, market="DA"):
    return day.rows("use_budgets", market=market, measure=measure, trade_date=DAY + timedelta(n)).row(0, named=True)


def used(day, measure, market="DA"):
    return day.rows("use_counts", market=market, measure=measure).sort("trade_date")["used"].to_list()


@pytest.fixture(scope="module")
def energy():
    """A MWh saves 30 on the first day, and 180 in twelve hours of the second, which could take 1,200."""
    return clear(thermal("limited", 100, 20), SPARE, load(TWO_DAYS), limit(max_mwh=1000), days=(0, 1))


def test_energy_waits_for_the_dearest_hours(energy):
    assert used(energy, "mwh") == near([0, 1000])
    assert energy.mw("limited", 31, 44) == near([0, 0])
    assert [budget(energy, "mwh", n)["opportunity_cost"] for n in (0, 1)] == [180, 0]
    assert energy.rows("effective_bids", 0, market="IFM", resource="limited")["price"].to_list() == [200]
    assert "keep nothing for 28 later days" in energy.notes()


def test_the_second_day_reuses_the_first_days_relaxed_runs(energy):
    assert set(energy.rows("use_values")["trade_date"]) == {DAY}


def test_the_audit_counts_for_itself(energy):
    tomorrow = DAY + timedelta(1)
    tighter = with_tables(energy.case, use_limits="resource,period,max_mwh\nlimited,month,900")
    assert any("100.000 mwh over its use limit" in line for line in audit(tighter, tomorrow, energy.results, "ifm"))


@pytest.mark.slow
def test_what_the_dear_hours_leave_is_spent_and_its_opportunity_cost_is_no_true_cost():
    """The dear hours take 1,200 of 1,500. The other 300 save 30 each, on whichever day."""
    day = clear(thermal("limited", 100, 20), SPARE, load(TWO_DAYS), limit("year", max_mwh=1500), days=(0, 1))
    assert budget(day, "mwh")["opportunity_cost"] == 30
    assert sum(used(day, "mwh")) == near(1500)
    assert day.mw("limited", *range(32, 44)) == near([100] * 12)
    assert day.rows("schedules", market="IFM", resource="limited")["true_cost"].sum() == near(1500 * 20)


@pytest.mark.slow
def test_an_hour_at_part_load_counts_whole():
    """Ten hours. The second day's twelve each save 40 × 180 + 60 × 30 = 9,000, and the first day's 2,700."""
    profile = {0: 90, 32: 140, 44: 90, 48: None}
    day = clear(
        thermal("limited", 100, 20, pmin_mw=10, min_load_cost=200),
        SPARE,
        load(profile),
        limit(max_hours=10),
        days=(0, 1),
    )
    assert used(day, "hours") == near([0, 10])
    assert budget(day, "hours")["opportunity_cost"] == near(9000, 0.01)
    assert day.mw("limited", column="min_load_bid") == near(9200, 0.01)


@pytest.mark.slow
def test_the_one_start_goes_to_the_longer_peak():
    """An hour of peak saves 100 × 200 − 10,000, and any other loses. The second day's lasts four hours."""
    peaker = thermal("limited", 100, pmin_mw=100, min_load_cost=10_000, start_cost=500, initial_mw=0)
    profile = {0: 100, 10: 200, 12: 100, 34: 200, 38: 100, 48: None}
    day = clear(peaker, SPARE, load(profile), limit(max_starts=1), days=(0, 1), through="ruc")
    assert day.on("limited") == [(34, 38)]
    assert budget(day, "starts")["opportunity_cost"] == near(39_500, 0.01)


def test_a_default_bid_carries_the_opportunity_cost():
    day = clear(thermal("limited", 100, 20, default_bid=15), SPARE, load(TWO_DAYS), limit(max_mwh=1000), through="mpm")
    market = DayAheadInputs(with_day_ahead_budgets(day.case, DAY, day.results), DAY, day.results)
    assert market.bids.default_price[market.fleet.names.index("limited"), 0, 0] == 195


def test_a_self_schedule_ends_where_the_hours_do():
    unit = thermal("limited", 100, 20, pmin_mw=10, self_schedule=50)
    day = clear(unit, SPARE, load(90), limit(max_hours=5), day_ahead={"sequence": "ruc-ifm"}, through="ruc")
    assert day.on("limited") == [(0, 5)]
    assert day.rows("relaxations", kind="use_limit").is_empty()


@pytest.mark.slow
def test_real_time_does_not_start_a_unit_whose_minimum_run_would_break_the_limit():
    def on(hours):
        unit = thermal("limited", 100, 60, pmin_mw=10, min_load_cost=600, min_up_minutes=300, initial_mw=0)
        parts = unit, SPARE, load(90, actual=250), limit(max_hours=hours)
        return clear(*parts, real_time_hours=1, **PERFECT).on("limited", "RTD")

    assert on(4) == []
    assert on(5) == [(0, 1)]


def test_relaxed_commitment_counts_shares_of_hours():
    """Half of the unit serves the load, so five hours last for ten."""
    parts = thermal("limited", 100, 20, pmin_mw=10, min_load_cost=300), SPARE, load(50), limit(max_hours=5)
    day = clear(*parts, solver={"commitment": "relaxed"})
    assert used(day, "hours") == near([5])
    assert day.rows("schedules", market="IFM", resource="limited")["mw"].sum() == near(500)


def test_a_limit_that_could_not_be_held_is_refused():
    case = make_case(thermal("limited", 100, 20, must_run=True), load(90))
    rows = "resource,period,max_mwh\nlimited,month,\nload_A,year,5"
    messages = "\n".join(problem.message for problem in check_case(with_tables(case, use_limits=rows)))
    assert "has no limit here" in messages and "must run" in messages and "use_limits has no effect" in messages


def test_a_fuel_whose_prices_end_within_a_later_day_is_valued_at_its_last():
    """The gas day ends at 09:00. At 10 MMBtu a MWh, the unit displaces $50 today and $200 from 08:00 tomorrow."""
    gas = thermal("gas", 300, fuel="gas") + row("heat_rates", resource="gas", to_mw=300, heat_rate_mmbtu_per_mwh=10)
    prices = row("fuel_prices", (0, 32), fuel="gas", price=5) + row("fuel_prices", (32, 33), fuel="gas", price=20)
    parts = thermal("limited", 100, 20), gas, prices, load({0: 200, 48: None}), limit(max_mwh=1000)
    assert budget(clear(*parts, bids={"missing": "cost"}), "mwh")["opportunity_cost"] == near(180)
