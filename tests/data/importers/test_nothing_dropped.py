"""Each input on a format's own list is set in turn. It must change the case, be named in a note, or be refused."""

import json
import re

import pytest

from data.importers import matpower, pglib_uc, pypsa, rts_gmlc
from data.problems import InputError
from tests.data.importers.test_benchmarks import BENCHMARK, UNIT
from tests.data.importers.test_rts_gmlc import write_system

# The inputs in PyPSA 1.4's component_attrs, less its labels. ~ marks one that may be a series, ^ a curve.
SIZED = "{0} {0}_mod {0}_extendable {0}_min {0}_max {0}_set capital_cost^ overnight_cost discount_rate fom_cost "
SIZED += "active build_year lifetime "
UNITS = SIZED.format("p_nom") + "p_min_pu~ p_max_pu~ p_set~ marginal_cost~^ marginal_cost_quadratic~ "
COMMITTED = UNITS + (
    "p_init efficiency~^ committable maintainable maintenance_duration maintenance_pu maintenance_events "
    "start_up_cost~ shut_down_cost~ stand_by_cost~ min_up_time min_down_time up_time_before down_time_before "
    "ramp_limit_up~ ramp_limit_down~ ramp_limit_start_up ramp_limit_shut_down "
)
BRANCH = SIZED.format("s_nom") + "x r g b s_max_pu~ num_parallel v_ang_min v_ang_max "
GENERATOR = COMMITTED + "e_sum_min e_sum_max q_set~ sign weight"
STORAGE = UNITS + (
    "q_set~ p_dispatch_set~ p_store_set~ sign spill_cost~ marginal_cost_storage~ state_of_charge_initial "
    "state_of_charge_initial_per_period state_of_charge_set~ cyclic_state_of_charge cyclic_state_of_charge_per_period "
    "max_hours efficiency_store~ efficiency_dispatch~ standing_loss~ inflow~"
)
ENDS = {"bus0": "A", "bus1": "B"}
PYPSA = [
    ("generators", {"bus": "A", "p_nom": 90, "marginal_cost": 5}, GENERATOR),
    ("generators", {"bus": "A", "p_nom": 90, "p_min_pu": 0.1, "committable": True, "marginal_cost": 5}, GENERATOR),
    ("storage_units", {"bus": "A", "p_nom": 90}, STORAGE),
    ("storage_units", {"bus": "A", "p_nom": 90, "p_min_pu": 0, "inflow": 3}, STORAGE),
    ("loads", {"bus": "A", "p_set": 5}, "p_set~ q_set~ sign active"),
    ("links", ENDS | {"p_nom": 9}, COMMITTED + "terrain_factor delay cyclic_delay"),
    ("lines", ENDS | {"s_nom": 90, "x": 0.1}, BRANCH + "terrain_factor"),
    (
        "transformers",
        ENDS | {"s_nom": 9, "x": 0.1},
        BRANCH + "tap_ratio tap_side tap_position phase_shift~ phase_shift_min phase_shift_max",
    ),
]
FLAG = re.compile("active|committable|maintainable|cyclic_.*|.*_extendable|.*_per_period")


def write(path, rows):
    columns = list(dict.fromkeys(key for row in rows for key in row))
    path.write_text(
        "\n".join(",".join(str(row.get(key, "")) for key in columns) for row in [{c: c for c in columns}, *rows])
    )


def rows_of(case, name):
    """Every row that describes one resource or branch, without its name."""
    rows = (row for table in case.tables.values() for row in table.rows() if row[0] == name)
    return [[cell for cell in row if cell != name] for row in rows]


