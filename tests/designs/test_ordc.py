"""Operating reserve demand curves, co-optimised and as adders, and demand response that is called under them."""

from datetime import date, timedelta
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest

from data.results import MemoryResults
from solvers.audit import audit
from solvers.explain.price import explain_price
from solvers.markets.real_time.peaker_margin import after_breaker
from solvers.markets.reserves import ordc
from solvers.model.problem.run import Ordc
from solvers.settlement import run_settlement
from tests.cases import DAY, at, load, make_case, need, resource, row, series, thermal, virtual
from tests.clearing import clear, near, real_time

ORDC = {"scarcity": "ordc"}


def beyond(deviations):
    return 1 - NormalDist().cdf(deviations)


def settled(day):
    day.results.write("settlement", DAY, run_settlement(day.case, DAY, day.results))
    day.failures += audit(day.case, DAY, day.results, "settlement")
    return day


def paid(day, hour, **equal):
    rows = day.rows("ledger", **equal).filter(pl.col("interval_start").dt.hour() == hour)
    return -float(rows["amount"].sum())


def hogan(reserves, shift=0):
    """ERCOT's first curve: 9,000 of lost load, a minimum of 2,000 MW, and a deviation of 1,357 MW."""
    error = ordc.curves(0, 1357, 1)
    curves = Ordc(np.full((2, 1), 2000), error.mean_mw, error.deviation_mw, np.full((2, 1), 4500))
    return [price.item() for price in ordc.prices(ordc.shifted(curves, [shift]), np.array([reserves]), np.zeros(1))]


def test_the_curve_is_the_value_of_lost_load_up_to_the_minimum_and_then_halves():
    assert hogan(0)[0] == hogan(2000)[0] == 9000
    assert hogan(2000.001)[0] == near(4500, 0.01)


def test_the_first_half_hour_has_0_707_of_the_deviation():
    # One deviation up: 4,500 × 0.1587 off line, and 4,500 × P(z > 1 / 0.707) = 4,500 × 0.0786 more on line.
    assert hogan(3357) == near([1067.87, 713.95], 0.01)
    assert hogan(9000)[0] > 0


@pytest.mark.parametrize(("deviations", "off_line"), [(1, 2250), (2, 3786.05)])
def test_the_augmented_curve_raises_both_prices_and_leaves_the_premium_for_spinning(deviations, off_line):
    assert hogan(3357, 1357 * deviations) == near([off_line + 353.92, off_line], 0.01)


def one_unit(profile, *parts, **rules):
    rules = {"minimum_mw": 100, "error_deviation_mw": 100, "value_of_lost_load": 3500} | rules
    return clear(thermal("G", 1000, 75), load(profile), *parts, pricing=ORDC, ordc=rules)


def worth(spare, shift=0):
    """At MISO's 3,500, less the unit's offer."""
    return 3425 / 2 * (beyond(spare / 70.71) + beyond((spare - shift) / 100))


@pytest.fixture(scope="module")
def day_ahead():
    return one_unit({0: 300, 1: 705, 2: 805, 3: 950, 4: 1020, 5: 300})


def test_an_offer_of_75_is_paid_the_scarcity_that_its_headroom_leaves(day_ahead):
    # Steps are 9 MW wide, and priced at their middles.
    assert day_ahead.price("A", 0) == near(75, 0.02)
    assert day_ahead.price("A", 1) == pytest.approx(75 + worth(195), rel=0.04)
    assert day_ahead.price("A", 2) == pytest.approx(75 + worth(95), rel=0.06)
    assert day_ahead.reserve_price("spin", 2) == near(day_ahead.price("A", 2) - 75)
    assert day_ahead.award("G", "spin", 2) == near(195)


def test_energy_costs_the_value_of_lost_load_from_the_minimum_reserve_on(day_ahead):
    assert day_ahead.price("A", 3, 4) == near([3500, 3500])
    assert day_ahead.relaxed(3) == near({("reserve", "system/spin"): 50, ("reserve", "system/secondary"): 50})
    assert day_ahead.relaxed(4)["shortage", "load_A"] == near(20)


def test_the_audit_finds_a_price_that_is_off_the_curve(day_ahead):
    class Spoilt:
        def read(self, table, *days):
            rows = day_ahead.results.read(table, *days)
            return rows.with_columns(pl.col("on_line_price") * 1.5) if table == "ordc_prices" else rows

    assert any("off its demand curve" in failure for failure in audit(day_ahead.case, DAY, Spoilt(), "ifm"))


def test_a_unit_that_is_off_counts_in_the_non_spinning_curve_alone():
    peaker = thermal("CT", 100, 200, pmin_mw=50, min_load_cost=1e6, start_minutes=20, initial_mw=0)
    day = one_unit(805, peaker)
    assert (day.award("CT", "secondary"), day.award("CT", "non_spin")) == near((100, 0))
    assert day.reserve_price("secondary") == pytest.approx(3300 / 2 * beyond(1.95), rel=0.12)
    assert day.reserve_price("spin") - day.reserve_price("secondary") == pytest.approx(1650 * beyond(1.344), rel=0.1)


