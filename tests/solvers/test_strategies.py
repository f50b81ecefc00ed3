"""Bidding strategies, in markets whose outcomes were worked out by hand."""

from datetime import timedelta

import polars as pl
import pytest

from data.checks import check_case
from data.permission import allowing_code
from data.problems import InputError
from pipelines.backfill import overlap
from solvers.audit import audit
from solvers.chain import clear_day
from solvers.reads.strategies import REAL_TIME_LAG_DAYS
from tests.cases import DAY, battery, line, load, make_case, outage, row, thermal, virtual
from tests.clearing import clear, near

AT_COST = {"bids": {"missing": "cost"}}
SHORT_RUNS = {"rtd_intervals": 1, "stuc_intervals": 0}


def days_of(count, profile):
    return {24 * day + hour: mw for day in range(count) for hour, mw in profile.items()} | {24 * count: None}


def test_a_markup_moves_energy_steps_and_leaves_the_other_offers_at_cost():
    unit = {"pmin_mw": 50, "fuel": "gas", "variable_cost": 2, "min_load_mmbtu_per_hour": 500, "start_mmbtu": 100}
    day = clear(
        thermal("unit", 200, owner="north", **unit),
        load(120),
        heat_rates="resource,to_mw,heat_rate_mmbtu_per_mwh\nunit,100,7\nunit,200,9",
        fuel_prices="fuel,price\ngas,4",
        strategies={"markup": "north", "markup_share": 0.5},
        real_time=SHORT_RUNS,
        real_time_hours=1,
        **AT_COST,
    )
    assert day.rows("strategy_bids", 3).select("to_mw", "price").rows() == [(100, 45), (200, 57)]
    assert [day.price("A", 0.5, market=market) for market in ("IFM", "RTD")] == near([57, 57])
    assert [day.mw("unit", column=name) for name in ("min_load_bid", "start_bid")] == near([2100, 400])
    assert day.mw("unit", 3, column="true_cost") == near(2100 + 50 * 30 + 20 * 38)


def test_it_withholds_only_where_it_is_pivotal_by_the_outages_that_are_known():
    day = clear(
        thermal("big", 300, 20),
        thermal("rest", 150, 30),
        load({0: 100, 18: 200}),
        outage("rest", 2, 3, available=60),
        outage("rest", 5, 6, available=60, known=4),
        strategies={"withholding": "big"},
    )
    assert day.price("A", 0, 2, 5, 18) == near([20, 220, 20, 220])
    assert day.mw("big", 2, 18) == near([40, 50])
    assert day.mw("big", 18, column="true_cost") == near(50 * 20)


def test_a_strategys_bid_is_mitigated_like_any_other():
    parts = thermal("far", 500, 10), thermal("local", 100, bus="B", variable_cost=40), load(150, bus="B")
    rules = {"strategies": {"markup": "local", "markup_share": 2}, "mitigation": {"method": "decomposition"}}
    # Its 120 is cut to the competitive price, which is the mean of the two buses'.
    assert clear(*parts, load(150), line("AB", 100), **rules, **AT_COST).price("B") == near(65)


def test_the_last_bid_holds_through_the_look_ahead():
    parts = thermal("unit", 200, 20), load({0: 100, 48: None})
    day = clear(*parts, strategies={"markup": "unit"}, day_ahead={"lookahead_hours": 6})
    assert day.rows("solves", market="IFM")["objective"].item() == near(30 * 100 * 24)


def test_storage_bids_on_yesterdays_prices():
    day = clear(
        thermal("base", 200, 10),
        thermal("peak", 200, 50),
        battery("store", 50, 100, initial_mwh=0, charge_efficiency=0.8),
        load(days_of(2, {0: 100, 20: 300, 22: 100})),
        strategies={"storage": "store"},
        days=(0, 1),
    )
    assert day.rows("strategy_bids", 5).is_empty() and "no earlier day has prices" in day.notes()
    assert day.mw("store", 44, 45) == near([50, 50])
    # With one hour left before the peak, what it lacks would have fetched 50, less the loss.
    assert day.rows("strategy_bids", 43)["price"].to_list() == near([0.8 * 50, 50], 0.5)