@pytest.mark.parametrize(("component", "plain", "attributes"), PYPSA)
def test_pypsa(tmp_path, component, plain, attributes):
    """One network, with an item for each way to set each attribute."""
    (tmp_path / "buses.csv").write_text("name\nA\nB")
    (tmp_path / "snapshots.csv").write_text("name\n" + "\n".join(f"2026-03-02 {hour:02}:00" for hour in range(24)))
    (tmp_path / "loads.csv").write_text("name,bus,p_set\ntown,A,50")
    items = {"plain": plain}
    for marked in attributes.split():
        attribute = marked.rstrip("~^")
        is_on = plain.get(attribute, attribute in ("active", "cyclic_delay"))
        items[f"{attribute}:static"] = plain | {attribute: not is_on if FLAG.fullmatch(attribute) else 0.4}
        if "~" in marked:
            items[f"{attribute}:series"] = plain
            hours = [{"": hour, f"{attribute}:series": 0.3 + hour / 100} for hour in range(24)]
            write(tmp_path / f"{component}-{attribute}.csv", hours)
        if "^" in marked:
            items[name := f"{attribute}:curve"] = plain
            curve = f"name,{name},{name}\nattribute,p_pu,{attribute}\nbreakpoint,,\n0,0,0\n1,0.5,0.6\n2,1,0.7"
            (tmp_path / f"{component}-{attribute}-pw.csv").write_text(curve)
    write(tmp_path / f"{component}.csv", [{"name": name} | values for name, values in items.items()])
    case, notes = pypsa.convert(tmp_path)
    words = set(
        re.findall(r"\w+", " ".join(note for note in notes if re.search("[Ll]eft out|fixed|moved|widest", note)))
    )
    same = [name for name in items if name != "plain" and rows_of(case, name) == rows_of(case, "plain")]
    assert [name for name in same if name.partition(":")[0] not in words] == []


def test_pypsa_names_what_it_does_not_know_and_no_default(tmp_path):
    files = {
        "buses": "name,v_nom,control\nA,220,Slack",
        "loads": "name,bus,p_set,sign,q_set\ntown,A,5,-1,0",
        "generators": "name,bus,p_nom,efficiency,up_time_before,p_nom_max,committable,tax\ng,A,9,1.0,1,inf,False,3",
        "generators-p_max_pu": ",gone\n0,1",
        "generators-p": ",g\n0,5",
        "shunt_impedances": "name,bus\ncoil,A",
        "pipes": "name\nx",
    }
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert [note for note in pypsa.convert(tmp_path)[1] if "eft out" in note] == [
        "Left out, as a case has no shunt_impedances: coil.",
        "The p_max_pu of names that are not in generators is left out: gone.",
        "The tax of generators is left out: g.",
        "Left out of the network: pipes.",
    ]


# The columns of MATPOWER's caseformat and idx_dcline. A dash is a name, a status, a label or a solver's starting point.
MATPOWER = {
    "bus": ("2 1 90 30 0 0 1 1 0 230 1 1.1 0.9", "- - Pd Qd Gs Bs area - - - - Vmax Vmin"),
    "gen": (
        "1 0 0 9 -9 1 100 1 200 0" + " 0" * 11,
        "- - - Qmax Qmin Vg - - Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max ramp_agc ramp_10 ramp_30 ramp_q apf",
    ),
    "branch": ("1 2 0 0.1 0 80 0 0 0 0 1 -360 360", "- - r x b rateA rateB rateC ratio angle - angmin angmax"),
    "gencost": ("2 0 0 3 0 10 0", "- startup shutdown - c2 c1 c0"),
    "dcline": (
        "1 2 1 0 0 0 0 0 0 0 9 0 0 0 0 0 0",
        "- - - - - - - Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
    ),
}


def same_tables(one, other):
    return one.tables.keys() == other.tables.keys() and all(one[name].equals(other[name]) for name in one.tables)


@pytest.mark.slow
def test_matpower(tmp_path):
    def imported(extra):
        rows = {name: row for name, (row, _) in MATPOWER.items()}
        rows["bus"] += "; 1 3 0 0 0 0 1 1 0 230 1 1.1 0.9"
        matrices = "".join(f"mpc.{name} = [{row}];\n" for name, row in rows.items())
        (tmp_path / "case.m").write_text(f"mpc.baseMVA = 100;\n{matrices}{extra}")
        return matpower.convert(tmp_path / "case.m")

    plain, plain_notes = imported("")
    edits = {
        name: f"mpc.{matrix}(1, {column}) = 2;"
        for matrix, (_, names) in MATPOWER.items()
        for column, name in enumerate(names.split(), 1)
        if name != "-"
    }
    edits |= {name: f"mpc.{name} = [1 2];" for name in ("A", "N", "dclinecost")}
    edits |= {"reserves": "mpc.reserves.req = 60;", "if": "mpc.if.map = [1 -1];", "7": "add_my_changes"}
    for name, edit in edits.items():
        case, notes = imported(edit)
        assert not same_tables(case, plain) or name in re.findall(r"\w+", str(set(notes) - set(plain_notes))), name


