"""Prices that deserve a second look before they are final, each with its likeliest cause (ECCO, price validation)."""

import polars as pl

from data.catalogue import RESULT_TABLES
from data.results import Tables
from solvers.settlement.day import Day

_KEY = ["market", "interval_start"]
_CAUSES = ("shortage", "surplus", "emergency", "branch", "contingency", "reserve")
"""Relaxations, by how far they move prices. Any other comes after these."""


def price_flags(day: Day) -> tuple[Tables, list[str]]:
    """A row for each settled market's interval with a suspect price at any bus, and a note on them all."""
    rules, pricing = day.rules, day.case.settings.pricing
    if not rules.validate_prices:
        return {}, []
    ran = [stage.name for stage in day.stages.settled if stage.is_run]
    prices = (
        day.table("lmp").filter(pl.col("market").is_in(ran), location_type="bus").sort("interval_start", "location")
    )
    ahead = prices.filter(market=day.stages.ifm.name).select("location", "interval_start", day_ahead_lmp="lmp")
    prices = prices.join_asof(ahead, on="interval_start", by="location", check_sortedness=False)
    lmp, gap = pl.col("lmp"), (pl.col("lmp") - pl.col("day_ahead_lmp")).abs()
    test = (
        pl.when(lmp >= pricing.price_cap - 0.005)
        .then(pl.lit("cap"))
        .when(lmp <= pricing.price_floor + 0.005)
        .then(pl.lit("floor"))
        .when(gap > rules.suspect_gap)
        .then(pl.lit("gap"))
    )
    suspect = prices.with_columns(test=test).drop_nulls("test").sort(lmp.abs(), descending=True, maintain_order=True)
    worst = pl.first("interval_end", "location", "lmp", "day_ahead_lmp", "test")
    rows = suspect.group_by(_KEY).agg(worst, buses=pl.len()).join(_causes(day), on=_KEY, how="left").sort(_KEY)
    rows = RESULT_TABLES["price_flags"].conform(rows.with_columns(pl.col("cause").fill_null("bids")))
    return {"price_flags": rows}, [f"{len(rows)} market interval(s) have suspect prices: see price_flags."] * bool(
        len(rows)
    )


def _causes(day: Day) -> pl.DataFrame:
    """For each interval: its weightiest relaxation; else the ORDC's adder, or its dearest limit, if that is the gap."""
    least = day.rules.suspect_gap / 2
    order = pl.col("kind").replace_strict(_CAUSES, range(len(_CAUSES)), default=len(_CAUSES))
    relaxed = (
        day.table("relaxations").sort(order, -pl.col("mw"), "element").select(*_KEY, cause="kind", element="element")
    )
    adders = day.table("ordc_prices").filter(pl.col("on_line_price") > least).select(*_KEY, cause=pl.lit("ordc"))
    limits = (
        day.table("binding_constraints").filter(pl.col("shadow_price") > least).sort(-pl.col("shadow_price"), "element")
    )
    causes = pl.concat([relaxed, adders, limits.select(*_KEY, "element", cause=pl.lit("congestion"))], how="diagonal")
    return causes.unique(_KEY, keep="first", maintain_order=True)
