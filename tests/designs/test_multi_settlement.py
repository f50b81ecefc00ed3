"""Intraday markets, and their settlement by annex C of Herrero, Rodilla and Batlle."""

import polars as pl
import pytest

from data.problems import InputError
from solvers.audit import audit
from solvers.chain import clear_day
from solvers.explain.price import explain_price
from solvers.explain.resource import explain_resource
from solvers.forecast.intraday import sessions
from solvers.money import settle_day
from tests.cases import DAY, at, load, make_case, need, outage, series, thermal, virtual, wind
from tests.clearing import near, real_time
from tests.settled import Settled
from tests.written import Written, hours

MULTI = {"design": "multi", "uplift": "causation"}


def reissue(name, profile, hour):
    return series("forecasts", name, profile, issued_at=at(hour))


def times(*parts, **rules):
    case = make_case(thermal("unit", 500, 20), load(100), *parts, **{"settlement": MULTI} | rules)
    return [(session.market, session.run_at, session.first_hour) for session in sessions(case, DAY)]


def test_a_market_follows_each_new_forecast_from_the_first_hour_that_fmm_has_not_reached():
    issues = [reissue("load_A", 90, hour) for hour in (-8, -4, 3, 3.25, 3.5, 23)]
    assert times(*issues) == [("ID1", at(-8), 0), ("ID2", at(-4), 0), ("ID3", at(3.25), 4), ("ID4", at(3.5), 5)]


def test_set_hours_replace_the_issues_and_a_day_with_none_has_three():
    assert times(reissue("load_A", 90, 3), real_time={"intraday_hours": [12]}) == [("ID1", at(12), 13)]
    too_short = reissue("load_A", {3: 90, 4: None}, 3)
    assert [hour for _, _, hour in times(too_short)] == [5, 11, 17]
    assert times(reissue("load_A", 90, 3), settlement={}) == []


def test_with_no_new_forecast_the_last_hours_error_fades_and_nothing_later_is_seen():
    # 40 MW too many from 09:00 to 10:00, halved every 3 hours. The jump at 10:00 is not yet known.
    rules = {"real_time": {"intraday_hours": [10]}, "day_ahead": {"interval_minutes": 15}}
    case = make_case(load(100, actual={0: 100, 9: 140, 10: 900}), wind({0: 10, 18: 0}, actual={0: 50, 18: 0}), **rules)
    results = clear_day(case, DAY, through="forecasts")
    seen, sun = (results.read(f"{kind}_forecast", DAY).filter(market="ID") for kind in ("load", "ver"))
    assert seen["interval_start"].min() == at(11)
    assert seen.filter(pl.col("interval_start").is_in([at(12.75), at(13)]))["mw"].mean() == near(120, 0.02)
    assert sun.filter(pl.col("interval_start") >= at(18))["mw"].max() == 0


@pytest.fixture(scope="module")
def day(slow):
    """Two farms each lose 50 MW from noon. One says so at 03:00, in time for steam; the other at 09:00, too late."""
    steam = {"pmin_mw": 50, "min_load_cost": 1500, "start_cost": 600, "start_minutes": 480, "initial_mw": 0}
    parts = (
        thermal("base", 100, 10, spin=(10, 1)),
        thermal("steam_1", 50, **steam),
        thermal("steam_2", 50, **steam | {"start_cost": 700}),
        thermal("turbine", 100, 80, spin=(10, 4)),
        thermal("spare", 10, 200, spin=(10, 2)),
        outage("spare", 20, 24, known=8),
        need("spin", 10),
        load(210, actual=True),
        *(wind(50, name=name, actual={0: 50, 12: 0}) for name in ("early", "late")),
        reissue("early", {12: 0}, 3),
        reissue("late", {12: 0}, 9),
        virtual("supply", 5, 0),
    )
    return real_time(*parts, settlement=MULTI, real_time={"forecast": "persistence"})


def test_start_times_decide_what_each_market_can_do(day):
    # At 09:00 the second steam unit can be on by 17:00. Until then the turbine covers.
    assert not day.failures
    assert (day.on("steam_1", "ID1"), day.on("steam_2", "ID1")) == ([(12, 24)], [])
    assert (day.on("steam_1", "ID2"), day.on("steam_2", "ID2")) == ([(12, 24)], [(17, 24)])
    assert day.mw("turbine", 12, 17, market="ID2") == near([60, 10])


def test_a_unit_that_starts_in_a_markets_first_hour_is_held_to_its_start_up_limit():
    steam = thermal("steam", 100, 20, pmin_mw=50, startup_mw=50, min_load_cost=1000, initial_mw=0)
    parts = (steam, thermal("turbine", 100, 80), load(100), wind(100, name="farm"), reissue("farm", {4: 0}, 3))
    day = real_time(*parts, settlement=MULTI, hours=6)
    assert day.mw("steam", 4, 5, market="ID1") == near([50, 100])
    assert not day.failures


def test_an_intraday_market_is_explained(day):
    def price(market, hour):
        return explain_price(day.case, DAY, day.results, market, "A", at(hour))

    found = price("ID2", 12)
    assert ([(each.name, each.price) for each in found.setters], found.lmp) == ([("turbine", near(80))], near(80))
    assert explain_resource(day.case, DAY, day.results, "ID2", "steam_2").mwh["ID2"] == near(7 * 50)
    with pytest.raises(InputError, match="ID2 cleared from 2026-03-02T10:00"):
        price("ID2", 9)
    with pytest.raises(InputError, match=r"has no ID7 results\. It has: .*ID1, ID2"):
        price("ID7", 12)


