"""The report's panels on money, from a ledger written by hand."""

from datetime import date

import duckdb
import polars as pl
import pytest

from data.catalogue import RESULT_TABLES
from data.catalogue.charges import charges
from pipelines.report import money
from pipelines.report.charges import by_family, by_participant

ACCOUNT = {"congestion_revenue": -100, "crr_auction": -30, "crr": 90, "arr": 25}
ROWS = [
    *({"account": "crr_balancing", "charge": charge, "amount": amount} for charge, amount in ACCOUNT.items()),
    *({"participant": f"seller {n}", "charge": "capacity", "amount": -n} for n in range(1, 25)),
    {"participant": "utility", "charge": "capacity_cost", "amount": 300},
]


def asking(rows):
    session = duckdb.connect()
    tables = {name: RESULT_TABLES[name].empty() for name in ("crr_revenue_adequacy", "ledger")}
    tables["ledger"] = pl.concat([tables["ledger"], pl.DataFrame(rows)], how="diagonal_relaxed")
    for name, table in (tables | {"charges": charges()}).items():
        session.register(name, table.with_columns(trade_date=date(2026, 3, 2)).to_arrow())
    return lambda query: pl.DataFrame(session.sql(query).to_arrow_reader().read_all())


def test_the_balancing_accounts_bars_include_arrs_and_add_up():
    (bars,) = next(money.crr_funding(asking(ROWS))).content.data
    expected = {"Congestion revenue": 100, "CRR auction": 30, "ARR": -25, "CRR": -90, "Net": 15}
    assert dict(zip(bars.x, bars.y, strict=True)) == pytest.approx(expected)


def test_a_table_of_many_participants_still_adds_up():
    *_, others, total = next(by_participant(asking(ROWS), "Capacity market")).content.lines
    assert (others, total) == (["5 others", "-15.00", "0.00", "-15.00"], ["All", "-300.00", "300.00", "0.00"])


def test_every_charge_in_the_catalogue_is_drawn():
    panels = by_family(asking([{"participant": "p", "charge": name, "amount": 1} for name in charges()["charge"]]))
    drawn = {panel.title: len(panel.content.data[0].y) for panel in panels}
    assert drawn == dict(charges()["family"].value_counts().rows())
