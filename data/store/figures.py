"""Mean price and production cost, as the summary, `compare`, the report and the UI all give them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

import duckdb
import polars as pl

from data.kinds import RESOURCE_KINDS
from data.results import Tables
from data.store.sql import OFFLINE, literal
from data.store.views import HOURS

Query = Callable[[str], pl.DataFrame]
"""Runs SQL over result tables that hold the days and the scenario in question."""

MEAN_PRICE = "Mean price: the LMP where and when load is served, weighted by its MWh."
PRODUCTION_COST = "Cost: starts, minimum load and energy as bid, less exports' bids; no reserves or virtual bids."

AS_BID = "start_cost + min_load_cost + energy_cost"
PRODUCES = f"kind IN {tuple(kind for kind in RESOURCE_KINDS if kind != 'load')}"
"""The rows of `schedules` that production cost counts."""


def load_prices(market: str) -> str:
    """SQL for each interval's price where the load is. With no load served, the price of energy alone."""
    return f"""
        WITH served AS (
            SELECT interval_start, location, -sum(mw) AS mw FROM schedules
            WHERE kind = 'load' AND market = {literal(market)} GROUP BY ALL
        )
        SELECT interval_start, interval_end, coalesce(sum(mw * {HOURS}), 0) AS mwh,
            coalesce(sum(mw * lmp) / nullif(sum(mw), 0), avg(energy)) AS price
        FROM lmp LEFT JOIN served USING (interval_start, location)
        WHERE market = {literal(market)} GROUP BY interval_start, interval_end
    """


def mean_price(query: Query, market: str) -> float | None:
    """$/MWh. None where the market has no results."""
    mean = "coalesce(sum(price * mwh) / nullif(sum(mwh), 0), avg(price))"
    return query(f"SELECT {mean} FROM ({load_prices(market)})").item()


def production_cost(query: Query, market: str) -> float | None:
    """$. None where the market has no results."""
    return query(f"SELECT sum(({AS_BID}) * ({PRODUCES})::INT) FROM schedules WHERE market = {literal(market)}").item()


@cache
def _database() -> duckdb.DuckDBPyConnection:
    """Starting one takes longer than these queries. What a cursor registers is its own."""
    return duckdb.connect(config=OFFLINE | {"threads": 1})


@contextmanager
def querying(tables: Tables) -> Iterator[Query]:
    """Over tables in memory."""
    with _database().cursor() as session:
        for name, rows in tables.items():
            session.register(name, rows.to_arrow())
        yield lambda sql: pl.DataFrame(session.sql(sql).to_arrow_reader().read_all())
