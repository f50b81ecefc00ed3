"""How CRR requests are named, and who holds a right on a day. The input checks and the market both need these."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from data.settings.forward import Crr

Holdings = dict[tuple[str, str], float]
"""MW by right and holder."""
SELF_SCHEDULED = "/self"
"""Ends the name of the CRR that an ARR is turned into."""


def named(rows: pl.DataFrame, rules: Crr) -> pl.DataFrame:
    """Nominations or bids with their blanks filled, `month` as the term's first, and `crr`: their award's name.

    Within a longer season, each quarter's rows keep a name of their own.
    """
    rows = rows.with_columns(pl.col("time_of_use").fill_null("all"), pl.col("term").fill_null("monthly"))
    given, monthly = pl.col("month"), pl.col("term") == "monthly"
    into_season = (given.dt.month().cast(pl.Int32) - rules.first_month) % rules.season_months
    month = pl.when(monthly).then(given).otherwise(given.dt.offset_by(pl.format("-{}mo", into_season)))
    if "side" in rows.columns:
        rows = rows.with_columns(pl.col("side").fill_null("buy"), pl.col("kind").fill_null("obligation"))
        part = pl.when(kind="option").then(pl.format("{}_option", "side")).otherwise("side")
    else:
        rows, part = rows.with_columns(pl.col("tier", "weight").fill_null(1)), pl.format("tier{}", "tier")
    label = pl.max_horizontal(month, given.dt.truncate("1q")).dt.strftime("%Y-%m")
    name = (label, "term", part, "participant", "source", "sink", "time_of_use")
    return rows.with_columns(month=month, crr=pl.concat_str(name, separator="/"))


def in_round(number: int, rounds: int) -> str:
    """Ends the name of an award, where the auction has several rounds."""
    return f"/round{number}" * (rounds > 1)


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
