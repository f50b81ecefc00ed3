"""Markets that failed in the soak, and whose fault needs more of them than a few lines can build."""

from pathlib import Path

import polars as pl
import pytest

from data.reader import read_case
from solvers.audit import audit
from solvers.chain import clear_day

pytestmark = pytest.mark.slow


def cleared(name, through):
    """Each table of its first day, which must pass the audit."""
    case = read_case(Path(__file__).with_name("soaked") / name)
    day = case.settings.first_day
    results = clear_day(case, day, through=through)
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
