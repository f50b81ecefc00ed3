"""Lost opportunity, uplift by reason, the cap on CRRs for virtual bids, and credit."""

from datetime import timedelta

import pytest
from pydantic import ValidationError

from data.checks import check_case
from solvers.audit import audit
from solvers.money import open_month
from tests.cases import DAY, load, make_case, thermal, virtual, with_tables
from tests.clearing import clear, near
from tests.written import Written, hours

RESOURCES = """resource,kind,location,participant,pmin_mw,pmax_mw,start_cost,min_load_cost,ramp_mw_per_minute
    unit,thermal,A,east,50,100,1000,3000,{ramp}
    city,load,A,utility,,,,,
    town,load,A,coop,,,,,"""


def market(ramp="", **given):
    return make_case(resources=RESOURCES.format(ramp=ramp), energy_bids="resource,to_mw,price\nunit,100,55", **given)


def test_a_unit_left_off_in_the_money_is_paid_its_day_ahead_profit():
    """The block of 100 MW is too big for the load, so the price is 50. It would earn 100 × (50 − 30) an hour."""
    parts = thermal("block", 100, pmin_mw=100, min_load_cost=3000), thermal("dear", 200, 50), load(60)
    cleared = clear(*parts, settlement={"lost_opportunity": "day-ahead"})
    day = Written(cleared.case).price(50).schedule("block", 0).schedule("dear", 60).schedule("load_A", -60)
    day.tables["opportunity_costs"] = [cleared.rows("opportunity_costs").drop("trade_date")]
    settled = day.settle()
    assert settled("da_lost_opportunity") == {"block": -48_000}
    assert settled("lost_opportunity_cost", component="DA") == {"load_A": 48_000}


def test_the_day_ahead_payment_is_refused_with_a_look_ahead():
    with pytest.raises(ValidationError, match="look-ahead"):
        market(settlement={"lost_opportunity": "both"}, day_ahead={"lookahead_hours": 6})


@pytest.mark.parametrize(("ramp", "spin", "paid"), [("", 0, 40 * 25), ("", 15, 25 * 25), (2, 0, 10 * 25)])
def test_a_unit_held_below_its_bid_in_real_time_is_paid_the_margin(ramp, spin, paid):
    """For an hour it is at 60 of 100 MW, with the price 25 above its bid."""
    day = Written(market(ramp, settlement={"lost_opportunity": "real-time"})).price(55, 55, {7: 80})
    day.schedule("unit", 60, available_mw=100).schedule("city", -60).carry("unit", "spin", spin, 0)
    settled = day.settle()
    assert settled("rt_lost_opportunity") == {"east": -paid}
    assert settled.table("uplift_reasons").filter(reason="lost_opportunity")["amount"].to_list() == [paid]


def test_uplift_is_divided_by_what_each_run_lost():
    """Each run loses its start and 2,000 an hour."""
    case = market(voltage_commitments="resource,interval_start,interval_end\nunit,03:00,04:00")
    runs = hours(2, 4, 50) | hours(16, 20, 50)
    day = Written(case).price(20).schedule("unit", runs, runs | hours(22, 23, 50)).schedule("city", -60)
    settled = day.scheduled("RUC", "unit", runs | hours(22, 23, 50)).settle()
    found = settled.table("uplift_reasons").select("market", "reason", "amount").rows()
    assert found == [("DA", "voltage", 5000), ("DA", "economic", 9000), ("RT", "ruc", 3000)]


@pytest.mark.parametrize(
    ("holder", "mw", "at_a", "real_time", "paid"),
    [
        ("bank", 5, 2, 10, False),
        ("bank", 5, 6, 10, True),
        ("bank", -5, 16, 10, False),
        ("bank", -5, 2, 10, True),
        ("bank", 5, 2, 20, True),
        ("other", 5, 2, 10, True),
    ],
)
def test_a_right_earns_nothing_where_its_holders_virtual_bid_loads_its_path(holder, mw, at_a, real_time, paid):
    """The spread from S to T is 20, so supply at a congestion part of up to 5 is near, and demand from 15."""
    case = market(
        buses="bus\nA\nS\nT", crrs="crr,participant,source,sink,mw\npath,bank,S,T,10", crr={"virtual_cap": True}
    )
    day = Written(case).price(30, congestion=(at_a, 0, 0)).price(30, location="S").schedule("city", -60)
    settled = day.price(50, location="T", congestion=(20, 0, real_time)).virtual(holder, mw, 9).settle()
    assert settled("crr")["bank"] == -200 * (23 + paid)


def test_a_default_takes_the_collateral_and_then_the_others_pay_by_their_mwh():
    tables = {
        "credit_accounts": "participant,collateral\ncoop,4000",
        "defaults": "participant,day,amount\ncoop,2026-03-02,10000",
    }
    day = Written(market(**tables)).price(70).schedule("unit", 100).schedule("city", -50).schedule("town", -50).settle()
    assert day("default") == {"coop": -6000}
    assert day("default_share") == {"east": 4000, "utility": 2000}
    assert day.table("credit_exposures")["cover"].to_list() == [0]


def test_exposure_is_the_unpaid_days_charges():
    """The city buys for 50 × 24 × 70 = 84,000 a day."""
    case = make_case(resources=RESOURCES.format(ramp="").replace("1000,3000", ","), credit={"payment_days": 2})
    case = with_tables(case, credit_accounts="participant,collateral,unsecured_limit\nutility,100000,20000")
    results, found = None, []
    for n in range(3):
        day = Written(case, DAY + timedelta(n), results).price(70).schedule("unit", 50).schedule("city", -50).settle()
        results = day.results
        found += day.table("credit_exposures").select("exposure", "collateral_call").rows()
    assert found == [(84_000, 0), (168_000, 48_000), (168_000, 48_000)]


def test_virtual_bids_are_cut_to_the_credit_that_crrs_leave():
    """24,000 covers 480 of the 960 MWh bid."""
    tables = {"credit_accounts": "participant,collateral,unsecured_limit\ntrader,20000,10000"}
    tables["crr_credit_limits"] = "participant,credit_limit\ntrader,6000"
    day = clear(thermal("coal", 200, 20), load(100), virtual("supply", 40, 5), **tables)
    assert day.mw("trader/A/supply") == near(20)
    assert "credit for 480.0 of its 960.0 MWh" in day.notes()
    poorer = with_tables(day.case, credit_accounts="participant,collateral\ntrader,29000")
    assert "1,000.00 more credit" in audit(poorer, DAY, day.results, "ifm")[0]


def test_crr_bids_are_limited_by_collateral_alone():
    case = make_case(
        buses="bus\nA\nB",
        branches="branch,from_bus,to_bus,reactance_pu,limit_mw\nAB,A,B,0.1,100",
        crr_bids="month,participant,source,sink,to_mw,price\n2026-03,bank,A,B,80,10",
        credit_accounts="participant,collateral,unsecured_limit\nbank,300,9000",
    )
    requests = open_month(case, DAY.replace(day=1)).read("crr_requests", DAY.replace(day=1))
    assert requests.select("awarded_mw", "limited_by").rows() == [(30, "credit")]


def test_credit_for_a_misspelt_participant_is_refused():
    case = with_tables(
        make_case(thermal("coal", 200, 20), load(100)), credit_accounts="participant,collateral\ncoall,5"
    )
    assert 'Did you mean "coal"?' in check_case(case)[0].message
