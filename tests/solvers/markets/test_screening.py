"""Relaxed commitment, and days with less real time or none."""

import copy
from datetime import timedelta

import polars as pl
import pytest

from solvers.audit import audit
from solvers.chain import clear_day
from solvers.explain.price import explain_price
from solvers.explain.resource import explain_resource
from tests.cases import DAY, at, battery, load, make_case, thermal, virtual, wind
from tests.clearing import clear, near

RELAXED, DAY_AHEAD_ONLY = {"commitment": "relaxed"}, {"runs": "none"}
COAL = thermal("coal", 100, 20)
# At full output an hour costs 2,000 + 60 × 30 = 3,800, or 38 a MWh.
GAS = thermal("gas", 100, 30, pmin_mw=40, min_load_cost=2000)


@pytest.fixture(scope="module")
def screened():
    parts = COAL, GAS, load(125), virtual("supply", 10, 5)
    day = clear(*parts, solver=RELAXED, real_time=DAY_AHEAD_ONLY, through="rtd")
    return day, day.settle()


def test_a_share_of_a_unit_runs_flat_out_and_sets_the_price_at_its_mean_cost(screened):
    day, _ = screened
    assert (day.mw("gas", 5), day.mw("gas", 5, column="committed_share")) == near((25, 0.25))
    assert day.price("A", 5) == near(38)
    assert day.mw("gas", 5, column="min_load_cost") == near(500)
    assert day.mw("gas", 5, column="true_cost") == near(950)
    solve = day.rows("solves", market="IFM").row(0, named=True)
    assert (solve["commitment"], solve["objective"], solve["gap"]) == ("relaxed", near(24 * 2950, 0.1), near(0, 1e-8))


def test_with_no_real_time_the_day_settles_at_its_day_ahead_schedule(screened):
    day, ledger = screened
    assert set(day.rows("solves")["market"]) == {"MPM", "IFM"}
    assert set(ledger.ledger.filter(pl.col("amount") != 0)["charge"]) == {"da_energy"}
    assert ledger("da_energy") == {"load_A": 24 * 125 * 38, "coal": -24 * 100 * 38, "gas": -24 * 25 * 38}
    for words in ("no virtual or spread bids", 'solver.commitment = "relaxed"', 'real_time.runs = "none"'):
        assert words in day.notes()


def test_explain_names_the_share(screened):
    day, _ = screened
    (setter,) = explain_price(day.case, DAY, day.results, "IFM", "A", at(5)).setters
    assert (setter.name, setter.effects) == ("gas", near({"bid": 18, "commitment": 20}))
    gas = explain_resource(day.case, DAY, day.results, "IFM", "gas")
    assert ([spell.reason for spell in gas.spells], gas.as_bid_cost) == (["partly_on"], 24 * 950)


@pytest.mark.parametrize(
    ("share", "failure"), [(0.2, "more than its share has"), (0.7, "below its minimum"), (None, "no committed_share")]
)
def test_the_audit_holds_output_to_the_share(screened, share, failure):
    day, _ = screened

    class Corrupted:
        def read(self, table, first, last=None):
            rows = day.results.read(table, first, last)
            wrong = pl.when(resource="gas").then(share).otherwise("committed_share")
            return rows.with_columns(committed_share=wrong) if table == "schedules" else rows

    assert any(failure in line for line in audit(day.case, DAY, Corrupted(), "ifm"))


def test_a_share_that_started_keeps_its_minimum_time_over_midnight():
    gas = thermal("gas", 100, 30, pmin_mw=40, min_load_cost=2000, min_up_minutes=240, initial_mw=0)
    demand = load({0: 50, 23: 125, 24: 50, 48: None})
    day = clear(COAL, gas, demand, solver=RELAXED, real_time=DAY_AHEAD_ONLY, days=(0, 1))
    assert day.mw("gas", 22, 23, 24, 26, 27, column="committed_share") == near([0, 0.25, 0.25, 0.25, 0])
    assert day.mw("gas", 24) == near(10)


