"""Nothing fails, so the requirement is the peak of 1,000 MW. The curve pays 150 at 900 MW, 100 at 1,000, 0 at 1,100."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from data.catalogue import RESULT_TABLES
from data.results import MemoryResults
from solvers.audit.money import capacity_offers
from solvers.audit.money.books import Books
from solvers.audit.money.day import Day
from solvers.chain import clear_day
from solvers.running import run_in_memory
from solvers.steps import STEPS
from tests.cases import DAY, make_case

MARCH = date(2026, 3, 1)
RULES = {
    "market": "sealed-bid",
    "load_uncertainty": 0,
    "forced_outage_rate": 0,
    "samples": 100,
    "cone": 125,
    "energy_offset_share": 0.2,
    "demand_curve": [[0.9, 1.5], [1, 1], [1.1, 0]],
    "avoidable_cost": 0,
}
SYSTEM = {
    "buses": "bus,zone\nA,west\nB,east",
    "branches": "branch,from_bus,to_bus,reactance_pu\nAB,A,B,0.1",
    "resources": """resource,kind,location,participant,pmax_mw
        city,load,A,utility,
        town,load,B,coop,
        base,thermal,A,gen,800
        mid,thermal,A,gen,200
        peak,thermal,B,local,300""",
    "forecasts": "resource,interval_start,interval_end,mw\ncity,00:00,24:00,750\ntown,00:00,24:00,250",
}
ZONES = "zone,import_limit_mw,export_limit_mw\n"


def offers(*lines):
    return "\n".join(["resource,to_mw,price,auction,side,year", *(f"{line},,,".rstrip(",") for line in lines)])


def priced(mid, peak, *more):
    return offers(f"mid,200,{mid}", f"peak,300,{peak}", *more)


class Market:
    def __init__(self, capacity_offers, rules=None, month=MARCH, **tables):
        self.case = make_case(capacity=RULES | (rules or {}), capacity_offers=capacity_offers, **SYSTEM | tables)
        self.results, self.month = (
            run_in_memory([STEPS["adequacy_study"], STEPS["capacity_auction"]], self.case, month, MemoryResults()),
            month,
        )

    def __getitem__(self, table):
        return self.results.read(table, self.month).drop("month")

    def by(self, table, key, column, **where):
        return pytest.approx(dict(self[table].filter(True, **where).select(key, column).rows()), abs=1e-3)

    def awards(self, auction="base"):
        return self.by("capacity_awards", "resource", "mw", auction=auction)

    def prices(self, auction="base"):
        return self.by("capacity_prices", "zone", "price", auction=auction)


@pytest.mark.parametrize(
    ("mid", "peak", "rules", "price", "awards"),
    [
        (20, 60, {}, 60, {"mid": 200, "peak": 40}),
        (20, 130, {}, 100, {"mid": 200}),  # The curve passes between two offers.
        (125, 130, {}, 125, {"mid": 150}),
        (50, 50, {}, 50, {"mid": 100, "peak": 150}),
        (160, 170, {}, 150, {}),
        (125, 130, {"price_cap": 120}, 120, {}),
        (0, 0, {}, 0, {"base": 800 * 11 / 13, "mid": 200 * 11 / 13, "peak": 300 * 11 / 13}),
        (20, 60, {"demand_curve": [[1.05, 1]]}, 60, {"mid": 200, "peak": 50}),
    ],
)
def test_offers_meet_the_sloped_curve(mid, peak, rules, price, awards):
    market = Market(priced(mid, peak), rules)
    assert (market.prices(), market.awards()) == ({"system": price}, {"base": 800} | awards)


def test_capacity_that_does_not_offer_is_offered_at_its_avoidable_cost():
    market = Market(offers("base,700,0", "mid,900,10"), {"avoidable_cost": 70})
    assert (market.prices(), market.awards()) == ({"system": 70}, {"base": 732.5, "mid": 200, "peak": 97.5})
    assert market["capacity_cuts"].rows() == [("base_sell", "mid", 900, 200)]


def test_an_import_limited_zone_pays_its_own_price_for_its_own_capacity():
    """At 120 the east's curve buys 0.96 × 250 MW, of which 100 is imported."""
    market = Market(priced(20, 120), capacity_zones=ZONES + "east,100,")
    assert market.prices() == {"system": 20, "east": 120}
    assert market.awards() == {"base": 800, "mid": 140, "peak": 140}
    assert market.by("capacity_charges", "participant", "obligation_mw") == {"utility": 810, "coop": 270}
    assert market.by("capacity_charges", "participant", "price") == {"utility": 20, "coop": 20 + 100 * 140 / 270}


