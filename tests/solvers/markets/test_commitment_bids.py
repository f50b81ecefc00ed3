"""Minimums, maximums and commitment costs that change through the day."""

from random import Random

import pytest

from data.checks import check_case
from solvers.audit import audit
from solvers.explain.resource import explain_resource
from tests.cases import DAY, load, make_case, need, outage, resource, row, thermal, with_tables
from tests.clearing import clear, near

BASE, SPARE = thermal("base", 100, 20), thermal("spare", 100, 60)
PERFECT = {"forecast": "perfect", "stuc_intervals": 0}


def unit(bid=30, **columns):
    return thermal(
        "unit", 100, bid, **{"pmin_mw": 20, "min_load_cost": 600, "start_cost": 100, "initial_mw": 50} | columns
    )


def bids(during=None, resource="unit", **columns):
    return row("commitment_bids", during, resource=resource, **columns)


@pytest.fixture(scope="module")
def day():
    """Load is 150 MW. Its minimum is 70 until 06:00; from 12:00 to 18:00 it asks more than the spare would."""
    rows = (
        bids((0, 6), pmin_mw=70, min_load_cost=2100),
        bids((12, 18), min_load_cost=3000),
        bids((18, 24), start_cost=400),
    )
    return clear(BASE, SPARE, unit(), load(150), *rows)


def test_each_interval_has_its_own_minimum_and_its_cost(day):
    assert day.mw("unit", 0, 6, 12, 18) == near([70, 50, 0, 50])
    assert day.price("A", 0, 6, 12, 18) == near([20, 30, 60, 30])
    assert day.mw("unit", 0, 6, column="min_load_cost") == near([2100, 600])


def test_a_start_costs_what_its_own_interval_says(day):
    assert day.rows("schedules", market="IFM", resource="unit")["start_cost"].sum() == near(400)


def test_the_first_step_begins_at_that_minimum(day):
    assert [day.rows("effective_bids", h, market="IFM", resource="unit")["from_mw"].item() for h in (0, 6)] == [70, 20]


def test_the_audit_knows_the_minimum(day):
    higher = with_tables(day.case, commitment_bids="resource,pmin_mw\nunit,75")
    assert '"unit" is 25.000 MW below its minimum' in audit(higher, DAY, day.results, "ifm")[0]


def test_explain_weighs_the_costs_of_those_hours(day):
    """At $60 an hour off would earn 20 × 60 − 3,000 + 80 × 30 = 600, for six hours and with no start."""
    assert "could earn $3,600" in explain_resource(day.case, DAY, day.results, "IFM", "unit").commitment[1].text


def test_a_maximum_may_be_lower_or_higher_and_0_takes_the_unit_out():
    rows = bids((1, 2), pmax_mw=40), bids((2, 3), pmax_mw=120), bids((3, 4), pmax_mw=0)
    day = clear(
        BASE, thermal("spare", 200, 60), unit({120: 30}, min_up_minutes=600, initial_minutes=0), load(250), *rows
    )
    assert day.mw("unit", 0, 1, 2, 3, 4) == near([100, 40, 120, 0, 100])


def test_colder_starts_move_in_proportion():
    cold = row("start_costs", resource="unit", after_minutes=60, start_cost=300)
    day = clear(BASE, SPARE, unit(initial_mw=0), cold, load(150), bids(start_cost=150))
    assert day.mw("unit", 0, column="start_cost") == near(450)


def test_a_move_of_the_minimum_is_no_ramp():
    """At 6 MW an hour it stays at its 90 MW while its minimum rises by 50 and falls again."""
    slow = unit(10, ramp_mw_per_minute=0.1, initial_mw=90)
    day = clear(slow, load(90), SPARE, bids((1, 2), pmin_mw=70))
    assert day.mw("unit", 0, 1, 2) == near([90, 90, 90])


def test_a_start_up_limit_holds_above_the_intervals_minimum_and_gives_way_to_a_higher_one():
    for minimum, first in ((40, 50), (70, 70)):
        day = clear(unit(10, startup_mw=50, initial_mw=0), load(100), SPARE, bids(pmin_mw=minimum))
        assert day.mw("unit", 0, 1) == near([first, 100])


def test_real_time_has_its_own_rows():
    rows = bids(pmin_mw=60, market="DA"), bids((1, 2), pmin_mw=80, market="RT")
    day = clear(BASE, SPARE, unit(must_run=True), load(130, actual=True), *rows, real_time_hours=2, real_time=PERFECT)
    assert day.mw("unit", 0, 1) == near([60, 60])
    assert day.mw("unit", 0.5, 1.5, market="RTD") == day.mw("unit", 0.5, 1.5, market="FMM") == near([30, 80])


def test_a_self_schedule_that_is_met_above_a_higher_minimum_is_not_listed_as_cut():
    """A run of one interval has a ceiling on it, as does the last of a case's data."""
    real_time = PERFECT | {"rtd_intervals": 1}
    day = clear(BASE, unit(self_schedule=80), bids(pmin_mw=70), load(150), real_time=real_time, real_time_hours=1)
    assert day.mw("unit", 0.5, market="RTD") == near(80)
    assert day.relaxed(0.5, "RTD") == {}


def test_tomorrow_starts_from_the_minimum_of_todays_last_hour():
    """It ends the day at its minimum of 70, so it can stop at midnight for all its slow ramp."""
    rows = bids((0, 24), pmin_mw=70), bids((24, 48), min_load_cost=9000)
    day = clear(BASE, SPARE, unit(ramp_mw_per_minute=0.1, initial_mw=20), load({0: 150, 48: None}), *rows, days=(0, 1))
    assert day.mw("unit", 23, 24) == near([70, 0])


