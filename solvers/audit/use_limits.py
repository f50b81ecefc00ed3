"""Limits over a month or a year. Each day's count is checked when it is made, so earlier ones are taken as stored."""

from datetime import timedelta

import numpy as np
import polars as pl

from data.catalogue.use_limits import MEASURES
from data.series import Floats
from data.use_limits import longest_period, period_of
from solvers.audit.market import MW, Failures, Market
from solvers.audit.moves import moves_of


def _budget(m: Market, measure: str, column: str, blank: float) -> Floats:
    if m.case["use_limits"].is_empty():
        return np.full((len(m.names), 1), blank)
    known = dict(m.use_budgets.filter(measure=measure).select("resource", column).iter_rows())
    return np.array([[known.get(name, blank)] for name in m.names], dtype=float)


def opportunity_cost(m: Market, measure: str) -> Floats:
    """By resource: what its offers carry for each MWh, hour or start."""
    return _budget(m, measure, "opportunity_cost", 0)


def _remaining(m: Market, measure: str) -> Floats:
    counts = m.results.read("use_counts", longest_period(m.case, m.day)[0], m.day)
    counts = counts.filter(market=m.use_chain, measure=measure)
    left = np.full((len(m.names), 1), np.inf)
    for name, period, most in m.case["use_limits"].select("resource", "period", f"max_{measure}").drop_nulls().rows():
        before = pl.col("trade_date").is_between(period_of(period, m.day)[0], m.day - timedelta(days=1))
        r = m.names.index(name)
        left[r] = min(left[r, 0], max(most - counts.filter(before, resource=name)["used"].sum(), 0))
    return left


def limits_are_held(m: Market) -> Failures:
    if m.case["use_limits"].is_empty():
        return
    starts = (m.share - moves_of(m).was_share).clip(min=0)
    uses = (m.level.clip(min=0) * m.intervals.hours, m.share * m.intervals.hours, starts)
    keeps_count = m.stage.on_actuals or m.stage is m.stages.committing
    for measure, use in zip(MEASURES, uses, strict=True):
        left = _remaining(m, measure)
        limited = np.isfinite(left) & (np.arange(m.intervals.count) == m.intervals.count - 1)
        left = np.where(np.isfinite(left), left, 0)
        error = np.abs(_budget(m, measure, "remaining", 0) - left)
        yield from m.report(error * limited, m.names, f"begins the day with {{}} {measure} more or less than is left")
        if not m.chained:
            continue
        relaxed = m.relaxed("use_limit", [f"{name}/{measure}" for name in m.names])
        over = (use - relaxed).sum(axis=1, keepdims=True) - left
        yield from m.report(over * limited, m.names, f"is {{}} {measure} over its use limit", 10 * MW)
        if keeps_count and m.last.any():
            rows = m.results.read("use_counts", m.day).filter(market=m.use_chain, measure=measure)
            counted = dict(rows.select("resource", "used").iter_rows())
            error = np.abs(use.sum(axis=1) - [counted.get(name, -1) for name in m.names])[:, None]
            yield from m.report(error * limited, m.names, f"has {{}} {measure} more or less counted than scheduled")


CHECKS = (limits_are_held,)
