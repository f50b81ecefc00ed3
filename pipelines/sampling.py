"""Totals of a range of days, estimated from sample days and their weights."""

from collections.abc import Mapping
from datetime import date

import polars as pl

from assets.figures import HOURS
from data.kinds import RESOURCE_KINDS
from data.results import Results
from data.stages import Stages
from data.store.views import UPLIFT_PAYMENTS

_MWH = pl.col("mw") * HOURS
_MEAN_PRICE, _SPEND = "mean_price", "load_payment"


def weighted_days(results: Results, stages: Stages, weights: Mapping[date, int]) -> pl.DataFrame:
    """A row for each sample day, then one without a day for the whole range. All are of the last market that ran."""
    rows = pl.DataFrame(
        [{"trade_date": day, "weight": weight, **_figures(results, stages, day)} for day, weight in weights.items()]
    )
    totals = rows.select(pl.sum("weight"), (pl.col(pl.Float64) * pl.col("weight")).sum())
    price = pl.when(pl.col("load_mwh") > 0).then(pl.col(_SPEND) / pl.col("load_mwh")).alias(_SPEND)
    rows = pl.concat([rows, totals], how="diagonal").with_columns(price).rename({_SPEND: _MEAN_PRICE})
    return rows.with_columns(pl.col(pl.Float64).round(2) + 0.0)


def _figures(results: Results, stages: Stages, day: date) -> dict[str, float]:
    schedules, prices, relaxed = (
        results.read(table, day).filter(market=stages.last.name) for table in ("schedules", "lmp", "relaxations")
    )
    load = schedules.filter(kind="load").join(prices, on=["interval_start", "location"])
    supply = schedules.filter(pl.col("kind").is_in(RESOURCE_KINDS), pl.col("kind") != "load")
    unused = (pl.col("available_mw") - pl.col("mw")).clip(0) * HOURS
    ledger = results.read("ledger", day).filter(pl.col("charge").is_in(UPLIFT_PAYMENTS))
    parts = {
        "load_mwh": load.select(-_MWH),
        _SPEND: load.select(-_MWH * pl.col("lmp")),
        "cost": supply.select(pl.sum_horizontal("start_cost", "min_load_cost", "energy_cost")),
        "uplift": ledger.select(-pl.col("amount").cast(pl.Float64)),
        "shortage_mwh": relaxed.filter(kind="shortage").select(_MWH),
        "curtailed_mwh": schedules.filter(kind="ver").select(unused),
        "co2_tonnes": schedules.select("co2_tonnes"),
    }
    return {name: float(values.to_series().sum()) for name, values in parts.items()}
