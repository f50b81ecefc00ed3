"""How CRR requests are named, and who holds a right on a day. The input checks and the market both need these."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

Holdings = dict[tuple[str, str], float]
"""MW by right and holder."""


def named(rows: pl.DataFrame) -> pl.DataFrame:
    """Nominations or bids with their blanks filled, `month` as the term's first, and `crr`: their award's name."""
    rows = rows.with_columns(pl.col("time_of_use").fill_null("all"), pl.col("term").fill_null("monthly"))
    month = pl.when(pl.col("term") == "monthly").then("month").otherwise(pl.col("month").dt.truncate("1q"))
    if "side" in rows.columns:
        rows, part = rows.with_columns(pl.col("side").fill_null("buy")), pl.col("side")
    else:
        rows, part = rows.with_columns(pl.col("tier", "weight").fill_null(1)), pl.format("tier{}", "tier")
    name = (month.dt.strftime("%Y-%m"), "term", part, "participant", "source", "sink", "time_of_use")
    return rows.with_columns(month=month, crr=pl.concat_str(name, separator="/"))


def during(rows: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """The rights or transfers that are in force on any of these days."""
    return rows.filter(pl.col("first_day").fill_null(last) <= last, pl.col("last_day").fill_null(first) >= first)


def transfer(held: Holdings, transfers: pl.DataFrame, day: date) -> Iterator[tuple[dict[str, Any], float]]:
    """Apply the day's transfers to `held`. One for more than its seller holds passes on that much, and is yielded."""
    rights = {crr for crr, _ in held}
    for row in during(transfers, day, day).iter_rows(named=True):
        if row["crr"] in rights:
            seller, buyer = (row["crr"], row["seller"]), (row["crr"], row["buyer"])
            moved = min(row["mw"], max(held.get(seller, 0), 0))
            held[seller] = held.get(seller, 0) - moved
            held[buyer] = held.get(buyer, 0) + moved
            if moved < row["mw"] - 1e-6:
                yield row, moved
