"""A day of 25 hours with prices of 20 at A and 50 at B, and a unit whose name looks like a formula."""

import io
from datetime import datetime
from itertools import product

import openpyxl
import polars as pl
import pytest

from pipelines import export
from tests.case_folders import SETTINGS, write_folder
from tests.command import day, gridclear

FORMULA = "=1+1"
FILES = {
    "market.toml": SETTINGS.replace("03-02", "11-01") + '[network]\nlosses = "none"\n[mitigation]\nmethod = "none"',
    "buses.csv": "bus\nA\nB",
    "branches.csv": "branch,from_bus,to_bus,reactance_pu,limit_mw\nAB,A,B,0.1,60",
    "resources.csv": "resource,kind,location,participant,pmax_mw\n"
    f"{FORMULA},thermal,A,p,200\nb,thermal,B,p,200\ncity,load,B,q,",
    "energy_bids.csv": f"resource,to_mw,price\n{FORMULA},200,20\nb,200,50",
    "forecasts.csv": "resource,interval_start,interval_end,mw\ncity,2026-11-01,2026-11-02,100",
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    gridclear("run", write_folder(folder / "case", FILES), "--through", "ifm", "--home", folder / "home")
    return folder / "home"


def printed(home, *words):
    return pl.read_csv(io.StringIO(gridclear("export", *words, "--home", home).stdout))


def test_prices_as_oasis_lays_them_out(home):
    rows = printed(home, "oasis")
    assert ",".join(rows.columns) == (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE_ID_XML,NODE_ID,NODE,"
        "MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,PNODE_RESMRID,GRP_TYPE,POS,MW,GROUP"
    )
    first = rows.filter(NODE="A", INTERVALSTARTTIME_GMT="2026-11-01T07:00:00-00:00", MARKET_RUN_ID="DAM")
    assert dict(first.select("LMP_TYPE", "MW").rows()) == {"LMP": 20, "MCE": 50, "MCC": -30, "MCL": 0}
    assert rows.filter(NODE="B", LMP_TYPE="LMP")["OPR_HR"].to_list() == [1, 2, 25, *range(3, 25)]


@pytest.mark.parametrize(
    ("market", "run", "value", "per_hour"), [("FMM", "RTPD", "PRC", 4), ("RTD", "RTM", "VALUE", 12)]
)
def test_real_time_prices_as_oasis_lays_them_out(backfilled, market, run, value, per_hour):
    rows = printed(backfilled / "home", "oasis", "--market", market, "--day", day(0))
    assert ",".join(rows.columns) == (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE_ID_XML,NODE_ID,NODE,"
        f"MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,PNODE_RESMRID,GRP_TYPE,POS,{value},OPR_INTERVAL,GROUP"
    )
    prices = rows.filter(LMP_TYPE="LMP", MARKET_RUN_ID=run)
    assert prices.select("OPR_HR", "OPR_INTERVAL").rows() == list(product(range(1, 25), range(1, per_hour + 1)))
    assert prices.select("INTERVALSTARTTIME_GMT", value).row(0) == ("2026-03-02T08:00:00-00:00", 20)


def test_prices_as_gridstatus_gives_them(home):
    rows = printed(home, "gridstatus", "--day", "2026-11-01").filter(Location="A")
    times = "2026-11-01 01:00:00-08:00", "2026-11-01 01:00:00-08:00", "2026-11-01 02:00:00-08:00"
    assert rows.row(2) == pytest.approx((*times, "DAY_AHEAD_HOURLY", "A", "Node", 20, 50, -30, 0, 0))
    assert len(rows) == 25


def test_text_never_becomes_a_formula(home, tmp_path):
    for form in export.FORMATS:
        gridclear("export", "schedules", tmp_path / f"out.{form}", "--market", "ifm", "--home", home)
    assert set(pl.read_parquet(tmp_path / "out.parquet")["resource"]) == {FORMULA, "b", "city"}
    assert dict(pl.read_csv(tmp_path / "out.csv").select("resource", "mw").rows()) == {
        f"'{FORMULA}": 60,
        "b": 40,
        "city": -100,
    }
    header, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx")["schedules"].rows
    cells = [dict(zip((cell.value for cell in header), row, strict=True)) for row in rows]
    own = [row for row in cells if row["resource"].value == FORMULA]
    assert {row["resource"].data_type for row in own} == {"s"}
    one_o_clock = datetime(2026, 11, 1, 1)
    assert [(row["interval_start"].value, row["utc_offset"].value) for row in own[1:3]] == [
        (one_o_clock, "-07:00"),
        (one_o_clock, "-08:00"),
    ]


@pytest.mark.parametrize("table", ["provenance", "charges", "ra_positions"])
@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_views_and_empty_tables_export_too(home, tmp_path, table, form):
    gridclear("export", table, tmp_path / f"out.{form}", "--home", home)
    assert (tmp_path / f"out.{form}").stat().st_size > 0


@pytest.mark.parametrize(
    ("words", "says"),
    [
        (["lmps"], 'Did you mean "lmp"?'),
        (["lmp; drop view lmp"], "is not a result table"),
        (["lmp", "out.txt"], "or give --format"),
        (["lmp", "--day", "2026-11-02"], "no such rows"),
        (["oasis", "--market", "RTD"], "no such rows"),
        (["charges", "--market", "IFM"], "Leave out --market"),
        (["lmp", "--scenario", "other"], "no results of scenario"),
    ],
)
def test_a_wrong_request_gets_a_message(home, words, says):
    assert says in gridclear("export", *words, "--home", home, status=2).stderr


def test_a_table_too_long_for_a_sheet_leaves_the_old_file(home, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "SHEET_ROWS", 10)
    (file := tmp_path / "lmp.xlsx").write_text("old")
    assert "a sheet holds 10" in gridclear("export", "lmp", file, "--home", home, status=2).stderr
    assert file.read_text() == "old"
