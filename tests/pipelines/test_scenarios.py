"""Running, checking and comparing scenarios."""

import json
import shutil

import pytest

from tests.command import contents, day, gridclear, query, small_case, statuses

SCENARIOS = """
[scenarios.two]
settlement.design = "two"
[scenarios.dear]
description = "The base unit bids $30."
"""


@pytest.fixture(scope="module")
def studied(backfilled, tmp_path_factory):
    """`base` and `two` have both days. `dear` has the first, day-ahead only."""
    folder = tmp_path_factory.mktemp("studied")
    case, home = (shutil.copytree(backfilled / name, folder / name) for name in ("case", "home"))
    (case / "scenarios.toml").write_text(SCENARIOS)
    (case / "scenarios" / "dear").mkdir(parents=True)
    (case / "scenarios" / "dear" / "energy_bids.csv").write_text("resource,to_mw,price\nbase,200,30\npeaker,100,55\n")
    gridclear("backfill", case, "--from", day(0), "--to", day(1), "--scenario", "two", "--home", home)
    gridclear("run", case, "--day", day(0), "--through", "ifm", "--scenario", "dear", "--home", home)
    return case, home


def compared(home, *words):
    result = gridclear("compare", *words, "--format", "json", "--home", home)
    return {(r["scenario"], r["section"], r["measure"]): r for r in json.loads(result.stdout)}, result.stderr


def test_markets_are_copied_where_only_settlement_differs_and_equal_those_solved(studied, tmp_path):
    case, home = studied
    copies = "select scenario, count(*) from provenance where copied_from = 'base' and step not like '%cast' group by 1"
    assert query(home, copies) == [("two", 10)]
    assert statuses(home) == statuses(home, "--scenario", "two") == ["done", "done"]
    gridclear("run", case, "--day", day(0), "--scenario", "two", "--home", tmp_path)
    first = f"scenario = 'two' and columns('^(trade_date|month)$') <= '{day(0)}'"
    assert contents(home, first) == contents(tmp_path)


def test_a_day_that_follows_other_days_is_not_copied(studied, tmp_path):
    case, home = studied[0], shutil.copytree(studied[1], tmp_path / "home")
    result = gridclear("run", case, "--day", day(1), "--through", "ifm", "--scenario", "twoo", "--home", home)
    assert 'declares no scenario "twoo"' in result.stderr and 'Did you mean "two"' in result.stderr
    assert "Copied" not in result.stdout
    assert "twoo started cold" in compared(home, "base", "twoo")[1]


def test_compare_gives_the_changes_over_like_days(studied):
    rows, warnings = compared(studied[1], "base", "dear")
    # The base unit makes 20 h × 100 + 4 h × 180 MWh, and is marginal throughout, at $10 more.
    assert rows["dear", "Production cost", "As scheduled day-ahead"]["change"] == 27_200
    assert rows["dear", "Production cost", "As scheduled day-ahead"]["within_bound"] is False
    assert rows["dear", "Prices", "Day-ahead mean"]["change"] == 10
    assert {row["days"] for row in rows.values()} == {1}
    assert f"dear has not run {day(1)}" in warnings and "only the day-ahead market" in warnings
    assert (
        "no day in common"
        in gridclear("compare", "base", "dear", "--day", day(1), "--home", studied[1], status=2).stderr
    )


def test_profits_add_up_to_the_cost_of_production(studied):
    rows, warnings = compared(studied[1], "base", "two")
    assert not warnings
    for name in ("base", "two"):
        profits = {key[2]: row["value"] for key, row in rows.items() if key[:2] == (name, "Profit by participant")}
        assert sum(profits.values()) == pytest.approx(-rows[name, "Production cost", "As dispatched"]["value"])
        assert profits["utility"] == -rows[name, "What load pays", "In all"]["value"]
        ((uplift,),) = query(studied[1], f"select sum(total)::double from uplift where scenario = '{name}'")
        assert rows[name, "Uplift", "In all"]["value"] == uplift > 0


def test_compare_prints_a_table_and_writes_a_page(studied, tmp_path):
    home = ["--home", studied[1]]
    printed = gridclear("compare", "base", "two", "-o", tmp_path / "page.html", *home).stdout
    assert ": two against base, " in printed.splitlines()[0]
    assert "What load pays" in printed and "settlement.design" in (tmp_path / "page.html").read_text()
    table = gridclear("compare", "base", "two", "dear", "--format", "markdown", *home).stdout
    assert [cell.strip() for cell in table.splitlines()[6].split("|")[1:4]] == ["dear", "94,600", "30.00"]
    assert "It has: base, dear, two" in gridclear("compare", "base", "cheap", *home, status=2).stderr
    gridclear("compare", "base", "base", *home, status=2)


def test_check_lists_every_scenarios_problems_under_its_name(tmp_path):
    case = small_case(tmp_path)
    (case / "scenarios.toml").write_text(SCENARIOS)
    assert "dear  The base unit bids $30." in gridclear("check", case).stdout
    (case / "scenarios.toml").write_text(SCENARIOS + "pricing.method = 'best'")
    (case / "scenarios" / "short").mkdir(parents=True)
    shutil.copy(case / "forecasts" / f"{day(1)}.csv", case / "scenarios" / "short" / "forecasts.csv")
    errors = gridclear("check", case, status=2).stderr
    assert 'scenarios.toml, row 6: in scenario "dear": pricing.method' in errors
    assert 'scenarios/short/forecasts.csv: in scenario "short": "city" has no day-ahead forecast' in errors
    gridclear("check", case, "--scenario", "two")
