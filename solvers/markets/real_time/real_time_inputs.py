"""A real-time market's inputs over the whole day and its look-ahead, from which each run takes a window."""

from bisect import bisect_right
from dataclasses import replace
from datetime import date, datetime

import numpy as np

from data.case import Case
from data.kinds import Trait
from data.results import Results
from data.series import Flags, Floats, lowest
from data.stages import Stage
from solvers.forecast.stored import StoredForecasts
from solvers.forecast.timetable import real_time_horizon
from solvers.markets.bids.bids import Bids, make_offers, read_self_schedules
from solvers.markets.inputs import curves as stairs
from solvers.markets.inputs import system as parts
from solvers.markets.inputs.load_bias import LoadBias
from solvers.markets.inputs.water import WaterInputs
from solvers.markets.real_time.day_ahead_results import DayAheadResults
from solvers.markets.real_time.storage_values import StorageValues
from solvers.markets.real_time.trajectories import Trajectories, expected
from solvers.markets.reserves.reserve_inputs import ReserveInputs
from solvers.model.problem.run import Commitment, Curves, EnergyLimits, Later, Offers, Reserves, Run, State, System
from solvers.model.problem.trajectory import is_out, room_under
from solvers.network.grid import Ratings

_OPERATOR_PRIORITY = 11  # Above any self-schedule's.


