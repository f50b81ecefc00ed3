"""Hybrid resources: parts behind one connection that the market settles as one."""

import polars as pl

from data.case import Case


def hybrid_parts(case: Case) -> pl.DataFrame:
    """Each part's `resource`, with its connection's `limit_mw`, and the largest part, whose name the `hybrid` has."""
    sites = case["connections"].filter("hybrid").select("connection", "limit_mw")
    parts = case["resources"].join(sites, on="connection").sort(-pl.col("pmax_mw").fill_null(0), "resource")
    return parts.select("resource", "limit_mw", hybrid=pl.first("resource").over("connection"))
