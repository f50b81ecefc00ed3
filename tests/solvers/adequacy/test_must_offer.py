"""The duty in the daily markets."""

from solvers.chain import clear_day
from tests.cases import DAY, make_case

RESOURCES = """resource,kind,location,participant,pmin_mw,pmax_mw,initial_mw
    base,thermal,A,north,0,100,100
    silent,thermal,A,east,0,80,1
    stand_in,thermal,A,south,0,80,1
    city,load,A,utility,,,"""
LOAD = "resource,interval_start,interval_end,mw\ncity,00:00,24:00,130"
PLAN = "month,participant,resource,mw\n2026-03,utility,silent,{}"


def test_missing_bids_are_generated_and_move_to_the_substitute():
    case = make_case(
        resources=RESOURCES,
        forecasts=LOAD,
        energy_bids="resource,to_mw,price\nbase,100,20",
        default_energy_bids="resource,to_mw,price\nsilent,80,45\nstand_in,80,60",
        supply_plans=PLAN.format(50),
        outages="element,interval_start,interval_end\nsilent,12:00,24:00",
        ra_substitutions="resource,substitute,mw,interval_start,interval_end\nsilent,stand_in,50,12:00,24:00",
    )
    prices = clear_day(case, DAY, through="ifm").read("lmp", DAY).filter(market="IFM").sort("interval_start")
    assert prices["lmp"].round(4).to_list() == [45] * 12 + [60] * 12


def test_ra_capacity_comes_first_in_ruc_and_is_unpaid():
    case = make_case(
        resources=RESOURCES,
        forecasts=LOAD,
        self_schedules="resource,mw\ncity,100",
        energy_bids="resource,to_mw,price\nbase,100,20\nsilent,80,45",
        ruc_bids="resource,mw,price\nsilent,60,3",
        supply_plans=PLAN.format(20),
    )
    awards = clear_day(case, DAY, through="ruc").read("ruc_awards", DAY).filter(resource="silent")
    assert {tuple(round(each, 4) for each in row) for row in awards.select("mw", "ra_mw", "price").rows()} == {
        (30, 20, 3)
    }
