"""A step's key figures, which the UI plots over time and the summary prints."""

import polars as pl

from data.results import Tables
from data.store.figures import mean_price, production_cost, querying
from data.store.views import UPLIFT_PAYMENTS

HOURS = (pl.col("interval_end") - pl.col("interval_start")).dt.total_seconds() / 3600
_MWH = pl.col("mw") * HOURS
_AMOUNT = pl.col("amount").cast(pl.Float64)
_LOAD = pl.col("kind") == "load"

_FIGURES: dict[str, dict[str, pl.Expr]] = {
    "load_forecast": {"day_ahead_mwh": _MWH.filter(pl.col("market") == "DA").sum()},
    "ver_forecast": {"day_ahead_mwh": _MWH.filter(pl.col("market") == "DA").sum()},
    "lmp": {"lowest_lmp": pl.col("lmp").min(), "highest_lmp": pl.col("lmp").max()},
    "schedules": {"load_mwh": -_MWH.filter(_LOAD).sum()},
    "solves": {"largest_gap": pl.col("gap").max(), "solve_seconds": pl.col("seconds").sum()},
    "binding_constraints": {"binding_limits": pl.struct("element", "contingency").n_unique()},
    "mitigated_bids": {"mitigated_resources": pl.col("resource").n_unique()},
    "relaxations": {"shortage_mwh": _MWH.filter(pl.col("kind") == "shortage").sum()},
    "ruc_awards": {"ruc_award_mwh": _MWH.sum()},
    "ledger": {
        "paid_by_participants": _AMOUNT.filter(_AMOUNT > 0, pl.col("participant").is_not_null()).sum(),
        "bid_cost_recovery": -_AMOUNT.filter(pl.col("charge").str.ends_with("bid_cost_recovery")).sum(),
        "uplift": -_AMOUNT.filter(pl.col("charge").is_in(UPLIFT_PAYMENTS)).sum(),
    },
    "crr_balancing": {name: pl.col(name).sum() for name in ("congestion_revenue", "crr_payments", "balance")},
    "crr_awards": {"awarded_mw": pl.col("mw").sum()},
    "ra_positions": {"deficiency_mw": pl.col("deficiency_mw").sum()},
    "ra_findings": {"findings": pl.len()},
}
_DOLLARS = {"as_bid_cost", *_FIGURES["ledger"], *_FIGURES["crr_balancing"]}


def _own(table: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Without the markets that share a step with the IFM or FMM: a RUC that runs first, and the intraday ones."""
    shared = table in ("lmp", "schedules", "relaxations") and rows["market"].n_unique() > 1
    return rows.filter(pl.col("market").is_in(["IFM", "FMM"])) if shared else rows


def _price_and_cost(tables: Tables) -> dict[str, float | None]:
    """Of the one market that `lmp` and `schedules` hold."""
    if "lmp" not in tables or "schedules" not in tables:
        return {}
    own = {name: _own(name, tables[name]) for name in ("lmp", "schedules")}
    market = str(own["schedules"]["market"].first())
    with querying(own) as query:
        return {"mean_lmp": mean_price(query, market), "as_bid_cost": production_cost(query, market)}


def key_figures(tables: Tables) -> dict[str, float]:
    found = {
        name: value
        for table, figures in _FIGURES.items()
        if table in tables
        for name, value in _own(table, tables[table]).select(**figures).row(0, named=True).items()
    }
    return {name: round(float(value or 0), 6) + 0.0 for name, value in (found | _price_and_cost(tables)).items()}


def as_shown(figures: dict[str, float]) -> dict[str, float | int]:
    """Rounded, under names that end in their unit. A figure with none is a count."""
    shown: dict[str, float | int] = {}
    for name, value in figures.items():
        if name.endswith("_lmp"):
            shown[f"{name}_usd_per_mwh"] = round(value, 2) + 0.0
        elif name in _DOLLARS:
            shown[f"{name}_usd"] = round(value, 2) + 0.0
        elif name.endswith("_gap"):
            shown[f"{name}_percent"] = round(100 * value, 3)
        else:
            shown[name] = round(value, 1) + 0.0 if name.endswith(("_mw", "_mwh", "_seconds")) else round(value)
    return shown
