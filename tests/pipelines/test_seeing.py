"""The report, `explain`, the ready views and the manual's queries, through the command."""

import json
import re
import shutil
from base64 import b64decode
from html import unescape
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright
from pytest import approx

from data.catalogue.charges import label
from data.store.views import READY_VIEWS
from tests import servers
from tests.command import day, gridclear, query
from tests.pipelines.test_ui import QUIET_BROWSER

MARKUP = "<a href='#x'>b</a></script><img src=x onerror=document.title=1>"
LONG_DAY = "2026-11-01"
PHONE = {"width": 390, "height": 800}
QUERIES = re.findall(
    r"```sql\n(.*?)```", (Path(__file__).parents[2] / "docs/how-to/queries.md").read_text("utf-8"), re.S
)


@pytest.fixture(scope="module")
def congested(tmp_path_factory):
    """A 25-hour day-ahead market. Wind at 007 has 130 MW, the line takes 100, and gas serves the other 50 at $30."""
    folder, span = tmp_path_factory.mktemp("congested"), f"{LONG_DAY}T00:00,2026-11-02T00:00"
    files = {
        "market.toml": f'name = "{MARKUP}"\ntimezone = "America/Los_Angeles"\nfirst_day = {LONG_DAY}',
        "buses.csv": f"bus\n007\n{MARKUP}",
        "branches.csv": f"branch,from_bus,to_bus,reactance_pu,resistance_pu,limit_mw\n"
        f"{MARKUP}!,007,{MARKUP},0.1,0.01,100",
        "resources.csv": "resource,kind,location,participant,pmax_mw,fuel,co2_tonnes_per_mwh\n"
        f"wind,ver,007,p,200,wind,\ngas,thermal,{MARKUP},q,200,{MARKUP},0.4\ncity,load,{MARKUP},u,,,",
        "energy_bids.csv": "resource,to_mw,price\ngas,200,30",
        "forecasts.csv": f"resource,interval_start,interval_end,mw\nwind,{span},130\ncity,{span},150",
    }
    (folder / "case").mkdir()
    for name, text in files.items():
        (folder / "case" / name).write_text(text + "\n")
    gridclear("run", folder / "case", "--through", "ifm", "--set", "network.losses=none", "--home", folder / "home")
    return folder / "home"


@pytest.fixture(scope="module")
def report(congested):
    gridclear("report", "-o", congested.with_name("report.html"), "--home", congested)
    return congested.with_name("report.html")


def explained(home, *words):
    return json.loads(gridclear("explain", *words, "--format", "json", "--home", home).stdout)


def charts(html):
    """Each chart's traces by name, under its title."""
    found = re.findall(r'<h3>([^<]*)</h3>\s*<div class="chart" data-figure="([^"]*)"', html)
    return {unescape(title): {t.get("name"): t for t in json.loads(unescape(data))["data"]} for title, data in found}


def table(html, title):
    rows = re.findall("<tr>(.*?)</tr>", html.split(f"<h3>{title}</h3>")[1].split("</table>")[0])
    return [list(map(unescape, re.findall(">([^<]*)</t[dh]>", row))) for row in rows]


def test_every_column_of_a_ready_view_has_its_comment(congested):
    for view in READY_VIEWS:
        comments = f"select column_name, comment from duckdb_columns() where table_name = '{view.name}'"
        assert query(congested, f"{comments} order by column_index") == list(view.columns.items())


def test_congestion_curtailment_and_emissions(congested):
    assert query(congested, "select hours, mean_shadow_price, congestion_cost from congestion_costs") == [
        approx((25, 30, 25 * 30 * 100))
    ]
    assert query(congested, "select curtailed_mwh, curtailed_share from curtailment") == [approx((750, 30 / 130))]
    assert query(congested, "select mwh, co2_tonnes from emissions") == [approx((1250, 500))]


