"""Valid markets of the kinds that the soak has found faults in. Each must finish, and `clear` audits it."""

import math

import pytest

from data.problems import InputError
from solvers.audit import audit
from solvers.model.search.search import search
from tests.cases import DAY, battery, line, load, need, outage, resource, row, thermal, virtual, wind, with_tables
from tests.clearing import clear, near

LOSSES = {"network": {"losses": "marginal"}}


def objective(day):
    return day.rows("solves", market="IFM")["objective"].item()


def test_negative_bids_at_light_load_waste_nothing():
    """1 MW loses at most 0.0001 MW on the way, so the day costs 24 × 1 × −20."""
    lines = [line(name, resistance_pu=0.01) for name in ("AB", "BC", "AC")]
    farms = [wind(150, bus=bus, pmax=200, bid=-20) for bus in "AB"]
    day = clear(*lines, *farms, load(1, bus="C"), **LOSSES)
    assert day.relaxed() == {}
    assert objective(day) == near(-480, 0.1)
    assert day.price("C") == near(-20, 0.1)


def test_negative_bids_leave_a_commitment_when_an_island_forms():
    lines = [line(name, resistance_pu=0.004) for name in ("AB", "BC", "AC")]
    units = thermal("G", 160, -25, pmin_mw=40, min_load_cost=1200), thermal("H", 160, -17, bus="B")
    day = clear(
        *lines, *units, load(30, bus="B"), load(20, bus="C"), thermal("P", 150, 36, bus="C"),
        outage("AB", 16, 22), outage("BC", 16, 22), **LOSSES,
    )  # fmt: skip
    # The 20 MW that are left with G are below its minimum.
    assert [day.mw(name, 18) for name in "GHP"] == near([0, 30, 20])
    assert [day.price(bus, 18) for bus in "BC"] == near([-17, 36])


@pytest.mark.parametrize("size", [1e6, 1e12])
@pytest.mark.parametrize(
    ("beyond", "extra_cost"),
    [(0.0004, 24 * 0.0004 * 10_000), (0.5, 9000 + 24 * (10 - 0.5 * 20))],
    ids=["shed", "start"],
)
def test_a_very_large_unit_is_wholly_on_or_off(size, beyond, extra_cost):
    peak = thermal("peak", size, 60, pmin_mw=1, start_cost=9000, min_load_cost=10, initial_mw=0)
    day = clear(thermal("base", 100, 20, must_run=True), peak, load(100 + beyond))
    assert objective(day) == near(48_000 + extra_cost, 0.01)


@pytest.mark.parametrize("method", ["elmp", "convex-hull"])
def test_a_very_large_unit_spreads_its_costs_over_all_its_mw(method):
    peak = thermal("peak", 10_000, 60, min_load_cost=5000)
    assert clear(peak, load(50), pricing={"method": method}).price() == near(60 + 5000 / 10_000)


def test_a_load_of_any_accepted_size_clears():
    assert clear(thermal("G", 5e10, 20), load(1e9)).price() == near(20)


def test_reactances_that_cancel_only_in_an_outage_are_bad_input():
    loop = line("AB"), line("AB2", x=0.2), line("BC"), line("CA", x=-0.3)
    parts = *loop, thermal("G", 200, 20), load(30, bus="B")
    # Susceptances from A to B: 10, 5, and 1 / (0.1 − 0.3) = −5.
    assert clear(*parts).flow("AB") == near(30)
    with pytest.raises(InputError, match=r'"CA" cancels .* during the outage of "AB"'):
        clear(*parts, outage("AB", 3, 4))


@pytest.mark.parametrize("five_minute", [False, True])
def test_ruc_keeps_an_imported_award_on_the_intertie(five_minute):
    """The award leaves 75 of the 100 MW, and the rest of the forecast costs 5 − 1 more at home."""
    tie = row("interfaces", interface="tie", limit_mw=100) + row("interface_branches", interface="tie", branch="AB")
    bids = [row("ruc_bids", resource=name, mw=200, price=price) for name, price in (("far", 1), ("home", 5))]
    day = clear(
        line("AB"), tie, *bids, need("spin", 25), resource("import", "far", 200, 10, intertie="tie", spin=(25, 1)),
        thermal("home", 200, 30, bus="B"), load(150, bus="B", self_schedule=60),
        reserves={"five_minute": five_minute}, through="ruc",
    )  # fmt: skip
    assert day.flow("AB", market="RUC") == near(75)
    assert day.rows("binding_constraints", 0, market="RUC")["shadow_price"].item() == near(4, 0.01)


