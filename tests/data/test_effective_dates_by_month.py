"""Rights, resource adequacy and capacity where the master data changes within their term."""

from datetime import date

import pytest

from solvers.adequacy.duty import must_offer_mw
from solvers.money import open_month
from tests.cases import make_case
from tests.solvers.adequacy.test_adequacy import MARCH, march
from tests.solvers.capacity.test_auctions import Market, offers

LINES = "branch,from_bus,to_bus,reactance_pu,limit_mw,first_day,last_day\n"


def awarded(lines, term, month=MARCH):
    first = "2026-03" if term == "monthly" else "2026-01"
    case = make_case(
        buses="bus\nA\nB",
        branches=LINES + lines,
        resources="resource,kind,location,participant\ncity,load,B,utility",
        crr_nominations=f"month,participant,source,sink,mw,time_of_use,term\n{first},utility,A,B,500,on,{term}",
    )
    return open_month(case, month).read("crr_awards", month)["mw"].sum()


@pytest.mark.parametrize(
    ("lines", "mw"),
    [
        ("old,A,B,0.1,100,,2026-03-10\nnew,A,B,0.1,120,2026-03-11,", 120),  # The two never run side by side.
        ("old,A,B,0.1,100,,\nnew,A,B,0.1,100,2026-03-31,", 100),
        ("old,A,B,0.1,100,,2026-03-29\nold,A,B,0.1,300,2026-03-30,", 100),
    ],
)
def test_rights_are_released_on_the_network_that_stands_longest(lines, mw):
    assert awarded(lines, "monthly") == pytest.approx(mw)


def test_each_month_of_a_season_finds_the_same_rights():
    lines = "old,A,B,0.1,100,,\nnew,A,B,0.1,100,2026-03-01,"
    rights = [awarded(lines, "seasonal", date(2026, month, 1)) for month in (1, 3)]
    assert rights == pytest.approx([65, 65])  # A season releases 65% of the one line.


@pytest.mark.parametrize(
    ("later", "short_mw"), [("", 115), ("\nold,thermal,A,north,70,2026-03-11,", 45)], ids=["retires", "is derated"]
)
def test_only_what_lasts_the_month_counts_as_capacity(later, short_mw):
    """A peak of 100 needs 115 MW. The unit that enters late asks less, but can't promise the month."""
    plan = march("participant,resource,mw", "coast,old,115")
    case = make_case(
        resources="resource,kind,location,participant,pmax_mw,first_day,last_day\nspare,thermal,A,east,200,,\n"
        f"late,thermal,A,south,200,2026-03-20,\nold,thermal,A,north,150,,2026-03-10{later}",
        ra_plans=plan,
        supply_plans=plan,
        ra_requirements=march("participant,peak_mw", "coast,100"),
        backstop_offers=march("resource,mw,price", "late,200,1000", "spare,200,2000"),
    )
    bought = open_month(case, MARCH).read("backstop_designations", MARCH)
    assert bought.select("resource", "mw").rows() == [("spare", pytest.approx(short_mw))]
    for day in (date(2026, 3, 5), date(2026, 3, 25)):
        duty = must_offer_mw(case.in_force(day), ["old", "spare", "late"], case.intervals(day, 60))
        assert duty[:, 0] == pytest.approx([115 - short_mw, short_mw, 0])


@pytest.mark.parametrize("month", [MARCH, date(2026, 10, 1)])
def test_only_what_lasts_the_year_is_sold_for_it(month):
    """The curve pays 100 for the 1,000 MW that are left, whether or not the free unit has retired yet."""
    resources = """resource,kind,location,participant,pmax_mw,last_day
        city,load,A,utility,,
        town,load,B,coop,,
        base,thermal,A,gen,800,
        mid,thermal,A,gen,200,
        peak,thermal,B,local,300,2026-08-15"""
    market = Market(offers("mid,200,10", "peak,300,0"), month=month, resources=resources)
    assert sorted(market["capacity_awards"].select("resource", "mw").rows()) == [("base", 800), ("mid", 200)]
    assert market["capacity_awards"]["price"].to_list() == pytest.approx([100, 100])


def test_a_year_is_studied_on_the_days_that_have_load():
    resources = """resource,kind,location,participant,pmax_mw,last_day
        city,load,A,utility,,2026-03-04
        town,load,B,coop,,2026-03-04
        base,thermal,A,gen,800,
        mid,thermal,A,gen,200,"""
    market = Market(offers("mid,200,10"), month=MARCH, resources=resources)
    assert sorted(market["capacity_awards"].select("resource", "mw").rows()) == [("base", 800), ("mid", 200)]
