"""Offers made from heat rates and the prices of fuel and carbon, and the true costs behind any offer."""

import pytest

from data.checks import check_case
from data.problems import InputError
from solvers.audit import audit
from solvers.forecast.fuel_coverage import fuel_gaps
from tests.cases import DAY, load, make_case, row, thermal, with_tables
from tests.clearing import clear, near

AT_COST = {"missing": "cost"}
PRICES = "fuel,price\ncoal,2.5\ngas,4"
COAL = thermal("coal", 200, fuel="coal", co2_tonnes_per_mwh=1) + row(
    "heat_rates", resource="coal", to_mw=200, heat_rate_mmbtu_per_mwh=10
)


def gas(bid=None, **columns):
    """7 × 4 + 2 = 30 above its minimum, 500 × 4 + 50 × 2 = 2,100 an hour at it, and 50 + 100 × 4 to start."""
    data = {"fuel": "gas", "variable_cost": 2, "co2_tonnes_per_mwh": 0.4, "min_load_mmbtu_per_hour": 500}
    unit = thermal(
        "gas", 200, bid, **{"pmin_mw": 50, "initial_mw": 0, "start_cost": 50, "start_mmbtu": 100} | data | columns
    )
    return unit + row("heat_rates", resource="gas", to_mw=150, heat_rate_mmbtu_per_mwh=7)


def market(*parts, demand=380, **given):
    return clear(COAL, *parts, load(demand, actual=True), **{"fuel_prices": PRICES, "bids": AT_COST} | given)


def costs(day, hour=0, name="gas", market="IFM"):
    columns = "start_cost", "min_load_cost", "energy_cost", "true_cost"
    return [day.mw(name, hour, market=market, column=column) for column in columns]


def test_each_part_is_offered_at_its_cost_and_the_last_step_runs_on():
    day = market(gas())
    assert day.price() == near(30)
    assert costs(day) == near([450, 2100, 130 * 30, 450 + 2100 + 3900])
    assert day.mw("gas", column="cost_basis") == "cost"


def test_without_the_setting_a_unit_offers_only_its_minimum():
    day = market(gas(), thermal("rest", 500, 99), bids={})
    assert day.mw("gas") == near(50) and day.mw("coal") == near(0)


def test_a_markup_raises_every_offer_and_no_cost():
    day = market(gas(markup=0.2), real_time_hours=1)
    assert day.price() == day.price(market="RTD") == near(36)
    assert costs(day) == near([540, 2520, 130 * 36, 450 + 2100 + 3900])
    assert costs(day, 0.5, market="RTD")[3] == near((2100 + 3900) / 12)


def test_fuel_and_carbon_prices_follow_time():
    """From noon gas costs 6 and carbon 30, in place of 10: coal is 25 + 30, and gas 42 + 2 + 12."""
    prices = "fuel,price,interval_start,interval_end\ncoal,2.5,,\ngas,4,,\ngas,6,12:00,24:00"
    carbon = "price,interval_start,interval_end\n30,12:00,24:00"
    day = market(gas(), fuel_prices=prices, carbon_prices=carbon, costs={"carbon_price": 10})
    assert day.price("A", 0, 12) == near([35, 56])
    assert day.mw("gas", 0, 12, column="min_load_cost") == near([2000 + 50 * 6, 3000 + 50 * 14])


def test_with_no_fuel_use_given_only_carbon_is_added_at_the_minimum():
    day = market(gas(min_load_mmbtu_per_hour=None, min_load_cost=1800), costs={"carbon_price": 10})
    assert costs(day)[1] == near(1800 + 50 * 4)


def test_a_colder_start_burns_its_own_fuel():
    cold = row("start_costs", resource="gas", after_minutes=600, start_cost=70, start_mmbtu=300)
    assert costs(market(gas(markup=0.5), cold))[::3] == near([1905, 1270 + 2100 + 3900])


def test_a_submitted_bid_is_never_moved_and_its_true_cost_is_known():
    day = market(gas(80), costs={"carbon_price": 10})
    assert day.price() == near(80)
    assert costs(day) == near([50, 0, 130 * 80, 450 + 2300 + 130 * 34])


def test_a_unit_offers_its_cost_in_the_hours_and_the_market_that_it_makes_no_bid_for():
    bid = row("energy_bids", (0, 1), resource="gas", to_mw=200, price=80, market="DA")
    day = market(gas(), bid, real_time_hours=1)
    assert [*day.price("A", 0, 1), day.price(market="RTD")] == near([80, 30, 30])


def test_without_cost_data_the_reference_levels_stand_in_and_then_the_bid():
    known = thermal("known", 100, 50, pmin_mw=20, min_load_cost=1500, default_bid=40)
    day = market(
        known,
        thermal("other", 100, 45),
        reference_costs="resource,min_load_cost\nknown,900",
        fuel_prices="fuel,price\ncoal,2.5",
    )
    assert (day.mw("known", column="true_cost"), day.mw("known", column="cost_basis")) == (
        near(900 + 60 * 40),
        "reference",
    )
    assert (day.mw("other", column="true_cost"), day.mw("other", column="cost_basis")) == (near(4500), "bid")
    assert day.mw("load_A", column="true_cost") is None


def test_verified_costs_replace_an_offer_and_leave_its_true_cost():
    verified = {
        "bids": AT_COST | {"commitment_costs": "verified"},
        "reference_costs": "resource,start_cost,min_load_cost\ngas,700,2500",
    }
    assert costs(market(gas(), **verified)) == near([700, 2500, 130 * 30, 450 + 2100 + 130 * 30])


def test_cost_based_dispatch_counts_fuel_and_carbon_and_no_markup():
    day = market(gas(80, markup=1), bids={"basis": "cost"}, costs={"carbon_price": 5})
    assert day.price() == near(32)
    assert costs(day)[:2] == near([450, 2200])


def test_mitigation_cuts_a_markup_to_the_default_bid_which_counts_carbon():
    """The markup of 5 makes it 204, which fails conduct and impact. Its default bid is 34 plus 10%."""
    day = market(gas(markup=5), costs={"carbon_price": 10}, mitigation={"method": "conduct-impact"}, demand=400 - 1e-3)
    assert day.mitigated("gas") == {200: near(37.4)}


def test_the_audit_works_each_offer_out_again():
    day = market(gas(markup=0.1))
    dearer = with_tables(day.case, fuel_prices="fuel,price\ncoal,2.5\ngas,5")
    steps, start, minimum = audit(dearer, DAY, day.results, "ifm")
    assert "7.700 a MWh" in steps and "start offer 110.000" in start and "minimum-load offer 550.000" in minimum


def test_a_gap_in_a_fuels_price_is_refused():
    prices = "fuel,price,interval_start,interval_end\ncoal,2.5,,\ngas,4,00:00,12:00"
    case = make_case(COAL, gas(), load(380), fuel_prices=prices, bids=AT_COST)
    assert '"gas" has no price at 2026-03-02T12:00' in next(fuel_gaps(case, DAY)).message
    with pytest.raises(InputError, match='"gas" has no price at'):
        clear(case)


def test_fuel_use_needs_a_priced_fuel():
    case = make_case(thermal("gas", 100, 30), load(50))
    case = with_tables(case, resources=case["resources"].with_columns(start_mmbtu=case["resources"]["pmax_mw"]))
    assert "burns fuel, but none that has a price" in check_case(case)[0].message