# The numeric columns of the published system's files. Of dc_branch.csv's sixty, a few.
RTS = {
    "gen.csv": "V Setpoint p.u.,PMax MW,PMin MW,QMax MVAR,QMin MVAR,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,"
    "Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,"
    "Start Heat Hot MBTU,Non Fuel Start Cost $,Non Fuel Shutdown Cost $,FOR,MTTF Hr,MTTR Hr,Scheduled Maint Weeks,"
    "Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,HR_avg_0,HR_incr_1,HR_incr_4,VOM,Fuel Sulfur Content %,"
    "Emissions SO2 Lbs/MMBTU,Emissions NOX Lbs/MMBTU,Emissions CO2 Lbs/MMBTU,Damping Ratio,Inertia MJ/MW,Base MVA,"
    "Transformer X p.u.,Unit X p.u.,Pump Load MW,Storage Roundtrip Efficiency",
    "bus.csv": "MW Shunt G",
    "branch.csv": "LTE Rating,Perm OutRate,Duration,Tran OutRate",
    "dc_branch.csv": "R Line,Margin,Line FOR Perm,Line Outage Prob 0,From Tap Max",
    "storage.csv": "Start Energy,Inflow Limit GWh,Rating MVA",
}


@pytest.mark.parametrize("unit", ["coal", "wind", "roof", "dam", "cell"])
def test_rts_gmlc_units(tmp_path, unit):
    """One system, with a copy of the unit for each column."""
    folder = write_system(tmp_path) / "SourceData"
    header, *lines = (folder / "gen.csv").read_text().splitlines()
    units = [dict(zip(header.split(","), line.split(","), strict=False)) for line in lines]
    plain = next(each for each in units if each["GEN UID"] == unit) | {"QMax MVAR": 5, "FOR": 0.1}
    copies = {column: plain | {"GEN UID": f"{unit}{n}"} for n, column in enumerate(RTS["gen.csv"].split(","))}
    for column, copy in copies.items():
        copy[column] = float(plain.get(column, 0)) * 1.4 or 0.5 + 80 * ("Efficiency" in column)
    write(folder / "gen.csv", [*(each for each in units if each["GEN UID"] != unit), plain, *copies.values()])
    names = [copy["GEN UID"] for copy in copies.values()]
    for path in (folder / "timeseries_pointers.csv", folder / "storage.csv"):
        own = [line for line in path.read_text().splitlines() if unit in line.split(",")]
        path.write_text("\n".join([path.read_text(), *(line.replace(unit, name) for line in own for name in names)]))
    series = folder / "../series/da.csv"
    header, *lines = series.read_text().splitlines()
    series.write_text("\n".join([",".join([header, *names]), *(line + ",3" * len(names) for line in lines)]))
    case, notes = rts_gmlc.convert(folder)
    # No market uses damping, so that copy is the plain unit with the copies' series.
    baseline = rows_of(case, copies["Damping Ratio"]["GEN UID"])
    same = [column for column, copy in copies.items() if rows_of(case, copy["GEN UID"]) == baseline]
    assert [column for column in same if not any(column in note for note in notes)] == []


def test_rts_gmlc_other_files(tmp_path):
    folder = write_system(tmp_path) / "SourceData"
    extra = {name: columns.split(",") for name, columns in RTS.items() if name != "gen.csv"}
    for name, columns in extra.items():
        header, *lines = (folder / name).read_text().splitlines()
        (folder / name).write_text("\n".join([",".join([header, *columns]), *(x + ",3" * len(columns) for x in lines)]))
    (folder / "simulation_objects.csv").write_text("Simulation_Parameters,DAY_AHEAD\nLook_Ahead_Periods_per_Step,24")
    (folder / "outages.csv").write_text("GEN UID\ncoal")
    notes = "\n".join(rts_gmlc.convert(folder)[1])
    wanted = [*(column for columns in extra.values() for column in columns), "Look_Ahead_Periods", "outages.csv"]
    assert [name for name in wanted if name not in notes] == []


def test_rts_gmlc_refuses_two_files_for_one_series(tmp_path):
    edit = ("pointers.csv", "REAL_TIME,Area", "DAY_AHEAD,Area")
    with pytest.raises(InputError, match="row 2 gives this series another file"):
        rts_gmlc.convert(write_system(tmp_path, edit))


def test_pglib_uc_names_keys_that_are_not_the_formats(tmp_path):
    units = {"G": UNIT | {"name": "G", "fixed_cost": 5}}
    (tmp_path / "day.json").write_text(json.dumps(BENCHMARK | {"thermal_generators": units, "storage": {}}))
    notes = pglib_uc.convert(tmp_path / "day.json")[1]
    assert notes[-2:] == ["Left out of the file: storage.", "Left out of thermal_generators: fixed_cost."]
