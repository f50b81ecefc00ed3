"""Blocks, certification, the 20-minute rule, demand response's timing, and the mitigation of commitment costs."""

import pytest

from solvers.audit import audit
from tests.cases import DAY, line, load, make_case, need, resource, row, thermal
from tests.clearing import clear, near

SUPPLY = thermal("home", 300, {100: 20, 300: 90})
QUICK = {"forecast": "perfect", "stuc_intervals": 0, "rtd_intervals": 1}


def under(day, *parts, step="ifm", hours=None, **given):
    """What the audit says of these results, had the case been another."""
    other = make_case(*parts, **given)
    return "\n".join(audit(other, DAY, day.results, step, hours))


@pytest.mark.parametrize(("peak", "hours", "levels"), [(10, 4, 50), (10, 6, 0), (22, 4, 50), (0, 4, 50)])
def test_a_block_clears_flat_where_it_pays_over_all_its_hours(peak, hours, levels):
    """At 50, it saves 40 a MWh in the two hours of the peak, and loses 30 in each other hour."""
    demand = load({0: 100, peak: 150, peak + 2: 100} if peak < 22 else {0: 100, peak: 150})
    day = clear(SUPPLY, resource("import", "tie", 80, 50, block_hours=hours), demand)
    assert sorted(day.mw("tie", *range(24))) == near([0] * 20 + [levels] * 4)
    assert day.mw("tie", peak) == near(levels)


def test_the_audit_finds_a_block_that_moves():
    demand = load({0: 100, 10: 150, 12: 100})
    day = clear(SUPPLY, resource("import", "tie", 80, 50), demand)
    assert "moves 50.000 MW within a block" in under(
        day, SUPPLY, resource("import", "tie", 80, 50, block_hours=4), demand
    )


@pytest.mark.parametrize(
    ("mw", "rate", "required", "awards"),
    [(25, None, False, [25, 15]), (25, 1, False, [10, 30]), (25.5, None, True, [25.5, 0])],
)
def test_certification_limits_an_award(mw, rate, required, awards):
    parts = thermal("a", 200, 20, reg_up=(50, 1)), thermal("b", 200, 30, reg_up=(50, 5)), load(100), need("reg_up", 40)
    certified = row("reserve_certifications", resource="a", product="reg_up", mw=mw, ramp_mw_per_minute=rate)
    day = clear(*parts, certified, reserves={"certification": required})
    assert [day.award(name, "reg_up") for name in "ab"] == near(awards)


def test_a_long_ramp_bars_regulation_either_way_and_spin_upwards():
    """`a` needs 30 minutes for each move of 60 MW."""
    offers = {"reg_up": (5, 1), "spin": (5, 1)}
    parts = (
        thermal("a", 300, 20, ramp_mw_per_minute=2, **offers),
        thermal("b", 300, 30, reg_up=(5, 9), spin=(5, 8)),
        load({0: 100, 10: 160, 14: 100}),
        need("reg_up", 5) + need("spin", 5),
    )
    day = clear(*parts, reserves={"ramp_rule_minutes": 20})
    assert [day.award("a", "reg_up", hour) for hour in (0, 9, 10, 11, 14)] == near([5, 5, 0, 5, 0])
    assert [day.award("a", "spin", hour) for hour in (10, 14)] == near([0, 5])
    assert day.reserve_price("spin", 10) == near(8)
    # What the rule barred was no opportunity.
    assert day.rows("opportunity_costs")["lost_opportunity"].sum() == 0
    assert "ramps for too long" in under(clear(*parts), *parts, reserves={"ramp_rule_minutes": 20})


