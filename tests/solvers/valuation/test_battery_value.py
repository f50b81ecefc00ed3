"""A price-taker's schedules, against answers worked out apart from the code."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from data.products import Products
from solvers.valuation import foresight, rule
from solvers.valuation.battery import Battery, Prices, by_direction, earnings
from solvers.valuation.foresight import best_schedule
from tests.cases import make_case
from tests.clearing import near

PRODUCTS = Products(make_case().settings)


def prices(*days, hours=1.0, required=1000, **reserves):
    energy = np.concatenate(days).astype(float)
    day = np.repeat(np.arange(len(days)), list(map(len, days)))
    minutes = np.concatenate([np.arange(len(own)) * round(60 * hours) for own in days])
    paid = np.reshape([np.broadcast_to(price, energy.shape) for price in reserves.values()], (-1, len(energy))) * 1.0
    return Prices(hours, day, minutes, energy, tuple(PRODUCTS[name] for name in reserves), paid, 0 * paid + required)


def best(battery, at):
    return earnings(battery, [(at, best_schedule(battery, at))])


def profit(battery, at):
    return sum(best(battery, at).values())


def test_the_loss_is_on_charging_and_the_cycle_cost_on_discharge():
    # It buys 250 MWh at 10 and sells 200 at 50.
    day = prices([10] * 12 + [50] * 12)
    assert best(Battery(50, 200, 0.8, cycle_cost=3), day) == near({"energy": 7500, "cycle_cost": -600})
    assert profit(Battery(50, 200, 0.8, cycle_cost=38), day) == near(0)


def test_it_begins_full_where_the_dear_hours_come_first():
    assert profit(Battery(50, 200, 0.8), prices([50] * 12 + [10] * 12)) == near(7500)


def test_cycles_are_limited_day_by_day():
    twice = [0, 10, 0, 30]
    assert profit(Battery(1, 1, 1), prices(twice, twice)) == near(80)
    assert profit(Battery(1, 1, 1, cycles_per_day=1.5), prices(twice, twice)) == near(70)


def test_it_never_charges_and_discharges_at_once():
    # Doing both, it could take 0.5 MW net in each hour. Taking turns, it takes 1 MWh and gives back 0.5.
    assert profit(Battery(1, 10, 0.5), prices([-20, -20])) == near(10)
    assert profit(Battery(1, 10, 0.5), prices([-20])) == near(0)


def by_enumeration(energy, cells, cost):
    """2 MW at 50%: it gains a MWh an hour or loses two, so a best schedule has whole MWh."""

    @cache
    def onwards(t, level, first):
        if t == len(energy):
            return 0 if level == first else -np.inf
        moves = {1: -2 * energy[t], 0: 0, -1: energy[t] - cost, -2: 2 * (energy[t] - cost)}
        return max(paid + onwards(t + 1, level + by, first) for by, paid in moves.items() if 0 <= level + by <= cells)

    return max(onwards(0, level, level) for level in range(cells + 1))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(-40, 90), min_size=2, max_size=12), st.integers(1, 5), st.integers(0, 6))
def test_no_schedule_does_better(energy, cells, cost):
    assert profit(Battery(2, cells, 0.5, cost), prices(energy)) == near(by_enumeration(energy, cells, cost))


def test_rounded_modes_stay_within_their_stated_gap(monkeypatch):
    energy = np.random.default_rng(1).integers(-40, 30, 60).tolist()
    monkeypatch.setattr(foresight, "_MOST_MODES", 0)
    battery, at = Battery(2, 4, 0.5), prices(energy)
    schedule = best_schedule(battery, at)
    found = earnings(battery, [(at, schedule)])["energy"]
    assert found - 1e-6 <= by_enumeration(energy, 4, 0) <= found + schedule.gap + 1e-2
    assert np.diff(schedule.soc_mwh) == near(-np.where(schedule.mw < 0, 0.5, 1)[1:] * schedule.mw[1:])


@pytest.mark.parametrize(
    ("mwh", "required", "expected"),
    [
        (40, 1000, {"spin": 10 * 4 * 5, "reg_down": 10 * 4 * 2}),
        (40, 6, {"spin": 6 * 4 * 5, "reg_down": 6 * 4 * 2}),
        # Half an hour of energy or space stands behind each MW, and spin pays more for it.
        (3, 1000, {"spin": 6 * 4 * 5, "reg_down": 0}),
    ],
)
def test_reserves_fit_its_power_its_energy_and_the_requirement(mwh, required, expected):
    found = best(Battery(10, mwh, 1, cycle_cost=50), prices([30] * 4, required=required, spin=5, reg_down=2))
    assert found == near({"energy": 0, "cycle_cost": 0} | expected)


def test_real_time_settles_the_change_from_the_day_ahead_schedule():
    battery, ahead, late = Battery(1, 1, 1), prices([10, 50]), prices([10, 10, 40, 200], hours=0.5)
    trades = [(ahead, best_schedule(battery, ahead)), (late, rule.dispatch(battery, ahead, late, late.reserves))]
    # At 40 it still sells, as half its energy could not be sold later. So it does just as it planned.
    assert earnings(battery, trades) == near({"energy": 40, "real_time_energy": 0, "cycle_cost": 0})
    early = prices([10, 10, 300, 55, 50, 50], hours=0.5)
    assert rule.dispatch(battery, prices([10, 20, 50]), early, early.reserves).mw == near([-1, -1, 1, 1, 0, 0])


def test_the_rule_plans_on_the_days_before():
    battery, days = Battery(1, 1, 1), prices([10, 50], [30, 20], [10, 50])
    plan = rule.plan(battery, rule.forecast(days))
    assert plan.mw == near([0, 0, -1, 1, -1, 1])
    assert earnings(battery, [(days, plan)])["energy"] == near(-10 + 40)


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from([None, 0.8]))
def test_the_rule_is_possible_and_blind_to_later_prices(seed, cycles):
    draw, battery = np.random.default_rng(seed), Battery(10, 25, 0.85, 2, cycles)
    lengths = (24, 23, 25, 24)
    ahead = prices(*(draw.normal(30, 25, n) for n in lengths), spin=draw.uniform(0, 9, 96), reg_down=3)
    late = prices(*(draw.normal(30, 40, 4 * n) for n in lengths), hours=0.25, spin=0, reg_down=0)

    def ruled(late):
        return rule.dispatch(battery, ahead, late, held)

    sold = rule.plan(battery, rule.forecast(ahead)).on_intervals_of(late, ahead)
    held = sold.reserve_mw
    done, cut = ruled(late), int(draw.integers(len(late.energy)))
    other = replace(late, energy=np.where(np.arange(len(late.energy)) >= cut, 500, late.energy))
    assert ruled(other).mw[:cut] == near(done.mw[:cut])
    (up, down), (up_mwh, down_mwh) = (weights @ held for weights in by_direction(late.products))
    assert max((done.mw + up).max(), (down - done.mw).max(), np.abs(done.mw).max()) <= 10 + 1e-6
    assert (done.soc_mwh >= up_mwh - 1e-6).all() and (done.soc_mwh + 0.85 * down_mwh <= 25 + 1e-6).all()
    assert done.soc_mwh[late.ends_day] == near([0] * 4)
    assert np.bincount(late.day, done.mw.clip(min=0) / 4).max() <= 25 * (cycles or 99) + 1e-6
    perfect = best_schedule(battery, late, sold)
    assert (
        sum(earnings(battery, [(late, done)]).values())
        <= sum(earnings(battery, [(late, perfect)]).values()) + perfect.gap
    )