def test_load_that_is_left_to_ruc_shifts_the_day_ahead_curve():
    # The IFM schedules 705 MW of physical supply for a forecast of 805.
    plain, shifted = (one_unit(805, virtual("supply", 100, 1), ruc_shift=shift) for shift in (False, True))
    assert shifted.rows("ordc_prices", 0, market="IFM")["shift_mw"].item() == near(100)
    assert plain.price() == pytest.approx(75 + worth(195), rel=0.04)
    assert shifted.price() == pytest.approx(75 + worth(195, 100), rel=0.06)


def test_ruc_may_use_the_reserves_beyond_the_minimum():
    # The IFM leaves G 295 MW of spin, and the forecast needs 100 of them.
    rules = {"minimum_mw": 100, "error_deviation_mw": 100}
    day = clear(thermal("G", 1000, 75), load(805), virtual("supply", 100, 1), through="ruc", pricing=ORDC, ordc=rules)
    assert (day.award("G", "spin"), day.mw("G", market="RUC"), day.relaxed(market="RUC")) == (near(295), near(805), {})


def test_the_minimum_defaults_to_the_requirements_and_the_deviation_to_a_share_of_load():
    day = one_unit(500, need("spin", 30), need("non_spin", 40), minimum_mw=None, error_deviation_mw=None, augment=2)
    curves = day.rows("ordc_prices", 0, market="IFM")
    assert curves["on_line_minimum_mw", "minimum_mw", "error_deviation_mw", "shift_mw"].row(0) == near((30, 70, 15, 30))
    assert "no past forecast errors" in day.notes()


def test_the_error_is_fitted_to_the_hour_ahead_misses_of_past_days():
    # Load is 20 MW above a flat forecast in every other hour, so an hour-ahead forecast misses by 20 each way.
    hours = range(-72, 24)
    past = [row("actuals", (h, h + 1), resource="load_A", mw=500 + 20 * (h % 2)) for h in hours]
    case = make_case(
        thermal("G", 1000, 75), load({-73: 500}), *past, reserves={"error_days": 2}, ordc={"mean_shift": 0.5}
    )
    assert ordc.error_distribution(case, DAY) == (near(10, 0.5), near(20, 0.01), None)


@pytest.fixture(scope="module")
def co_optimised(slow):
    """Load rises from 700 to 905 MW at 02:00. From 04:00 the operator calls 60 MW of demand response."""
    return settled(
        real_time(
            thermal("G", 1000, {880: 50, 1000: 60}),
            resource("demand_response", "DR", 100, 950, program="reliability"),
            row("exceptional_dispatches", (4, 6), resource="DR", min_mw=60),
            load(700, actual={0: 700, 2: 905, 6: 700}),
            pricing=ORDC | {"demand_response": "next-offer"},
            ordc={"minimum_mw": 50, "error_deviation_mw": 100},
            settlement={"design": "two"},
            real_time={"forecast": "perfect", "rtd_intervals": 2, "stuc_intervals": 0},
        )
    )


def test_real_time_clears_the_curves_every_five_minutes_and_settles_the_change(co_optimised):
    day = co_optimised
    price = day.reserve_price("spin", 3, "RTD")
    assert not day.failures
    assert day.rows("ordc_prices", 3, market="RTD")["on_line_mw", "off_line_mw"].row(0) == near((195, 0))
    assert price == pytest.approx(2470 * (beyond(145 / 70.71) + beyond(145 / 100)), rel=0.1)
    assert day.price("A", 3, market="RTD") == near(60 + price)
    bought_back = day.award("G", "spin", 3) - 95
    assert paid(day, 3, resource="G", charge="rt_reserve", component="spin") == near(-bought_back * price, 0.1)


def test_calling_demand_response_does_not_lower_the_price(co_optimised):
    day = co_optimised
    assert day.mw("G", 5, market="RTD") == near(845)
    assert day.price("A", 5, market="RTD") == near(day.price("A", 3, market="RTD"))
    assert paid(day, 3, resource="DR") == 0


@pytest.fixture(scope="module")
def adders(slow):
    """G has 200 MW left from 02:00, 80 from 04:00 and none from 06:00. In hour 3 it makes 10 MW too much."""
    return settled(
        real_time(
            thermal("G", 1000, 40, spin=(30, 0)),
            thermal("CT", 100, 90, pmin_mw=50, min_load_cost=1e7, start_minutes=45, initial_mw=0),
            need("spin", 30, market="DA"),
            load(300, actual={0: 300, 2: 800, 4: 920, 6: 1010, 7: 300}),
            series("meters", "G", {3: 810, 4: None}),
            pricing=ORDC,
            ordc={"form": "adders", "minimum_mw": 100, "error_deviation_mw": 100, "initial_margin": 1000},
            real_time={"forecast": "perfect", "rtd_intervals": 2, "stuc_intervals": 0},
        )
    )


