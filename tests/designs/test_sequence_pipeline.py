"""The designs that add markets go through the assets, their checks and the store."""

from pathlib import Path

import duckdb
import pytest

from tests.command import gridclear

SETTINGS = (
    "day_ahead.sequence=ruc-ifm",
    "settlement.design=multi",
    "real_time.intraday_hours=[9]",
    "balancing.study=true",
)


@pytest.mark.slow
def test_every_market_is_stored_and_settled(tmp_path):
    def ask(query):
        with duckdb.connect(tmp_path / "market.duckdb", read_only=True) as database:
            return database.execute(query).fetchall()

    case = Path(__file__).parents[1] / "examples/virtual-supply"
    run = ("run", case, "--home", tmp_path, *(part for setting in SETTINGS for part in ("--set", setting)))
    hours = "select market, count(distinct date_trunc('hour', interval_start)) from lmp group by all"
    gridclear(*run, "--through", "ifm")
    assert dict(ask(hours)) == {"MPM": 24, "RUC": 24, "IFM": 24}
    gridclear(*run)
    assert dict(ask(hours)) == {"MPM": 24, "RUC": 24, "IFM": 24, "ID1": 14, "FMM": 24, "RTD": 24}
    assert ask("select distinct market from ledger where charge = 'virtual_liquidation'") == [("RUC",)]
    assert ask("select sum(amount) from ledger") == [(0,)]
    assert ask("select count(*) from balancing") == [(1440,)]
    assert ask("select distinct hours from hourly_price_statistics") == [(24,)]
    why = gridclear(
        "explain", "price", "--location", "A", "--at", "2026-03-02T12:00", "--market", "id1", "--home", tmp_path
    )
    assert why.stdout.startswith("ID1 price at A")
    report = gridclear("report", "-o", "-", "--home", tmp_path).stdout
    assert "<h3>Day-ahead commitment (RUC)</h3>" in report and ", in ID1</p>" in report
