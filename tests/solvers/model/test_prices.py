"""Prices, relaxations and ties in the day-ahead market."""

from polars.testing import assert_frame_equal

from tests.cases import line, load, outage, resource, row, series, thermal, wind
from tests.clearing import clear, near

STAIRS = thermal("G", 200, {100: 10, 200: 30})


def test_at_the_edge_of_a_step_the_last_mw_served_sets_the_price():
    day = clear(STAIRS, load({0: 100, 1: 200, 2: 101}))
    assert day.price("A", 0, 1, 2) == near([10, 30, 30])
    assert day.relaxed(1) == {}


def test_a_line_that_is_just_full_separates_no_prices():
    day = clear(STAIRS, thermal("dear", 100, 90, bus="B"), line("AB", 50), load(50, bus="B"))
    assert day.price("B") == near(10)


def test_a_unit_at_its_minimum_does_not_set_the_price():
    day = clear(STAIRS, thermal("CT", 100, 90, pmin_mw=50, min_load_cost=4500), load(220))
    assert [day.mw("CT"), day.price()] == near([50, 30])


def test_load_is_shed_pro_rata_at_the_cap():
    day = clear(STAIRS, load(100), load(150, name="other"), pricing={"price_cap": 3000})
    assert day.relaxed() == near({("shortage", "load_A"): 20, ("shortage", "other"): 30})
    assert day.price() == near(3000)


def test_the_objective_is_bid_cost_less_demand_value_plus_penalties():
    day = clear(STAIRS, load({0: 210, 1: 50}), resource("export", "out", 20, 15))
    expected = 4000 + 10 * 10000 + 23 * (70 * 10 - 20 * 15)
    assert day.rows("solves", market="IFM")["objective"].item() == near(expected, 0.1)


def test_surplus_is_priced_at_the_floor():
    day = clear(thermal("G", 200, 10, pmin_mw=120, must_run=True), load(100))
    assert day.relaxed() == near({("surplus", "system"): 20})
    assert day.price() == near(-150)


def test_a_self_schedule_commits_the_unit_and_takes_the_price():
    day = clear(STAIRS, thermal("own", 100, 90, pmin_mw=20, min_load_cost=9000, self_schedule=60), load(100))
    assert [day.mw("own"), day.price()] == near([60, 10])


def test_self_schedules_are_cut_after_every_bid_and_by_priority():
    firm = thermal("firm", 100) + series("self_schedules", "firm", 60, priority=2)
    day = clear(firm, thermal("plain", 100, self_schedule=60), wind(50, bid=-149), load({0: 130, 1: 100, 2: 50}))
    assert [day.mw(name, 0, 1, 2) for name in ("ver_A", "plain", "firm")] == [
        near([10, 0, 0]), near([60, 40, 0]), near([60, 60, 50]),
    ]  # fmt: skip
    assert day.price("A", 0, 1) == near([-149, -150])
    assert day.relaxed(1) == near({("self_schedule", "plain"): 20})


def test_a_self_schedule_that_its_unit_cannot_start_for_is_reported_whole():
    """Its one start goes to the first hour. It then asks for its minimum, and for 20 MW more."""
    unit = thermal("once", 100, pmin_mw=40, initial_mw=0, max_starts_per_day=1) + outage("once", 1, 2)
    unit += series("self_schedules", "once", {0: 40, 1: None, 2: 40, 3: 60, 4: None})
    day = clear(unit, thermal("other", 200, 20), load(100))
    assert day.mw("once", 0, 2, 3) == near([40, 0, 0])
    assert [day.relaxed(hour) for hour in (0, 1, 2, 3)] == [
        {}, {}, {("self_schedule", "once"): near(40)}, {("self_schedule", "once"): near(60)},
    ]  # fmt: skip


def test_a_self_schedule_outlasts_a_bid_at_a_lowered_floor():
    day = clear(thermal("own", 100, self_schedule=60), wind(90, bid=-900), load(100), pricing={"price_floor": -1000})
    assert [day.mw("own"), day.price()] == near([60, -900])


def test_a_self_scheduled_export_is_cut_before_load():
    day = clear(STAIRS, load(180), resource("export", "out", 50, self_schedule=50))
    assert [day.mw("out"), day.mw("load_A"), day.price()] == near([-20, -180, 1000])


def test_equal_bids_share_a_tie_pro_rata():
    day = clear(wind(100, name="one"), wind(300, name="two"), load(200), through="ruc")
    assert [day.mw("one"), day.mw("two"), day.mw("one", market="RUC")] == near([50, 150, 50])


def test_a_tie_is_shared_as_far_as_ramps_allow():
    day = clear(thermal("slow", 100, 10, ramp_mw_per_minute=0.5, initial_mw=0), thermal("fast", 100, 10), load(100))
    assert day.mw("slow", 0, 1) == near([30, 50])


def test_sharing_a_tie_breaks_no_nomogram():
    limit = row("nomograms", nomogram="n", limit_mw=10) + row(
        "nomogram_terms", nomogram="n", element="one", coefficient=1
    )
    for units in (["one", "two"], ["two", "one"]):
        assert clear(*(thermal(name, 100, 10) for name in units), limit, load(100)).mw("one") <= 10.001


def test_the_same_inputs_give_the_same_results():
    parts = [thermal(name, 100, 10, pmin_mw=30, start_cost=50, bus=name) for name in "AB"]
    first, second = (clear(*parts, line("AB"), load({0: 50, 9: 150}), through="ruc") for _ in range(2))
    for table in ("schedules", "lmp"):
        assert_frame_equal(first.rows(table), second.rows(table))


def test_intervals_that_nothing_links_are_solved_apart_to_the_same_prices(monkeypatch):
    monkeypatch.setattr("solvers.model.matrix.lp._LARGE_COLUMNS", 0)
    west, east = thermal("west", 200, 20, must_run=True), thermal("east", 200, 50, bus="B", must_run=True)
    day = clear(west, east, line("AB", 100), load({0: 80, 6: 150, 12: 80, 18: 290}, bus="B"))
    assert day.price("B", 0, 7, 13, 19) == near([20, 50, 20, 50])
    assert day.mw("west", 0, 7, 13, 19) == near([80, 100, 80, 100])
