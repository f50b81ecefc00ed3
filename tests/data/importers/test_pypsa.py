"""`pypsa_loop` is a made-up network, exported both ways by PyPSA 1.4.0. The cost and flows below are PyPSA's own."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from data.importers import convert, import_case
from data.problems import InputError
from data.reader import read_case
from solvers.chain import clear_day

LOOP = Path(__file__).parent / "pypsa_loop"
SMALL = {
    "buses": "name,carrier\nA,AC\nB,AC\nG,gas",
    "snapshots": "name,weightings\n2026-03-02 00:00:00,12\n2026-03-02 12:00:00,12",
    "loads": "name,bus,p_set\nA,A,50",
}


def small(folder, **tables):
    for name, text in (SMALL | tables).items():
        (folder / f"{name.replace('__', '-')}.csv").write_text(text)
    case, notes = convert("pypsa", folder)
    return case, "\n".join(notes)


def test_both_forms_give_the_same_case():
    (folder, _), (netcdf, _) = convert("pypsa", LOOP / "csv"), convert("pypsa", LOOP / "loop.nc")
    assert all(folder[name].equals(frame) for name, frame in netcdf.tables.items())


def test_the_day_ahead_market_agrees_with_pypsa(tmp_path):
    import_case("pypsa", LOOP / "loop.nc", tmp_path)
    day = date(2026, 3, 2)
    results = clear_day(read_case(tmp_path, ["solver.mip_gap=0"]), day, through="ifm")
    assert results.read("solves", day).filter(market="IFM")["objective"].item() == pytest.approx(326770.586, abs=0.01)
    flows = results.read("flows", day).filter(market="IFM").sort("interval_start")
    at_three = {name: flows.filter(branch=name)["mw"][15] for name in ("AB", "AC", "BC", "CD", "BD")}
    assert at_three == pytest.approx({"AB": -23.429, "AC": 140, "BC": 172.336, "CD": 12.336, "BD": 57.664}, abs=1e-3)


def test_an_older_folder_with_long_snapshots_and_shared_names(tmp_path):
    case, notes = small(
        tmp_path,
        generators="name,bus,p_nom,committable,min_up_time,ramp_limit_up,marginal_cost\nA,A,120,True,2,0.6,3000",
        generators__p_max_pu="name,A\n2026-03-02 00:00:00,1\n2026-03-02 12:00:00,0.25",
        lines="name,bus0,bus1,x,s_nom,s_nom_extendable,s_nom_opt\nA,A,B,0.001,0,True,70",
        links="name,bus0,bus1,p_nom\nturbine,G,A,10",
        stores="name,bus\ntank,G",
    )
    unit = case["resources"].row(0, named=True)
    assert (unit["min_up_minutes"], unit["ramp_mw_per_minute"]) == (1440, pytest.approx(0.1))
    assert case["resources"]["resource"].to_list() == ["A", "A load"]
    assert case["branches"].select("branch", "reactance_pu", "limit_mw").rows() == [("A line", 0.1, 70)]
    derate = case["outages"].row(0, named=True)
    assert (derate["available_mw"], derate["interval_end"] - derate["interval_start"]) == (30, timedelta(hours=12))
    assert case.settings.bids.soft_cap == 3000
    assert "left out: turbine" in notes and "no stores: tank" in notes


def test_quadratic_costs_reservoirs_and_negative_load(tmp_path):
    case, _ = small(
        tmp_path,
        snapshots="name\nnow",
        generators="name,bus,p_nom,marginal_cost,marginal_cost_quadratic\ng,A,100,10,0.1",
        storage_units="name,bus,p_nom,p_min_pu,inflow,efficiency_dispatch\ndam,A,40,0,10,0.9",
        loads="name,bus,p_set\nroof,A,-5",
    )
    assert case["energy_bids"].filter(resource="g")["price"].to_list() == pytest.approx(list(range(11, 30, 2)))
    assert case["resources"].filter(resource="dam").select("kind", "max_daily_mwh").row(0) == ("hydro", 216)
    assert case["self_schedules"].select("resource", "mw").rows() == [("roof injection", 5)]


@pytest.mark.parametrize(
    ("tables", "says"),
    [
        ({"loads": "name,bus\nx,Z"}, 'is at "Z", which is not in buses'),
        ({"loads": "name,bus,p_set\nx,A,lots"}, "not a number"),
        ({"loads": "name,bus\nx,G"}, "has no load"),
        ({"loads__p_set": ",A\n0,1"}, "one row for each of the 2 snapshots"),
        ({"loads__p_set": ",A\n0,1\n1,"}, "no finite value"),
        ({"snapshots": ",period,timestep\n0,2030,2026-03-02"}, "investment periods"),
        ({"generators__marginal_cost__pw": "name;g;g\nattribute;p_pu;marginal_cost"}, "not a table of breakpoints"),
        ({"generators__marginal_cost__pw": "name,g,g\nattribute,p_pu,marginal_cost\n0,0,0"}, "not in generators"),
        ({"lines": "name,bus0,bus1,type,s_nom\nl,A,B,odd,5"}, "calculate_dependent_values"),
    ],
)
def test_what_can_not_be_converted_is_refused(tmp_path, tables, says):
    with pytest.raises(InputError, match=says):
        small(tmp_path, **tables)


def test_another_file_is_refused():
    with pytest.raises(InputError, match="neither a netCDF file nor"):
        convert("pypsa", Path(__file__))


HOURS = range(24)
DAY = {
    "snapshots": "name\n" + "\n".join(f"2026-03-02 {hour:02}:00" for hour in HOURS),
    "loads": "name,bus,p_set\nl,A,100",
}
GAS_ALONE = 24 * 100 * 50


def series(name, values):
    return "\n".join([f",{name}", *(f"{at},{value}" for at, value in enumerate(values))])


def with_gas(**columns):
    """A unit `x` of 100 MW, beside gas at 50 $/MWh."""
    header, unit = ",".join(["name,bus,p_nom,marginal_cost", *list(columns)[1:]]), ",".join(map(str, columns.values()))
    return {"generators": f"{header}\nx,A,100,{unit}\ngas,A,200,50" + "," * (len(columns) - 1)}


def objective(case):
    day = case.settings.first_day
    return clear_day(case, day, through="ifm").read("solves", day).filter(market="IFM")["objective"].item()


CURVE = "name,x,x\nattribute,p_pu,marginal_cost\nbreakpoint,,\n0,0,0\n1,0.5,20\n2,1,70"
COMMITTED = {"committable": True, "p_min_pu": 0.5}
CHEAP_MORNING = with_gas(cost=10) | {
    "generators__p_max_pu": series("x", [1] * 12 + [0] * 12),
    "loads": "name,bus,p_set\nl,A,60",
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "cost"),
    [
        # Only the first half of the curve is below gas.
        (with_gas(cost=0) | {"generators__marginal_cost-pw": CURVE}, GAS_ALONE - 24 * 50 * 30),
        # It owes six hours at 50 MW, whatever it made before.
        (
            with_gas(cost=90, **COMMITTED, min_up_time=8, up_time_before=2, ramp_limit_up=0.1, ramp_limit_down=0.6),
            GAS_ALONE + 6 * 50 * 40,
        ),
        # Three more hours off, although up_time_before is 1 by default.
        (with_gas(cost=10, **COMMITTED, min_down_time=5, down_time_before=2), GAS_ALONE - 21 * 100 * 40),
        # From 100 MW down to 75, 50 and 25.
        (with_gas(cost=90, p_init=100, ramp_limit_down=0.25), GAS_ALONE + 150 * 40),
        # A start pays from 06:00, and standing by until 18:00.
        (
            with_gas(cost=10, **COMMITTED, up_time_before=0)
            | {"generators__start_up_cost": series("x", [99_000] * 6 + [100] * 18)}
            | {"generators__stand_by_cost": series("x", [0] * 18 + [5000] * 6)},
            GAS_ALONE - 12 * 100 * 40 + 100,
        ),
        # Snapshots of two hours at 0, 10, 20 ... 100 and 100 MW.
        (
            with_gas(cost=10, ramp_limit_up=0.1)
            | {"snapshots": "name\n" + "\n".join(f"2026-03-02 {hour:02}:00" for hour in HOURS[::2])}
            | {"generators__p_max_pu": series("x", [0] + [1] * 11)},
            GAS_ALONE - 2 * 650 * 40,
        ),
        # 20 MWh are stored at 10, and discharged in the hour that costs 3.
        (
            CHEAP_MORNING
            | {"storage_units": "name,bus,p_nom\ns,A,20"}
            | {"storage_units__marginal_cost": series("s", [45] * 20 + [3] + [45] * 3)},
            12 * 60 * (10 + 50) - 20 * (50 - 10 - 3),
        ),
        # Storage that is not cyclic may end a one-day network empty.
        (
            with_gas(cost=60) | {"storage_units": "name,bus,p_nom,state_of_charge_initial,marginal_cost\ns,A,20,20,7"},
            GAS_ALONE - 20 * 43,
        ),
        # Ten hours from 06:00 hold for the day.
        (
            with_gas(cost=60) | {"snapshots": "name\n" + "\n".join(f"2026-03-02 {h:02}:00" for h in HOURS[6:16])},
            GAS_ALONE,
        ),
    ],
)
def test_a_day_costs_what_was_worked_out(tmp_path, tables, cost):
    assert objective(small(tmp_path, **DAY | tables)[0]) == pytest.approx(cost)


def test_a_cost_curve_is_read_from_netcdf(tmp_path):
    netCDF4 = pytest.importorskip("netCDF4")
    (tmp_path / "net.nc").write_bytes((LOOP / "loop.nc").read_bytes())
    name = "generators_pw_marginal_cost"
    with netCDF4.Dataset(tmp_path / "net.nc", "a") as dataset:
        unit = dataset["generators_i"][0]
        dataset.createDimension("breakpoint", 3)
        for axis, labels in ((f"{name}_i", [unit]), (f"{name}_attr_i", ["marginal_cost", "p_pu"])):
            dataset.createDimension(axis, len(labels))
            dataset.createVariable(axis, str, axis)[:] = np.array(labels, dtype=object)
        points = dataset.createVariable(name, "f8", ("breakpoint", f"{name}_i", f"{name}_attr_i"))
        points[:] = [[[0, 0]], [[11, 0.9]], [[13, 1]]]
    bids = convert("pypsa", tmp_path / "net.nc")[0]["energy_bids"]
    assert bids.filter(resource=unit)["price"].to_list() == [11, 13]
