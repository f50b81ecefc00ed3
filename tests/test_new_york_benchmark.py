"""The benchmark of New York's 2019."""

from datetime import date

import polars as pl
import pytest

from benchmarks.common import of_market
from benchmarks.new_york.scores import _rescaled
from benchmarks.new_york.source import Source
from benchmarks.new_york.system import build
from solvers.audit import audit
from solvers.chain import clear_day
from tests.public_data import public


def test_the_fuel_factor_has_the_least_absolute_error():
    """At a factor of 0.5 the first week's errors are 5, 10 and 0. At 1 they are 0, 5 and 20."""
    rows = pl.DataFrame({"week": [1, 1, 1, 2], "ours": [10.0, 10, 40, 10], "real": [10.0, 15, 20, 30]})
    assert rows.select(_rescaled("ours", "week")).to_series().to_list() == pytest.approx([5, 5, 20, 30])


@pytest.mark.slow
def test_the_day_when_clocks_go_back_serves_the_real_load():
    source, day = Source(public("new-york-2019")), date(2019, 11, 3)
    case = build(source)
    results = clear_day(case, day, through="ifm")
    assert audit(case, day, results, "ifm") == []
    served = of_market(results, "schedules", "IFM", day).filter(kind="load")
    published = pl.read_parquet(public("new-york-2019/hourly/load_2019.parquet"))
    published = published.filter(pl.col("TimeStamp").dt.date() == day)
    twice = published.filter(pl.col("TimeStamp").dt.hour() == 1)
    assert -served["mw"].sum() == pytest.approx(published["Load"].sum() + twice["Load"].sum())
    assert len(case["observed_prices"].join(served.unique("interval_start"), on="interval_start")) == 25 * 11
