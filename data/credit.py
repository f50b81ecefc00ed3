"""What stands behind each participant on a day."""

from datetime import date

import polars as pl

from data.case import Case


def cover(case: Case, day: date) -> pl.DataFrame:
    """`credit_accounts` without blanks, and with the `collateral` that defaults before the day have left."""
    drawn = case["defaults"].filter(pl.col("day") < day).group_by("participant").agg(pl.sum("amount"))
    rows = case["credit_accounts"].join(drawn, on="participant", how="left", maintain_order="left")
    left = (pl.col("collateral") - pl.col("amount").fill_null(0)).clip(0)
    return rows.select("participant", left, pl.col("unsecured_limit").fill_null(0))
