"""Reservoirs and cascades. A m³/s for an hour is 0.0036 hm³."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from data.checks import check_case
from data.problems import InputError
from data.results import MemoryResults
from solvers.audit import audit
from solvers.explain.price import explain_price
from solvers.money import settle_day
from tests.cases import DAY, at, load, make_case, need, outage, resource, row, steps, thermal, with_tables
from tests.clearing import clear, near, real_time

HOUR = 0.0036
# 30 a MWh for the first 500 MW, and 90 beyond. Load is in the dear part from 18:00 to 20:00.
THERMAL = thermal("gas", 2000, {500: 30, 2000: 90})
DEMAND = load({0: 400, 18: 900, 20: 400, 42: 900, 44: 400, 48: None}, actual=True)


def reservoir(name, most, *, inflow=None, value=None, least_release=None, **columns):
    rows = row("reservoirs", reservoir=name, max_hm3=most, **columns)
    rows += [] if inflow is None else row("inflows", reservoir=name, m3s=inflow)
    rows += [] if value is None else row("water_values", reservoir=name, price=value)
    return rows + ([] if least_release is None else row("minimum_releases", reservoir=name, m3s=least_release))


def plant(name, pmax, lake, mw_per_m3s=1, bid=None, basin=None, **columns):
    drawn = row("hydro_plants", resource=name, reservoir=lake, mw_per_m3s=mw_per_m3s, basin=basin)
    return resource("hydro", name, pmax, bid, **columns) + drawn


def level(day, name, hour, column="volume_hm3", market="IFM"):
    return day.rows("reservoir_levels", hour, market=market, reservoir=name)[column].item()


LAKE = reservoir("lake", 5000, value=50)
CASCADE = (
    reservoir("lake", 5000, value=50, downstream="intake", travel_minutes=90, initial_release_m3s=0)
    + plant("upper", 200, "lake", 2)
    + reservoir("intake", 0)
    + plant("lower", 50, "intake", 0.5)
)


def test_a_plant_that_does_not_bid_offers_its_water_at_its_value_and_sets_the_price():
    day = clear(THERMAL, DEMAND, LAKE, plant("dam", 600, "lake", 2, variable_cost=1))
    assert [day.mw("dam", 0, 18), day.price("A", 0, 18)] == [near([0, 400]), near([30, 51])]
    assert level(day, "lake", 23) == near(2500 - 2 * 200 * HOUR, 1e-5)


def test_a_pond_saves_its_inflow_for_the_peak_and_its_shadow_price_is_the_peak_price():
    pond = reservoir("pond", 10, inflow=10, value=20, initial_hm3=5, final_hm3=5)
    day = clear(THERMAL, DEMAND, pond, plant("dam", 300, "pond"))
    assert sum(day.mw("dam", 18, 19)) == near(240)
    assert level(day, "pond", 18, "release_price") * HOUR == near(90 - 20)


def test_water_arrives_after_its_travel_time():
    day = clear(THERMAL, DEMAND, CASCADE)
    assert day.mw("upper", 17, 18, 19, 20) == near([0, 200, 200, 0])
    # 100 m³/s for two hours, an hour and a half later. The intake can't keep it, so it runs below the water's value.
    assert day.mw("lower", 18, 19, 20, 21, 22) == near([0, 25, 50, 25, 0])
    assert day.price("A", 21) == near(30)


def test_water_is_spilled_only_where_the_price_is_below_0():
    river = reservoir("intake", 0, inflow=100, value=50) + plant("dam", 80, "intake")
    cheap = thermal("gas", 2000, 30) + steps("energy_bids", "gas", {2000: -5}, during=(3, 4))
    day = clear(cheap, DEMAND, river)
    assert [day.mw("dam", 0, 3), [level(day, "intake", hour, "spill_m3s") for hour in (0, 3)]] == [
        near([80, 0]),
        near([20, 100]),
    ]


def test_irrigation_water_is_turbined_below_its_value():
    day = clear(THERMAL, DEMAND, reservoir("lake", 5000, value=50, least_release=40), plant("dam", 600, "lake", 2))
    assert [day.mw("dam"), day.price()] == near([80, 30])


def test_a_dry_reservoir_reports_the_release_that_it_misses():
    dry = reservoir("lake", 10, initial_hm3=0, inflow=15, least_release=40, final_hm3=1) + plant("dam", 600, "lake")
    rows = clear(THERMAL, DEMAND, dry).rows("relaxations", market="IFM").group_by("kind").agg(pl.sum("mw"))
    assert dict(rows.iter_rows()) == near({"minimum_release": 24 * 25, "final_volume": 1 / HOUR})


def test_reserves_need_water_behind_them():
    # 10 m³/s for an hour backs 20 m³/s for 30 minutes: 40 MW.
    pond = reservoir("pond", 10 * HOUR, initial_hm3=10 * HOUR, value=500) + plant("dam", 300, "pond", 2, spin=(300, 1))
    day = clear(thermal("gas", 2000, 30, spin=(300, 9)), DEMAND, pond, need("spin", 100))
    assert [day.award("dam", "spin"), day.reserve_price("spin")] == near([40, 9])


def test_water_is_worth_more_on_a_day_that_starts_lower():
    values = [row("water_values", reservoir="lake", to_hm3=top, price=price) for top, price in ((9, 70), (None, 50))]
    day = clear(THERMAL, DEMAND, reservoir("lake", 20), *values, plant("dam", 600, "lake", 2), days=(0, 1))
    assert [level(day, "lake", 23), *day.price("A", 18, 42)] == near([10 - 400 * HOUR, 50, 70])


def test_a_gap_in_the_inflows_is_refused():
    lake = LAKE + row("inflows", (0, 5), reservoir="lake", m3s=10) + plant("dam", 600, "lake")
    with pytest.raises(InputError, match='"lake" has no row for 2026-03-02T05:00'):
        clear(THERMAL, DEMAND, lake)


@pytest.mark.parametrize(("band", "bid", "price"), [(None, 80, 80), (0.05, 80, 52.5), (0.05, 40, 47.5), (0, 51, 50)])
def test_bids_are_held_within_the_band(band, bid, price):
    day = clear(THERMAL, DEMAND, LAKE, plant("dam", 600, "lake", bid=bid), hydro={"bid_band": band})
    assert day.price("A", 18) == near(price)
    assert len(day.rows("bid_validations", 18)) == (band is not None)


@pytest.mark.parametrize(("merged", "shares"), [(False, [200, 200]), (True, [100, 300])])
def test_a_basin_bids_as_one_and_shares_its_award_pro_rata(merged, shares):
    owners = plant("small", 200, "lake", bid=48, basin="river") + plant("large", 600, "lake", bid=52, basin="river")
    day = clear(THERMAL, DEMAND, LAKE, owners, hydro={"basin_bids": merged, "bid_band": 0.05})
    assert [day.mw("small", 18), day.mw("large", 18), day.price("A", 18)] == near([*shares, 52])


@pytest.fixture(scope="module")
def two_days(slow):
    """The lake runs until midnight on the first day. A pond's real inflow is half of what was foreseen."""
    demand = load({0: 400, 22: 900, 24: 400, 48: None}, actual=True)
    pond = reservoir("pond", 10, inflow=10, value=20, initial_hm3=5, final_hm3=5) + plant("peaker", 300, "pond")
    pond += row("inflows", reservoir="pond", m3s=5, market="RT")
    quick = {"real_time": {"forecast": "perfect", "stuc_intervals": 0, "rtd_intervals": 2}}
    return real_time(THERMAL, demand, CASCADE, pond, days=(0, 1), hydro={"real_time_band": 0.02}, **quick)


