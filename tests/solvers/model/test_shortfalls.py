"""A scarcity price is kept only where no commitment within the gap does without it."""

from datetime import date

import pytest

from benchmarks.common import changed
from data.importers import convert
from solvers.audit import audit
from solvers.chain import clear_day
from tests.cases import line, load, need, thermal
from tests.clearing import clear, near
from tests.public_data import public
from tests.solvers.model.test_search import SIZES, searched_as

SEARCHES = [*((size, "built-in") for size in SIZES), ("small", "milp")]
PEAKER = {"pmin_mw": 10, "min_load_cost": 700, "initial_mw": 0}


def evening(*parts, mw, start_cost=500, size="small", search="built-in", gap=0.05, **given):
    """Coal serves 80 MW at $20, for 38,400 a day. At 18:00 the load is `mw`, and a peaker could help.

    That costs its start and 700, less the 200 of coal that its 10 MW replace.
    """
    fleet = thermal("coal", 100, 20), thermal("peaker", 50, 70, start_cost=start_cost, **PEAKER)
    with searched_as(size):
        return clear(*fleet, load({0: 80, 18: mw, 19: 80}), *parts, solver={"mip_gap": gap, "search": search}, **given)


@pytest.mark.parametrize(("size", "search"), SEARCHES)
def test_a_dearer_commitment_within_the_gap_is_preferred_to_shedding_load(size, search):
    # Shedding 0.05 MW costs 38,800 + 500. With the peaker the day costs 38,801 + 1,000, which is 1.3% more.
    day = evening(mw=100.05, size=size, search=search)
    assert day.on("peaker") == [(18, 19)] and day.price("A", 18) == near(20)
    solve = day.rows("solves", market="IFM").row(0, named=True)
    assert solve["objective"] == near(39_801, 0.01) and solve["bound"] <= 39_300.01
    assert solve["status"] == "optimal" and solve["gap"] == near(1 - solve["bound"] / 39_801, 1e-6)


@pytest.mark.parametrize(("size", "search"), SEARCHES)
def test_a_shortage_that_saves_more_than_the_gap_is_kept(size, search):
    day = evening(mw=100.05, start_cost=5000, size=size, search=search)
    assert day.on("peaker") == [] and day.price("A", 18) == near(1000)


def test_without_a_gap_the_cheapest_commitment_stands():
    assert evening(mw=100.05, gap=0).price("A", 18) == near(1000)


@pytest.mark.parametrize("size", SIZES)
def test_a_shortfall_of_flexible_ramp_is_avoided_too(size):
    # Coal has room for 10 of the 10.2 MW. The rest would cost 400, and add $250 to the price.
    day = evening(need("flex_up", 10.2), mw=90, size=size)
    assert day.relaxed(18) == {} and day.price("A", 18) == near(20)


@pytest.mark.parametrize("size", SIZES)
def test_a_shortage_that_nothing_can_cure_does_not_excuse_another(size):
    day = evening(load({0: 0, 6: 71, 7: 0}, name="mill"), mw=100.05, size=size)
    assert day.price("A", 6, 18) == near([1000, 20])


@pytest.mark.parametrize("size", SIZES)
def test_a_shortage_that_only_losses_cause_is_avoided(size):
    # The mill's 50 MW lose about 0.25 MW on their way, of which coal has room for 0.2.
    mill = load({0: 0, 18: 50, 19: 0}, name="mill", bus="B"), line("AB", resistance_pu=0.01)
    day = evening(*mill, mw=49.8, size=size, network={"losses": "marginal"})
    assert day.on("peaker") == [(18, 19)] and day.price("A", 18) == near(20)


@pytest.mark.slow
def test_a_commitment_stands_where_the_search_without_its_shortfall_does_not_settle():
    case, day = convert("rts-gmlc", public("rts-gmlc"))[0], date(2020, 8, 1)
    results = clear_day(case, day, through="ruc")
    assert results.read("solves", day).filter(market="RUC")["status"].item() == "optimal"
    assert not audit(case, day, results, "ruc")


def plain_rts():
    case = convert("rts-gmlc", public("rts-gmlc"))[0]
    return changed(case, "network.losses=none", "network.contingencies=none", "pricing.lost_opportunity=false")


@pytest.mark.slow
def test_a_spike_with_nothing_short_gives_way_to_one_more_unit():
    """The first commitment within the gap prices 19:00 at $258. With 0.1% more or less load the day's mean is $13."""
    case, day = plain_rts(), date(2020, 4, 18)
    results = clear_day(case, day, through="ifm")
    assert results.read("lmp", day)["energy"].max() < 60
    assert results.read("solves", day)["gap"].max() <= 0.005
    assert not audit(case, day, results, "ifm")


@pytest.mark.slow
def test_a_day_with_a_few_hours_of_surplus_is_searched_past_the_gap():
    """The first commitment within it costs $1,074,702, and has two more hours near $0 than with 0.1% more load."""
    case, day = plain_rts(), date(2020, 4, 23)
    results = clear_day(case, day, through="mpm")
    assert results.read("solves", day)["objective"].item() < 1_073_000