def test_ruc_keeps_room_on_the_intertie_for_the_award_of_an_import_that_is_off():
    tie = row("interfaces", interface="tie", limit_mw=100) + row("interface_branches", interface="tie", branch="AB")
    bids = [row("ruc_bids", resource=name, mw=200, price=price) for name, price in (("far", 1), ("home", 5))]
    block = resource("import", "block", 50, 500, intertie="tie", pmin_mw=10, min_load_cost=5000, non_spin=(25, 1))
    units = resource("import", "far", 200, 10), thermal("home", 200, 30, bus="B")
    demand = need("non_spin", 25), load(150, bus="B", self_schedule=60)
    day = clear(line("AB"), tie, *bids, block, *units, *demand, through="ruc")
    assert day.award("block", "non_spin") == near(25)
    assert day.flow("AB", market="RUC") == near(100 - 25)


def test_losses_are_priced_where_the_forecast_draws_them():
    """All of them at C, though most of the load served is at A, where the price is 1. They grow by 1% of a MW."""
    lines = line("AB", 10), line("BC", resistance_pu=0.01)
    units = thermal("cheap", 2000, 1), thermal("dear", 2000, 100, bus="B")
    loads = load(0, bus="A", self_schedule=1000), load(50, bus="C")
    day = clear(*lines, *units, *loads, **LOSSES)
    assert day.price("C") - day.price("B") == near(100 / (1 - 0.01) - 100, 0.03)


def test_a_trace_of_load_does_not_draw_an_islands_surplus():
    day = clear(line("AB"), thermal("G", 50, pmin_mw=50, must_run=True), load(0.0004, bus="B"))
    assert day.flow("AB") == near(25)


def test_a_unit_that_ruc_first_keeps_on_for_voltage_has_no_choice_left_in_the_ifm():
    support = thermal("V", 100, 50, pmin_mw=20, min_load_cost=2000), row("voltage_commitments", (2, 5), resource="V")
    day = clear(thermal("G", 200, 20), *support, load(100), day_ahead={"sequence": "ruc-ifm"})
    assert day.on("V") == [(2, 5)]
    lost = [day.rows("opportunity_costs", market=market)["lost_opportunity"].sum() for market in ("RUC", "IFM")]
    assert lost == near([3 * (2000 - 20 * 20), 0])


def test_what_a_ceiling_takes_of_a_self_schedule_is_reported_as_cut():
    """An outage at 02:00 needs a descent of 1 MW a minute, which RTD sees only as a ceiling on its one interval."""
    unit = thermal("G", 300, pmin_mw=100, ramp_mw_per_minute=30, ramp_down_mw_per_minute=1, self_schedule=300)
    day = clear(
        unit, thermal("H", 500, 30), load(400), outage("G", 2, 24), real_time={"rtd_intervals": 1}, real_time_hours=1
    )
    assert day.mw("G", 0.5, market="RTD") == near(100 + 90)
    assert day.relaxed(0.5, "RTD") == {("self_schedule", "G"): near(110)}


def test_an_hourly_block_delivers_its_reserve_within_the_hour():
    block = resource("import", "tie", 100, 10, hourly_block=True, spin=(30, 1))
    town = load(200, actual={0: 200, 0.5: 250, 0.75: 200})
    day = clear(block, thermal("G", 160, 20), need("spin", 30), town, real_time_hours=1)
    assert day.mw("tie", 0.25, 0.5, market="RTD") == near([70, 90])


def test_storage_can_be_out():
    assert clear(thermal("G", 200, 20), battery("S", 10, 40), load(100), outage("S", 2, 5)).mw("S", 3) == 0


def test_hasp_fixes_a_self_scheduled_block_flat_so_that_later_cuts_show():
    """The half hour of 110 MW leaves room for 10 of its 30."""
    export = resource("export", "out", 30, hourly_block=True, self_schedule=30)
    town = load(80, actual={0: 80, 1: 110, 1.5: 80})
    day = clear(export, thermal("G", 120, 20), town, real_time={"forecast": "perfect"}, real_time_hours=2)
    assert day.mw("out", 1, 1.25, 1.5, 1.75, market="FMM") == near([-10, -10, -30, -30])
    assert day.relaxed(1, "FMM") == {("self_schedule", "out"): near(20)}


