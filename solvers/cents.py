"""Whole cents."""

from decimal import Decimal

import numpy as np
import polars as pl

from data.catalogue.schema import MONEY
from data.series import Floats, Ints


def to_cents(dollars: Floats) -> Ints:
    """Round along the last axis, carrying what is left over. Each amount is within a cent, and a sum within half."""
    running = np.cumsum(dollars, axis=-1) * 100
    # Halves go away from zero, whatever the floating-point noise on them.
    whole = np.sign(running) * np.floor(np.abs(running) + 0.50001)
    return np.diff(whole, axis=-1, prepend=0).astype(np.int64)


def split(cents: Ints, weights: Floats) -> Ints:
    """Share out each column's pot by its weights, with remainder cents to the largest remainders.

    A weight may be negative. A column whose weights add up to 0 gets nothing.
    """
    total = weights.sum(axis=0)
    exact = np.abs(cents) * np.divide(weights, total, out=np.zeros(weights.shape), where=total != 0)
    whole = np.floor(exact + 1e-7).astype(np.int64)
    left = np.where(total != 0, np.abs(cents) - whole.sum(axis=0), 0)
    order = np.argsort(np.where(weights != 0, (whole - exact).round(7), 1), axis=0, kind="stable")
    return np.sign(cents) * (whole + (np.argsort(order, axis=0, kind="stable") < left))


def as_money(cents: pl.Expr) -> pl.Expr:
    return (cents.cast(pl.Decimal(20, 2)) * Decimal("0.01")).cast(MONEY)


def in_cents(money: pl.Expr) -> pl.Expr:
    return (money * 100).cast(pl.Int64)
