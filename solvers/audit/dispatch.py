"""Each dispatch against its price: a resource that is free to move has no step that it would rather take or leave."""

import numpy as np
import polars as pl

from data.kinds import Trait
from data.series import Flags, Floats, indices, overlaps
from solvers.audit import spreads, water
from solvers.audit.leeway import allowance, margin_mw
from solvers.audit.market import DOLLARS, Failures, Market
from solvers.audit.moves import committable, moves_of, ramp_minutes, ramp_rates, reserve_rates
from solvers.audit.output import ramp_taken, self_scheduled


def consistent(m: Market) -> Failures:
    if m.residual or not m.priced_at_dispatch:
        return
    bids = m.results.read("effective_bids", m.day).filter(pl.col("market") == m.bids_market)
    row, t, _ = overlaps(bids, m.intervals)
    r = indices(bids["resource"], m.names)[row]
    row, r, t = row[r >= 0], r[r >= 0], t[r >= 0]
    start, end, price = (bids[column].to_numpy()[row] for column in ("from_mw", "to_mw", "price"))
    lmp, level = m.priced("lmp")[m.location] - water.toll(m), m.level[r, t]
    profit = m.sign[r, 0] * (lmp[r, t] - price)
    forgone, lost = np.zeros((2, *m.mw.shape))
    rooms = (end - np.maximum(start, level), np.minimum(end, level) - start)
    for worst, gain, room, free, rate in zip(
        (forgone, lost), (profit, -profit), rooms, _freedom(m), ramp_rates(m), strict=True
    ):
        mw = np.minimum(room, rate[r, 0] * m.intervals.minutes)
        np.maximum.at(worst, (r, t), gain * (free[r, t] & (mw > margin_mw(m)[t]) & (gain * mw > allowance(m)[t])))
    tolerance = DOLLARS + 1e-5 * np.abs(lmp)
    yield from m.report(forgone, m.names, "is free to take a step that is {} a MWh in the money", tolerance)
    yield from m.report(lost, m.names, "is free to leave a step that is {} a MWh out of the money", tolerance)


def _freedom(m: Market) -> tuple[Flags, Flags]:
    """Where nothing but its bid keeps a resource from a slightly higher level, and from a slightly lower one."""
    tied = m.having(Trait.STORES) | m.has("connection") | m.has("plant") | spreads.is_leg(m)
    tied |= m.is_in("nomogram_terms", "element") | m.is_in("forbidden_regions") | m.is_in("exceptional_dispatches")
    tied |= (m.column("hourly_block") > 0) & (m.intervals.minutes < 60)
    tied |= (m.has("block_hours") & m.stage.is_day_ahead) | ((m.column("quarter_hour_block") > 0) & m.stage.on_actuals)
    is_reliability = (m.resources["program"] == "reliability").fill_null(False).to_numpy()[:, None]
    tied = tied | (m.is_load & m.stage.on_forecast) | (is_reliability & m.real_time) | (self_scheduled(m) < 0)
    tied = tied | _may_be_steadied(m)
    free = ~tied & (m.on | ~committable(m))
    rises, falls = _ramp_freedom(m)
    if m.stage.commits_shares:
        # A share that starts or stops at any time has ramps of its own, which results don't show.
        whole = ((m.share == 1) & (moves_of(m).was_share == 1)).all(axis=1, keepdims=True)
        free &= ~committable(m) | (whole & (m.stage.lookahead_hours == 0))
    rises = rises & ~m.is_in("use_limits")
    can_rise = (
        free & rises & ~m.has("max_daily_mwh") & (m.level + m.holding(m.products.upward) < m.available - margin_mw(m))
    )
    floor = np.fmax(self_scheduled(m), m.least)
    can_fall = free & falls & (m.level - m.holding(m.products.downward) > floor + margin_mw(m))
    return can_rise, can_fall


