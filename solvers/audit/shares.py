"""Commitment as a share: the part of a unit that is on keeps to the rules of a whole unit of that size."""

import numpy as np

from data.series import Floats
from solvers.audit.market import MW, SHARE, Failures, Market, once
from solvers.audit.midnight import before_of
from solvers.audit.moves import by_plant, committable, moves_of


@once
def _changes(m: Market) -> tuple[Floats, Floats]:
    """The share that starts, and the share that stops. More of each may cancel out, which results don't show."""
    change = (m.share - moves_of(m).was_share) * committable(m)
    return change.clip(min=0), (-change).clip(min=0)


def _within(m: Market, shares: Floats, column: str) -> Floats:
    """By interval: the sum over the unit's last `column` minutes."""
    length = np.maximum(np.ceil(m.column(column) / m.intervals.minutes - 1e-9), 1).astype(int)
    total = np.pad(shares.cumsum(axis=1), ((0, 0), (1, 0)))
    since = (np.arange(1, m.intervals.count + 1) - length).clip(min=0)
    return total[:, 1:] - np.take_along_axis(total, since, axis=1)


def stated(m: Market) -> Failures:
    given = np.isfinite(m.scheduled("committed_share", np.nan))
    yield from m.report(committable(m) & ~given, m.names, "has no committed_share")
    yield from m.report(given & ((m.share > 0) != m.on), m.names, "has a committed_share that belies `committed`")
    yield from m.report((by_plant(m, m.share) - 1) * m.on, m.names, "is on by {} more than the whole of it", SHARE)


def room(m: Market) -> Failures:
    """What is on makes the output and holds the on-line awards. Only the rest can hold reserve while off."""
    on_line = [p for p in m.products.upward if not m.products[p].offline]
    most = np.where(committable(m), np.minimum(m.available, 1e9) * m.share, 1e9)
    yield from m.report(m.level + m.holding(on_line) - most, m.names, "uses {} MW more than its share has")
    starting = _changes(m)[0] * ~m.has("plant")
    limit = np.maximum(m.column("startup_mw", np.inf), m.pmin)
    most = most - starting * (np.minimum(m.available, 1e9) - limit).clip(min=0)
    yield from m.report((m.level - most) * (starting > 0), m.names, "starts {} MW above its start-up limit")


def minimum_times(m: Market) -> Failures:
    (starts, stops), before = _changes(m), before_of(m)
    may_trip = np.logical_or.accumulate(moves_of(m).forced | (m.available < m.pmin), axis=1)
    since = np.where(np.isnan(before.mw), np.inf, before.minutes) + m.intervals.minutes * np.arange(m.intervals.count)
    held = before.share * (before.on & (since < m.column("min_up_minutes") - 1e-6))
    early = (np.maximum(_within(m, starts, "min_up_minutes"), held) - m.share) * ~may_trip * committable(m)
    yield from m.report(early, m.names, "stops a share of {} before its minimum up time is over", SHARE)
    resting = before.share * (~before.on & (since < m.column("min_down_minutes") - 1e-6))
    early = (np.maximum(_within(m, stops, "min_down_minutes"), resting) + m.share - 1) * committable(m)
    yield from m.report(early, m.names, "starts a share of {} before its minimum down time is over", SHARE)
    over = starts.cumsum(axis=1) * ~m.has("plant") - m.column("max_starts_per_day", np.inf)
    yield from m.report(over, m.names, "starts {} times more than it may in a day", SHARE)


def carried(m: Market) -> Failures:
    """Tomorrow starts from `end_states`, so they must be where today ended."""
    if m.stage is not m.stages.ifm:
        return
    states = m["end_states"].with_columns(interval_start=m.intervals.at(m.intervals.count - 1))
    ends_on = m.last & m.on & committable(m)
    for column, values, tolerance in (("share", m.share, SHARE), ("mw", m.mw, MW)):
        gap = np.abs(m.array(states, "resource", m.names, column) - values) * ends_on
        yield from m.report(
            gap, m.names, f"has an end state whose {column} is {{}} from its last schedule's", tolerance
        )


def _of_shares(m: Market) -> Failures:
    for check in (stated, room, minimum_times, carried) if m.stage.commits_shares else ():
        yield from check(m)


CHECKS = (_of_shares,)
