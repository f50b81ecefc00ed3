"""March 2026 has 22 business days of 16 delivery hours, so 3,520 a MW-month is 10 a MW an hour."""

import pytest

from solvers.settlement.forward_reserve import auction
from tests.cases import make_case, table
from tests.written import Written, hours

OFFERS = "resource,product,mw,price\na,non_spin,50,1000\nb,non_spin,50,3000\nc,secondary,50,2000"


@pytest.mark.parametrize(
    ("fast", "slow", "awards"),
    [
        (30, 40, [("a", 50, 2000), ("c", 20, 2000)]),
        (60, 40, [("a", 50, 3000), ("b", 10, 3000), ("c", 40, 2000)]),
        (120, 10, [("a", 50, 9000), ("b", 50, 9000), ("c", 10, 2000)]),
    ],
)
def test_the_faster_product_meets_both_needs_and_is_never_the_cheaper(fast, slow, awards):
    found = auction(table("forward_reserve_offers", OFFERS), {"non_spin": fast, "secondary": slow}, 9000)
    assert found.select("resource", "mw", "price").rows() == awards


def market(bid=150, **tables):
    case = make_case(
        resources="resource,kind,location,participant,pmin_mw,pmax_mw,start_minutes\n"
        "jet,thermal,A,east,10,50,10\ncity,load,A,utility,,,",
        energy_bids=f"resource,to_mw,price\njet,50,{bid}",
        forward_reserve_requirements="product,mw\nnon_spin,40",
        forward_reserve_offers="resource,product,mw,price\njet,non_spin,50,3520",
        **tables,
    )
    return Written(case).price(200).schedule("city", -100)


def test_it_is_paid_for_the_delivery_hours_in_place_of_the_daily_price():
    day = market().schedule("jet", 0, available_mw=50).carry("jet", "non_spin", 30, 2).settle()
    assert day("forward_reserve") == {"east": -40 * 16 * 10}
    assert day("forward_reserve_offset") == {"east": 30 * 16 * 2}
    assert day("forward_reserve_cost") == {"utility": 6400 - 960}


def test_a_bid_under_the_threshold_is_a_failure_to_reserve():
    day = market(bid=60).schedule("jet", 0, available_mw=50).settle()
    assert day("forward_reserve") == {}
    assert day("forward_reserve_penalty", component="reserve") == {"east": 1.5 * 6400}


def test_a_dispatch_that_is_not_made_is_a_failure_to_activate():
    meters = "resource,interval_start,interval_end,mw\njet,12:00,13:00,0"
    day = market(meters=meters).schedule("jet", 0, hours(12, 13, 30), available_mw=50).settle()
    assert day("forward_reserve") == {"east": -6400 + 300}
    assert day("forward_reserve_penalty", component="activate") == {"east": 2.25 * 300}
