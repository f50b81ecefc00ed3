"""Markets that failed in the soak, and whose fault needs more of them than a few lines can build."""

from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest

from data.reader import read_case
from solvers.audit import audit
from solvers.chain import clear_day

pytestmark = pytest.mark.slow


def cleared(name, through, days=1):
    """Each table of the last of its first days, which must pass the audit."""
    case, results = read_case(Path(__file__).with_name("soaked") / name), None
    for day in (case.settings.first_day + timedelta(days=n) for n in range(days)):
        results = clear_day(case, day, results, through)
    assert not audit(case, day, results, through)
    return lambda table: results.read(table, day)


def test_a_ruc_that_is_out_of_time_keeps_the_ifms_plant_on():
    """RUC's first commitment, found with no regard to cost, has the plant off at midnight."""
    rows = cleared("plant-out-of-time", "ruc")("schedules").filter(committed=True)
    plant = rows.filter(pl.col("resource").is_in(["thermal8", "thermal9"]))
    assert [plant.filter(market=market).height for market in ("IFM", "RUC")] == [24, 24]


def test_convex_hull_prices_are_found_where_losses_outgrow_the_schedules_surplus():
    """A unit that can't stop leaves a surplus at midnight, which is priced at the floor."""
    prices = cleared("hull-with-surplus", "ifm")("lmp").filter(market="IFM").sort("interval_start")
    assert prices["energy"][0] == pytest.approx(-150)


def test_a_few_kilowatts_that_are_served_weigh_the_energy_price():
    """At 23:00 a battery serves 2.5 kW of the load, and the rest is shed."""
    prices = cleared("kilowatts-served", "ruc")("lmp").filter(market="RUC", location="LAP").sort("interval_start")
    assert prices["energy"][-1] == pytest.approx(1000)


def test_ruc_keeps_the_pumping_that_a_rounded_schedule_only_just_makes_room_for():
    """Three hours of 1/3 MW empty a store of 1 MWh, and are stored as 0.333333. Its pumps take all or nothing."""
    store = cleared("rounded-pumping", "ruc")("schedules").filter(resource="pumped_storage6")
    assert store.filter(market="RUC")["mw"].to_list() == pytest.approx(store.filter(market="IFM")["mw"], abs=1e-3)


def test_phase_shifters_push_no_power_round_a_loop_while_energy_is_dear():
    """With no load, and a price of $1,700, a flow of 770 MW cost 0.38 MW that no tangent of the losses showed."""
    flows = cleared("roaming-phase-shifters", "ruc", days=2)("flows").filter(market="IFM", branch="BD2")
    assert abs(flows.sort("interval_start")["mw"][19]) < 200


def test_highs_own_search_finds_the_optimum_where_rounded_schedules_miss_the_load_by_a_watt():
    """2 × 0.416666 MW meet 0.833333. At a tolerance of one watt HiGHS called this infeasible, or proved 241,454."""
    solve = cleared("millionth-of-a-megawatt", "ruc")("solves").filter(market="RUC")
    # The relaxation costs 9,248, and the optimum at any finer tolerance 9,300.
    assert solve["objective"].item() == pytest.approx(9300, rel=0.005)


def test_the_search_ends_where_a_row_is_too_large_for_the_solvers_tolerance():
    """A unit needs 17 hours to ramp down from 1,000,000 MW, and its lines' losses reach 8e9 MW. HiGHS never ended."""
    unit = cleared("surplus-of-gigawatts", "mpm")("schedules").filter(resource="thermal5").sort("interval_start")
    assert unit["mw"][:3].to_list() == pytest.approx([940_000, 880_000, 820_000])


def test_the_epsilons_of_a_day_of_shortages_pay_for_no_other_dispatch_than_the_schedule():
    """Together they would turn a phase shifter at 09:00, and so price a line that carries 92 of its 500 MW."""
    limits = cleared("pooled-epsilons", "ruc", days=2)("binding_constraints").filter(market="IFM", element="BD2")
    assert limits["flow_mw"].abs().min() >= 499.9