def test_the_peaker_is_made_whole_in_the_views_and_in_its_explanation(backfilled):
    """Day-ahead it makes 50 MW for 4 hours at $20, and costs 1,000 + 4 × 3,000."""
    home, own = backfilled / "home", f"where resource = 'peaker' and trade_date = '{day(0)}'"
    assert query(home, f"select day_ahead from uplift {own}") == [(9000,)]
    assert query(home, f"select day_ahead_revenue, day_ahead_cost from resource_profits {own}") == [(4000, 13000)]
    found = explained(home, "resource", "peaker", "--day", day(0))
    assert found["earnings"].items() >= {"da_energy": "4000.00", "da_bid_cost_recovery": "9000.00"}.items()
    revenue, cost, profit = query(home, f"select revenue, as_bid_cost, profit from resource_profits {own}")[0]
    assert (sum(map(float, found["earnings"].values())), found["as_bid_cost"]) == (approx(float(revenue)), str(cost))
    text = gridclear("explain", "resource", "peaker", "--day", day(0), "--market", "rtd", "--home", home).stdout
    assert re.search(rf"Profit +{profit:,}\n", text)
    assert "at its minimum" in text


def test_spreads_and_volatility_agree_with_the_prices(backfilled):
    home, own = backfilled / "home", f"where trade_date = '{day(0)}'"
    rtd = [lmp for (lmp,) in query(home, f"select lmp from lmp {own} and market = 'RTD' order by interval_start")]
    spreads = query(home, f"select rtd_spread from price_spreads {own} order by interval_start")
    assert [spread for (spread,) in spreads] == approx([20 - sum(rtd[12 * h : 12 * h + 12]) / 12 for h in range(24)])
    moves = [abs(rtd[n] - rtd[n - 1]) for n in range(1, 288)]
    volatility = f"select mean_lmp, mean_move, largest_move from price_volatility {own} and market = 'RTD'"
    assert query(home, volatility) == [approx((sum(rtd) / 288, sum(moves) / 287, max(moves)))]


@pytest.mark.parametrize("sql", QUERIES, ids=range(len(QUERIES)))
def test_each_query_in_the_manual_gives_rows(sql, congested, backfilled):
    answers = (gridclear("sql", sql, "--format", "json", "--home", home) for home in (congested, backfilled / "home"))
    assert any(json.loads(answer.stdout) for answer in answers)


def test_a_price_is_explained_with_the_overrides_that_it_ran_with(congested):
    found = explained(congested, "price", "--location", "007", "--at", f"{LONG_DAY}T01:30-08:00")
    assert (found["interval_start"], found["loss"]) == (f"{LONG_DAY}T09:00:00Z", 0)
    text = gridclear("explain", "price", "--location", "007", "--at", f"{LONG_DAY} 18:00", "--home", congested).stdout
    assert re.search(r"100.0 / 100.0 +30.00 +1.0000 +-30.00", text)
    assert re.search(r"wind +007 +bid 0.00", text)


def test_a_real_time_price_is_explained(backfilled):
    found = explained(backfilled / "home", "price", "--location", "A", "--at", f"{day(1)}T12:07", "--market", "RTD")
    assert found["interval_start"] == f"{day(1)}T20:05:00Z"
    assert [(setter["name"], setter["price"]) for setter in found["setters"]] == [("base", 20)]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"explain price --location 007 --at {LONG_DAY}T01:30", f"Write {LONG_DAY}T01:30-07:00 or"),
        ("explain price --location 007 --at 2026-03-08T02:30", "the clock skips"),
        ("explain price --location 007 --at noon", "is not a time"),
        (f"explain price --location 07 --at {LONG_DAY}", "Did you mean 007"),
        (f"explain price --location 007 --at {LONG_DAY} --market RTD", "has no RTD results"),
        (f"explain price --location 007 --at {LONG_DAY} --market ID0", "or ID1, ID2"),
        (f"explain resource wnid --day {LONG_DAY}", "Did you mean wind"),
        ("report --day 2026-11-05", f"Its days are between {LONG_DAY}"),
        (f"report --from {LONG_DAY}", "both --from and --to"),
        (f"report --from 2026-11-02 --to {LONG_DAY}", "is after"),
        ("report --scenario other", "It has: base"),
        ("report -o no/such/report.html", "is not a folder"),
    ],
)
def test_bad_requests_say_the_cure(congested, words, message):
    assert message in gridclear(*words.split(), "--home", congested, status=2).stderr


