"""One resource's day, as bid cost recovery sees it: its runs, its own commitments, its outages and its bids."""

from collections.abc import Iterator
from datetime import timedelta
from functools import cached_property
from itertools import pairwise
from math import ceil

import numpy as np

from data.hybrids import hybrid_parts
from data.kinds import Trait
from data.series import Flags, Floats, indices, overlaps
from data.stages import Stage
from data.summaries import storage_with_bids
from solvers.audit.money.day import Day
from solvers.audit.money.grid import HOUR, LEAST_MW, MINUTES, Laid, over, positive


def runs(on: Flags) -> list[slice]:
    """Each from a start until the next, so that a stop belongs to the run that it ends."""
    starts = np.flatnonzero(on & ~np.append(False, on[:-1])).tolist()
    return [slice(*ends) for ends in pairwise([*starts, len(on)])]


def runs_with(on: Flags, flags: Flags) -> Flags:
    """The whole of each run that is on in a flagged interval."""
    found = np.zeros(len(on), dtype=bool)
    for run in runs(on):
        found[run] = (on[run] & flags[run]).any()
    return found


class Fleet:
    """What the units share."""

    def __init__(self, day: Day) -> None:
        self.day, yesterday = day, day.date - timedelta(days=1)
        rows, intervals = day.results.read("schedules", yesterday), day.case.intervals(yesterday, MINUTES)
        self.yesterday: dict[Stage, tuple[Flags, Flags]] = {}
        """Committed and self-committed, by market, where it ran."""
        for stage in (day.stages.committing, day.rtd):
            if len(own := rows.filter(market=stage.name)):
                laid = Laid(own, "resource", day.names, intervals)
                self.yesterday[stage] = laid("committed") > 0, laid("self_committed") > 0
        self.instructed = day.lay(day.case["exceptional_dispatches"]).present
        self.on_reservoir = day.among(day.case["hydro_plants"]["resource"])[:, 0]
        self.min_up, self.block = (day.column(c)[:, 0] for c in ("min_up_minutes", "hourly_block"))
        self.discharge_cost = (day.column("variable_cost") * day.having(Trait.STORES))[:, 0]
        self._steps: dict[Stage, tuple] = {}

    def units(self) -> Iterator["Unit"]:
        """Those that can recover costs."""
        day = self.day
        recovers = day.having(Trait.RECOVERS_COSTS)[:, 0] & (day.rules.reservoir_recovery | ~self.on_reservoir)
        recovers |= (day.is_ver & day.among(hybrid_parts(day.case)["resource"]))[:, 0]
        bids = day.having(Trait.STORES) & day.among(storage_with_bids(day.case)["resource"])
        return (Unit(self, int(n)) for n in np.flatnonzero(recovers | bids[:, 0] | (self.discharge_cost > 0)))

    def steps(self, stage: Stage, n: int) -> list:
        """A resource's bid steps: the interval, start, end and price of each."""
        if stage not in self._steps:
            rows = self.day.rows("effective_bids", stage.name)
            row, t, _ = overlaps(rows, self.day.intervals)
            owner = indices(rows["resource"], self.day.names)[row]
            order = np.argsort(owner, kind="stable")
            columns = [t[order], *(rows[name].to_numpy()[row[order]] for name in ("from_mw", "to_mw", "price"))]
            self._steps[stage] = np.searchsorted(owner[order], np.arange(len(self.day.names) + 1)), columns
        edges, columns = self._steps[stage]
        return [column[edges[n] : edges[n + 1]] for column in columns]


