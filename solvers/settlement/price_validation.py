"""Prices that deserve a second look before they are final, each with its likeliest cause (ECCO, price validation)."""

from datetime import date

import polars as pl

from data.case import Case
from data.catalogue import RESULT_TABLES
from data.catalogue.sessions import INTRADAY
from data.results import Results, Tables
from data.stages import Stages
from solvers.context import StepContext

_KEY = ["market", "interval_start"]
_CAUSES = ("shortage", "surplus", "emergency", "branch", "contingency", "reserve")
"""Relaxations, by how far they move prices. Any other comes after these."""


def run_price_validation(case: Case, day: date, results: Results, context: StepContext | None = None) -> Tables:
    """A row for each settled market's interval with a suspect price at any bus, and a note on those left open."""
    stages, pricing, gap = (
        Stages(case.settings, len(INTRADAY)),
        case.settings.pricing,
        case.settings.settlement.suspect_gap,
    )
    ran = [stage.name for stage in stages.settled if stage.is_run]
    prices = results.read("lmp", day).filter(pl.col("market").is_in(ran), location_type="bus")
    prices = prices.sort("interval_start", "location")
    ahead = prices.filter(market=stages.ifm.name).select("location", "interval_start", day_ahead_lmp="lmp")
    prices = prices.join_asof(ahead, on="interval_start", by="location", check_sortedness=False)
    lmp = pl.col("lmp")
    test = (
        pl.when(lmp >= pricing.price_cap - 0.005)
        .then(pl.lit("cap"))
        .when(lmp <= pricing.price_floor + 0.005)
        .then(pl.lit("floor"))
        .when((lmp - pl.col("day_ahead_lmp")).abs() > gap)
        .then(pl.lit("gap"))
    )
    suspect = _with_corrections(case, prices.with_columns(test=test).drop_nulls("test"))
    suspect = suspect.sort(-lmp.abs(), "location")
    worst = pl.first("interval_end", "location", "lmp", "day_ahead_lmp", "test")
    rows = suspect.group_by(_KEY).agg(worst, pl.col("corrected").all(), buses=pl.len())
    rows = rows.join(_causes(results, day, gap / 2), on=_KEY, how="left").sort(_KEY)
    rows = RESULT_TABLES["price_flags"].conform(rows.with_columns(pl.col("cause").fill_null("bids")))
    left = len(rows.filter(~pl.col("corrected")))
    note = {"step": "price_validation", "message": f"{left} market interval(s) have suspect prices: see price_flags."}
    return {"price_flags": rows, "notes": RESULT_TABLES["notes"].from_rows([note] * bool(left))}


def _with_corrections(case: Case, prices: pl.DataFrame) -> pl.DataFrame:
    """A price is `corrected` where rows of `price_corrections` cover its interval."""
    start, end, key = "interval_start", "interval_end", [*_KEY, "location"]
    given = prices.join(
        case["price_corrections"].select("market", "location", since=start, until=end), on=["market", "location"]
    )
    overlap = (pl.min_horizontal(end, "until") - pl.max_horizontal(start, "since")).dt.total_seconds().clip(0)
    covered = given.with_columns(overlap=overlap, whole=(pl.col(end) - pl.col(start)).dt.total_seconds())
    covered = covered.group_by(key).agg(corrected=pl.sum("overlap") >= pl.first("whole"))
    return prices.join(covered, on=key, how="left").with_columns(pl.col("corrected").fill_null(False))


def _causes(results: Results, day: date, least: float) -> pl.DataFrame:
    """For each interval: its weightiest relaxation; else an ORDC price, or its dearest limit, if above `least`."""
    order = pl.col("kind").replace_strict(_CAUSES, range(len(_CAUSES)), default=len(_CAUSES))
    relaxed = results.read("relaxations", day).sort(order, -pl.col("mw"), "element").rename({"kind": "cause"})
    system, zones = (
        results.read(table, day).filter(pl.col("on_line_price") > least).with_columns(cause=pl.lit("ordc"))
        for table in ("ordc_prices", "ordc_zone_prices")
    )
    zones = zones.sort(-pl.col("on_line_price"), "region").rename({"region": "element"})
    limits = results.read("binding_constraints", day).filter(pl.col("shadow_price") > least)
    limits = limits.sort(-pl.col("shadow_price"), "element").with_columns(cause=pl.lit("congestion"))
    causes = pl.concat([relaxed, system, zones, limits], how="diagonal").select(*_KEY, "cause", "element")
    return causes.unique(_KEY, keep="first", maintain_order=True)