def test_a_virtual_bidder_sells_where_real_time_has_been_cheaper():
    parts = thermal("base", 200, 10), thermal("peak", 200, 50), load(days_of(4, {0: 205, 2: 100}), actual=150)
    case = make_case(*parts, strategies={"virtual": "trader"}, real_time=SHORT_RUNS | {"forecast": "perfect"})
    results = clear_day(case, DAY, real_time_hours=1)
    for later in (1, 2, 3):
        clear_day(case, on := DAY + timedelta(days=later), results, through="ifm")
    # Only the first hour has a real-time price, and it is first seen three days on.
    bids = results.read("strategy_bids", DAY, on)
    assert bids.select("trade_date", "side", "to_mw", "price").rows() == [(on, "supply", 10, near(11))]
    assert results.read("lmp", on).filter(market="IFM")["lmp"][:2].to_list() == near([11, 50])
    assert not audit(case, on, results, "strategies") + audit(case, on, results, "ifm")


def test_a_backfill_never_clears_a_day_before_the_real_time_that_it_may_see():
    assert overlap._DAYS_AHEAD < REAL_TIME_LAG_DAYS


@pytest.mark.slow
def test_learners_find_the_equilibria_of_two_bertrand_duopolies():
    """At each bus either could serve all the load. So the dearer bids its cost, 30, and the cheaper just under that.

    The line between them is closed.
    """
    count, plants = 18, {"cheap": ("A", 20), "dear": ("A", 30), "one": ("B", 30), "other": ("B", 30)}
    parts = [thermal(name, 200, cost, bus=bus) for name, (bus, cost) in plants.items()]
    parts += [load(days_of(count, {0: 100}), bus=bus) for bus in "AB"]
    case = make_case(*parts, line("AB", 0), strategies={"learner": list(plants), "learning_step": 0.16})
    days, results = [DAY + timedelta(days=n) for n in range(count)], None
    for day in days:
        results = clear_day(case, day, results, through="ifm")
    prices = results.read("lmp", days[-4], days[-1]).filter(market="IFM")["lmp"]
    assert (prices.min(), prices.max()) == (near(30, 1), near(30, 1))
    markups = results.read("strategy_memory", days[-4], days[-1]).filter(name="markup")
    means = dict(markups.group_by("participant").agg(pl.mean("value")).rows())
    assert means == near({"cheap": 0.5, "dear": 0, "one": 0, "other": 0}, 0.04)


def test_the_competitive_benchmark_sets_aside_bids_markups_and_strategies():
    day = clear(
        thermal("bidder", 100, {60: 90}, variable_cost=20, pmin_mw=10, min_load_cost=900, must_run=True),
        thermal("marker", 100, variable_cost=30, markup=1, pmin_mw=10, min_load_cost=300, must_run=True),
        thermal("unknown", 100, 45),
        row("reference_costs", resource="bidder", min_load_cost=200),
        load({0: 150, 12: 250}),
        strategies={"competitive": True, "markup": "marker"},
        **AT_COST,
    )
    assert day.price("A", 0, 12) == near([30, 45])
    assert [day.mw(name, column="min_load_cost") for name in ("bidder", "marker")] == near([200, 300])


def own(source, *parts):
    rules = {"own": "north", "source": source}
    case = make_case(thermal("unit", 200, 20, owner="north"), thermal("rival", 200, 77), *parts, strategies=rules)
    with allowing_code():
        return clear(case, days=(0, 1))


TWO_DAYS = load(days_of(2, {0: 100}), actual=123)


@pytest.fixture(scope="module")
def own_days():
    source = """
import polars as pl
def bid(situation):
    frames = [each for each in vars(situation).values() if isinstance(each, pl.DataFrame)]
    text = repr(vars(situation)) + "".join(each.write_csv() for each in frames)
    situation.memory["leaks"] = sum(word in text for word in ("rival", "trader", "77.0", "123.0"))
    situation.memory["days_seen"] = situation.prices["trade_date"].n_unique()
    situation.memory["price"] = situation.memory.get("price", 30) + 5
    return [
        {"resource": "unit", "to_mw": 200, "price": situation.memory["price"]},
        {"location": "A", "side": "demand", "to_mw": 7, "price": 500},
    ]
"""
    replaced = row("virtual_bids", participant="north", location="A", side="demand", to_mw=50, price=99)
    return own(source, TWO_DAYS, replaced, virtual("supply", 5, 1))


