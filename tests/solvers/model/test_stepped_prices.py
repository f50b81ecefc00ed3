"""Stepped pricing of small overloads and shortfalls."""

import polars as pl
import pytest

from data.problems import InputError
from data.reader.settings import make_settings
from solvers.audit import audit
from solvers.explain.price import explain_price
from tests.cases import DAY, PERFECT, at, line, load, make_case, need, row, thermal
from tests.clearing import clear, near

STEPS = [[1, 100], [5, 400]]
TRIANGLE = line("AB", 100) + line("AC") + line("CB")
"""Of each MW from A to B, two thirds take AB. So it is 0.2 MW over at 150.3 MW, 2 MW at 153 and 20 MW at 180."""


def overloaded(*parts, steps=STEPS, **pricing):
    demand = load({0: 150.3, 1: 153, 2: 180, 3: 120}, bus="B")
    return make_case(thermal("coal", 500, 20), TRIANGLE, demand, *parts, pricing={"overload_steps": steps} | pricing)


@pytest.mark.parametrize("method", ["lmp", "elmp", "convex-hull"])
def test_an_overload_is_priced_at_its_step(method):
    # The unit is there for the other methods to relax.
    unit = thermal("unit", 50, 5, pmin_mw=10, min_load_cost=60, start_minutes=10, min_up_minutes=60)
    day = clear(overloaded(unit, method=method))
    assert day.price("B", 0, 1, 2, 3) == near([20 + 2 / 3 * value for value in (100, 400, 1000, 0)])
    assert day.rows("opportunity_costs")["lost_opportunity"].to_list() == near(
        [0] * len(day.rows("opportunity_costs")), 1
    )


def test_a_step_never_raises_a_pricing_value():
    assert clear(overloaded(steps=[[1, 5000]])).price("B") == near(20 + 2 / 3 * 1000)


def test_dearer_redispatch_still_sets_the_price_and_explain_names_it():
    # 0.1 MW at B relieves a third of the overload, at (320 − 20) / (2/3) = 450 for each MW of flow.
    day = clear(overloaded(thermal("diesel", 0.1, 320, bus="B")))
    assert day.price("B", 0, 2) == near([320, 20 + 2 / 3 * 1000])
    found = explain_price(day.case, DAY, day.results, "IFM", "B", at(0))
    assert [(setter.name, setter.share_mw) for setter in found.setters] == [("diesel", near(1))]
    assert any("100.00 up to 1 MW" in note for note in found.notes)


def test_the_audit_finds_an_overload_on_too_low_a_step():
    day = clear(overloaded())
    [failure, *_] = audit(overloaded(steps=[[1, 100], [5, 450]]), DAY, day.results, "ifm")
    assert "below its step's" in failure


def test_an_overload_after_a_contingency_has_its_own_step():
    lines = line("AB", 100) + line("AB2", 100)
    parts = thermal("coal", 500, 20), lines, load(100.5, bus="B")
    day = clear(*parts, network={"contingencies": "n-1"}, pricing={"overload_steps": STEPS})
    # Either line would be 0.5 MW over without the other.
    assert day.price("B") == near(20 + 2 * 100)


def test_a_connection_s_excess_is_priced_at_its_step():
    stuck = thermal("stuck", 60, pmin_mw=50.5, must_run=True, connection="plant")
    parts = stuck, row("connections", connection="plant", limit_mw=50), thermal("coal", 500, 20), load(100)
    day = clear(*parts, pricing={"overload_steps": STEPS})
    assert day.rows("binding_constraints", 0, market="IFM").select("element", "shadow_price").rows() == [
        ("plant", near(100))
    ]


def test_shed_load_is_priced_by_its_total():
    loads = [load({0: 50.4, 1: 50.8, 2: 60}, name=name) for name in ("one", "two")]
    day = clear(thermal("coal", 100, 20), *loads, pricing={"shortfall_steps": STEPS})
    assert day.price("A", 0, 1, 2) == near([100, 400, 1000])
    assert day.rows("opportunity_costs")["lost_opportunity"].sum() == near(0)


def test_a_reserve_shortfall_is_priced_at_its_step_and_so_is_the_energy_that_causes_it():
    parts = thermal("coal", 100, 20, spin=(50, 2)), need("spin", 20), load({0: 80.5, 1: 85, 2: 90})
    day = clear(*parts, pricing={"shortfall_steps": STEPS})
    assert [day.reserve_price("spin", hour) for hour in range(3)] == near([100, 400, 600])
    assert day.price("A", 0, 1, 2) == near([118, 418, 618])


@pytest.mark.slow
def test_ex_post_prices_keep_an_overload_on_its_step():
    """From 00:15 coal makes up the 20 MW that `cheap` falls short by, which takes it from 90.3 MW to its step at 30."""
    units = thermal("coal", 500, {100: 20, 500: 30}), thermal("cheap", 60, 5)
    meters = [row("meters", (0.25, 0.5), resource=name, mw=mw) for name, mw in (("cheap", 40), ("coal", 110.3))]
    pricing = {"overload_steps": STEPS, "method": "ex-post"}
    day = clear(*units, TRIANGLE, load(150.3, bus="B"), *meters, pricing=pricing, real_time_hours=1, **PERFECT)
    assert day.price("B", 0, 0.25, market="RTD") == near([20 + 2 / 3 * 100, 30 + 2 / 3 * 100])


@pytest.mark.slow
def test_reserve_that_rtd_deploys_is_priced_at_its_step():
    parts = thermal("coal", 100, 20, spin=(50, 2)), need("spin", 20), load(70, actual={0: 70, 0.5: 80.5, 7 / 12: 70})
    day = clear(*parts, pricing={"shortfall_steps": STEPS}, real_time_hours=1, **PERFECT)
    assert day.price("A", 0.5, market="RTD") == near(20 + 100)


@pytest.mark.slow
def test_a_small_shortage_still_calls_off_line_reserve():
    turbine = thermal("turbine", 30, 50, pmin_mw=10, min_load_cost=900, start_minutes=5, initial_mw=0, non_spin=(30, 1))
    parts = thermal("coal", 100, 20), turbine, need("non_spin", 30), load(90, actual={0: 90, 0.25: 100.5})
    plain, stepped = (clear(*parts, pricing={"shortfall_steps": steps}, real_time_hours=1) for steps in ([], STEPS))
    assert plain.rows("commitments", market="RTD")["resource"].to_list() == ["turbine"]
    assert stepped.rows("schedules").equals(plain.rows("schedules"))
    highest = [day.rows("lmp", market="RTD").select(pl.max("lmp")).item() for day in (plain, stepped)]
    assert highest == near([1000, 100])


@pytest.mark.parametrize("steps", ["[[5,100],[1,400]]", "[[1,400],[5,100]]", "[[0,100]]", "[[1,-5]]", "[1,100]"])
def test_steps_must_rise(steps):
    with pytest.raises(InputError, match="overload_steps"):
        make_settings({"name": "a", "timezone": "UTC", "first_day": DAY}, [f"pricing.overload_steps={steps}"])
