"""Sample days, and screening from the command line."""

import json

import pytest

from tests.command import day, gridclear, load_rows, query, small_case, statuses


@pytest.mark.slow
def test_sample_days_are_run_and_weighted_up_to_the_range(tmp_path):
    case, home = small_case(tmp_path / "case", days=4), tmp_path / "home"
    (case / f"forecasts/{day(3)}.csv").write_text(load_rows(day(3), evening_mw=250))
    quick = "--set", "solver.commitment=relaxed", "--set", "real_time.runs=none", "--home", home
    printed = gridclear("sample", case, "--from", day(0), "--to", day(3), "--days", 2, "--format", "json", *quick)
    first, peak, whole = json.loads(printed.stdout)
    assert [(row["trade_date"], row["weight"]) for row in (first, peak, whole)] == [
        (str(day(0)), 3),
        (str(day(3)), 1),
        (None, 4),
    ]
    assert whole["load_mwh"] == 3 * (2000 + 4 * 230) + 2000 + 4 * 250
    # 0.3 of the peaker, flat out: its start, then four hours of its minimum and its 50 MW above that.
    assert first["cost"] == pytest.approx(2800 * 20 + 0.3 * (1000 + 4 * (3000 + 50 * 55)))
    assert whole["cost"] == pytest.approx(3 * first["cost"] + peak["cost"])
    assert query(home, f"select mwh from resource_profits where resource = 'peaker' and trade_date = '{day(0)}'") == [
        (pytest.approx(120),)
    ]
    assert statuses(home, "--through", "settlement") == ["done", "missing", "missing", "done"]

    (case / f"forecasts/{day(3)}.csv").write_text(load_rows(day(3), evening_mw=251))
    assert statuses(home, "--through", "settlement") == ["done", "missing", "missing", "stale"]