def test_verified_and_mitigated_costs_replace_the_rows():
    parts = BASE, SPARE, unit(), load(150), bids((0, 12), min_load_cost=2000), bids((12, 24), min_load_cost=300)
    reference = "resource,min_load_cost\nunit,500"
    verified = clear(*parts, reference_costs=reference, bids={"commitment_costs": "verified"})
    assert verified.mw("unit", 0, 12, column="min_load_cost") == near([500, 500])
    # 2,000 is over three times its reference level. The cheaper offer is not raised.
    mitigated = clear(*parts, reference_costs=reference, mitigation={"method": "structure-conduct-impact"})
    assert mitigated.mw("unit", 0, 12, column="min_load_cost") == near([500, 300])


@pytest.mark.slow
def test_bid_cost_recovery_pays_the_minimum_that_was_bid():
    """All day it makes its bid minimum of 10 MW, half its usual one, at $20, for 700 an hour."""
    day = clear(
        BASE, unit(), load(105, actual=True), bids(pmin_mw=10, min_load_cost=700), through="rtd", real_time=PERFECT
    )
    assert day.settle().table("bid_cost_recovery")["payment"].sum() == near(24 * (700 - 200))


@pytest.mark.slow
def test_a_higher_minimum_in_real_time_recovers_only_what_it_adds():
    """Day-ahead it makes 50 MW for 600 + 30 × 30. Real time holds it at 80 for 2,400, and pays $20 for the 30 more."""
    parts = BASE, unit(), load(150, actual=True), bids(pmin_mw=80, min_load_cost=2400, market="RT")
    recovery = clear(*parts, through="rtd", real_time=PERFECT).settle().table("bid_cost_recovery")
    assert recovery.filter(market="RT", resource="unit")["payment"].item() == near(24 * (2400 - 1500 - 600))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("resource,pmin_mw\nunit,120", "a minimum of 120 MW and a maximum of 100"),
        ("resource,pmax_mw\nunit,10", "a minimum of 20 MW and a maximum of 10"),
        ("resource,market\nunit,DA", "Give one, or delete the row"),
        ("resource,pmin_mw\nload_A,5", "commitment_bids has no effect"),
        ("resource,pmin_mw\nunit,5\nunit,6", "already has a standing row"),
    ],
)
def test_contradictions_are_refused(rows, message):
    problems = check_case(with_tables(make_case(unit(), load(50)), commitment_bids=rows))
    assert any(message in problem.message for problem in problems), problems


def test_a_block_of_hours_takes_no_minimum_that_changes():
    case = make_case(resource("import", "tie", 80, 50, block_hours=4), load(50))
    (problem,) = check_case(with_tables(case, commitment_bids="resource,pmin_mw\ntie,40"))
    assert (problem.column, "a flat block needs one minimum" in problem.message) == ("pmin_mw", True)


def random_offers(seed):
    random = Random(seed)

    def pick(*values):
        return random.choice(values)

    parts = []
    for name, plant in (("a", None), ("b", None), ("c1", "c"), ("c2", "c")):
        limits = {"startup_mw": pick(None, 30, 60), "shutdown_mw": pick(None, 30, 60)}
        times = {
            "min_up_minutes": pick(0, 120),
            "min_down_minutes": pick(0, 45),
            "ramp_mw_per_minute": pick(None, 0.4, 3),
        }
        state = {"initial_mw": 0 if name == "c2" else pick(0, 30, 90), "plant": plant, "owner": plant}
        bid = pick({50: 10, 100: 40}, 25, None)
        parts += thermal(name, 100, bid, pmin_mw=30, spin=(20, 1), **limits, **times, **state)
        for hour in range(6):
            given = {"pmin_mw": pick(None, 0, 10, 70), "pmax_mw": pick(None, None, 0, 70, 130)}
            market, end = pick(None, None, "DA", "RT"), hour + pick(1, 1, 0.25)
            parts += bids(
                (hour, end), name, **given, min_load_cost=pick(0, 3000), start_cost=pick(None, 500), market=market
            )
        if not pick(0, 1, 2, 3):
            parts += outage(name, (start := pick(0, 0.4, 1)), start + 0.75, pick(None, 50), known=pick(None, start))
    parts += row("transitions", from_resource="c1", to_resource="c2")
    demand = {hour: pick(40, 150, 400) for hour in range(4)}
    parts += load(demand, actual={hour / 2: demand[hour // 2] * pick(0.7, 1, 1.4) for hour in range(8)})
    settings = {"pricing": {"method": pick("lmp", "lmp", "elmp")}, "real_time": {"intraday_hours": pick((), (), (1,))}}
    return parts + thermal("rest", 250, 90) + need("spin", pick(0, 20)), settings


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_any_rows_clear_and_pass_the_audit(seed):
    parts, settings = random_offers(seed)
    assert not clear(parts, real_time_hours=3, **settings).failures


@pytest.mark.parametrize(("through", "hours", "market"), [("ifm", None, "IFM"), ("rtd", 1, "RTD")])
def test_a_unit_that_must_offer_reserve_from_off_line_offers_its_bid_minimum_too(through, hours, market):
    """It starts in time to give 40 MW of minimum and 60 above that. The base unit is full, so only it can hold any."""
    turbine = unit(80, initial_mw=0, start_minutes=10, min_load_cost=4000)
    parts = BASE, turbine, load(100), need("non_spin", 95), bids((0, 12), pmin_mw=40)
    day = clear(*parts, through=through, real_time_hours=hours, reserves={"offers": "must-offer", "five_minute": True})
    assert day.award("unit", "non_spin", market=market) == near(95)
    assert not day.relaxed(market=market)
