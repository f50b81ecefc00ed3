"""The ledger: that it balances, and that its energy charges follow from the markets' schedules and prices."""

from datetime import date, timedelta

import polars as pl

from data.case import Case
from data.results import Results
from solvers.audit.market import Failures

_CENT = 0.01 + 1e-6


def failures(case: Case, day: date, results: Results) -> Failures:
    ledger = results.read("ledger", day)
    if total := ledger["amount"].sum():
        yield f"The ledger adds up to {total}, not 0."
    amount = pl.col("amount").cast(pl.Float64)
    for broken, wrong in (
        (pl.col("participant").is_null() == pl.col("account").is_null(), "without exactly one party"),
        ((amount - pl.col("quantity") * pl.col("price")).abs() > _CENT + 1e-12 * amount.abs(), "not quantity × price"),
    ):
        if len(rows := ledger.filter(broken.fill_null(True))):
            yield f"The ledger has {len(rows)} row(s) {wrong}, the first under {rows['charge'][0]}."
    if case["price_corrections"].is_empty():
        for charge, due in _energy_charges(case, day, results).items():
            yield from _compare(ledger.filter(pl.col("charge") == charge), charge, due)


def _energy_charges(case: Case, day: date, results: Results) -> dict[str, pl.DataFrame]:
    """By charge: rows of `resource` and what it owes."""
    schedules, prices = results.read("schedules", day), results.read("lmp", day)
    blocks = case["resources"].filter("hourly_block")["resource"].implode()

    def worth(market: str, priced_by: str) -> pl.DataFrame:
        """A market's schedules at the prices of the same or a later market."""
        rows = schedules.filter(pl.col("market") == market).select(
            "resource", "kind", "location", "interval_start", "mw"
        )
        starts = rows.select(pl.col("interval_start").unique().sort()).with_columns(within="interval_start")
        dollars = pl.col("lmp") * ((pl.col("interval_end") - pl.col("interval_start")) / timedelta(hours=1))
        lmp = prices.filter(pl.col("market") == priced_by).sort("interval_start").join_asof(starts, on="interval_start")
        per_mw = lmp.group_by("location", interval_start="within").agg(per_mw=dollars.sum())
        return rows.join(per_mw, on=["location", "interval_start"]).with_columns(due=pl.col("mw") * pl.col("per_mw"))

    def paid(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(-pl.col("due"))

    charges = {"da_energy": paid(worth("IFM", "IFM"))}
    settings, virtual = case.settings.settlement, pl.col("kind").str.starts_with("virtual")
    if settings.design == "standard" and settings.real_time_prices == "interval":
        physical = ~virtual & (pl.col("kind") != "load") & ~pl.col("resource").is_in(blocks)
        charges["virtual_liquidation"] = worth("IFM", "FMM").filter(virtual)
        for charge, before, market in (("fmm_energy", "IFM", "FMM"), ("rtd_energy", "FMM", "RTD")):
            charges[charge] = pl.concat([worth(before, market), paid(worth(market, market))]).filter(physical)
    return charges


def _compare(entries: pl.DataFrame, charge: str, due: pl.DataFrame) -> Failures:
    booked = entries.group_by("resource").agg(booked=pl.col("amount").sum().cast(pl.Float64))
    totals = due.group_by("resource").agg(pl.col("due").sum()).join(booked, on="resource", how="left").fill_null(0)
    gap = (pl.col("booked") - pl.col("due")).abs()
    if len(wrong := totals.filter(gap > 0.05 + 1e-6 * pl.col("due").abs()).sort(gap, "resource")):
        resource, owed, amount = wrong.row(-1)
        yield f'The ledger has {amount:,.2f} of {charge} for "{resource}", where schedules and prices give {owed:,.2f}.'
