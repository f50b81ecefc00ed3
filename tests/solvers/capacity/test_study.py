"""The adequacy study against exact answers."""

from datetime import date
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.stats import norm

from data.problems import InputError
from data.results import MemoryResults
from solvers.capacity import run_adequacy_study
from tests.cases import make_case

MARCH = date(2026, 3, 1)
CERTAIN = {"study": True, "load_uncertainty": 0, "forced_outage_rate": 0, "samples": 100}
UNITS = {"a": (100, 0.05), "b": (100, 0.08), "c": (60, 0.02), "d": (40, 0.1), "e": (25, 0.04)}


def hourly(**series):
    start = np.datetime64("2026-03-02T00:00")
    hours = [start + np.timedelta64(60 * hour, "m") for hour in range(max(map(len, series.values())) + 1)]
    lines = [f"{name},{hours[h]},{hours[h + 1]},{mw}" for name, values in series.items() for h, mw in enumerate(values)]
    return "\n".join(["resource,interval_start,interval_end,mw", *lines])


def day(usual, **hours):
    return [hours.get(f"h{hour}", usual) for hour in range(24)]


def study(resources, forecasts, rules=None, **tables):
    header = "resource,kind,location,participant,pmax_mw,capacity_mwh,fuel,plant\ncity,load,A,utility,,,,\n"
    case = make_case(capacity=CERTAIN | (rules or {}), resources=header + resources, forecasts=forecasts, **tables)
    return run_adequacy_study(case, MARCH, MemoryResults())


def accredited(tables):
    return pytest.approx(dict(tables["capacity_accreditations"].select("resource", "accredited_mw").rows()), abs=0.01)


def five_units(load, **rules):
    resources = "\n".join(f"{name},thermal,A,gen,{mw},,," for name, (mw, _) in UNITS.items())
    rates = "\n".join(["resource,forced_outage_rate", *(f"{name},{rate}" for name, (_, rate) in UNITS.items())])
    found = study(resources, hourly(city=load.ravel()), {"samples": 400_000} | rules, planning_resources=rates)
    return found["adequacy_study"].row(0, named=True)


def convolution():
    """The chance of each whole MW being available."""
    chance = np.ones(1)
    for mw, rate in UNITS.values():
        chance = np.convolve(chance, [rate, *[0] * (mw - 1), 1 - rate])
    return np.arange(len(chance)), chance


LOAD = np.outer([150, 180, 210, 232, 190], 0.7 + 0.3 * np.sin(np.pi * np.arange(24) / 24) ** 2)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_the_indices_agree_with_an_exact_convolution(seed):
    found, (mw, chance) = five_units(LOAD, seed=seed), convolution()
    short = LOAD - mw[:, None, None]
    yearly = {"lole_days": (short > 0).any(axis=2), "lolh_hours": short > 0, "unserved_mwh": short.clip(min=0)}
    for index, outcomes in yearly.items():
        by_state = 73 * outcomes.reshape(len(mw), -1).sum(axis=1)
        exact = chance @ by_state
        error = np.sqrt(chance @ (by_state - exact) ** 2 / 400_000)
        assert abs(found[index] - exact) < 4 * error < 0.08 * exact
        if index == "lole_days":
            assert found["lole_error_days"] == pytest.approx(error, rel=0.05)


def test_the_requirement_just_meets_the_standard_under_load_uncertainty():
    found, (mw, chance) = five_units(LOAD, load_uncertainty=0.05, lole_days=1), convolution()

    def lole(added):
        return 73 * sum(chance @ norm.cdf(peak + added - mw, scale=0.05 * 232) for peak in LOAD.max(axis=1))

    assert found["lole_days"] == pytest.approx(lole(0), rel=0.03)
    assert lole(found["surplus_mw"]) == pytest.approx(1, rel=0.06)
    assert found["requirement_mw"] == pytest.approx(95 + 92 + 58.8 + 36 + 24 - found["surplus_mw"])


def test_a_seed_gives_the_same_answer_again():
    first, again, other = (five_units(LOAD, samples=2000, seed=seed) for seed in (5, 5, 6))
    assert first == again != other


NOON_AND_EVENING = hourly(city=day(500, h12=1000, h19=900), sun=day(0, h12=300))