class Unit:
    """Arrays are by interval."""

    def __init__(self, fleet: Fleet, n: int) -> None:
        self.fleet, self.day, self.n = fleet, fleet.day, n
        self.pmin, self.meter, self.is_block = self.minimum(self.day.rtd), fleet.day.meter[n], fleet.block[n] > 0
        self.dispatch, self.available = self.mw(self.day.rtd), self.day.available(self.day.rtd)[n]
        self._chosen: dict[Stage, Flags] = {}

    def mw(self, stage: Stage) -> Floats:
        return self.day.scheduled(stage)[self.n]

    def on(self, stage: Stage) -> Flags:
        return self.day.scheduled(stage, "committed")[self.n] > 0

    def cost(self, stage: Stage, column: str) -> Floats:
        """In $/h."""
        return self.day.scheduled(stage, column)[self.n] * HOUR / stage.interval_minutes

    def price(self, stage: Stage) -> Floats:
        return self.day.price(stage)[self.n]

    def bid_cost(self, stage: Stage, start: Floats, end: Floats) -> Floats:
        """What a move between two outputs costs on a market's bid, in $/h."""
        t, low, high, price = self.fleet.steps(stage, self.n)
        mw = np.minimum(np.maximum(end[t], low), high) - np.minimum(np.maximum(start[t], low), high)
        # Where storage makes no bid, its standing offer discharges at its variable cost.
        standing = self.fleet.discharge_cost[self.n] * (positive(end) - positive(start))
        standing[t] = 0
        return standing + np.bincount(t, price * mw, len(start))

    def energy_cost(self, as_bid: Floats, earned: Floats) -> Floats:
        """Water is never recovered: it costs no more than it `earned`."""
        return np.minimum(as_bid, earned) if self.fleet.on_reservoir[self.n] else as_bid

    def minimum(self, stage: Stage) -> Floats:
        return self.day.minimum(stage)[self.n] * self.size(stage)

    def size(self, stage: Stage) -> Floats:
        return self.day.size(stage)[self.n]

    def scaled_cost(self, stage: Stage, mw: Floats) -> Floats:
        """What an output costs on the real-time bid, for a unit of the size that it has in a market."""
        return self.size(stage) * self.bid_cost(self.day.fmm, 0 * mw, mw / self.size(stage))

    def above_minimum(self, stage: Stage, mw: Floats) -> Floats:
        return positive(mw - self.minimum(stage))

    def share_of_minimum(self, stage: Stage, mw: Floats) -> Floats:
        return np.clip(over(mw, positive(self.minimum(stage)), 1), 0, 1)

    @cached_property
    def forced_off(self) -> Flags:
        """From an outage that leaves less than its minimum, until it is on again."""
        on = self.on(self.day.rtd)
        out = ~on & (self.available < np.maximum(self.pmin, LEAST_MW))
        for t in np.flatnonzero(out[:-1] & ~out[1:]):
            later = np.flatnonzero(on[t:])
            out[t : t + later[0] if len(later) else None] = True
        return out

    @cached_property
    def most(self) -> Floats:
        """What both real-time markets found available."""
        return np.minimum(self.available, self.day.available(self.day.fmm)[self.n])

    @cached_property
    def ran(self) -> Flags:
        """Neither out, nor metered at 0 against its dispatch."""
        return ~self.forced_off & ((self.meter != 0) | (np.abs(self.dispatch) < LEAST_MW))

    def _yesterday(self, stage: Stage) -> tuple[Flags, Flags]:
        known = self.fleet.yesterday.get(stage if stage.is_real_time else self.day.stages.committing)
        return (known[0][self.n], known[1][self.n]) if known else (np.zeros(0, dtype=bool),) * 2

    def ended_on(self, stage: Stage) -> bool | None:
        """Whether yesterday's run of a market left it on. None: there was none."""
        on = self._yesterday(stage)[0]
        return bool(on[-1]) if len(on) else None

    def chosen(self, stage: Stage) -> Flags:
        """Self-committed, which a start of its own makes it for its minimum up time."""
        if stage not in self._chosen:
            was_on, was_own = self._yesterday(stage)
            on = np.append(was_on, self.on(stage))
            flagged = np.append(was_own, self.day.scheduled(stage, "self_committed")[self.n] > 0)
            own, length = flagged.copy(), ceil(self.fleet.min_up[self.n] / MINUTES)
            for run in runs(on):
                # With nothing known before it, only a start cost tells a start from a unit that was on.
                started = run.start > 0 or (not len(was_on) and self.cost(stage, "start_cost")[0] > 0)
                if started and flagged[run.start]:
                    bound = slice(run.start, min(run.start + length, run.stop))
                    own[bound] |= on[bound]
            self._chosen[stage] = own[len(was_on) :]
        return self._chosen[stage]

    @cached_property
    def own_in_real_time(self) -> Flags:
        """An exceptional dispatch is the operator's, whoever committed the unit."""
        day = self.day
        return (self.chosen(day.stages.committing) | self.chosen(day.rtd)) & ~self.fleet.instructed[self.n]

    def counts(self, stage: Stage) -> Flags:
        """The intervals that a market's recovery counts."""
        if not stage.is_real_time:
            return ~self.chosen(stage)
        # The way up to a run of its own, and down from it, is its own too.
        own, on = self.own_in_real_time, self.on(stage)
        moving = ~on & (self.pmin > 0) & (np.maximum(self.mw(self.day.fmm), self.dispatch) > LEAST_MW)
        return ~(own | (moving & runs_with(moving | (own & on), own & on)) | self.is_block)

    def starts(self, stage: Stage) -> Floats:
        """The start costs that count: of runs that the market chose and that took place, and of their stops."""
        on, day, committing = self.on(stage), self.day, self.day.stages.committing
        counted = ~runs_with(on, ~self.counts(stage)) & (~on | runs_with(on, self.ran))
        if not stage.is_real_time and day.rtd.is_run and self.ended_on(day.rtd):
            # Yesterday's run made this start needless.
            counted &= ~(on & np.logical_and.accumulate(self.on(day.rtd)))
        if stage.is_real_time and self.ended_on(committing) and self.ended_on(day.rtd) is False:
            # Yesterday's plan has paid for this one.
            counted &= ~(np.logical_and.accumulate(self.on(committing)) & (self.cost(committing, "start_cost") == 0))
        return self.cost(stage, "start_cost") * (counted & (not (stage.is_real_time and self.is_block)))
