"""The steps that enter each capacity auction."""

from collections.abc import Iterator

import polars as pl

from data.case import Case
from solvers.capacity.book import Book

_STEP = pl.Schema({"resource": pl.String, "zone": pl.String, "side": pl.String, "mw": pl.Float64, "price": pl.Float64})


def submitted_steps(curves: pl.DataFrame, book: Book, auction: str) -> pl.DataFrame:
    """A sell curve is cut to what the resource has free, and a buy curve to what it has sold."""

    def steps() -> Iterator[tuple]:
        for (name, side), rows in curves.sort("resource", "side", "to_mw").group_by(
            "resource", "side", maintain_order=True
        ):
            most = book.free_mw(name) if side == "sell" else book.sold[name]
            top, start = book.admit(f"{auction}_{side}", name, rows["to_mw"][-1], most), 0.0
            for end, price in rows.select(pl.col("to_mw").clip(upper_bound=top), "price").iter_rows():
                yield name, book.zone[name], side, end - start, price
                start = end

    return pl.DataFrame(list(steps()), _STEP, orient="row")


def inserted_steps(case: Case, submitted: pl.DataFrame, book: Book) -> pl.DataFrame:
    """All capacity must offer in the base auction: thermal at its avoidable cost, and the rest at 0."""
    offered = dict(submitted.group_by("resource").agg(pl.sum("mw")).iter_rows())
    thermal, cost = set(case["resources"].filter(kind="thermal")["resource"]), case.settings.capacity.avoidable_cost
    rows = [
        (name, zone, "sell", left, round(cost * installed / accredited, 2) * (name in thermal))
        for name, zone, installed, accredited in book.units.select(
            "resource", "zone", "installed_mw", "accredited_mw"
        ).iter_rows()
        if (left := book.free_mw(name) - offered.get(name, 0)) > 1e-9
    ]
    return pl.DataFrame(rows, _STEP, orient="row")
