from decimal import Decimal

import polars as pl
import pytest

from assets.expectations.client import validator
from assets.expectations.suites import suite
from data.catalogue import RESULT_TABLES
from solvers.chain import clear_day
from solvers.steps import STEPS
from tests.cases import DAY, make_case

CASE = make_case(
    buses="bus\nA\nB",
    branches="branch,from_bus,to_bus,reactance_pu,limit_mw\nAB,A,B,0.1,50",
    resources="resource,kind,location,participant,pmax_mw\nfar,thermal,A,x,200\nnear,thermal,B,y,200\ncity,load,B,z,",
    energy_bids="resource,to_mw,price\nfar,200,20\nnear,200,50",
    forecasts="resource,interval_start,interval_end,mw\ncity,00:00,24:00,100",
)


@pytest.fixture(scope="module")
def ifm():
    results = clear_day(CASE, DAY, through="ifm")
    names = ("lmp", "schedules", "solves", "binding_constraints")
    return {name: results.read(name, DAY).filter(market="IFM").drop("trade_date") for name in names}


def failures(step, tables):
    return validator().submit(step, suite(STEPS[step], tables, CASE, DAY))().failures


def in_row_3(column, value):
    return lambda rows: rows.with_columns(
        pl.when(pl.int_range(pl.len()) == 3).then(value).otherwise(column).alias(column)
    )


def test_right_results_pass(ifm):
    assert failures("ifm", ifm) == []


@pytest.mark.parametrize(
    ("table", "spoil", "expected"),
    [
        ("schedules", in_row_3("mw", float("nan")), "no null, NaN or infinity; rows that break this: 1"),
        ("schedules", in_row_3("mw", float("inf")), "no null, NaN or infinity; rows that break this: 1"),
        ("schedules", in_row_3("soc_mwh", float("nan")), "no null, NaN or infinity; rows that break this: 1"),
        ("schedules", in_row_3("participant", None), "no null, NaN or infinity; rows that break this: 1"),
        ("schedules", in_row_3("kind", pl.lit("fusion")), "kind to be one of"),
        ("schedules", lambda rows: rows.filter(pl.col("resource") != "near"), "a row for each resource and interval"),
        ("binding_constraints", in_row_3("shadow_price", -1.0), "shadow_price to be at least 0"),
        ("binding_constraints", lambda rows: pl.concat([rows, rows.head(1)]), "contingency; rows that break this: 2"),
        ("lmp", in_row_3("congestion", 0.01), "the three parts to add up"),
        ("lmp", lambda rows: rows.head(-1), "48 rows, one for each location and interval; found 47"),
        ("lmp", lambda rows: rows.clear(), "expected rows; found 0"),
    ],
)
def test_each_kind_of_fault_is_caught(ifm, table, spoil, expected):
    (failure,) = failures("ifm", ifm | {table: spoil(ifm[table])})
    assert failure.summary.startswith(f"{table}: expected")
    assert expected in failure.summary


def test_a_ledger_that_is_a_cent_out_fails(ifm):
    table = RESULT_TABLES["ledger"]
    fill = {"text": "x", "number": 1.0, "integer": 1, "time": CASE.intervals(DAY, 60).start, "money": None}
    row = {c.name: c.choices[0] if c.choices else fill[c.kind] for c in table.columns if not c.optional}

    def ledger(*amounts):
        return {"ledger": table.from_rows(row | {"participant": "z", "amount": Decimal(each)} for each in amounts)}

    assert failures("settlement", ledger("1000000000.10", "0.20", "-1000000000.30")) == []
    (failure,) = failures("settlement", ledger("1000000000.10", "0.20", "-1000000000.29"))
    assert "a total of 0 cents; found 1" in failure.summary
