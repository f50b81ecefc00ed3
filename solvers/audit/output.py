"""Each resource's output: its range, its offer, its ramps and its energy."""

import numpy as np
import polars as pl

from data.series import Floats, in_force, indices, overlaps, resample, within
from solvers.audit.market import MW, Failures, Market, earlier, once
from solvers.audit.midnight import before_of
from solvers.audit.moves import committable, moves_of, ramp_minutes, ramp_rates
from solvers.audit.trajectories import has_trajectory


def output_range(m: Market) -> Failures:
    most = np.where(m.is_load, np.inf, m.available)
    yield from m.report(m.level - most, m.names, "is {} MW above what it has available")
    yield from m.report(m.least - m.level, m.names, "is {} MW below its minimum")
    off = committable(m) & ~m.on & ~has_trajectory(m)
    yield from m.report(m.level * off, m.names, "makes {} MW while it is off")
    room = m.level + m.holding(m.products.upward) - most
    supplies = (m.sign > 0) & (m.holding(m.products.upward) > 0)
    yield from m.report(np.where(supplies, room, 0), m.names, "has {} MW of upward awards that don't fit")
    room = m.least + m.holding(m.products.downward) - m.level
    yield from m.report(
        room * (m.sign > 0) * (m.holding(m.products.downward) > 0),
        m.names,
        "has {} MW of downward awards that don't fit",
    )


def load_served(m: Market) -> Failures:
    """Load gets what it asked for, or the rest is reported as a shortage."""
    asked = m.level + m.relaxed("shortage", m.names)
    if not m.stage.on_forecast:
        checked = m.is_load & ~m.is_in("energy_bids") & ~m.is_in("self_schedules")
    else:
        checked, asked = m.is_load, asked - m.scheduled("bias_mw")
    checked = checked & np.isinf(m.pmax) & np.isinf(m.left(m.names))
    yield from m.report(
        np.where(checked, np.abs(asked - m.forecast), 0), m.names, "is served {} MW more or less than its demand"
    )


def actuals_seen(m: Market) -> Failures:
    """RTD's binding interval is cleared on what happened."""
    if m.stage.on_actuals:
        actual = resample(m.rows_near("actuals"), "resource", m.names, "mw", m.intervals)
        gap = np.minimum(actual, m.pmax) - np.minimum(m.forecast, m.pmax)
        if m.settings.real_time.actuals == "smooth":
            gap = _mean_by_row(m, gap)
        yield from m.report(np.abs(gap), m.names, "was cleared on a value {} MW from its actual")