def test_a_surplus_is_spread_evenly_where_load_is_scheduled_but_not_forecast():
    day = clear(line("AB"), thermal("G", 50, pmin_mw=50, must_run=True), load(0, bus="B", self_schedule=10))
    assert day.flow("AB") == near(10 + 40 / 2)


def test_flexible_ramp_holds_a_banded_unit_at_its_own_rate():
    """Each MW of the award takes 2.5 minutes, and each that it rises gives 0.2 back: 26 MW need a rise of 25."""
    unit = (
        thermal("G", 100, 30, ramp_mw_per_minute=0.4, initial_mw=10),
        row("ramp_rates", resource="G", to_mw=90, ramp_mw_per_minute=5),
    )
    ramp = need("flex_down", 26, during=(0, 1))
    day = clear(*unit, resource("import", "cheap", 500, 10), ramp, load(200))
    assert (day.mw("G"), day.price()) == (near(35), near(10))


def test_a_unit_falls_slowly_from_the_edge_of_its_slow_band():
    unit = thermal("G", 50, 30, initial_mw=17), row("ramp_rates", resource="G", to_mw=17, ramp_mw_per_minute=0.15)
    day = clear(*unit, resource("import", "cheap", 500, 10), load(200))
    assert day.mw("G", 0, 1) == near([17 - 9, 0])


def test_an_ifm_that_is_out_of_time_keeps_the_awards_of_a_ruc_before_it():
    modes = {"min_generation_mw": 7.5, "min_pump_mw": 30, "pump_cost": 10, "charge_efficiency": 0.85}
    store = resource("pumped_storage", "store", 30, pmin_mw=-30, capacity_mwh=30, reg_down=(20, 2), **modes)
    day = clear(
        store, thermal("G", 200, {100: 20, 200: 60}), load({0: 40, 6: 110, 12: 60, 18: 120}), need("reg_down", 5),
        day_ahead={"sequence": "ruc-ifm"}, solver={"time_limit_seconds": 1e-9},
    )  # fmt: skip
    assert day.rows("solves", market="RUC")["status"].item() == "time_limit"
    held = [day.rows("reserve_awards", market=market)["mw"].sum() for market in ("RUC", "IFM")]
    assert held[0] == near(held[1]) and held[0] > 0


def test_a_search_that_is_out_of_time_leaves_no_unit_stuck_at_the_edge_of_a_band():
    """In the peak each MW of it saves 150. Its first solution stops at 60 MW, where the slow band begins."""
    banded = thermal("banded", 200, 50, ramp_mw_per_minute=0.5)
    banded += row("ramp_rates", resource="banded", to_mw=60, ramp_mw_per_minute=2)
    parts = banded, thermal("G", 150, 20), thermal("P", 300, 200), load({0: 120, 3: 300, 4: 120})
    day = clear(*parts, solver={"time_limit_seconds": 1e-9})
    assert day.mw("banded", 3) > 60
    assert objective(day) == near(objective(clear(*parts)))


def test_a_unit_crosses_the_edge_of_a_band_that_its_rounded_modes_show_it_over(monkeypatch):
    """The search ends with it held to 20 MW. It pays to displace all 150 MW of P, at 60 a MW for the ramps."""

    def held_at_the_edge(dispatch):
        found, lp = search(dispatch), dispatch.lp
        modes = dispatch.program.columns["is_full"][list(dispatch.run.system.fleet.names).index("banded"), 0]
        lp.set_bounds(modes, 0, 0)
        assert lp.solve()
        lp.x[modes[3]] = 1  # Rounding takes a unit at an edge to be in the upper band.
        return found

    monkeypatch.setattr("solvers.model.clear.search", held_at_the_edge)
    banded = thermal("banded", 200, 50, ramp_mw_per_minute=2)
    banded += row("ramp_rates", resource="banded", to_mw=20, ramp_mw_per_minute=0.5)
    day = clear(banded, thermal("G", 150, 20), thermal("P", 300, 200), load({0: 120, 3: 300, 4: 120}))
    assert day.mw("banded", 3) == near(150)


