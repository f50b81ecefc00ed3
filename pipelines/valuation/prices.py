"""Stored prices, as a battery at each location would meet them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from data.case import Case
from data.problems import InputError, Problem
from data.products import Products
from data.store.figures import Query
from data.store.sql import literal
from solvers.settlement.prices import region_members
from solvers.valuation.battery import Prices


def read_prices(
    query: Query, market: str, locations: Sequence[str], timezone: str, case: Case | None
) -> dict[str, Prices]:
    """With the case, the operating reserves that the market bought are among them."""
    own = f"market = {literal(market)}"
    rows = query(f"""
        SELECT interval_start, location, lmp FROM lmp
        WHERE {own} AND location IN ({", ".join(map(literal, locations))})
    """)
    times = query(f"SELECT DISTINCT trade_date, interval_start, interval_end FROM lmp WHERE {own} ORDER BY ALL")
    local = times["interval_start"].dt.convert_time_zone(timezone).dt
    hours = (times["interval_end"] - times["interval_start"]).dt.total_seconds().to_numpy() / 3600
    if hours.min() != hours.max():
        message = f"{market} was run with intervals of different lengths on these days. Choose days that are alike."
        raise InputError([Problem(message)])
    day = (times["trade_date"] - times["trade_date"][0]).dt.total_days().to_numpy()
    time_of_day = local.hour().to_numpy().astype(np.int64) * 60 + local.minute().to_numpy()

    def laid(rows: pl.DataFrame, column: str) -> np.ndarray:
        """The highest in each interval."""
        values, highest = np.zeros(len(times)), rows.group_by("interval_start").agg(pl.max(column))
        values[times["interval_start"].search_sorted(highest["interval_start"]).to_numpy()] = highest[column].to_numpy()
        return values

    reserves = query(f"SELECT interval_start, region, product, requirement_mw, price FROM reserve_prices WHERE {own}")
    every = list(Products.of(case)) if case else []
    products = tuple(each for each in every if each.is_operating and each.name in reserves["product"])
    regions = region_members(case, pl.Series(locations)) if case else {}
    found = {}
    for at, name in enumerate(locations):
        # A region's price takes in those of the regions around it, so the highest is the location's.
        around = reserves.filter(pl.col("region").is_in([region for region, within in regions.items() if within[at]]))
        price, required = (
            np.reshape([laid(around.filter(product=each.name), column) for each in products], (-1, len(times)))
            for column in ("price", "requirement_mw")
        )
        energy = laid(rows.filter(location=name), "lmp")
        found[name] = Prices(float(hours[0]), day, time_of_day, energy, products, price, required)
    return found