def test_a_strategy_of_the_cases_own_bids_and_remembers(own_days):
    assert own_days.price("A", 0, 24) == near([35, 40])
    assert own_days.mw("unit") == near(100 + 7 - 5)


def test_it_is_shown_nothing_of_a_rivals_or_of_the_future(own_days):
    kept = own_days.rows("strategy_memory").filter(pl.col("name") != "price")
    assert kept.select("name", "value").rows() == [("days_seen", 0), ("leaks", 0), ("days_seen", 1), ("leaks", 0)]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("[dict(resource='rival', to_mw=9, price=1)]", '"rival" is no resource of this participant'),
        ("[dict(resource='unit', to_mw=999, price=1)]", "above the pmax_mw"),
        ("[dict(resource='unit', to_mw=n, price=-n) for n in (1, 2)]", "row 2, column price: the price of"),
        ("[dict(resource='unit', to_mw=9, price=float('nan'))]", "not a finite number"),
        ("[dict(resource='unit', to_mw=9)]", "column price"),
        ("[dict(resource='unit', mw=9, price=1)]", 'a column "mw"'),
        ("[dict(location='Z', side='supply', to_mw=9, price=1)]", '"Z"'),
        ("[dict(resource='unit', to_mw=9, price=1, interval_start=s.closes_at)]", "of the trading day"),
        ("7", "can't be read"),
        ("s.memory.update(note='text')", "keeps numbers by name"),
        ("1 / 0", 'strategies.py, row 2: failed for "north" on 2026-03-02, with ZeroDivisionError'),
    ],
)
def test_a_wrong_answer_is_bad_input(answer, message):
    with pytest.raises(InputError) as refused:
        own(f"def bid(s):\n    return {answer}", TWO_DAYS)
    assert message in str(refused.value)


def test_no_code_runs_unless_it_is_allowed(tmp_path):
    source = f"open({str(tmp_path / 'ran')!r}, 'w').close()"
    with pytest.raises(InputError, match="--allow-code"):
        clear(thermal("unit", 200, 20), load(100), strategies={"own": "unit", "source": source})
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"markup": "nort"}, 'Did you mean "north"?'),
        ({"storage": "north"}, "who has no storage"),
        ({"markup": "north", "learner": "north"}, "Keep one"),
        ({"virtual": "trader", "virtual_locations": "Z"}, "no bus or aggregate"),
        ({"own": "north"}, "strategies.py: is missing"),
        ({"own": "north", "source": "def bid(:"}, "strategies.py, row 1: is not valid Python"),
    ],
)
def test_the_case_is_checked(rules, message):
    case = make_case(thermal("unit", 200, 20, owner="north"), load(100))
    (problem,) = check_case(type(case)(make_case(strategies=rules).settings, case.tables))
    assert message in str(problem)


@pytest.fixture(scope="module")
def marked_up():
    parts = thermal("unit", 200, {100: 20, 200: 30}), thermal("rival", 200, 50), load(100)
    results = clear_day(case := make_case(*parts, strategies={"markup": "unit"}), DAY, through="mpm")
    return case, results, results.read("strategy_bids", DAY).drop("trade_date")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (pl.lit("rival").alias("resource"), "not its own"),
        (pl.col("to_mw") * 2, "beyond its limits"),
        (-pl.col("price"), "turns back"),
        (pl.col("interval_end") + timedelta(hours=1), "outside the day"),
        (pl.lit("learner").alias("strategy"), "no such strategy"),
    ],
)
def test_the_audit_finds_a_corrupted_bid(marked_up, change, message):
    case, results, rows = marked_up
    results.write("strategies", DAY, {"strategy_bids": rows.with_columns(change)})
    (failure,) = audit(case, DAY, results, "strategies")
    assert message in failure