def test_ruc_keeps_a_restart_that_an_outage_would_put_off():
    """The IFM stops the unit by 14:00, to have it back at 19:00. RUC would rather keep it on until its outage."""
    unit = thermal("unit", 100, 10, pmin_mw=50, min_load_cost=500, min_down_minutes=300, initial_mw=50)
    demand = load({0: 60, 14: 150, 17: 60}, self_schedule={0: 60, 19: 150, 22: 60})
    day = clear(unit, thermal("G", 100, 30), demand, outage("unit", 17, 18), through="ruc")
    assert day.on("unit") == day.on("unit", "RUC") == [(0, 14), (19, 24)]


def test_a_tiny_unit_leaps_from_its_slow_band():
    """It climbs at 0.003 MW a minute to a third of a MW, which no stored decimal hits, and from there at once."""
    tiny = thermal("tiny", 1, 50, initial_mw=0)
    tiny += row("ramp_rates", resource="tiny", to_mw=1 / 3, ramp_mw_per_minute=0.003)
    day = clear(tiny, thermal("G", 10, 20), load({0: 5, 3: 11}))
    assert day.mw("tiny", 2, 3) == near([1 / 3 - 0.18, 1])


def test_a_unit_that_cannot_come_down_from_far_over_its_line_is_priced():
    """In five minutes it falls to half of its million MW, where each MW more would lose thousands."""
    large = thermal("large", 1e6, 20, initial_mw=1e6, ramp_mw_per_minute=1e5, must_run=True)
    lines = line("AB", 1, x=10, resistance_pu=3), line("BC", 1, x=10, resistance_pu=3)
    loads = load(2, bus="B"), load(2, bus="C")
    day = clear(large, *lines, *loads, real_time_hours=1, **LOSSES)
    assert day.mw("large", 0, market="RTD") == near(5e5)


@pytest.mark.parametrize(("scarcity", "price"), [("penalty", 600), ("factors", 850)])
def test_reserve_that_no_one_can_provide_has_its_shortage_price(scarcity, price):
    """The only seller is out for an hour. 600 is spin's pricing value, and 850 its first penalty factor."""
    seller = thermal("seller", 100, 30, spin=(50, 2)), outage("seller", 5, 6)
    day = clear(
        resource("import", "tie", 200, 20), *seller, need("spin", 20), load(100), pricing={"scarcity": scarcity}
    )
    assert [day.reserve_price("spin", hour) for hour in (4, 5)] == near([2, price])


def test_regulation_that_drains_a_battery_passes_the_audit_of_ruc():
    """The 15 MWh that each hour's regulation takes are charged in that hour, so it can stand empty."""
    store = battery("store", 100, 100, initial_mwh=0, final_mwh=0, reg_up=(100, 0))
    rules = {"regulation": {"energy_up": 0.15}, "reserves": {"storage_minutes": 0}}
    day = clear(store, thermal("G", 300, 20), need("reg_up", 100), load(100), through="ruc", **rules)
    assert day.rows("schedules", market="RUC", resource="store")["mw"].sum() == near(-24 * 15)


def test_a_derate_that_fmm_missed_limits_what_a_quarter_hour_block_consumes():
    shift = resource("demand_response", "shift", 15, 50, pmin_mw=-15, program="load_shift", quarter_hour_block=True)
    day = clear(shift, outage("shift", 0, 5, available=3, known=0), thermal("G", 200, 20), load(100), real_time_hours=1)
    assert [day.mw("shift", market=market) for market in ("FMM", "RTD")] == near([-15, -3])


def test_the_stored_shift_of_a_very_short_line_explains_its_flow():
    """The shifter unloads the limited line. The two flows differ by its angle × 100 MVA ÷ the reactance."""
    lines = line("AB", 40, x=1e-6), line("AB2", x=1e-6, shift_range_degrees=2)
    day = clear(*lines, thermal("far", 200, 20), thermal("near", 200, 50, bus="B"), load(100, bus="B"))
    shift = day.rows("flows", 0, market="IFM", branch="AB2")["shift_degrees"].item()
    assert -math.radians(shift) * 1e8 == near(day.flow("AB2") - day.flow("AB"))
    assert day.price("B") == near(20)


def test_spill_backs_a_long_product_for_as_long_as_it_lasts():
    """The pond is all but empty, and the 50 m³/s that must leave it are spilled. They back 50 MW for any time."""
    pond = row("reservoirs", reservoir="pond", max_hm3=1e-6, initial_hm3=0) + row("inflows", reservoir="pond", m3s=50)
    dam = resource("hydro", "dam", 100, 900, long=(100, 1))
    dam += row("hydro_plants", resource="dam", reservoir="pond", mw_per_m3s=1)
    product = row("reserve_products", product="long", direction="up", response_minutes=60, sustain_minutes=120)
    day = clear(pond, dam, product, need("long", 80), thermal("G", 200, 20), load(100))
    assert day.award("dam", "long") == near(50)