def test_real_time_passes_the_audit_and_recovers_no_cost_of_water(two_days):
    assert not two_days.failures
    ledger = settle_day(two_days.case, DAY, two_days.results).read("ledger", DAY)
    assert ledger.filter(pl.col("charge").str.ends_with("bid_cost_recovery")).is_empty()


@pytest.mark.parametrize("market", ["IFM", "RTD"])
def test_water_on_its_way_at_midnight_arrives_the_next_day(two_days, market):
    expected = [50, 25, 25, 0] if market == "IFM" else [50, 50, 0, 0]
    assert two_days.mw("lower", 24, 25.45, 25.5, 26, market=market) == near(expected)


def test_real_time_keeps_a_pond_for_the_peak_and_within_its_band_of_the_plan(two_days):
    rtd = two_days.rows("schedules", market="RTD", resource="peaker")
    assert rtd.head(22 * 12)["mw"].sum() == near(0)
    assert level(two_days, "pond", 23.99, market="RTD") == near(
        5 + 24 * 5 * HOUR - rtd.head(288)["mw"].sum() / 12 * HOUR
    )
    assert level(two_days, "pond", 23.99, market="RTD") >= 5 - 0.02 * 10 - 1e-4


@pytest.mark.parametrize(
    ("column", "wrong"),
    [("volume_hm3", "than its flows leave"), ("spill_m3s", "than its flows leave"), ("release_price", "free to")],
)
def test_the_audit_finds_corrupted_water(column, wrong):
    day, results = clear(THERMAL, DEMAND, CASCADE), MemoryResults()
    results._steps = {key: dict(tables) for key, tables in day.results._steps.items()}
    tables = results._steps[DAY, "ifm"]
    shift = {"release_price": -1e5}.get(column, 0.5) * (pl.col("reservoir") == "lake")
    tables["reservoir_levels"] = tables["reservoir_levels"].with_columns(pl.col(column) + shift)
    assert wrong in "\n".join(audit(day.case, DAY, results, "ifm"))


