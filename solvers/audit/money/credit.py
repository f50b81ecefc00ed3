"""Defaults, and each participant's exposure."""

from datetime import timedelta

import numpy as np
import polars as pl

from solvers.audit.money.books import Books, Party
from solvers.audit.money.day import Day
from solvers.audit.money.grid import DAY

CHARGES = ("default", "default_share")


def recompute(day: Day, books: Books) -> None:
    if day.case["credit_accounts"].is_empty() and day.case["defaults"].is_empty():
        return
    left = dict(day.case["credit_accounts"].select("participant", "collateral").iter_rows())
    unpaid = {}
    for name, when, amount in day.case["defaults"].filter(pl.col("day") <= day.date).sort("day").iter_rows():
        drawn = min(amount, left.get(name, 0))
        left[name] = left.get(name, 0) - drawn
        if when == day.date:
            unpaid[name] = amount - drawn
    if unpaid:
        books.owe_once("default", [Party(name) for name in unpaid], -np.array(list(unpaid.values())))
        mw = np.abs(day.meter) * ~day.is_virtual + np.abs(day.scheduled(day.ifm)) * day.is_virtual
        weights = day.by_participant(mw) * np.array([[name not in unpaid] for name in day.participants])
        books.share("default_share", -books.collected("default"), DAY, weights)
    if len(day.case["credit_accounts"]):
        _exposures(day, books, left)


def _exposures(day: Day, books: Books, collateral: dict[str, float]) -> None:
    """A day's charges are in its current settlement, which has those of CRRs before their step has run."""
    first = day.date - timedelta(days=day.case.settings.credit.payment_days - 1)
    unpaid, stored = day.results.read("credit_exposures", first, day.date), day.table("credit_exposures")
    history = day.table("ledger_history").filter("is_current", pl.col("charge") != "default", scope="day")
    found: dict[str, dict[str, float]] = {"charges": {}, "exposure": {}, "collateral_call": {}}
    for name, unsecured in day.case["credit_accounts"].select("participant", "unsecured_limit").iter_rows():
        found["charges"][name] = float(history.filter(participant=name)["amount"].sum())
        found["exposure"][name] = owed = max(float(unpaid.filter(participant=name)["charges"].sum()), 0)
        found["collateral_call"][name] = max(owed - collateral[name] - (unsecured or 0), 0)
    for column, values in found.items():
        books.agree(f"`credit_exposures.{column}`", dict(stored["participant", column].iter_rows()), values, 0.011)
