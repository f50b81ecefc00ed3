"""Earlier settlements of a day stay readable."""

from datetime import date

import polars as pl

from data.catalogue import RESULT_TABLES
from data.results import Results, Tables

_COMPARED = ("interval_start", "participant", "account", "resource", "charge", "component", "market", "amount")


def record(results: Results, day: date, scope: str, ledger: pl.DataFrame) -> Tables:
    """`ledger_history` and `settlements`, with this ledger as a new version if any amount differs from the last."""
    history, versions = (
        results.read(name, day).filter(scope=scope).select(RESULT_TABLES[name].schema.names())
        for name in ("ledger_history", "settlements")
    )
    version = int(versions.select(pl.max("version").fill_null(0)).item())
    if not version or not _amounts(history.filter(version=version)).equals(_amounts(ledger)):
        version += 1
    label = {"scope": pl.lit(scope), "version": pl.lit(version), "is_current": pl.lit(True)}
    summary = ledger.select(entries=pl.len(), charged=pl.col("amount").filter(pl.col("amount") > 0).sum())
    return {
        name: pl.concat(
            [
                earlier.filter(pl.col("version") < version).with_columns(is_current=False),
                RESULT_TABLES[name].conform(latest.with_columns(**label)),
            ]
        )
        for name, earlier, latest in (("ledger_history", history, ledger), ("settlements", versions, summary))
    }


def _amounts(ledger: pl.DataFrame) -> pl.DataFrame:
    return ledger.filter(pl.col("amount") != 0).select(_COMPARED).sort(_COMPARED)