def test_an_export_limited_zone_is_paid_less():
    market = Market(priced(20, 60), capacity_zones=ZONES + "west,,150")
    assert (market.prices(), market.awards()) == ({"system": 60, "west": 20}, {"base": 800, "mid": 100, "peak": 140})


def test_a_higher_peak_is_bought_in_an_incremental_auction():
    market = Market(priced(20, 60), capacity_peaks="peak_mw,auction\n1100,first")
    assert (market.prices("first"), market.awards("first")) == ({"system": 60}, {"peak": 104})
    assert market["capacity_prices"]["auction"].to_list() == ["base", "first"]


def test_a_holder_buys_its_obligation_back_from_a_replacement():
    market = Market(priced(20, 60, "mid,50,90,third,buy", "mid,80,30,third,buy"))
    assert (market.prices("third"), market.awards("third")) == ({"system": 60}, {"mid": -50, "peak": 50})
    assert market.by("capacity_obligations", "resource", "mw") == {"base": 800, "mid": 150, "peak": 90}


def test_the_operator_releases_capacity_when_the_peak_falls():
    market = Market(priced(20, 130, "mid,200,40,first,buy"), capacity_peaks="peak_mw,auction\n900,first")
    assert (market.prices("first"), market.awards("first")) == ({"system": 40}, {"mid": 900 * 1.06 - 1000})


def test_a_years_offers_replace_the_standing_ones_from_its_first_month():
    given, rules = priced(20, 60, "peak,300,80,,,2026"), {"first_month": 6}
    assert Market(given, rules, date(2026, 5, 1)).prices() == {"system": 60}
    assert Market(given, rules, date(2027, 5, 1)).prices() == {"system": 80}


def test_an_entity_that_supplies_itself_leaves_the_auction():
    market = Market(priced(20, 60), capacity_self_supply="participant,resource,mw\ncoop,peak,250")
    assert market["capacity_plans"].rows() == [("coop", "system", 250, 250, True)]
    assert (market.prices(), market.awards()) == ({"system": 20}, {"base": 800, "mid": 10})
    assert market.by("capacity_charges", "participant", "obligation_mw") == {"utility": 810}
    assert market.by("capacity_obligations", "resource", "must_offer_mw") == {"base": 800, "mid": 10, "peak": 250}


@pytest.mark.parametrize(("plan", "zones"), [("peak,249", ""), ("base,400", "east,100,")])
def test_a_plan_that_is_short_or_in_the_wrong_zone_changes_nothing(plan, zones):
    without = Market(priced(20, 60), capacity_zones=ZONES + zones)
    market = Market(
        priced(20, 60), capacity_zones=ZONES + zones, capacity_self_supply=f"participant,resource,mw\ncoop,{plan}"
    )
    assert not market["capacity_plans"]["approved"].any()
    assert market["capacity_awards"].equals(without["capacity_awards"])


def test_a_transfer_moves_the_obligation_but_not_out_of_an_import_limited_zone():
    transfers = "resource,substitute,mw,month\nbase,peak,30,2026-03\npeak,mid,10,\nbase,mid,5,2026-04"
    market = Market(priced(20, 120), capacity_zones=ZONES + "east,100,", capacity_transfers=transfers)
    assert market.by("capacity_obligations", "resource", "mw") == {"base": 770, "mid": 140, "peak": 170}
    assert market["capacity_cuts"].rows() == [("transfer", "peak", 10, 0)]


def test_the_clock_descends_until_supply_meets_demand():
    market = Market(priced(20, 70), {"market": "descending-clock"})
    assert market["capacity_clock"].rows() == [
        (1, 150, 120, 1300, 960),
        (2, 120, 90, 1300, 1010),
        (3, 90, 70, 1030, 1030),
    ]
    assert market.prices() == {"system": 70}