def test_a_changed_case_is_not_explained_and_its_report_says_so(congested, tmp_path):
    case, home = (shutil.copytree(congested.with_name(name), tmp_path / name) for name in ("case", "home"))
    gridclear("run", case, "--through", "forecasts", "--set", "network.losses=none", "--home", home)
    (case / "energy_bids.csv").write_text("resource,to_mw,price\ngas,200,31\n")
    refusal = gridclear("explain", "resource", "gas", "--day", LONG_DAY, "--home", home, status=2)
    assert "has changed since the IFM" in refusal.stderr
    report = gridclear("report", "-o", "-", "--home", home).stdout
    assert "Stale or failed" in report and "Not explained" in report
    shutil.rmtree(case)
    assert "there is no map" in gridclear("report", "-o", "-", "--home", home).stdout


def test_a_report_of_several_days(backfilled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gridclear("report", "--from", day(0), "--to", day(9), "--home", backfilled / "home")
    html = (tmp_path / f"report-{day(0)}-{day(9)}.html").read_text("utf-8")
    assert "8 of these 10 days have no results" in html
    ((served,),) = query(backfilled / "home", "select -sum(mw) / 12 from schedules where market = 'RTD' and mw < 0")
    assert f"<dd>{served:,.0f} MWh" in html
    found = charts(html)
    assert found["Day-ahead (IFM)"]["load"]["y"] == ([100] * 20 + [230] * 4) * 2 + [230]
    assert found["Day-ahead (IFM)"]["load"]["x"][20].startswith(f"{day(0)}T20:00")
    assert found["Uplift received"]["Day-ahead"]["y"] == ["peaker"]
    # The one utility pays all of the peaker's uplift, and each charge in the ledger has its bar.
    ((uplift,),) = query(backfilled / "home", "select sum(total) from uplift")
    assert [row[-1] for row in table(html, "Who paid uplift")] == ["Total ($)", f"{uplift:,}", f"{uplift:,}"]
    used = "select distinct family, charge from ledger join charges using (charge) where amount != 0"
    assert all(label(charge) in found[family]["Paid"]["y"] for family, charge in query(backfilled / "home", used))


def test_the_report_opens_with_the_extreme_prices_and_says_when_limits_bound(report):
    html = report.read_text("utf-8")
    page = unescape(html[: html.index(">Prices</h2>")])
    assert f"Highest: $30.00/MWh at {MARKUP}, 00:00" in page and "Set by gas (bid 30.00)" in page
    assert "Lowest: $0.00/MWh at 007, 00:00" in page and f"energy 30.00, congestion on {MARKUP}! -30.00." in page
    assert table(html, "Binding constraints")[1][2:] == ["00:00–24:00", "25.00", "30.00", "00:00", "75,000.00"]
    (prices,) = charts(html)["Day-ahead (IFM): mean LMP by location and hour"].values()
    assert np.frombuffer(b64decode(prices["z"]["bdata"])).tolist() == [0] * 25 + [30] * 25


def test_the_report_draws_offline_and_names_stay_text(report):
    chromium = servers.require("Chromium", shutil.which("chromium") or shutil.which("chromium-browser"))
    requests, errors = [], []
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=QUIET_BROWSER) as browser,
    ):
        page = browser.new_page(offline=True, viewport=PHONE)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
        page.goto(report.as_uri(), timeout=120_000)
        page.wait_for_selector("body.drawn", timeout=120_000)
        assert page.title() == f"{MARKUP}, {LONG_DAY}"
        assert page.locator("img, article a").count() == 0
        # On the map, on the price map, and in the legends of the prices and the dispatch.
        assert page.locator("svg text").all_text_contents().count(MARKUP) == 4
        assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
        assert "`" not in page.locator("body").inner_text()
        assert "Charts are in UTC-0700" in page.locator("p.aside").first.text_content()
    assert (requests, errors) == ([report.as_uri()], [])