@pytest.mark.parametrize(("minutes", "awards"), [(None, [5, 5, 0, 0]), (20, [5, 0, 0, 0])])
def test_a_unit_that_regulates_moves_at_its_regulating_rate(minutes, awards):
    """At 1 MW a minute, `a` needs 30 minutes for its first move, and 90 for its second."""
    parts = thermal("a", 300, 20, reg_up=(5, 1)), thermal("b", 300, 30, reg_up=(5, 9)), need("reg_up", 5)
    parts += (load({0: 100, 10: 130, 14: 220}),)
    rate = row("reserve_certifications", resource="a", product="reg_up", mw=5, ramp_mw_per_minute=1)
    day = clear(*parts, rate, reserves={"ramp_rule_minutes": minutes})
    assert [day.award("a", "reg_up", hour) for hour in (9, 10, 13, 14)] == near(awards)
    assert "moves 30.000 MW more than its regulating rate" in under(clear(*parts), *parts, rate)


def test_the_only_seller_is_slowed_rather_than_leave_regulation_short():
    """`a` may rise by 40 MW in 20 minutes, so `b` makes the other 20 for an hour, and sets the price."""
    parts = thermal("a", 300, 20, ramp_mw_per_minute=2, reg_up=(5, 1)), thermal("b", 300, 30), load({0: 100, 10: 160})
    day = clear(*parts, need("reg_up", 5), reserves={"ramp_rule_minutes": 20})
    assert day.mw("a", 9, 10, 11) == near([100, 140, 160])
    assert [day.award("a", "reg_up", 10), day.reserve_price("reg_up", 10), day.price("A", 10)] == near([5, 1, 30])
    assert day.rows("opportunity_costs")["lost_opportunity"].sum() == 0


def test_a_load_shift_must_bid_below_0_to_consume():
    def consumed(price):
        shift = resource("demand_response", "shift", 10, {0: price, 10: 300}, program="load_shift", pmin_mw=-10)
        day = clear(thermal("cheap", 300, -20), shift, load(100), bids={"load_shift_rule": True})
        return day.mw("shift"), set(day.rows("bid_validations")["reason"])

    assert consumed(-5) == (near(-10), set())
    assert consumed(5) == (near(0), {"rejected: a load shift must bid below 0 to consume"})


@pytest.mark.slow
def test_demand_response_keeps_the_level_of_its_own_interval():
    """Load is 30 MW into the dear step for 5 minutes: 10 MW over that quarter hour, and nothing day-ahead."""
    actual = {0: 100, 0.25: 130, 1 / 3: 100}
    for column, levels in (("quarter_hour_block", [10, 10, 0]), ("hourly_block", [0, 0, 0])):
        homes = resource("demand_response", "homes", 50, 50, **{column: True})
        day = clear(SUPPLY, homes, load(100, actual=actual), real_time=QUICK, real_time_hours=1)
        assert day.mw("homes", 0.26, 0.45, 0.55, market="RTD") == near(levels)


def pocket(demand):
    local = thermal(
        "local", 300, 500, bus="B", default_bid=40, pmin_mw=10, start_cost=9000, min_load_cost=2000, initial_mw=0
    )
    parts = thermal("outside", 1000, 20, default_bid=20), line("AB", 100), local, demand
    reference = row("reference_costs", resource="local", start_cost=1000, min_load_cost=400)
    return *parts, reference, load(100, actual=True)


def test_commitment_costs_are_mitigated_under_any_method():
    parts = pocket(load(200, bus="B"))
    for is_set, cost in ((False, 2000), (True, 400)):
        day = clear(*parts, mitigation={"method": "decomposition", "reference_bus": "A", "commitment_costs": is_set})
        assert day.mw("local", 5, column="min_load_cost") == cost


@pytest.mark.slow
@pytest.mark.parametrize("runs", [QUICK, {"runs": "hourly"}])
def test_commitment_costs_are_mitigated_in_real_time(runs):
    rules = {"method": "decomposition", "reference_bus": "A", "commitment_costs": True}
    day = clear(*pocket(load(90, bus="B", actual=200)), mitigation=rules, real_time=runs, real_time_hours=1)
    assert day.rows("mitigated_costs").select("market", "start_cost", "min_load_cost").rows() == [("FMM", 1000, 400)]
    costs = day.rows("schedules", market="RTD", resource="local").select("start_cost", "min_load_cost").sum()
    assert costs.row(0) == near((1000, 400))
