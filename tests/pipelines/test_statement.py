"""The command, on a home that holds two settled days."""

import io
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from openpyxl import load_workbook

from data.store.home import Home, to_parquet
from data.store.records import Slot
from tests.cases import DAY, make_case
from tests.command import gridclear, meters
from tests.written import Written

LAST = date(2026, 3, 31)
ODD = "=<b>east"
RESOURCES = f"resource,kind,location,participant\nunit,thermal,A,north\nodd,thermal,A,{ODD}\ncity,load,A,utility"


def settle(day, results, mw):
    case = make_case(resources=RESOURCES, meters=meters(DAY, mw) + f"unit,10:00,11:00,{mw - 10}")
    day = Written(case, day, results).price(20).schedule("unit", 90).schedule("odd", 10).schedule("city", -100)
    return day.settle().results


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """For an hour at 20, the city's and the unit's meters are corrected upwards by 30 MW, and then down by 20."""
    results = settle(LAST, None, 100)
    for mw in (100, 130, 110):
        settle(DAY, results, mw)
    store = Home(tmp_path_factory.mktemp("home"))
    store.claim(make_case().settings, None)
    for day in (DAY, LAST):
        tables = {
            name: results.read(name, day).drop("trade_date") for name in ("ledger", "ledger_history", "settlements")
        }
        files = {f"{name}.parquet": to_parquet(name, rows, "base", day) for name, rows in tables.items()}
        store.publish(Slot("base", day, "settlement"), files)
    return store.root


def statement(home, *words, status=0):
    return gridclear("statement", *words, "--home", home, status=status)


@pytest.mark.parametrize(
    ("participant", "total", "change"), [("utility", 96200, -400), ("north", -86600, 400), (ODD, -9600, 0)]
)
@pytest.mark.parametrize("flags", [(), ("--intervals",)])
def test_a_months_total_and_its_change_from_the_settlement_before(home, participant, total, change, flags):
    text = statement(home, participant, "--month", "2026-03", "--format", "csv", "-o", "-", *flags).stdout
    lines = pl.read_csv(io.StringIO(text), infer_schema=False)
    assert sum(map(Decimal, lines["amount"])) == total
    assert flags or sum(map(Decimal, lines["change"])) == change


def test_the_workbook_and_the_page_show_the_change(home, tmp_path):
    statement(home, "north", "--day", DAY, "-o", tmp_path / "north.xlsx")
    assert list(load_workbook(tmp_path / "north.xlsx")["By day"].values)[1][1:] == (3, -43400, -43800, 400)
    page = statement(home, "north", "--day", DAY, "-o", "-").stdout
    assert "Receives $43,400.00. Resettlement changed this by +400.00 dollars." in page


def test_a_name_stays_text_in_the_page_and_the_files_name(home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    statement(home, ODD, "--day", LAST)
    page = (tmp_path / f"statement-_b_east-{LAST}.html").read_text()
    assert "&lt;b&gt;east" in page
    assert "<b>" not in page and "`" not in page and "Amount ($)" in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("utilty", "--month", "2026-03"), 'Did you mean "utility"?'),
        (("utility", "--month", "2026-04"), "no day is settled from 2026-04-01"),
        (("utility",), "--month"),
        (("utility", "--month", "2026-03", "-o", "bill.pdf"), ".html, .csv or .xlsx"),
    ],
)
def test_bad_usage_is_refused_with_the_cure(home, words, message):
    assert message in statement(home, *words, status=2).stderr
