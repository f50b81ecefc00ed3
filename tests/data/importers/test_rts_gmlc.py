from datetime import UTC, date, datetime

import polars as pl
import pytest

from data.importers import convert, import_case
from data.problems import InputError
from data.reader import read_case
from data.results import MemoryResults
from data.series import in_force, resample
from solvers.markets.bids.bids import read_bids
from solvers.model.problem.fleet import Fleet
from tests.cases import with_tables
from tests.public_data import public

GEN_HEADER = (
    "GEN UID,Bus ID,Unit Type,Category,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,"
    "Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,"
    "Start Heat Hot MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,"
    "HR_avg_0,HR_incr_1,HR_incr_2,VOM,Emissions CO2 Lbs/MMBTU,Pump Load MW,Storage Roundtrip Efficiency"
)
NO_COSTS = ",0" * 20


def series(columns, periods, values):
    rows = (f"2021,6,1,{period},{values(period)}" for period in range(1, periods + 1))
    return "\n".join([f"Year,Month,Day,Period,{columns}", *rows])


FILES = {
    "bus.csv": "Bus ID,MW Load,MVAR Load,Area,lng\n007,30,6,N,31\n8,10,0,N,29\n9,0,0,S,30",
    "branch.csv": "UID,From Bus,To Bus,R,X,Cont Rating,STE Rating,Tr Ratio\n"
    "L,007,8,0.01,0.1,50,70,0\nT,8,9,0,0.2,0,0,1.05",
    "dc_branch.csv": "UID,From Bus,To Bus,MW Load\nD,007,9,25",
    "gen.csv": f"""{GEN_HEADER}
coal,007,STEAM,Coal,Coal,100,40,4,8,2,12,10,3,300,200,100,50,2,0.4,0.7,1,12000,8000,9000,1,220.462,0,0
wind,9,WIND,Wind,Wind,50,0{NO_COSTS},0
roof,8,RTPV,Roof,Solar,5,0{NO_COSTS},0
dam,9,HYDRO,Hydro,Hydro,20,0{NO_COSTS},0
tower,9,CSP,CSP,Solar,10,2{NO_COSTS},0
cell,8,STORAGE,Storage,Storage,8,0{NO_COSTS[2:]},6,90
cond,8,SYNC_COND,Cond,Cond,0,0{NO_COSTS},0""",
    "storage.csv": "GEN UID,Storage,Max Volume GWh,Initial Volume GWh\ncell,cell_head,0.032,0.016\ntower,salt,0.015,0",
    "reserves.csv": "Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,"
    'Eligible Device SubCategories,Direction\nSpin_N,600,4,N,"(Coal,Wind)",Up\nFlex_Up,1200,9,"(N,S)",(Coal),Up',
    "timeseries_pointers.csv": """Simulation,Category,Object,Parameter,Data File
DAY_AHEAD,Area,N,MW Load,../series/DA.csv
REAL_TIME,Area,N,MW Load,../series/rt.csv
DAY_AHEAD,Generator,wind,PMax MW,../series/da.csv
DAY_AHEAD,Generator,roof,PMax MW,../series/da.csv
DAY_AHEAD,Generator,roof,PMin MW,../series/da.csv
DAY_AHEAD,Generator,dam,PMax MW,../series/da.csv
DAY_AHEAD,Generator,dam,PMin MW,../series/da.csv
DAY_AHEAD,Generator,salt,Natural_Inflow,../series/da.csv
DAY_AHEAD,Reserve,Flex_Up,Requirement,../series/flex.csv""",
    "../series/da.csv": series("N,wind,roof,dam,tower", 24, lambda p: f"{60 + p},20,3,{p / 2},{30 * (p == 12)}"),
    "../series/rt.csv": series("N", 288, lambda p: 60 + p // 100),
    "../series/flex.csv": "Year,Month,Day," + ",".join(map(str, range(1, 25))) + "\n2021,6,1" + ",7,8" * 12,
}
DAY = date(2021, 6, 1)


def write_system(root, edit=None):
    for name, text in FILES.items():
        path = (root / "tiny" / "SourceData" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text.replace(*edit[1:]) if edit and name.endswith(edit[0]) else text)
    return root / "tiny"


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    root = tmp_path_factory.mktemp("rts")
    import_case("rts-gmlc", write_system(root), root / "case")
    return read_case(root / "case")


def rows(case, table, resource, *columns):
    return case[table].filter(pl.col("resource") == resource).select(columns).rows()


def offer(case, name):
    """In the first hour: each type of start, the minimum-load cost, and each step's price by its end."""
    fleet, day = Fleet(case), case.settings.first_day
    bids, r = read_bids(case, day, MemoryResults(), fleet, case.intervals(day, 60), "DA"), fleet.names.index(name)
    steps = zip(bids.curves.to_mw[r, :, 0].tolist(), bids.curves.price[r, :, 0].tolist(), strict=True)
    parts = bids.commitment.start_cost[r, :, 0].tolist(), bids.commitment.min_load_cost[r, 0]
    return *parts, {mw: price for mw, price in steps if mw > 0}


def test_costs_follow_from_heat_rates(tiny):
    # 40 MW × 12 MMBtu/MWh × $2 + 40 × $1; then 8 and 9 MMBtu/MWh. 990 MMBtu at 100 MW, 0.1 t each.
    assert rows(tiny, "resources", "coal", "co2_tonnes_per_mwh", "startup_mw") == [(0.99, 40)]
    assert offer(tiny, "coal")[1:] == (1000, {70: 17, 100: 19})
    dearer = with_tables(tiny, fuel_prices=tiny["fuel_prices"].with_columns(pl.col("price") * 1.5))
    assert offer(dearer, "coal")[1:] == (1480, {70: 25, 100: 28})


def test_starts_get_colder_with_time_off(tiny):
    assert rows(tiny, "resources", "coal", "start_minutes") == [(240,)]
    assert rows(tiny, "start_costs", "coal", "after_minutes") == [(600,), (720,)]
    assert offer(tiny, "coal")[0] == [250, 450, 650]


def test_the_network_keeps_ratings_taps_and_names(tiny):
    branches = tiny["branches"].select("from_bus", "limit_mw", "emergency_limit_mw", "tap_ratio")
    assert branches.rows() == [("007", 50, 70, None), ("8", None, None, 1.05)]
    assert tiny["dc_lines"]["limit_mw"].to_list() == [25]
    assert tiny["aggregates"].select("bus", "weight").rows() == [("007", 30), ("8", 10)]


def test_series_keep_standard_time(tiny):
    assert (tiny.settings.timezone, tiny.settings.first_day) == ("Etc/GMT-2", DAY)
    assert rows(tiny, "forecasts", "LOAD_N", "interval_start", "mw")[0] == (datetime(2021, 5, 31, 22, tzinfo=UTC), 61)
    actual = resample(tiny["actuals"], "resource", ["LOAD_N"], "mw", tiny.intervals(DAY, 5))
    assert actual[0].tolist() == [60] * 99 + [61] * 100 + [62] * 89


def test_must_take_units_self_schedule(tiny):
    held = in_force(tiny["self_schedules"], "resource", ["dam", "roof"], "mw", tiny.intervals(DAY, 60), "RT")
    assert held[:, :3].tolist() == [[0.5, 1, 1.5], [5, 5, 5]]


def test_stored_inflow_is_used_once_there_is_room(tiny):
    # Of 30 MWh in one hour, 10 are made at once, 15 are stored and 5 spill.
    assert [mw for (mw,) in rows(tiny, "forecasts", "tower", "mw")][10:15] == [0, 10, 10, 5, 0]


def test_storage(tiny):
    assert rows(tiny, "resources", "cell", "pmin_mw", "capacity_mwh", "charge_efficiency") == [(-6, 32, 0.9)]


def test_only_eligible_units_offer_reserves(tiny):
    offers = tiny["reserve_bids"].select("resource", "product", "mw").rows()
    assert offers == [("cell", "flex_up", 0), ("coal", "flex_up", 40), ("coal", "spin", 20), ("dam", "flex_up", 0)]
    needs = in_force(tiny["reserve_requirements"], "region", ["system", "N"], "mw", tiny.intervals(DAY, 60), "DA")
    assert needs[:, :2].tolist() == [[7, 8], [4, 4]]


@pytest.mark.parametrize(
    ("edit", "told"),
    [
        (("gen.csv", "coal,007", "coal,77"), 'gen.csv, row 2, column Bus ID: bus "77"'),
        (("gen.csv", "Coal,100", "Coal,lots"), 'row 2, column PMax MW: "lots" is not a number'),
        (("gen.csv", "0.4,0.7,1", "0.4,NA,1"), "row 2, column Output_pct_1: is blank"),
        (("gen.csv", "roof,8", "wind,8"), '"wind" is also in row 3'),
        (("gen.csv", ",6,90", ",6,190"), 'charge_efficiency of "cell"'),
        (("branch.csv", ",X,", ",Y,"), 'branch.csv, row 1: has no column "X"'),
        (("pointers.csv", "rt.csv", "gone.csv"), "row 3, column Data File"),
        (("da.csv", "6,1,3,63", "6,1,3,x"), 'da.csv, row 4, column N: "x" is not a number'),
        (("da.csv", "6,1,3,63", "6,31,3,63"), "da.csv, row 4: is not a date"),
        (("da.csv", "6,1,3,63", "6,1,2,63"), "da.csv, row 4: repeats"),
    ],
)
def test_a_bad_source_is_refused_with_its_place(tmp_path, edit, told):
    with pytest.raises(InputError, match=told):
        import_case("rts-gmlc", write_system(tmp_path, edit), tmp_path / "case")
    assert not (tmp_path / "case").exists()


def test_a_users_files_are_never_overwritten(tmp_path):
    source = write_system(tmp_path)
    with pytest.raises(InputError, match="not an empty folder"):
        import_case("rts-gmlc", source, source)


@pytest.mark.slow
def test_the_published_system_is_whole():
    case, notes = convert("rts-gmlc", public("rts-gmlc"))
    kinds = dict(case["resources"].group_by("kind").len().rows())
    assert kinds == {"thermal": 73, "hydro": 20, "ver": 61, "storage": 1, "load": 3}
    assert (len(case["buses"]), len(case["branches"])) == (73, 120)
    # As pglib-uc derives them from the same data.
    starts, min_load, _ = offer(case, "113_CT_1")
    assert (starts[0], min_load) == pytest.approx((5665.23, 1122.43), abs=0.01)
    assert not [note for note in notes if note.startswith("Series left out")]


@pytest.mark.parametrize(
    ("status", "state"), [("coal,wind\n-2,1\n0,5", (0, 120)), ("COAL\n3.5\n70", (70, 210)), ("coal\n1", (40, 60))]
)
def test_prescients_initial_status_and_blank_maximums(tmp_path, status, state):
    source = write_system(tmp_path, ("gen.csv", "Wind,Wind,50,0", "Wind,Wind,,"))
    (source / "SourceData/initial_status.csv").write_text(status)
    case, notes = convert("rts-gmlc", source)
    assert case["resources"].filter(resource="coal").select("initial_mw", "initial_minutes").row(0) == state
    assert case["resources"].filter(resource="wind")["pmax_mw"].item() == 20
    assert any("not fuelled units of gen.csv: wind" in note for note in notes) == ("wind" in status)
