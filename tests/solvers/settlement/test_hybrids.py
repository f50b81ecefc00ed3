"""A solar farm, a battery and an engine behind one connection: co-located, and as a hybrid."""

import pytest

from data.checks import check_case
from tests.cases import battery, load, make_case, row, thermal, wind, with_tables
from tests.written import Written, hours


def site(hybrid, **given):
    own = {"owner": "sun", "connection": "site"}
    parts = wind(80, name="farm", pmax=300, bid=0, **own), battery("store", 50, 200, **own), load(100, name="city")
    engine = thermal("engine", 20, 60, pmin_mw=10, min_load_cost=600, **own)
    return make_case(*parts, engine, row("connections", connection="site", limit_mw=200, hybrid=hybrid), **given)


def settled(case, engine=0):
    day = Written(case).price(40).schedule("farm", hours(12, 14, 80)).schedule("store", 0).schedule("engine", engine)
    return day.schedule("city", -100).settle()


@pytest.mark.parametrize(
    ("hybrid", "store_mw", "penalty"), [(False, 30, 500), (True, 30, 0), (False, 0, 0), (True, 0, 480)]
)
def test_a_hybrid_answers_for_the_sum_of_its_parts(hybrid, store_mw, penalty):
    """The farm is 30 MW short for an hour, at half of 40. The battery's band is 5 MW, and the connection's 6."""
    meters = f"resource,interval_start,interval_end,mw\nfarm,12:00,13:00,50\nstore,12:00,13:00,{store_mw}"
    day = settled(site(hybrid, meters=meters, settlement={"deviation_penalty_share": 0.5}))
    assert day("deviation_penalty").get("sun", 0) == penalty


@pytest.mark.parametrize(("hybrid", "payment"), [(False, 800), (True, 0)])
def test_a_hybrids_profits_offset_its_losses(hybrid, payment):
    """The engine loses 200 in each of four hours, and the farm earns 6,400."""
    assert settled(site(hybrid), hours(16, 20, 10))("da_bid_cost_recovery").get("sun", 0) == -payment


def test_a_hybrid_has_one_owner():
    case = site(True)
    rows = case["resources"].with_columns(participant="resource")
    assert {problem.column for problem in check_case(with_tables(case, resources=rows))} == {"participant"}