def test_only_the_share_that_stopped_rests_over_midnight():
    gas = thermal("gas", 100, 30, pmin_mw=40, min_load_cost=2000, min_down_minutes=240, initial_mw=0)
    demand = load({0: 125, 23: 50, 24: 200, 48: None})
    dear = thermal("dear", 100, 90)
    day = clear(COAL, gas, dear, demand, solver=RELAXED, real_time=DAY_AHEAD_ONLY, days=(0, 1))
    assert day.mw("gas", 23, 24, 26, 27, column="committed_share") == near([0, 0.75, 0.75, 1])


def test_relaxed_storage_still_never_charges_and_discharges_at_once():
    store = battery("store", 10, 10, charge_efficiency=0.5, initial_mwh=10)
    day = clear(wind(100, bid=-50), store, load(20), solver=RELAXED | {"mip_gap": 0.05})
    assert day.rows("schedules", market="IFM", resource="store")["soc_mwh"].max() <= 10


@pytest.mark.parametrize("sequence", ["ifm-ruc", "ruc-ifm"])
def test_real_time_runs_whole_units_after_a_relaxed_market(sequence):
    gas = thermal("gas", 100, 30, pmin_mw=40, min_load_cost=2000, start_minutes=600)
    day = clear(COAL, gas, load(125), solver=RELAXED, day_ahead={"sequence": sequence}, real_time_hours=1)
    assert day.mw("gas", 0, column="committed_share") == near(0.25)
    assert (day.mw("gas", 0.5, market="RTD"), day.price("A", 0.5, market="RTD")) == near((40, 20))


def test_a_whole_day_follows_a_relaxed_one(screened):
    day, _ = screened
    whole = make_case(COAL, GAS, load({0: 125, 48: None}))
    results = clear_day(whole, DAY + timedelta(days=1), copy.deepcopy(day.results), "ifm")
    assert not audit(whole, DAY + timedelta(days=1), results, "ifm")


@pytest.fixture(scope="module")
def hourly():
    """At 10:30 load rises by 60 MW for an hour, which the day-ahead market did not see."""
    turbine = thermal("turbine", 50, 80, pmin_mw=10, min_load_cost=1000, start_cost=300, start_minutes=10, initial_mw=0)
    slow = thermal("slow", 50, 25, pmin_mw=10, min_load_cost=500, start_minutes=600, initial_mw=0)
    demand = load(90, actual={0: 90, 10.5: 150, 11.5: 90})
    return clear(COAL, turbine, slow, demand, real_time={"runs": "hourly"}, through="rtd")


def test_hourly_real_time_meets_each_hours_mean_with_fast_starts(hourly):
    assert dict(hourly.rows("solves")["market"].value_counts().rows()) == {"MPM": 1, "IFM": 1, "RUC": 1, "RTD": 24}
    assert (hourly.on("turbine", "RTD"), hourly.on("slow", "RTD")) == ([(10, 12)], [])
    assert hourly.mw("turbine", 10, 11, market="RTD") == near([20, 20])
    assert hourly.price("A", 9, 10, 11, 12, market="RTD") == near([20, 80, 80, 20])
    assert hourly.rows("commitments").select("market", "resource", "start_at").rows() == [("RTD", "turbine", at(10))]


def test_hourly_real_time_settles_against_the_day_ahead_market(hourly):
    ledger = hourly.settle()
    assert ledger("rtd_energy") == {"coal": -2 * 10 * 80, "turbine": -2 * 20 * 80}
    assert ledger("load_imbalance") == {"load_A": 2 * 30 * 80}
    # A start, and two hours at 1,000 + 10 × 80, against 3,200 of revenue.
    assert ledger("rt_bid_cost_recovery") == {"turbine": -700}


def test_a_share_that_grows_on_a_day_with_no_real_time_is_not_made_whole_for_real_time():
    gas = thermal("gas", 100, 30, pmin_mw=40, min_load_cost=2000, start_cost=2400)
    demand = load({0: 125, 36: 175, 48: None})
    day = clear(COAL, gas, demand, solver=RELAXED, real_time=DAY_AHEAD_ONLY, days=(0, 1))
    assert day.mw("gas", 36, column="start_cost") == near(1200)
    assert day.settle(DAY + timedelta(days=1))("rt_bid_cost_recovery") == {}
