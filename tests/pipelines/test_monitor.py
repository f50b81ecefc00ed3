"""Strategies in a home, the market monitor's views, and what the summary says of a bid left above cost."""

import shutil
from datetime import timedelta

import duckdb
import polars as pl
import pytest

from data.store.monitor_views import MONITOR_VIEWS
from data.writer import write_case
from pipelines.unmitigated import left_above_cost
from tests.cases import DAY, line, load, make_case, thermal, virtual
from tests.clearing import clear, near
from tests.command import gridclear, query

CODE = """
import polars as pl

def bid(situation):
    return situation.costs.with_columns(pl.col("price") + {})
"""
DAY_AHEAD = ("--through", "ifm")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`north` has 300 MW at a cost of 20, and bids 100 by its own code. `south` has 150 MW at 30, and offers 100."""
    folder = tmp_path_factory.mktemp("monitor")
    case = make_case(
        thermal("big", 300, owner="north", variable_cost=20),
        thermal("small", 150, {100: 30}, owner="south", variable_cost=30),
        load({0: 80, 18: 200}),
        bids={"missing": "cost"},
    )
    write_case(case, folder / "case")
    with (folder / "case/market.toml").open("a") as settings:
        settings.write('\n[strategies]\nown = ["north"]\n\n[scenarios.competitive]\nstrategies.competitive = true\n')
    (folder / "case/strategies.py").write_text(CODE.format(80))
    both = ("--scenario", "base", "--scenario", "competitive")
    done = gridclear("run", folder / "case", *DAY_AHEAD, *both, "--allow-code", "--home", folder / "home")
    (folder / "summary").write_text(" ".join(done.stdout.split()))
    return folder


def test_code_is_never_run_unless_the_command_allows_it(folder, tmp_path):
    case = shutil.copytree(folder / "case", tmp_path / "case")
    (case / "strategies.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()\n")
    gridclear("check", case)
    assert "--allow-code" in gridclear("run", case, "--home", tmp_path / "home", *DAY_AHEAD, status=2).output
    assert sorted(path.name for path in tmp_path.iterdir()) == ["case"]


def test_the_code_that_is_shown_is_the_code_that_would_run(folder, tmp_path):
    case, home = shutil.copytree(folder / "case", tmp_path / "case"), ("--home", tmp_path / "home")
    hidden = "--set", 'strategies.source="import os"'
    said = gridclear("run", case, *hidden, *home, "--allow-code", status=2).output
    assert "strategies.py: is not the code that would run" in said
    (case / "strategies.py").unlink()
    assert "strategies.source: is Python code" in gridclear("run", case, *hidden, *home, *DAY_AHEAD, status=2).output


def test_a_change_of_the_code_makes_its_results_stale(folder, tmp_path):
    case = shutil.copytree(folder / "case", tmp_path / "case")
    assert "stale" not in gridclear("status", case, *DAY_AHEAD, "--home", folder / "home").stdout.splitlines()[1]
    (case / "strategies.py").write_text(CODE.format(81))
    assert "of strategies have changed" in gridclear("status", case, "--home", folder / "home").stdout


def base(folder, columns, view):
    return query(folder / "home", f"select {columns} from {view} where scenario = 'base' order by all")


def test_concentration_and_pivotal_hours(folder):
    hhi = (200 / 3) ** 2 + (100 / 3) ** 2
    assert base(folder, "distinct load_mw, hhi, rsi, pivotal_suppliers", "concentration") == [
        near((80, hhi, 150 / 80, 0)),
        near((200, hhi, 0.75, 1)),
    ]
    assert base(folder, "participant, pivotal_hours", "pivotal_suppliers") == [("north", 6), ("south", 0)]


def test_markups_and_withheld_output(folder):
    assert base(folder, "distinct resource, markup", "bid_markups") == [("big", near(4)), ("small", near(0))]
    # The price is 30 for 18 hours, with none of the 300 MW taken. Then it is 100, with 100 MW taken.
    assert base(folder, "resource, economic_mwh, physical_mwh", "withheld_output") == [
        ("big", near(18 * 300 + 6 * 200), 0),
        ("small", 0, near(6 * 50)),
    ]


def test_the_cost_against_a_competitive_rerun(folder):
    columns = "load_payment, competitive_load_payment, true_cost, competitive_true_cost"
    assert base(folder, columns, "competitive_costs") == [
        near((1440 * 30 + 1200 * 100, 2640 * 20, 2040 * 30 + 600 * 20, 2640 * 20))
    ]


def test_the_report_and_the_summary_show_it(folder):
    page = gridclear("report", "-o", "-", "--home", folder / "home").stdout
    assert all(text in page for text in ("Market monitor", "Withheld output", "Mean bid above cost", "+110,400"))
    left = 'left above cost: big for 24 h, up to $100.00 on a cost of $20.00, as mitigation.method is "none"'
    assert (folder / "summary").read_text().count(left) == 1


def test_every_column_has_its_comment(folder):
    for view in MONITOR_VIEWS:
        comments = f"select column_name, comment from duckdb_columns() where table_name = '{view.name}'"
        assert query(folder / "home", f"{comments} order by column_index") == list(view.columns.items())


def over(view, **tables):
    with duckdb.connect() as session:
        for name, rows in tables.items():
            session.register(name, rows.with_columns(scenario=pl.lit("base")))
        return session.sql(next(each.sql for each in MONITOR_VIEWS if each.name == view)).pl()


def test_a_virtual_bidders_profit():
    # It sells 10 MW at 50, and buys them back at 10.
    parts = thermal("base", 200, 10), thermal("peak", 200, 50), load(250, actual=150), virtual("supply", 10, 0)
    day = clear(*parts, through="rtd", real_time={"runs": "hourly", "forecast": "perfect"})
    day.settle()
    found = over("virtual_profits", schedules=day.rows("schedules"), ledger=day.rows("ledger"))
    assert found.select("participant", "supply_mwh", "profit").rows() == [("trader", 240, 240 * 40)]


def test_prices_diverge_only_over_four_whole_weeks():
    prices = pl.DataFrame(
        {"trade_date": DAY + timedelta(days=n), "market": market, "energy": price}
        for n in range(40)
        for market, price in (("IFM", 56.0 if n < 30 else 50.0), ("FMM", 50.0), ("RTD", 0.0))
    )
    # 12% while all 28 days have it, and above 10% while 24 do.
    found = over("price_convergence", lmp=prices).sort("trade_date")
    assert found["diverges"].arg_true().to_list() == list(range(27, 34))
    assert found["deviation"][29] == near(0.12)


@pytest.mark.parametrize(
    ("limit", "default_bid", "rivals", "why"),
    [
        (500, None, 0, "as no limit bound"),
        (100, None, 4, "passed the pivotal-supplier test"),
        (100, 80, 0, "cut no lower than its default bid"),
    ],
)
def test_why_mitigation_left_a_bid(limit, default_bid, rivals, why):
    day = clear(
        thermal("far", 500, 35),
        thermal("local", 100, 90, bus="B", variable_cost=20, default_bid=default_bid),
        *(thermal(f"rival{n}", 100, 95, bus="B") for n in range(rivals)),
        load(150),
        load(150, bus="B"),
        line("AB", limit),
        mitigation={"method": "decomposition"},
    )
    (text,) = left_above_cost(day.rows, day.case.settings)
    assert text.startswith("left above cost: local for 24 h") and why in text
