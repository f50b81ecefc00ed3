"""Each participant's exposure against its cover, and the sharing of a default (ECCO 6.1.3.1)."""

from datetime import timedelta

import numpy as np
import polars as pl

from data.credit import cover
from data.results import Tables
from solvers.cents import to_cents
from solvers.settlement.day import Day
from solvers.settlement.ledger import Charge, Ledger


def settle_defaults(day: Day, ledger: Ledger) -> None:
    """What collateral does not cover is written off. The others pay it, by their metered and virtual MWh."""
    if day.case["defaults"].is_empty() or (rows := day.case["defaults"].filter(day=day.date)).is_empty():
        return
    rows = rows.join(cover(day.case, day.date), on="participant", how="left", maintain_order="left")
    unpaid = (rows["amount"] - rows["collateral"].fill_null(0)).clip(0).round(2).to_numpy()
    collected = ledger.enter_once(
        Charge("default"), rows, -unpaid, np.ones(len(rows)), to_cents(-unpaid[:, None])[:, 0]
    )
    traded = day.by_participant(np.abs(np.where(day.is_virtual, day.ifm["mw"], day.meter_mw)))
    others = ~np.isin(day.participants, rows["participant"].to_list())
    ledger.allocate(Charge("default_share"), collected, traded * others[:, None])


def credit_exposures(day: Day, ledger: pl.DataFrame) -> tuple[Tables, list[str]]:
    """The table, and a note on each call for collateral."""
    if day.case["credit_accounts"].is_empty():
        return {}, []
    charged = ledger.filter(pl.col("charge") != "default").group_by("participant").agg(charges=pl.sum("amount"))
    rows = cover(day.case, day.date + timedelta(days=1)).join(charged, "participant", "left", maintain_order="left")
    rows = rows.with_columns(pl.col("charges").cast(pl.Float64).fill_null(0), earlier=0.0)
    if (count := day.case.settings.credit.payment_days) > 1:
        before = day.results.read(
            "credit_exposures", day.date - timedelta(days=count - 1), day.date - timedelta(days=1)
        )
        rows = rows.update(before.group_by("participant").agg(earlier=pl.sum("charges")), "participant")
    exposure, covered = (
        (pl.col("earlier") + pl.col("charges")).clip(0),
        pl.col("collateral") + pl.col("unsecured_limit"),
    )
    rows = rows.select(
        "participant", "charges", exposure=exposure, cover=covered, collateral_call=(exposure - covered).clip(0)
    )
    rows = rows.with_columns(pl.col(pl.Float64).round(2)).sort("participant")
    calls = rows.filter(pl.col("collateral_call") > 0).select("participant", "collateral_call").iter_rows()
    return {"credit_exposures": rows}, [
        f'"{name}" owes ${call:,.2f} more than its credit covers.' for name, call in calls
    ]