def _mean_by_row(m: Market, values: Floats) -> Floats:
    """Averaged over the intervals of an hour that lie within one row of `actuals`."""
    rows = within(m.rows_near("actuals"), m.intervals)
    row, t, share = overlaps(rows, m.intervals)
    r = indices(rows["resource"], m.names)[row]
    row, r, t = (each[share > 1 - 1e-9] for each in (row, r, t))
    piece = np.unique(row * m.intervals.count + t * m.intervals.minutes // 60, return_inverse=True)[1]
    means = values.copy()
    means[r, t] = (np.bincount(piece, values[r, t]) / np.bincount(piece))[piece]
    return means


@once
def self_scheduled(m: Market) -> Floats:
    """The level that each resource asks for at any price, as far as it is available; NaN for none."""
    asked = in_force(m.rows_near("self_schedules"), "resource", m.names, "mw", m.intervals, m.stage.bids_for)
    # Cost-based dispatch serves the forecast, whatever load scheduled.
    asked = np.where(m.is_load & (m.settings.bids.basis == "cost"), np.nan, asked)
    return np.clip(asked, m.least, m.available)


def self_schedules(m: Market) -> Failures:
    if m.residual:
        return
    cut = m.relaxed("self_schedule", m.names) + m.relaxed("shortage", m.names)
    exempt = (m.is_load & m.stage.on_forecast) | (committable(m) & ~m.on) | m.has("hourly_block")
    exempt |= m.is_in("exceptional_dispatches") | ((m.column("quarter_hour_block") > 0) & m.stage.on_actuals)
    if m.stage.on_actuals:
        # The climb to the minimum has taken that interval's ramp.
        exempt |= has_trajectory(m) & moves_of(m).starts
    short = np.where(exempt, 0, self_scheduled(m) - m.level - cut)
    yield from m.report(short, m.names, "is {} MW short of its self-schedule, with no cut reported")


def _on_line(m: Market, group: list[int]) -> Floats:
    """Awards of these products that are sure to be on line. What is off of a unit may hold those that allow it."""
    spinning = [p for p in group if not m.products[p].offline]
    return np.where(m.share < 1, m.holding(spinning), m.holding(group)) * m.on


def ramp_taken(m: Market) -> tuple[Floats, Floats]:
    """MW of each interval's ramp, up and down, that awards take."""
    share = m.settings.reserves.ramp_sharing
    flexible_up, flexible_down = m.held[m.products.flexible_ramp]
    rising = flexible_up + share * _on_line(m, m.products.operating_up)
    return rising, flexible_down + share * m.holding(m.products.operating_down)


def ramps(m: Market) -> Failures:
    if not m.chained:
        return
    moves, (up, down) = moves_of(m), ramp_rates(m)
    # Awards are counted at one rate, so they are left out for a unit with several.
    rising, falling = (taken * ~m.is_in("ramp_rates") for taken in ramp_taken(m))
    # Either end of a move may be rounded, and the two can lie in bands of very different rates.
    slack = m.relaxed("ramp", m.names) + MW / 2
    rise = ramp_minutes(m, moves.was_above + MW / 2, m.above + rising - slack + moves.pmin_rise.clip(max=0), up)
    fall = ramp_minutes(m, m.above - falling + slack + moves.pmin_rise.clip(min=0), moves.was_above - MW / 2, down)
    derated = (m.pmin < 0) & (m.least > m.pmin)
    # A share of a unit has that share of its ramp. Bands and transitions are the whole unit's.
    scales = m.stage.commits_shares & committable(m) & ~m.is_in("ramp_rates") & ~m.is_in("forbidden_regions")
    moving = moves.transitions | (m.has("plant") & m.stage.commits_shares)
    for minutes, excused, share, way in ((rise, derated, m.share, "up"), (fall, moves.forced, moves.was_share, "down")):
        late = np.where(excused | moving, 0, minutes - m.intervals.minutes * np.where(scales, share, 1))
        yield from m.report(late, m.names, f"ramps {way} by {{}} minutes more than the interval has", 1e-6)


def starts_and_stops(m: Market) -> Failures:
    if not m.chained:
        return
    moves = moves_of(m)
    used = m.level + _on_line(m, m.products.upward)
    # Either limit gives way to a minimum that was bid above the usual one.
    minimums = (m.pmin, earlier(m.pmin, before_of(m).pmin))
    raised, was_raised = (mw * (mw > m.column("pmin_mw")) for mw in minimums)
    over = np.where(moves.starts & ~moves.transitions, used - np.maximum(m.column("startup_mw", np.inf), raised), 0)
    yield from m.report(over, m.names, "starts {} MW above its start-up limit")
    last = earlier(m.level if m.real_time else used, before_of(m).mw)
    limit = np.maximum(m.column("shutdown_mw", np.inf), was_raised)
    over = np.where(moves.stops & ~moves.transitions & ~moves.forced, last - limit, 0)
    yield from m.report(over, m.names, "stops from {} MW above its shut-down limit")


def daily_energy(m: Market) -> Failures:
    if m.chained:
        used = np.maximum(m.level, 0) * m.intervals.hours - m.relaxed("energy_limit", m.names)
        over = used.sum(axis=1, keepdims=True) - m.column("max_daily_mwh", np.inf)
        yield from m.report(np.where(m.last, over, 0), m.names, "is {} MWh over its daily energy limit", 10 * MW)


def forbidden_regions(m: Market) -> Failures:
    """A unit is inside a region only while it ramps through at its full rate."""
    if not m.chained or m.case["forbidden_regions"].is_empty():
        return
    inside = np.zeros(m.mw.shape)
    for name, low, high in m.case["forbidden_regions"].select("resource", "from_mw", "to_mw").iter_rows():
        r = m.names.index(name)
        level = m.above[r] + m.pmin[r]
        inside[r] = np.maximum(inside[r], np.minimum(level - low, high - level) * m.on[r])
    was, (up, down) = moves_of(m).was_above, ramp_rates(m)
    minutes = np.maximum(ramp_minutes(m, was, m.above + MW, up), ramp_minutes(m, m.above - MW, was, down))
    excused = (minutes >= m.intervals.minutes - 1e-6) | (m.relaxed("forbidden_region", m.names) > 0)
    yield from m.report(inside * ~excused, m.names, "rests {} MW inside a forbidden region")


def hourly_blocks(m: Market) -> Failures:
    """A block is flat through the hour, unless it is cut. Reserve that is called comes on top of it."""
    if m.residual:
        return
    local = m.intervals.starts().dt.convert_time_zone(m.settings.timezone)
    half_ramp = m.settings.real_time.interchange_ramp_minutes / 2 * m.stage.on_actuals
    within_hour = ((local.dt.minute() > half_ramp) & (local.dt.minute() < 60 - half_ramp)).to_numpy()
    cut = sum(m.relaxed(kind, m.names) for kind in ("self_schedule", "emergency")) + np.isfinite(m.left(m.names))
    steady = (m.column("hourly_block") > 0) & within_hour & (cut + earlier(cut, cut[:, :1]) == 0)
    steady &= np.isinf(ramp_rates(m)[1]) & np.isinf(ramp_rates(m)[0])
    block = m.mw - sum(m.awards(m.products[p], "deployed_mw") for p in m.products.operating_up)
    change = np.abs(block - earlier(block, block[:, :1]))
    # An offered maximum or minimum that changes within the hour moves it as far as a derate would.
    at_limit = (m.level >= m.available - MW) | (m.level <= m.least + MW)
    forced = sum(np.abs(each - earlier(each, each[:, :1])) for each in (np.minimum(m.available, 1e12), m.least))
    change -= forced * m.is_in("commitment_bids") * (at_limit | (earlier(at_limit, at_limit[:, :1]) > 0))
    yield from m.report(change * steady, m.names, "is an hourly block, but moves {} MW within the hour")


def end_state(m: Market) -> Failures:
    """Tomorrow starts from `end_states`, so they must be where today ended."""
    if not m.stage.on_actuals:
        return
    real = m.names[: len(m.case["resources"])]
    states = m["end_states"].with_columns(interval_start=pl.lit(m.intervals.at(m.intervals.count - 1)))
    for column in ("mw", "committed", "soc_mwh"):
        gap = np.abs(m.array(states, "resource", real, column) - m.scheduled(column)[: len(real)])
        # What has no minimum is never stopped, though it shows as off while it has nothing available.
        gap *= (m.pmin[: len(real)] > 0) | (column != "committed")
        yield from m.report(gap * m.last, real, f"has an end state whose {column} is {{}} from its last schedule's")


CHECKS = (
    output_range,
    load_served,
    actuals_seen,
    self_schedules,
    ramps,
    starts_and_stops,
    daily_energy,
    forbidden_regions,
    hourly_blocks,
    end_state,
)