def test_an_hourly_block_keeps_to_a_maximum_that_falls_within_the_hour():
    block = resource("import", "tie", 100, 10, hourly_block=True)
    block += row("commitment_bids", (0.75, 2), resource="tie", pmax_mw=30, market="RT")
    day = clear(block, thermal("G", 200, 20), load(150), real_time_hours=1)
    assert day.mw("tie", 0.5, 0.75, market="RTD") == near([100, 30])


def test_water_that_a_run_had_to_assume_is_still_there_for_the_next():
    """The dam must turbine 10 m³/s from an empty pond. Assuming that water early lets it back reserve as well."""
    pond = row("reservoirs", reservoir="pond", max_hm3=1, initial_hm3=0)
    dam = resource("hydro", "dam", 100, 900, pmin_mw=10, must_run=True, spin=(50, 1))
    dam += row("hydro_plants", resource="dam", reservoir="pond", mw_per_m3s=1)
    parts = pond, dam, need("spin", 50), thermal("G", 200, 20), load(100)
    day = clear(*parts, reserves={"five_minute": True}, real_time_hours=1)
    assumed = day.rows("relaxations", market="RTD", kind="water")["mw"].sum() * 300
    left = day.rows("reservoir_levels", 0.95, market="RTD")["volume_hm3"].item() * 1e6
    assert assumed - left == near(10 * 3600, 1)


def test_a_battery_may_sell_regulation_for_the_room_that_its_energy_makes():
    """Full, and paid $50 to charge: each MW of regulation costs $2 and makes room for 0.15 MWh, worth $7.50."""
    store = battery("store", 100, 100, initial_mwh=100, final_mwh=100, reg_up=(20, 2))
    rules = {"regulation": {"energy_up": 0.15}}
    day = clear(store, wind(300, pmax=300, bid=-50), need("reg_up", 10), load(100), **rules)
    assert [day.award("store", "reg_up"), day.reserve_price("reg_up")] == near([20, 0])
    assert day.rows("schedules", market="IFM", resource="store")["mw"].sum() == near(-24 * 3)


def test_ruc_buys_no_regulation_to_stand_in_for_reserve():
    """It would drain the store by more than the IFM's 10 MW do, which is 1.5 MWh an hour."""
    store = battery("store", 100, 400, initial_mwh=200, final_mwh=200, reg_up=(50, 1))
    unit = thermal("G", 200, 20, spin=(20, 0.5))
    rules = {"regulation": {"energy_up": 0.15}, "reserves": {"five_minute": True}}
    parts = store, unit, need("reg_up", 10), need("spin", 20), load(195), virtual("supply", 50, 0)
    day = clear(*parts, through="ruc", **rules)
    assert 200 - day.mw("store", market="RUC", column="soc_mwh") == near(day.mw("store", market="RUC") + 1.5)


@pytest.mark.parametrize("pmax", [100, 500, 1e6])
def test_a_unit_that_bids_below_zero_does_not_feed_the_losses_of_a_weak_line(pmax):
    """B takes 1 MW, and the line loses 0.7% of that. Past 71 MW, one more MW sent would lose more than a MW."""
    unit = thermal("G", pmax, -30, min_load_cost=1)
    day = clear(line("AB", resistance_pu=0.7), unit, load(1, bus="B"), **LOSSES)
    assert day.relaxed() == {}
    assert day.mw("G") == near(1.007)


def test_a_large_unit_supplies_the_losses_of_a_loop_flow_far_above_the_load():
    """Half a radian drives 250 MW round two lines of 0.1 pu each, and each loses 0.1 × 250² ÷ 100 = 62.5 MW."""
    loop = line("AB", resistance_pu=0.1, shift_degrees=28.647890), line("BA", resistance_pu=0.1)
    day = clear(*loop, thermal("G", 10_000, 20, min_load_cost=1), load(1), **LOSSES)
    assert day.relaxed() == {}
    assert (day.mw("G"), day.price("A")) == near((126, 20), 0.01)