@pytest.mark.slow
@settings(max_examples=5, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from([0, 0.3, 40]), st.integers(0, 80), st.integers(0, 60), st.integers(0, 50)),
        min_size=2,
        max_size=4,
    )
)
def test_any_cascade_keeps_its_water(chain):
    parts = []
    for k, (most, inflow, slots, least) in enumerate(chain):
        on = {"downstream": f"R{k + 1}", "travel_minutes": 5 * slots} if k + 1 < len(chain) else {}
        parts += reservoir(f"R{k}", most, inflow=inflow, value=45 if k == 0 else None, least_release=least, **on)
        parts += plant(f"P{k}", 120, f"R{k}", 1 + k / 2, pmin_mw=10 * (k % 2), ramp_mw_per_minute=1)
    day = clear(THERMAL, DEMAND, parts, days=(0, 1), solver={"mip_gap": 0.02})
    assert day.rows("relaxations", kind="water").is_empty()


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"reservoirs": "reservoir,max_hm3,downstream\na,1,b\nb,1,a"}, "comes back to it"),
        ({"reservoirs": "reservoir,max_hm3,initial_hm3\na,1,2"}, "is outside what"),
        ({"reservoirs": "reservoir,max_hm3,downstream,travel_minutes\na,1,b,7\nb,1,,"}, "Round it"),
        ({"water_values": "reservoir,price,to_hm3\na,10,5\na,20,"}, "at a lower volume"),
        ({"inflows": "reservoir,m3s\na,10\na,20"}, "already has a standing row"),
        ({"hydro_plants": "resource,reservoir,mw_per_m3s\ngas,a,1"}, "is thermal"),
    ],
)
def test_contradictions_are_refused(tables, said):
    tables = {"reservoirs": "reservoir,max_hm3\na,1"} | tables
    problems = check_case(with_tables(make_case(THERMAL, DEMAND), **tables))
    assert any(said in str(problem) for problem in problems), problems


def test_a_price_is_explained_by_the_shadow_price_of_water():
    # Of the pond's 480 MWh, 200 serve the hour in which gas is out. The rest displaces gas at 30.
    pond = reservoir("pond", 10, inflow=20, value=20, initial_hm3=5, final_hm3=5) + plant("dam", 300, "pond")
    day = clear(THERMAL, load(200), outage("gas", 18, 19), pond)
    effects = explain_price(day.case, DAY, day.results, "IFM", "A", at(18)).effects
    assert effects == near({"bid": 20, "water": 10, "unattributed": 0})


@pytest.mark.slow
def test_the_real_time_cap_cuts_a_bid_below_its_band():
    parts = THERMAL, load(900), LAKE, plant("dam", 600, "lake", bid=50)
    day = clear(*parts, hydro={"bid_band": 0.05}, bids={"real_time_cap": 40}, real_time_hours=1)
    assert [day.price(market=market) for market in ("IFM", "FMM")] == near([50, 40])


def expected(prices):
    return [item for during, price in prices.items() for item in row("expected_prices", during, price=price)]


@pytest.mark.parametrize(("inflow", "value"), [(12.5, 80), (37.5, 40), (150, 0)])
def test_water_is_worth_the_last_hour_that_it_lasts_for(inflow, value):
    """Over 48 hours, the inflow runs the plant for 6, for 18, or for all. Twelve hours are expected at 80."""
    lake = reservoir("lake", 5000, inflow=inflow), plant("dam", 100, "lake")
    day = clear(THERMAL, DEMAND, *lake, expected({(0, 30): 40, (30, 42): 80, (42, 48): 40}))
    assert day.rows("effective_bids", 0, market="IFM", resource="dam")["price"].to_list() == near([value])


def test_in_a_cascade_each_plant_bids_what_the_water_loses_by_passing_it():
    """The upper plant has water for 18 hours. The same water runs the lower, larger one for 9 of the dear hours."""
    upper = reservoir("upper", 5000, inflow=37.5, downstream="lower") + plant("top", 100, "upper")
    lower = reservoir("lower", 5000) + plant("foot", 400, "lower", 2)
    day = clear(THERMAL, DEMAND, upper, lower, expected({(0, 30): 40, (30, 42): 80, (42, 48): 40}))
    assert dict(
        day.rows("effective_bids", 0, market="IFM").filter(pl.col("resource") != "gas")["resource", "price"].rows()
    ) == near({"top": 40, "foot": 80})


def test_a_gap_in_the_expected_prices_is_an_error():
    with pytest.raises(InputError, match="no price for 2026-03-03T06:00"):
        clear(
            THERMAL, DEMAND, reservoir("lake", 5000), plant("dam", 100, "lake"), expected({(0, 30): 40, (31, 48): 80})
        )