def _may_be_steadied(m: Market) -> Flags:
    """In the intervals around an award, the 20-minute rule or a regulating rate may hold its ramp."""
    rated = m.case["reserve_certifications"].drop_nulls("ramp_mw_per_minute")["resource"].to_list()
    ruled = np.isin(m.names, rated)[:, None] | (m.settings.reserves.ramp_rule_minutes is not None)
    if m.real_time or not ruled.any():
        return np.zeros(m.mw.shape, dtype=bool)
    holds = np.pad(m.holding(m.products.operating) > 0, ((0, 0), (1, 1)))
    # The look-ahead's awards are not stored.
    holds[:, -1] = m.stage.lookahead_hours > 0
    return np.asarray(ruled & (holds[:, :-2] | holds[:, 1:-1] | holds[:, 2:]))


def _ramp_freedom(m: Market) -> tuple[Flags, Flags]:
    moves, (rising, falling) = moves_of(m), ramp_taken(m)
    up, down = zip(ramp_rates(m), reserve_rates(m), strict=True)
    span = np.minimum(m.pmax - m.pmin, 1e9) + np.zeros_like(m.mw)
    banded, higher, lower = m.is_in("ramp_rates"), m.above + margin_mw(m), m.above - margin_mw(m)

    def fits(low: Floats, high: Floats, rates: tuple[Floats, Floats], taken: Floats) -> Flags:
        """Awards take their minutes at one rate, whatever band the unit is in."""
        rate, of_awards = rates
        awards = np.where(banded, np.where(np.isnan(taken), span, taken), 0) / np.maximum(of_awards, 1e-9)
        return ramp_minutes(m, low, high, rate) + awards < m.intervals.minutes

    # Where the stored results don't show a neighbouring interval, it is taken to be as far away as it can be.
    was = moves.was_above if m.chained else np.full_like(m.mw, np.nan)
    rises = fits(np.nan_to_num(was), higher + rising * ~banded, up, rising) & ~moves.starts
    falls = fits(lower - falling * ~banded, np.where(np.isnan(was), span, was), down, falling)
    coming, next_rising, next_falling = _next_interval(m)
    rises &= fits(np.nan_to_num(coming - next_falling * ~banded).clip(0), higher, down, next_falling)
    falls &= fits(lower, np.fmin(coming + next_rising * ~banded, span), up, next_rising)
    stop_limit = m.column("shutdown_mw", np.inf)
    rises &= (coming > margin_mw(m)) | (m.level + m.holding(m.products.upward) < stop_limit - margin_mw(m))
    may_be_starting = np.isnan(was) & (m.intraday or not m.chained)
    return rises & ~(may_be_starting & m.has("startup_mw")), falls


def _next_interval(m: Market) -> tuple[Floats, Floats, Floats]:
    """What the same run planned for the next interval: output above the minimum, and ramp taken by awards."""
    unknown = np.full((len(m.names), 1), np.nan)
    if not m.real_time:
        above, rising, falling = (np.column_stack([now[:, 1:], unknown]) for now in (m.above, *ramp_taken(m)))
        return above, rising, falling
    planned = m.scheduled("next_mw", np.nan)
    is_flexible = pl.col("product").is_in(m.products.named(m.products.flexible_ramp))
    flexible = m["reserve_prices"].filter(is_flexible, pl.col("requirement_mw") > 0)
    taken = unknown if len(flexible) or m.settings.reserves.ramp_sharing else np.zeros_like(unknown)
    return np.maximum(m.sign * planned - m.pmin, 0), taken, taken


def mitigation(m: Market) -> Failures:
    """No step is raised."""
    rows = m["mitigated_bids"].with_columns(raised=pl.col("price") - pl.col("submitted_price")).sort("raised")
    yield from m.report(
        m.array(rows, "resource", m.names, "raised"), m.names, "has a step mitigated upwards by {}", 1e-9
    )


CHECKS = (consistent, mitigation)
