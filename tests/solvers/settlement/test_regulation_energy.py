"""Regulation's energy: a fifth of each upward award, and a tenth of each downward one."""

from tests.cases import battery, load, make_case, need, thermal
from tests.clearing import clear, near
from tests.written import Written

SHARES = {"energy_up": 0.2, "energy_down": 0.1}


def test_storage_buys_back_what_regulation_drains():
    """Each hour it gives 2 MWh and keeps 0.8 of 1. The 1.2 MWh that it lacks take 1.5 to put back."""
    cell = battery("cell", 30, 100, charge_efficiency=0.8, reg_up=(10, 0), reg_down=(10, 0))
    day = clear(
        cell,
        thermal("coal", 200, 20),
        load(100),
        need("reg_up", 10),
        need("reg_down", 10),
        regulation=SHARES,
        through="ruc",
    )
    assert day.rows("schedules", market="IFM", resource="cell")["mw"].sum() == near(-1.5 * 24)
    assert day.reserve_price("reg_up") == near(0.2 / 0.8 * 20)


def test_it_is_paid_the_real_time_price_unless_the_meter_has_it():
    resources = "resource,kind,location,participant\nunit,thermal,A,east\ncity,load,A,utility"
    meters = "resource,interval_start,interval_end,mw\nunit,00:00,04:00,51"
    day = Written(make_case(resources=resources, regulation=SHARES, meters=meters)).price(20, 25, 30)
    day.schedule("unit", 50).schedule("city", -50).carry("unit", "reg_up", 10, 0).carry("unit", "reg_down", 10, 0)
    settled = day.settle()
    assert settled("regulation_energy") == {"east": -(2 - 1) * 30 * 20}
    assert settled("regulation_energy_cost") == {"utility": 600}