def test_real_time_follows_the_intraday_commitments(day):
    assert (day.on("steam_1", "RTD"), day.on("steam_2", "RTD")) == ([(12, 24)], [(17, 24)])
    assert day.rows("commitments")["market", "resource"].rows() == [("ID1", "steam_1"), ("ID2", "steam_2")]


def test_a_market_sees_the_outages_known_by_then_and_buys_reserves_again(day):
    assert [day.award("spare", "spin", 21, market) for market in ("IFM", "ID1", "ID2", "RTD")] == near([10, 10, 0, 0])
    assert day.award("turbine", "spin", 21, "RTD") == near(10)
    ledger = Settled(settle_day(day.case, DAY, day.results))
    assert ledger("rt_reserve", market="ID2") == {"spare": 4 * 10 * 4, "turbine": -4 * 10 * 4}


def test_each_farm_buys_back_in_the_market_that_heard_of_it(day):
    ledger = Settled(settle_day(day.case, DAY, day.results))
    assert not audit(day.case, DAY, day.results, "settlement")
    assert ledger("intraday_energy", market="ID1")["early"] == ledger("intraday_energy", market="ID2")["late"] == 48_000
    assert "late" not in ledger("intraday_energy", market="ID1")
    # The virtual position ends at the first intraday price, and before 04:00 at FMM's.
    closed = [ledger("virtual_liquidation", market=market) for market in ("FMM", "ID1", "ID2")]
    assert closed == [{"trader": 4 * 5 * 80}, {"trader": 20 * 5 * 80}, {}]


def test_the_audit_sees_a_start_at_too_short_notice(day):
    slower = day.case["resources"].with_columns(pl.col("start_minutes") + 30)
    case = type(day.case)(day.case.settings, {**day.case.tables, "resources": slower})
    assert audit(case, DAY, day.results, "fmm") == [
        'ID2 at 2026-03-02T17:00+00:00: "steam_2" starts at 30.000 minutes less than its notice.'
    ]


def annex(unit, prices, sun=None, **rules):
    """A unit that costs 600 to start, 400 an hour at its minimum of 10 MW and 30 a MWh above, from 12:00 to 14:00."""
    parts = thermal("unit", 100, 30, pmin_mw=10, min_load_cost=400, start_cost=600), load(0), wind(0, name="sun")
    day = Written(make_case(*parts, settlement=MULTI | rules), ID1=4, ID2=8)
    unit, prices, sun = ([*values, values[-1]] for values in (unit, prices, sun or [0, 0, 0, 0]))
    for market, mw, price, shine in zip(("IFM", "ID1", "ID2", "FMM", "RTD"), unit, prices, sun, strict=True):
        day.priced(market, price).scheduled(market, "unit", hours(12, 14, mw))
        day.scheduled(market, "sun", hours(12, 14, shine), available_mw=hours(12, 14, shine))
        day.scheduled(market, "load_A", hours(12, 14, -mw - shine))
    return day.settle()


def recovered(ledger, *columns):
    return {
        market: tuple(rest) for market, *rest in ledger.table("bid_cost_recovery").select("market", *columns).rows()
    }


def test_a_market_makes_whole_the_start_that_it_ordered_and_charges_those_who_called_for_it():
    # 600 + 2 x (400 + 30 x 30) against 2 x 40 x 25. Of the 40 MW, the sun lost 30 and load added 10.
    ledger = annex([0, 40, 40, 40], [20, 25, 90, 90], sun=[50, 20, 20, 20])
    assert ledger("id_bid_cost_recovery", market="ID1") == {"unit": -1200}
    assert ledger("uplift") == ledger("uplift", component="ID1") == {"sun": 900, "load_A": 300}
    assert ledger("intraday_energy") == {"unit": -2000, "sun": 1500, "load_A": 500}
    assert ledger("load_imbalance") == ledger("rt_offset") == {}


def test_a_profit_in_one_settlement_does_not_offset_a_loss_in_another():
    ledger = annex([0, 40, 100, 100], [20, 25, 90, 90])
    assert recovered(ledger, "revenue", "payment") == {"ID1": (2000, 1200), "ID2": (10_800, 0)}


def test_a_cancelled_start_is_set_against_its_buy_back():
    # It saves 3,200 and buys back 80 MWh at 45.
    ledger = annex([40, 0, 0, 0], [50, 45, 45, 45])
    assert recovered(ledger, "start_cost", "revenue", "payment") == {"DA": (600, 4000, 0), "ID1": (-600, -3600, 400)}


def test_only_incurred_costs_count_and_each_only_once():
    # (C.8): real time runs 40 MW above the minimum. Day-ahead has 30 of them, the first market 10 of its 60, and no
    # other market any. The start is the day-ahead market's.
    ledger = annex([40, 100, 70, 50], [30, 30, 30, 30], eligible_costs="incurred")
    costs = recovered(ledger, "start_cost", "min_load_cost", "energy_cost")
    assert costs == {"DA": (600, 800, 1800), "ID1": (0, 0, 600), "ID2": (0, 0, 0), "RT": (0, 0, 0)}


def test_a_start_that_never_happens_is_not_incurred():
    ledger = annex([0, 40, 0, 0], [20, 25, 25, 25], eligible_costs="incurred")
    assert recovered(ledger, "start_cost", "revenue") == {"ID1": (0, 2000), "ID2": (0, -2000)}


def test_two_settlements_leave_the_intraday_prices_out():
    ledger = annex([0, 40, 40, 40], [20, 25, 90, 35], design="two")
    assert (ledger("intraday_energy"), ledger("rtd_energy")) == ({}, {"unit": -2800})
    assert ledger("rt_bid_cost_recovery") == {"unit": -400}