def test_a_large_unit_that_bids_below_zero_sells_all_that_a_dc_line_can_burn():
    """The link drives its 2,000 MW back over the AC line, which loses 0.01 × 2,000² ÷ 100 = 400 MW."""
    link = row("dc_lines", dc_line="link", from_bus="A", to_bus="B", limit_mw=2000)
    unit = thermal("G", 10_000, -30, min_load_cost=1)
    day = clear(line("AB", resistance_pu=0.01), link, unit, load(1), **LOSSES)
    assert (day.mw("G"), day.price("A")) == near((401, -30), 0.01)


def test_ruc_keeps_a_plant_that_only_virtual_demand_needed():
    """As it would a plain unit, although the forecast is 90 MW below the plant's minimum."""
    plant = thermal("1x1", 110, 20, pmin_mw=100, plant="cc", owner="cc")
    other = thermal("2x1", 120, 90, pmin_mw=115, min_load_cost=90_000, plant="cc", owner="cc")
    day = clear(plant, other, thermal("G", 200, 50), load(10), virtual("demand", 100, 500), through="ruc")
    assert day.on("1x1", "RUC") == [(0, 24)]
    assert day.relaxed(market="RUC") == {("surplus", "system"): near(90)}


def test_a_share_of_a_unit_keeps_the_award_that_ruc_gave_it():
    """50 MW of load and 10 of reserve take 30% of the unit, which has 30% of its 40 MW offer."""
    unit = thermal("G", 200, 20, pmin_mw=100, min_load_cost=3000, spin=(40, 1))
    rules = {"solver": {"commitment": "relaxed"}, "day_ahead": {"sequence": "ruc-ifm"}}
    day = clear(unit, need("spin", 10), load(50), **rules)
    assert [day.mw("G", column="committed_share"), day.award("G", "spin")] == near([0.3, 10])


def test_reserve_takes_the_ramp_of_the_slowest_band_where_a_unit_has_no_rate_of_its_own():
    """At 1 MW a minute, 10 MW of spin leave 50 of the first hour's ramp. So the dear unit makes 10 MW, and sets 90."""
    unit = thermal("G", 500, 10, initial_mw=100, spin=(100, 0))
    unit += row("ramp_rates", resource="G", to_mw=400, ramp_mw_per_minute=1)
    day = clear(unit, thermal("dear", 100, 90), load({0: 160, 1: 150}), need("spin", 10), reserves={"ramp_sharing": 1})
    assert [day.mw("G"), day.award("G", "spin"), day.price()] == near([150, 10, 90])
    slower = with_tables(day.case, ramp_rates="resource,to_mw,ramp_mw_per_minute\nG,50,0.9\nG,400,1")
    assert "1.000 MW more reserve than it can ramp in time" in " ".join(audit(slower, DAY, day.results, "ifm"))


def test_a_dc_line_that_carries_nothing_is_no_contingency_for_a_line_that_is_overloaded_anyway():
    """G can't go below 35 MW, with room for 5. The link can carry none of it, and is used only from 02:00."""
    lines = line("AB", 5, emergency_limit_mw=20)
    lines += row("dc_lines", dc_line="link", from_bus="A", to_bus="B", limit_mw=50, reverse_limit_mw=0)
    units = thermal("G", 100, 90, bus="B", pmin_mw=35, must_run=True), thermal("H", 200, 10)
    loads = load(50, actual=True), load({0: 0, 2: 60}, bus="B", actual=True)
    settings = {"network": {"contingencies": "n-1"}, "real_time": {"stuc_intervals": 0, "forecast": "perfect"}}
    day = clear(lines, *units, *loads, real_time_hours=3, **settings)
    assert day.relaxed(0, "RTD") == near({("branch", "AB"): 30})
    assert day.mw("G", 2.5, market="RTD") == near(60 - 20)


def test_very_large_units_that_bid_below_zero_serve_only_the_load():
    """The far one sends 150 MW and 0.226 of losses. One more MW loses 0.3%, so B's price is -60 / 0.997."""
    large = thermal("large", 1e6, -57, bus="B", pmin_mw=200, min_load_cost=4000)
    lines = line("AB"), line("BC", resistance_pu=0.001)
    day = clear(large, thermal("far", 1e6, -60, bus="C"), *lines, load(150), **LOSSES)
    assert [day.mw("large", 5), day.mw("far", 5)] == near([0, 150.226])
    assert day.price("B", 5) == near(-60.18, 0.01)