@pytest.mark.parametrize(("must_offer", "shed"), [(True, 0), (False, 200)])
def test_cleared_capacity_must_offer_in_the_day_ahead_market(must_offer, shed):
    tables = {
        "energy_bids": "resource,to_mw,price\nbase,800,20",
        "default_energy_bids": "resource,to_mw,price\nmid,200,45\npeak,300,80",
    }
    case = Market(priced(20, 60), {"must_offer": must_offer}, **tables).case
    results = clear_day(case, DAY, through="ifm")
    served = results.read("schedules", DAY).filter(market="IFM", kind="load")["mw"].sum() / -24
    assert served == pytest.approx(1000 - shed)
    if must_offer:
        bids = (
            results.read("effective_bids", DAY).filter(market="IFM").group_by("resource").agg(pl.max("to_mw", "price"))
        )
        assert sorted(bids.rows()) == [("base", 800, 20), ("mid", 200, 45), ("peak", 40, 80)]


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 10**6))
def test_every_offer_is_content_with_its_price_and_load_pays_the_cost(seed):
    rng = np.random.default_rng(seed)
    asked = dict(zip(("base", "mid", "peak"), rng.integers(0, 170, 3), strict=True))
    size = {"base": 800, "mid": 200, "peak": 300}
    zones = f"{ZONES}east,{rng.integers(300)},\nwest,,{rng.integers(300)}"
    market = Market(offers(*(f"{name},{size[name]},{price}" for name, price in asked.items())), capacity_zones=zones)
    awards, charges = market["capacity_awards"], market["capacity_charges"]
    sold, price = (
        dict(awards.select("resource", "mw").rows()),
        dict(market["capacity_prices"].select("zone", "price").rows()),
    )
    assert price["west"] <= price["system"] <= price["east"]
    for name, zone in (("base", "west"), ("mid", "west"), ("peak", "east")):
        assert sold.get(name, 0) == 0 or asked[name] <= price[zone]
        assert sold.get(name, 0) == pytest.approx(size[name]) or asked[name] >= price[zone]
    assert charges["obligation_mw"].dot(charges["price"]) == pytest.approx(awards["mw"].dot(awards["price"]), abs=0.01)


def audited(market):
    """What the audit finds wrong with the base auction, under the rules of `market.case`."""
    books = Books(market.case, RESULT_TABLES["ledger"].empty(), market.case.intervals(DAY, 5), [], np.zeros((0, 288)))
    capacity_offers.check(Day(market.case, DAY, market.results), books)
    return list(books.failures())


def test_only_a_pivotal_suppliers_offer_is_cut():
    """Without `gen` there are 300 MW for a need of 1,000. Without `local` there are just enough."""
    costs = {"planning_resources": "resource,competitive_offer\nmid,45"}
    market = Market(priced(140, 130), {"mitigate_pivotal": True, "review_price": 30}, **costs)
    assert market["capacity_mitigations"].select("resource", "submitted_price", "price").rows() == [("mid", 140, 45)]
    assert market.awards() == {"base": 800, "mid": 200} and market.prices() == {"system": 100}
    assert not audited(market)
    withheld = Market(priced(140, 130), **costs)
    withheld.case = market.case
    assert '0.000 for "mid", where the rules give 200.000' in audited(withheld)[0]


def test_a_new_resource_is_raised_to_its_floor():
    market = Market(priced(20, 0), {"minimum_offers": True}, planning_resources="resource,offer_floor\npeak,60")
    assert market.awards() == {"base": 800, "mid": 200, "peak": 40} and market.prices() == {"system": 60}
    assert not audited(market)


@pytest.mark.parametrize(("month", "seller"), [(MARCH, "peak"), (date(2026, 7, 1), "mid")])
def test_summer_and_winter_capacity_clear_in_equal_amounts_and_are_paid_in_their_seasons(month, seller):
    """Outage rates leave `mid` 20 MW and `peak` 30 MW beyond their accreditation. A pair asks (10 + 30) / 2."""
    tables = {"planning_resources": "resource,forced_outage_rate\nmid,0.1\npeak,0.1"}
    tables["capacity_seasonal_offers"] = "resource,season,mw,price\nmid,summer,50,10\npeak,winter,30,30"
    market = Market(priced(500, 500), month=month, **tables)
    assert market.by("capacity_seasonal_awards", "resource", "mw") == {"mid": 20, "peak": 20}
    assert market.awards() == {"base": 800, seller: 20}
    assert market.by("capacity_obligations", "resource", "mw") == {"base": 800, seller: 20}
    assert not audited(market)