@pytest.mark.parametrize(("method", "mw"), [("average-elcc", 100), ("marginal-elcc", 0), ("historical", 150)])
def test_solar_that_has_moved_the_peak_to_the_evening_is_worth_nothing_at_the_margin(method, mw):
    found = study("gas,thermal,A,gen,1000,,,\nsun,ver,A,gen,400,,,", NOON_AND_EVENING, {"accreditation": method})
    assert accredited(found) == {"gas": 1000, "sun": mw}
    # Whatever the method, the same 100 MW of gas could go.
    assert found["adequacy_study"].select("surplus_mw", "requirement_mw").row(0) == (100, 900 + mw)


def test_solar_and_storage_share_what_they_are_worth_together():
    """The peak is 1,000 alone, 900 with the sun, 850 with the battery and 700 with both."""
    found = study(
        "gas,thermal,A,gen,1000,,,\nsun,ver,A,gen,400,,,\nbattery,storage,A,gen,200,200,,",
        NOON_AND_EVENING,
        {"accreditation": "average-elcc"},
    )
    assert found["adequacy_study"]["surplus_mw"][0] == 300  # The battery takes the evening down to noon's 700.
    assert accredited(found) == {"gas": 1000, "sun": 300 * 150 / 350, "battery": 300 * 200 / 350}


def test_a_class_is_shared_by_output_in_the_peak_hours():
    forecasts = hourly(city=day(500, h18=1000), east=day(0, h18=30), west=day(0, h18=10, h3=90))
    found = study("gas,thermal,A,gen,1000,,,\neast,ver,A,x,100,,wind,\nwest,ver,A,y,100,,wind,", forecasts)
    assert accredited(found) == {"gas": 1000, "east": 30, "west": 10}
    assert found["elcc"].row(0) == ("ver/wind", 200, 40, 40, 40)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.integers(0, 10**6))
def test_limited_units_shave_the_peak_as_far_as_a_linear_programme_can(seed):
    rng = np.random.default_rng(seed)
    load, power, hours = rng.integers(300, 500, 24), rng.integers(10, 90, 3), rng.integers(1, 9, 3)
    stores = "\n".join(f"s{n},storage,A,gen,{power[n]},{power[n] * hours[n]},," for n in range(3))
    found = study(f"gas,thermal,A,gen,500,,,\n{stores}", hourly(city=load))
    served = np.hstack([-np.ones((24, 1)), -np.tile(np.eye(24), 3)])
    drawn = np.hstack([np.zeros((3, 1)), np.kron(np.eye(3), np.ones(24))])
    bounds = [(0, None), *((0, mw) for mw, _ in product(power, range(24)))]
    best = linprog(np.eye(73)[0], np.vstack([served, drawn]), [*-load, *power * hours], bounds=bounds)
    assert found["adequacy_study"]["surplus_mw"][0] == pytest.approx(500 - best.fun, abs=1e-3)


def test_maintenance_goes_to_the_easy_days_and_counts_there():
    forecasts, resources = hourly(city=[150] * 24 + [90] * 24), "a,thermal,A,gen,100,,,\nb,thermal,A,gen,100,,,"
    found = study(resources, forecasts, planning_resources="resource,maintenance_days\na,182")
    assert found["adequacy_study"].select("lole_days", "surplus_mw").row(0) == (0, 10)


def test_a_plant_counts_once_and_must_take_hydro_by_its_schedule():
    resources = "1x1,thermal,A,gen,250,,,cc\n2x1,thermal,A,gen,500,,,cc\nriver,hydro,A,gen,80,,,"
    found = study(resources, hourly(city=day(400)), self_schedules=hourly(river=day(30)))
    assert accredited(found) == {"2x1": 500, "river": 30}


def test_planning_profiles_replace_the_forecasts():
    found = study("gas,thermal,A,gen,500,,,", hourly(city=day(100)), planning_profiles=hourly(city=day(450) * 2))
    assert found["adequacy_study"].select("days", "peak_mw", "installed_reserve_margin").row(0) == (2, 450, 0)


def test_less_than_a_day_is_refused():
    with pytest.raises(InputError, match="no whole day"):
        study("gas,thermal,A,gen,500,,,", hourly(city=[100] * 23))


def test_a_system_whose_loads_have_all_retired_needs_no_capacity():
    case = make_case(capacity=CERTAIN, resources="resource,kind,location,participant,pmax_mw\nunit,thermal,A,gen,100")
    found = run_adequacy_study(case, MARCH, MemoryResults())["adequacy_study"]
    assert found.select("peak_mw", "installed_mw").row(0) == (0, 100)