class RealTimeInputs:
    """Arrays are by resource and interval of `intervals`, which run past the day's end."""

    def __init__(
        self,
        case: Case,
        day: date,
        results: Results,
        system: System,
        stage: Stage,
        reserves: ReserveInputs,
        bids: Bids,
    ) -> None:
        self.case, self.day, self.system, self.fleet, self.reserves = case, day, system, system.fleet, reserves
        self.stage, fleet, minutes = stage, system.fleet, stage.interval_minutes
        self.own, self.intervals = case.intervals(day, minutes), real_time_horizon(case, day, minutes)
        self.forecasts = StoredForecasts(
            results, day, stage.name, fleet.names, fleet.having(Trait.FORECAST), self.intervals
        )
        self.day_ahead = DayAheadResults(case, day, results, system, minutes)
        of_bids = np.arange(self.intervals.count) * minutes // max(minutes, 15)
        self.commitment_bids = bids.commitment.window(of_bids)
        self.pmin_mw = self.commitment_bids.pmin_mw
        self.water = WaterInputs(case, day, results, fleet.rivers, self.intervals, "RT")
        self.self_mw, self._priority = read_self_schedules(case, day, fleet, self.intervals, "RT")
        self.self_mw[fleet.is_load] = np.nan
        self.self_committed = fleet.must_run[:, None] | (self.self_mw > 0)
        self.self_committed |= self.day_ahead.ifm_on & self.day_ahead.self_provided.any(axis=1)
        self._bids_itself = stairs.has_bid(bids.curves)[:, of_bids]
        self.bias = LoadBias(case, system, self.intervals, stage)
        self.in_contingency = parts.covered(case["contingency_dispatches"], self.intervals) & stage.deploys_reserves
        orders = case["exceptional_dispatches"]
        self.ordered_min = -lowest(
            orders.with_columns(-orders["min_mw"]), "resource", fleet.names, "min_mw", self.intervals
        )
        self.ordered_max = lowest(orders, "resource", fleet.names, "max_mw", self.intervals)
        self.ordered_off = (self.ordered_max < self.pmin_mw) | (self.ordered_max <= 0)
        self._soc_min, self._soc_max = parts.storage_limits(case, fleet, self.intervals)
        by_value = case.settings.real_time.storage == "opportunity"
        self._values = StorageValues(case, day, results, system, self.day_ahead, minutes) if by_value else None
        self._days = parts.day_numbers(case, day, self.intervals)
        self._within_hour = parts.within_hour(self.intervals)
        known = case["outages"]["known_at"].drop_nulls().unique().sort()
        self._news: list[datetime] = known.to_list()
        self._known: tuple[int, Floats, Flags, Ratings] | None = None

    def known(self, run_at: datetime) -> tuple[Floats, Flags, Ratings]:
        """Capacity, where its falls are forced, and ratings, after the outages known by then."""
        news = bisect_right(self._news, run_at)
        if self._known is None or self._known[0] != news:
            capacity = parts.capacity(
                self.case, self.day, self.fleet, self.commitment_bids.pmax_mw, self.intervals, run_at
            )
            self._known = (news, *capacity, self.system.grid.ratings(self.intervals, run_at))
        return self._known[1:]

    def trajectories(self, run_at: datetime, state: State, plan: Flags, first_slot: int, slots: int) -> Trajectories:
        """As expected from the state before `first_slot`. `plan` is the commitment by slot."""
        ahead = np.arange(first_slot, plan.shape[1])[: slots + int(np.ceil(self.fleet.climb_minutes.max() / 5))]
        own = ahead * 5 // self.intervals.minutes
        out = is_out(self.fleet, self.known(run_at)[0][:, own], self.pmin_mw[:, own])
        return expected(self.fleet, state, plan[:, ahead], out, self._days[own], self.pmin_mw[:, own]).part(0, slots)

    def offers(self, span: slice, curves: Curves, demand: Floats, blocks: Floats) -> Offers:
        """`blocks` are the levels that HASP fixed, NaN where it hasn't."""
        fleet, planned = self.fleet, self.day_ahead.level[:, span]
        self_mw = np.where(fleet.is_load[:, None], demand, self.self_mw[:, span])
        # Without a real-time bid, these keep their day-ahead schedule. So does reliability demand response.
        follows = fleet.having(Trait.KEEPS_SCHEDULE)[:, None] & ~stairs.has_bid(curves)
        follows = (follows | fleet.is_emergency_response[:, None]) & np.isnan(self_mw) & (planned != 0)
        self_mw = np.where(follows, planned, self_mw)
        fixed = np.isfinite(blocks)
        if (dropped := fixed | fleet.is_load[:, None])[stairs.has_bid(curves)].any():
            curves = stairs.choose(dropped, stairs.one_step(np.full(fixed.shape, np.nan), 0), curves)
        ordered = np.isfinite(self.ordered_min[:, span])
        self_mw = np.where(fixed, blocks, np.where(ordered, np.fmax(self_mw, self.ordered_min[:, span]), self_mw))
        priority = np.where(ordered | fixed, _OPERATOR_PRIORITY, self._priority[:, span]) * (fleet.sign > 0)[:, None]
        offers = make_offers(self.case.settings, fleet, curves, self_mw, priority)
        return replace(offers, emergency=offers.emergency | fleet.is_emergency_response[:, None])

    def run(
        self,
        stage: Stage,
        run_at: datetime,
        span: slice,
        state: State,
        forecast: Floats,
        offers: Offers,
        commitment: Commitment,
        reserves: Reserves,
        plan: Flags,
        blocks: Floats,
    ) -> Run:
        """`plan` is the commitment on this grid, which says what must be left for after the horizon."""
        capacity, forced, ratings = self.known(run_at)
        ceiling = self.ordered_max[:, span].copy()
        ceiling[:, -1] = np.minimum(ceiling[:, -1], self._ceiling(span, state, commitment, capacity, forced, plan))
        run = Run(
            stage=stage,
            run_at=run_at,
            system=self.system,
            intervals=self.intervals.part(span.start, span.stop - span.start),
            binding=1,
            day=self._days[span],
            state=state,
            available=parts.with_weather(self.fleet, capacity[:, span], forecast),
            forced=forced[:, span],
            ceiling=ceiling,
            offers=offers,
            commitment_bids=self.commitment_bids.window(span),
            commitment=commitment,
            reserves=reserves,
            energy=self._energy_limits(span, offers, plan, state),
            flat=self.fleet.is_block[:, None] & self._within_hour[span] & np.isnan(blocks),
            demand=np.where(self.fleet.is_load[:, None], offers.self_mw, 0),
            ratings=Ratings(*(limits[:, span] for limits in vars(ratings).values())),
        )
        if self.fleet.uses.any:
            rest = slice(span.stop, self.own.count)
            running = capacity[:, rest] > 0
            run = replace(run, later=Later(plan[:, rest] & running, self.day_ahead.level[:, rest] * running))
        return self.water.given_to(run)

    def _ceiling(
        self, span: slice, state: State, commitment: Commitment, capacity: Floats, forced: Flags, plan: Flags
    ) -> Floats:
        """The most in the last interval that still lets a unit meet a planned stop or derate beyond the horizon."""
        fleet, minutes, later = self.fleet, self.intervals.minutes, slice(span.stop - 1, None)
        ahead = minutes * np.arange(self.intervals.count - later.start)
        since = np.where(state.on, state.minutes, 0)[:, None] + minutes * (span.stop - 1 - span.start) + ahead
        on = (
            plan[:, later]
            | ~(commitment.kept & fleet.is_unit)[:, None]
            | (state.on[:, None] & (since < fleet.min_up[:, None]))
        )
        on = fleet.by_plant(on, np.logical_or)
        pmin = self.pmin_mw[:, later]
        room = np.where(forced[:, later], np.inf, np.maximum(capacity[:, later] - pmin, 0))
        last_room = np.minimum(room_under(fleet.shutdown_mw, pmin[:, :-1]), fleet.span[:, None])
        room[:, :-1] = np.where(on[:, 1:], room[:, :-1], np.minimum(room[:, :-1], last_room))
        reachable = np.where(on, room, 0) + np.minimum(fleet.slowest_down, 1e6)[:, None] * ahead
        if fleet.bids_minimum.any():
            reachable += np.maximum(np.diff(pmin, prepend=pmin[:, :1]), 0).cumsum(axis=1) * on
        return np.where(fleet.pmin < 0, np.inf, pmin[:, 0] + reachable.min(axis=1))

    def _energy_limits(self, span: slice, offers: Offers, plan: Flags, state: State) -> EnergyLimits:
        fleet, hours, last = self.fleet, self.intervals.hours, span.stop - 1
        rest = slice(span.stop, self.own.count)
        target = np.full(offers.self_mw.shape, np.nan)
        follows = fleet.is_storage & ~self._bids_itself[:, last] & np.isnan(offers.self_mw[:, -1])
        target[follows, -1] = self.day_ahead.soc[follows, last]
        soc_prices = None
        if self._values:
            target[:, -1], soc_prices = self._values.at_end(span, state.soc, follows)
        # The coming end-of-hour limit must still be within reach when the horizon ends.
        soc_min, soc_max = self._soc_min[:, span].copy(), self._soc_max[:, span].copy()
        if fleet.is_storage.any():
            wait, s = int(np.argmin(self._within_hour[span.stop :])), fleet.is_storage
            soc_min[s, -1] = self._soc_min[s, last + wait] + (fleet.pmin * fleet.efficiency)[s] * wait * hours
            soc_max[s, -1] = self._soc_max[s, last + wait] + fleet.pmax[s] * wait * hours
        least = (np.maximum(self.pmin_mw[:, rest], 0) * plan[:, rest]).sum(axis=1) * hours
        planned = np.maximum(self.day_ahead.level[:, rest], 0).sum(axis=1) * hours
        return EnergyLimits(soc_min, soc_max, target, least, planned, soc_prices)
