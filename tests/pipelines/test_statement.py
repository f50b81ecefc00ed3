"""A month's last day, as a user would settle, correct and state it."""

import io
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from openpyxl import load_workbook

from pipelines.statement import draw_up
from tests.cases import DAY, make_case
from tests.cleared import Cleared
from tests.command import gridclear, made_at, meters, query, remade, small_case

LAST = date(2026, 3, 31)
ODD = "=<b>east"


@pytest.fixture(scope="module")
def resettled(tmp_path_factory):
    """The city's meter for an hour is corrected from 100 to 110 MW, at a price of 20."""
    folder = tmp_path_factory.mktemp("statement")
    case, home = small_case(folder / "case", days=1, first=LAST), folder / "home"
    resources = case / "resources.csv"
    resources.write_text(resources.read_text().replace("east", ODD))
    run = ("run", case, "--set", "real_time.forecast=perfect", "--home", home)
    gridclear(*run)
    before = made_at(home)
    (case / "meters.csv").write_text(meters(LAST, 110) + f"base,{LAST}T10:00,{LAST}T11:00,110\n")
    gridclear(*run)
    return home, {step for step, _ in remade(home, before)}


def statement(home, *words, status=0):
    return gridclear("statement", *words, "--home", home, status=status)


def test_a_corrected_meter_solves_no_market_and_keeps_the_first_settlement(resettled):
    home, steps = resettled
    assert "settlement" in steps
    assert not steps & {"mpm", "ifm", "ruc", "fmm", "rtd"}
    sql = f"""select version, coalesce(sum(amount) filter (charge = 'load_imbalance'), 0) from ledger_history
        where scope = 'day' and trade_date = '{LAST}' group by version order by version"""
    assert query(home, sql) == [(1, 0), (2, 200)]
    assert query(home, "select count(*) from ledger anti join charges using (charge)") == [(0,)]


@pytest.mark.parametrize(("participant", "change"), [("utility", 200), ("north", -200), (ODD, 0)])
@pytest.mark.parametrize("flags", [(), ("--intervals",)])
def test_a_statements_total_is_the_ledgers(resettled, participant, change, flags):
    home, _ = resettled
    text = statement(home, participant, "--month", "2026-03", "--format", "csv", "-o", "-", *flags).stdout
    lines = pl.read_csv(io.StringIO(text), infer_schema=False)
    ((total,),) = query(home, f"select sum(amount) from ledger where participant = '{participant}'")
    assert sum(map(Decimal, lines["amount"])) == total
    assert flags or sum(map(Decimal, lines["change"])) == change


def test_the_workbook_and_the_page_show_the_change(resettled, tmp_path):
    home, _ = resettled
    statement(home, "north", "--day", LAST, "-o", tmp_path / "north.xlsx")
    assert list(load_workbook(tmp_path / "north.xlsx")["By day"].values)[1][1:] == (2, -54600, -54400, -200)
    page = statement(home, "north", "--day", LAST, "-o", "-").stdout
    assert "Receives $54,600.00. Resettlement changed this by -200.00." in page


def test_a_months_change_is_each_days_from_its_settlement_before():
    def settle(day, results, mw):
        resources = "resource,kind,location,participant\nunit,thermal,A,gen\ncity,load,A,utility"
        case = make_case(resources=resources, meters=meters(DAY, mw))
        return Cleared(case, day, results).price(20).schedule("unit", 100).schedule("city", -100).settle().results

    results = settle(date(2026, 3, 3), None, 100)
    for mw in (100, 130, 110):
        settle(DAY, results, mw)
    drawn = draw_up(results, "utility", date(2026, 3, 1), LAST)
    assert drawn.by_day().select("settlement", "amount").rows() == [(3, 48000), (1, 48000)]
    imbalance = drawn.by_charge().filter(charge="load_imbalance")
    assert imbalance.select("amount", "previous_amount", "change").row(0) == (200, 600, -400)


def test_a_name_stays_text_in_the_page_and_the_files_name(resettled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    statement(resettled[0], ODD, "--day", LAST)
    page = (tmp_path / f"statement-_b_east-{LAST}.html").read_text()
    assert "&lt;b&gt;east" in page
    assert "<b>" not in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("utilty", "--month", "2026-03"), 'Did you mean "utility"?'),
        (("utility", "--month", "2026-04"), "no day is settled from 2026-04-01"),
        (("utility",), "--month"),
        (("utility", "--month", "2026-03", "-o", "bill.pdf"), ".html, .csv or .xlsx"),
    ],
)
def test_bad_usage_is_refused_with_the_cure(resettled, words, message):
    assert message in statement(resettled[0], *words, status=2).stderr
