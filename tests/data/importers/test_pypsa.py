"""`pypsa_loop` is a made-up network, exported both ways by PyPSA 1.4.0. The cost and flows below are PyPSA's own."""

from datetime import date, timedelta
from pathlib import Path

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
        ({"lines": "name,bus0,bus1,type,s_nom\nl,A,B,odd,5"}, "calculate_dependent_values"),
    ],
)
def test_what_can_not_be_converted_is_refused(tmp_path, tables, says):
    with pytest.raises(InputError, match=says):
        small(tmp_path, **tables)


def test_another_file_is_refused():
    with pytest.raises(InputError, match="neither a netCDF file nor"):
        convert("pypsa", Path(__file__))
