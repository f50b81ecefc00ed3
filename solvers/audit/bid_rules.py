"""Rules that a case may add to its bids: blocks, certification, the ramp rule, load shift and mitigated costs."""

import numpy as np
import polars as pl

from data.products import Service
from solvers.audit.market import DOLLARS, MW, Failures, Market, earlier
from solvers.audit.moves import moves_of, ramp_rates
from solvers.audit.use_limits import opportunity_cost


def multi_hour_blocks(m: Market) -> Failures:
    if not m.has("block_hours").any() or not m.stage.is_day_ahead or m.residual or m.stage.commits_shares:
        return
    moved = np.abs(m.level - earlier(m.level, m.level[:, :1])) * (m.on & (earlier(m.on, np.zeros(1)) > 0))
    yield from m.report(moved * m.has("block_hours"), m.names, "moves {} MW within a block")
    short, hours = np.zeros(m.mw.shape), m.column("block_hours")[:, 0]
    for r in np.flatnonzero((hours > 0) & ~m.is_in("self_schedules")[:, 0] & ~m.is_in("reserve_self_provision")[:, 0]):
        edges = np.flatnonzero(np.diff(m.on[r], prepend=False, append=False))
        short[r, edges[::2]] = hours[r] - (edges[1::2] - edges[::2]) * m.intervals.hours
    yield from m.report(short, m.names, "has a block that is {} hours too short")


def quarter_hour_blocks(m: Market) -> Failures:
    """RTD keeps FMM's level, unless it cuts it, calls its reserve, or can't get there."""
    follows = (m.column("quarter_hour_block") > 0) & np.isinf(ramp_rates(m)[0]) & np.isinf(ramp_rates(m)[1])
    if not (follows.any() and m.stage.on_actuals and m.stages.fmm.is_run):
        return
    fmm = m.results.read("schedules", m.day).filter(market=m.stages.fmm.name)
    level = m.array(fmm, "resource", m.names, "mw")[:, np.arange(m.intervals.count) // 3 * 3]
    called = sum(m.awards(m.products[p], "deployed_mw") for p in m.products.operating_up)
    excused = m.relaxed("self_schedule", m.names) + m.relaxed("emergency", m.names) + called
    level = np.minimum(np.where(level < 0, np.maximum(level, m.least), level), m.available)
    gap = (np.abs(m.mw - level) - excused) * (follows & m.on & ~m.is_in("exceptional_dispatches"))
    yield from m.report(gap, m.names, "is dispatched by the quarter hour, but is {} MW from FMM's level")


def certification(m: Market) -> Failures:
    rows, required = m.case["reserve_certifications"], m.settings.reserves.certification
    if rows.is_empty() and not required:
        return
    for product in (m.products[p] for p in m.products.operating):
        most = np.full((len(m.names), 1), 0.0 if required else np.inf)
        for name, mw, rate in rows.filter(product=product.name).select("resource", "mw", "ramp_mw_per_minute").rows():
            most[m.names.index(name)] = mw if rate is None else min(mw, rate * (product.response_minutes or 0))
        yield from m.report(m.awards(product) - most, m.names, f"holds {{}} MW more {product.name} than is certified")


def ramp_rule(m: Market) -> Failures:
    minutes = m.settings.reserves.ramp_rule_minutes
    if minutes is None or m.real_time or m.residual or not m.stage.commits:
        return
    change, (up, down) = m.above - moves_of(m).was_above, ramp_rates(m)
    for product in (m.products[p] for p in m.products.operating):
        is_regulation = product.service is Service.REGULATION
        slow = ((change > up * minutes + MW) & (product.is_upward or is_regulation)) | (
            (-change > down * minutes + MW) & is_regulation
        )
        sold = m.awards(product, "bought_mw") * slow
        yield from m.report(sold, m.names, f"sells {{}} MW of {product.name} while it ramps for too long")


def regulating_ramp(m: Market) -> Failures:
    rows, regulation = m.case["reserve_certifications"], [m.products[p] for p in m.products.regulation]
    if rows.is_empty() or m.real_time or m.residual or not m.stage.commits:
        return
    rows = rows.filter(pl.col("product").is_in([each.name for each in regulation])).drop_nulls("ramp_mw_per_minute")
    rule, over = m.settings.reserves.ramp_rule_minutes or np.inf, np.zeros(m.mw.shape)
    moved = np.nan_to_num(np.abs(m.above - moves_of(m).was_above))
    for name, rate in rows.select("resource", "ramp_mw_per_minute").rows():
        r = m.names.index(name)
        into, out_of = moved[r], np.append(moved[r, 1:], 0)
        beyond = into - rate * min(rule, m.intervals.minutes), out_of - rate * m.intervals.minutes
        over[r] = np.max([over[r], *beyond], axis=0)
    over *= sum(m.awards(product, "bought_mw") for product in regulation) > MW
    yield from m.report(over, m.names, "sells regulation, but moves {} MW more than its regulating rate allows")


def load_shift(m: Market) -> Failures:
    if m.settings.bids.load_shift_rule and not m.stage.on_actuals:
        steps = m["effective_bids"].filter(pl.col("from_mw") < -MW, pl.col("price") >= 0).with_columns(one=1.0)
        shifts = m.resources["program"].eq_missing("load_shift").to_numpy()[:, None]
        yield from m.report(m.array(steps, "resource", m.names, "one") * shifts, m.names, "bids 0 or more to consume")


def mitigated_costs(m: Market) -> Failures:
    """From its cut on, a unit asks no more than its reference costs."""
    if not m.settings.mitigation.commitment_costs or m.stage.screens_bids:
        return
    made = [m.stages.ifm.name, m.stages.fmm.name] if m.real_time else [m.stages.ifm.name]
    cuts, since = m.results.read("mitigated_costs", m.day).filter(pl.col("market").is_in(made)), np.zeros(m.mw.shape)
    for name, cut_from in cuts.select("resource", "cut_from").iter_rows():
        since[m.names.index(name)] += (m.intervals.starts() >= (cut_from or m.intervals.start)).to_numpy()
    given = m.resources.select("resource").join(m.case["reference_costs"], "resource", "left", maintain_order="left")
    for column, stored, adder in (
        ("start_cost", "start_bid", opportunity_cost(m, "starts")),
        ("min_load_cost", "min_load_bid", opportunity_cost(m, "hours") + m.pmin * opportunity_cost(m, "mwh")),
    ):
        over = m.scheduled(stored) - adder - given[column].fill_null(np.inf).to_numpy()[:, None]
        yield from m.report(np.where(since, over, 0), m.names, f"has a mitigated {column} {{}} too high", DOLLARS)


CHECKS = (
    multi_hour_blocks,
    quarter_hour_blocks,
    certification,
    ramp_rule,
    regulating_ramp,
    load_shift,
    mitigated_costs,
)
