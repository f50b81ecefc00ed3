"""Suspect prices are flagged, and a rerun's prices become corrections that settlement reads."""

import pytest

import gridclear as api
from data.reader import read_case
from solvers.audit import audit
from tests.cases import DAY, at, make_case
from tests.command import gridclear
from tests.written import Written, hours

RESOURCES = "resource,kind,location,participant\nunit,thermal,A,east\ncity,load,A,utility"


def test_each_suspect_interval_has_its_cause():
    mended = "market,location,interval_start,interval_end,lmp\nRTD,A,04:00,05:05,30\nRTD,A,09:05,09:10,30"
    day = Written(make_case(resources=RESOURCES, settlement={"validate_prices": True}, price_corrections=mended))
    day.price(30, 30, hours(0, 24, 30) | {5: [1000, *[30] * 11], 9: [400, 200, *[30] * 10]})
    day.add("relaxations", "RTD", kind="shortage", element="system", mw=8)
    day.tables["relaxations"] = [day.tables["relaxations"][0].filter(interval_start=at(5))]
    flags = day.schedule("unit", 50).schedule("city", -50).settle().table("price_flags")
    assert flags.select("interval_start", "test", "cause", "corrected").rows() == [
        (at(5), "cap", "shortage", True),
        (at(9), "gap", "bids", False),
    ]
    assert not audit(day.case, DAY, day.results, "price_validation")
    day.results.write("price_validation", DAY, {"price_flags": flags.filter(test="cap").drop("trade_date")})
    assert "has 1 suspect prices, and 0 are flagged" in audit(day.case, DAY, day.results, "price_validation")[0]


FILES = {
    "market.toml": """name = "typo"
timezone = "America/Los_Angeles"
first_day = 2026-03-02
real_time.runs = "none"
settlement.validate_prices = true
[scenarios.fixed]
[[scenarios.fixed.edits]]
table = "forecasts"
set = { mw = 90 }
""",
    "buses.csv": "bus\nA\n",
    "resources.csv": "resource,kind,location,participant,pmax_mw\nunit,thermal,A,east,200\ncity,load,A,utility,\n",
    "energy_bids.csv": "resource,to_mw,price\nunit,200,20\n",
    "reserve_bids.csv": "resource,product,mw,price\nunit,spin,50,3\n",
    "reserve_requirements.csv": "product,mw\nspin,10\n",
    "forecasts.csv": """resource,interval_start,interval_end,mw
city,2026-03-02T00:00,2026-03-02T01:00,900
city,2026-03-02T01:00,2026-03-03T00:00,90
""",
}


@pytest.mark.slow
def test_a_rerun_on_corrected_inputs_proposes_the_prices_that_differ(tmp_path):
    case, home = tmp_path / "case", ("--home", tmp_path / "home")
    case.mkdir()
    for name, text in FILES.items():
        (case / name).write_text(text)
    day = ("--day", "2026-03-02")
    gridclear("run", case, *day, "--through", "settlement", "--scenario", "base", "--scenario", "fixed", *home)
    assert api.open(home[1]).sql("select scenario, test, cause from price_flags").rows() == [
        ("base", "cap", "shortage")
    ]
    gridclear("corrections", "fixed", "--reserves", *day, "-o", case / "reserve_price_corrections.csv", *home)
    assert read_case(case)["reserve_price_corrections"].filter(product="spin")["price"].to_list() == [3]
    gridclear("corrections", "fixed", *day, "-o", case / "price_corrections.csv", *home)
    assert read_case(case)["price_corrections"].select("market", "interval_start", "lmp").rows() == [("IFM", at(8), 20)]