OFF_LINE = 4960 / 2 * beyond(2)
ON_LINE = OFF_LINE + 4960 / 2 * beyond(2**0.5)


@pytest.mark.parametrize("market", ["FMM", "RTD"])
def test_adders_value_the_reserves_that_the_dispatch_left(adders, market):
    curves = adders.rows("ordc_prices", 2.5, market=market)[
        "on_line_mw", "off_line_mw", "on_line_price", "off_line_price"
    ]
    assert not adders.failures
    assert curves.row(0) == near((200, 100, ON_LINE, OFF_LINE))
    assert adders.price("A", 2.5, market=market) == near(40 + ON_LINE)
    assert adders.price("A", 2.5) == near(40)


def test_at_the_minimum_off_line_reserves_stop_counting_and_the_price_stops_at_lost_load(adders):
    assert adders.rows("ordc_prices", 4.5, market="RTD")["off_line_mw"].item() == 0
    assert adders.price("A", 4.5, 6.5, market="RTD") == near([5000, 5000])


def test_capacity_earns_the_adder_as_energy_or_as_reserve(adders):
    # It sold 300 MW of energy and 30 of spin day-ahead. The other 670 earn the adder, however they are used.
    assert paid(adders, 2, resource="G") == near(800 * 40 + 670 * ON_LINE, 0.2)
    assert paid(adders, 3, resource="G") == near(810 * 40 + 670 * ON_LINE, 0.2)
    assert paid(adders, 2, resource="CT") == near(100 * OFF_LINE, 0.1)


def test_the_explanation_adds_up_with_an_adder_and_with_a_curve(adders, co_optimised):
    found = explain_price(adders.case, DAY, adders.results, "RTD", "A", at(2.5))
    assert found.effects == near({"bid": 40, "adder": ON_LINE, "unattributed": 0})
    for hour in (3, 5):
        found = explain_price(co_optimised.case, DAY, co_optimised.results, "RTD", "A", at(hour))
        assert found.effects["unattributed"] == near(0, 0.02)


def test_the_peaker_margin_counts_every_price_above_its_cost(adders):
    margin = 2 * ON_LINE + 3 * 4960
    assert adders.rows("peaker_net_margin")["margin", "year_to_date"].row(0) == near((margin, 1000 + margin), 0.1)


@pytest.mark.parametrize(
    ("threshold", "margin", "day", "cap"),
    [
        (315_000, 315_000, date(2026, 9, 10), 5000),
        (315_000, 315_001, date(2026, 9, 10), 2000),
        (315_000, 315_001, date(2027, 1, 1), 5000),
        (3 * 93_500, 139_000, date(2026, 9, 10), 5000),
    ],
)
def test_the_breaker_lowers_the_caps_once_passed_until_the_year_ends(threshold, margin, day, cap):
    rules = {"form": "adders", "margin_threshold": threshold}
    case = make_case(thermal("G", 10, 1), load(1), pricing=ORDC | {"price_cap": 5000}, ordc=rules)
    results, before = MemoryResults(), {"margin": [0], "year_to_date": [margin], "value_of_lost_load": [5000]}
    results.write("rtd", day - timedelta(days=3), {"peaker_net_margin": pl.DataFrame(before)})
    settings = after_breaker(case, day, results).settings
    assert (settings.ordc.value_of_lost_load, settings.pricing.price_cap) == (cap, cap)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"reserves": {"cascade": "none"}}, "values all reserves together"),
        ({"ordc": {"margin_threshold": 1}}, "goes by real-time prices"),
        ({"ordc": {"form": "adders", "ruc_shift": True}}, "adders have none"),
        ({"ordc": {"value_of_lost_load": 10000}}, "load would be shed"),
    ],
)
def test_settings_that_contradict_the_curves_are_refused(settings, reason):
    with pytest.raises(AssertionError, match=reason):
        make_case(thermal("G", 10, 1), load(1), pricing=ORDC, **settings)


@pytest.mark.slow
@pytest.mark.parametrize("runs", [{"stuc_intervals": 0, "rtd_intervals": 1}, {"runs": "hourly"}])
def test_the_deployment_adder_restores_the_price_that_an_ordered_minimum_took(runs):
    """The 50 MW that were ordered on push the step at 45 out, and leave 20. Without them the price would be 45."""
    ordered = thermal("ordered", 100, 80, pmin_mw=50, min_load_cost=4000)
    parts = (
        thermal("G", 2000, {100: 20, 2000: 45}),
        ordered,
        row("exceptional_dispatches", (0, 1), resource="ordered", min_mw=50),
    )
    rules = {"form": "adders", "deployment_adder": True, "error_deviation_mw": 10}
    day = clear(*parts, load(130, actual=True), pricing=ORDC, ordc=rules, real_time=runs, real_time_hours=2)
    assert day.price("A", 0.5, 1.5, market="RTD") == near([45, 45])
    assert day.price("A", 0.5, 1.5, market="RTD", part="adder") == near([25, 0])
    assert day.rows("ordc_prices", 0.5, market="RTD")["deployment_price"].item() == near(25)
