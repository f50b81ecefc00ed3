"""On and off: minimum times across midnight, starts, and combined-cycle plants."""

import numpy as np
import polars as pl

from data.catalogue.sessions import INTRADAY
from data.series import Floats
from solvers.audit.market import SHARE, Failures, Market, earlier
from solvers.audit.midnight import before_of
from solvers.audit.moves import Moves, by_plant, committable, moves_of


def minutes_in_state(m: Market, moves: Moves) -> Floats:
    """How long each resource had been on or off when each interval began."""
    clock = m.intervals.minutes * np.arange(m.intervals.count + 1, dtype=float)
    since = np.where(np.isnan(before_of(m).mw), -np.inf, -before_of(m).minutes)
    changed_at = np.where(moves.starts | moves.stops, clock[:-1], -np.inf)
    return clock - np.maximum.accumulate(np.column_stack([since, changed_at]), axis=1)


def minimum_times(m: Market) -> Failures:
    if not m.chained or m.stage.commits_shares:
        return
    moves = moves_of(m)
    lasted = minutes_in_state(m, moves)
    early = np.where(moves.stops & ~moves.forced, m.column("min_up_minutes") - lasted[:, :-1], 0)
    yield from m.report(early, m.names, "stops {} minutes before its minimum up time is over")
    early = np.where(moves.starts, m.column("min_down_minutes") - lasted[:, :-1], 0)
    yield from m.report(early, m.names, "starts {} minutes before its minimum down time is over")
    if m.stage.on_actuals and m.last.any():
        states = m["end_states"].with_columns(interval_start=pl.lit(m.intervals.at(m.intervals.count - 1)))
        stored = m.array(states, "resource", m.names, "minutes", np.inf)
        # Beyond the longest of a unit's times, one age is as good as another.
        longest = np.maximum(m.column("min_up_minutes"), m.column("min_down_minutes"))
        gap = np.abs(np.minimum(stored, longest) - np.minimum(lasted[:, -1:], longest)) * m.last * committable(m)
        yield from m.report(gap, m.names, "has an end state whose time on or off is {} minutes out")


def starts_per_day(m: Market) -> Failures:
    if m.chained and not m.stage.commits_shares:
        moves = moves_of(m)
        starts = moves.starts & ~moves.transitions
        over = np.where(starts, starts.cumsum(axis=1) - m.column("max_starts_per_day", np.inf), 0)
        yield from m.report(over, m.names, "starts more often than it may in a day")


def must_run(m: Market) -> Failures:
    """A must-run unit is on, unless it is out, resting after an outage, or yet to be started."""
    waiting = m.is_in("outages", "element") | m.is_in("exceptional_dispatches") | m.has("plant")
    waiting = waiting | (m.available < m.pmin)
    was_on = earlier(m.on, before_of(m).on) > 0
    idle = (m.column("must_run") > 0) & committable(m) & (m.share < 1 - SHARE) & was_on & ~waiting & (m.available > 0)
    yield from m.report(idle, m.names, "must run, but stops")


def plants(m: Market) -> Failures:
    if not m.has("plant").any() or m.stage.commits_shares:
        return
    yield from m.report(m.on & (by_plant(m, m.on) > 1), m.names, "is on with another configuration of its plant")
    if not m.chained:
        return
    moves, listed = moves_of(m), np.zeros_like(m.on)
    for source, target in m.case["transitions"].select("from_resource", "to_resource").iter_rows():
        listed[m.names.index(target)] |= moves.stops[m.names.index(source)]
    # With no minimum down time, a plant can also stop and start again in another configuration.
    direct = m.column("transition_only") == 0
    restart = direct & (m.column("min_down_minutes") == 0) | (by_plant(m, moves.stops & moves.forced) > 0)
    unlisted = moves.starts & moves.transitions & ~listed & ~restart
    yield from m.report(unlisted, m.names, "is entered by a transition that is not listed")
    outright = (moves.starts | (moves.stops & ~moves.forced)) & ~moves.transitions & ~direct
    yield from m.report(outright, m.names, "can only be reached by a transition, but starts or stops")


def kept_by_ruc(m: Market) -> Failures:
    if m.residual:
        ifm = m.results.read("schedules", m.day).filter(market=m.stages.ifm.name)
        dropped = (m.array(ifm, "resource", m.names, "committed") > 0) & (by_plant(m, m.on) == 0) & committable(m)
        if m.stages.ifm.commits_shares:
            # It keeps what is more than half on, unless the whole unit can't be started as that share was.
            before = before_of(m)
            rested = before.minutes + m.intervals.minutes * np.arange(m.intervals.count) >= m.column("min_down_minutes")
            able = (before.on | rested) & ~m.is_in("outages", "element") & ~m.is_in("commitment_bids") & ~m.has("plant")
            dropped &= able & (m.array(ifm, "resource", m.names, "committed_share") > 0.5)
        yield from m.report(dropped, m.names, "was committed by the IFM, but is off")


def fixed_by_ruc(m: Market) -> Failures:
    """Where RUC runs first, the IFM changes no commitment and no award."""
    if m.stage.is_day_ahead and not m.stage.commits:
        ruc = Market(m.case, m.day, m.results, m.stages.ruc.name)
        names, real = ruc.names, slice(len(ruc.names))
        yield from m.report(
            (np.abs(m.share[real] - ruc.share) > SHARE) & committable(ruc),
            names,
            "is not committed as RUC committed it",
        )
        for product, held, in_ruc in zip(m.products.names, m.held, ruc.held, strict=True):
            yield from m.report(
                np.abs(held[real] - in_ruc), names, f"holds {{}} MW of {product} more or less than in RUC"
            )


def notice(m: Market) -> Failures:
    """An intraday market starts a unit at less than its notice only if an earlier run had ordered that start."""
    if not m.intraday:
        return
    before = [m.stages.ruc.name, *INTRADAY[: INTRADAY.index(m.name)]]
    schedules = m.results.read("schedules", m.day).filter(pl.col("market").is_in(before), "committed")
    planned = m.array(schedules, "resource", m.names, "committed") > 0
    others = m.results.read("commitments", m.day).filter(~pl.col("market").is_in([m.stages.ruc.name, *INTRADAY]))
    planned |= np.isin(m.names, others["resource"].to_list())[:, None]
    given = (m.intervals.start - m.run_at).total_seconds() / 60 + m.intervals.minutes * np.arange(m.intervals.count)
    moves = moves_of(m)
    new = moves.starts & ~moves.transitions & (by_plant(m, planned) == 0) & ~(m.scheduled("self_committed") > 0)
    yield from m.report((m.column("start_minutes") - given) * new, m.names, "starts at {} minutes less than its notice")


CHECKS = (minimum_times, starts_per_day, must_run, plants, kept_by_ruc, fixed_by_ruc, notice)
