"""Uplift by its reason (ECCO, table 6-8)."""

import numpy as np
import polars as pl

from data.catalogue import RESULT_TABLES
from data.series import Flags, Floats, Ints
from data.stages import Stage
from solvers.cents import as_money, split
from solvers.settlement.clock import Rows
from solvers.settlement.day import Day
from solvers.settlement.earnings import recovered_in
from solvers.settlement.eligibility import in_commitment

_TABLE = RESULT_TABLES["uplift_reasons"]
_OWN_REASON = {"rmr": "rmr", "da_lost_opportunity": "lost_opportunity", "rt_lost_opportunity": "lost_opportunity"}


def recovery_by_reason(day: Day, stage: Stage, payments: pl.DataFrame, plant: Ints, shortfall: Floats) -> pl.DataFrame:
    """Each payment is shared among its runs' reasons, by what the runs of each lost. `plant` is a resource's row."""
    if not (payments["payment"] > 0).any():
        return _TABLE.empty()
    on, left = day.schedules[stage]["committed"] > 0, np.ones(shortfall.shape, dtype=bool)
    causes = _causes(day, stage)
    losses = []
    for flags in causes.values():
        own = left & (flags | in_commitment(on, flags)) if flags.any() else flags
        losses.append(np.bincount(plant, (shortfall * own).sum(axis=1)))
        left = left & ~own
    losses.append(np.bincount(plant, (shortfall * left).sum(axis=1)))
    cents = split(np.round(100 * payments["payment"].to_numpy()).astype(np.int64), np.clip(losses, 0, None))
    reason, row = np.nonzero(cents)
    rows = payments.select("resource", "participant")[row].with_columns(
        market=pl.lit(recovered_in(stage)),
        reason=pl.Series([*causes, "economic"]).gather(reason),
        amount=cents[cents != 0],
    )
    return _TABLE.conform(rows.with_columns(as_money(pl.col("amount"))))


def _causes(day: Day, stage: Stage) -> dict[str, Flags]:
    """A run has the first of these that holds at any time in it."""

    def listed(table: str) -> Flags:
        return Rows(day.case[table].with_columns(one=pl.lit(1.0)), day.names, day.ticks)["one"] > 0

    causes = {"voltage": listed("voltage_commitments")}
    if stage.is_real_time:
        causes["exceptional_dispatch"] = listed("exceptional_dispatches")
    if not stage.is_day_ahead and day.stages.ruc.is_residual:
        causes["ruc"] = (day.standing("schedules", day.stages.ruc)["committed"] > 0) & (day.ifm["committed"] == 0)
    return causes


def uplift_reasons(day: Day, recoveries: pl.DataFrame, ledger: pl.DataFrame) -> pl.DataFrame:
    """With the payments whose charge is their reason."""
    rows = ledger.filter(pl.col("charge").is_in(list(_OWN_REASON)))
    if rows.is_empty():
        return recoveries
    settlements = {stage.name: recovered_in(stage) for stage in day.stages}
    keys = {
        "market": pl.col("market").replace(settlements).fill_null("DA"),
        "reason": pl.col("charge").replace(_OWN_REASON),
    }
    sums = rows.group_by("resource", "participant", **keys, maintain_order=True).agg(-pl.sum("amount"))
    return pl.concat([recoveries, _TABLE.conform(sums.filter(pl.col("amount") != 0))])
