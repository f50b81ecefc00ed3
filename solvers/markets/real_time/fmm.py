"""The 15-minute runs: STUC, the real-time MPM, and FMM with HASP."""

from dataclasses import replace

import numpy as np

from data.series import Flags, Floats, Ints
from data.stages import Stage, Stages
from solvers.forecast.timetable import fmm_run_at, last_slot_seen
from solvers.markets.bids.bids import Bids
from solvers.markets.inputs import curves as stairs
from solvers.markets.mitigation.mitigation import screen
from solvers.markets.mitigation.screening import Assessment
from solvers.markets.real_time.cost_caps import CostCaps
from solvers.markets.real_time.held_costs import with_held_energy_costed
from solvers.markets.real_time.instructions import SLOTS, Instructions
from solvers.markets.real_time.offer_caps import carried_offer_caps
from solvers.markets.real_time.real_time_inputs import RealTimeInputs
from solvers.markets.real_time.real_time_reserves import fmm_reserves, with_real_time_needs
from solvers.markets.real_time.releases import account_for_releases
from solvers.markets.real_time.repeats import Repeats
from solvers.markets.real_time.trajectories import in_commitment, reaches_minimum
from solvers.markets.results.records import BindingResults
from solvers.model.cleared import Cleared, Solve
from solvers.model.problem.run import Commitment, Run, State
from solvers.model.problem.trajectory import advance, follow, is_out, minutes_off, too_soon

_SUNK_EARLY_MINUTES = 60


class Fmm:
    """Runs the quarter hours in turn. `state` is its own, after the last binding interval."""

    def __init__(
        self, inputs: RealTimeInputs, bids: Bids, orders: Instructions, state: State, cost_caps: CostCaps
    ) -> None:
        self.cost_caps = cost_caps
        self.inputs, self.bids, self.orders, self.state = inputs, bids, orders, state
        self.case, self.fleet, self._stages = inputs.case, inputs.fleet, Stages(inputs.case.settings)
        self.records: list[BindingResults] = []
        self.assessments: list[Assessment] = []
        self.unpriced = np.zeros((self.fleet.size, 1), dtype=bool)
        self._repeats = Repeats(inputs.system)
        self._flows = inputs.day_ahead.flows.copy()
        self._loss_points: Floats | None = None
        self._seen = (-1, state)
        """The last slot of RTD that it has seen, and the state after it."""
        self._planned_run = self._planned_runs()
        self._run_served = np.zeros(self.fleet.size, dtype=np.int64)

    def replan(self) -> None:
        """After an intraday market has revised the day-ahead results."""
        self._planned_run = self._planned_runs()

    def _planned_runs(self) -> Ints:
        """Numbers each stretch that begins with a start paid for day-ahead, from a little before it; 0 elsewhere."""
        on, paid = self.inputs.day_ahead.ifm_on, self.inputs.day_ahead.start_cost > 0
        runs = np.zeros(on.shape, dtype=np.int64)
        for r, first in np.argwhere(on & paid & ~np.pad(on[:, :-1], ((0, 0), (1, 0)))).tolist():
            early = max(first - int(max(self.fleet.min_up[r], _SUNK_EARLY_MINUTES) // 15), 0)
            stretch = runs[r, early : first + int(np.append(on[r, first:], False).argmin())]
            stretch[stretch == 0] = first + 1
        return runs

    def run(self, quarter: int, rtd_states: list[State]) -> None:
        settings, stages, position = self.case.settings, self._stages, quarter % 4
        if (seen := last_slot_seen(self.case, quarter)) >= 0:
            self._seen = (seen, rtd_states[seen])
        state = self._anchored(quarter)
        solves: list[Solve] = []
        cleared = None
        # Each hour's bids are screened before HASP; the day's first hour has no HASP before it.
        if settings.mitigation.method != "none" and (position == 1 or quarter == 0):
            cleared = self._screen(quarter, state, solves)
        if position == 0 and stages.stuc.horizon(quarter):
            stuc = self._build(stages.stuc, quarter, state)
            solves.append(self._decide(stuc, quarter, self._repeats.clear(stuc)).solve)
            cleared = None
        run = self._build(stages.fmm, quarter, state)
        cleared = (
            self._repeats.clear(run)
            if cleared is None
            else replace(cleared, solve=replace(cleared.solve, market=run.stage.name, seconds=0))
        )
        self._bind(run, quarter, self._decide(run, quarter, cleared), solves)

    def _anchored(self, quarter: int) -> State:
        """Its own last schedule, moved to what can be reached from the last RTD result that it has seen."""
        (seen, state), fleet = self._seen, self.fleet
        if seen < 0:
            return self.state
        slots = np.arange(seen + 1, SLOTS * quarter)
        capacity = self.inputs.known(fmm_run_at(self.case, self.inputs.own.at(quarter)))[0][:, slots // SLOTS]
        # A plant's configurations can't be followed one by one. FMM's own path stands, unless RTD has left it.
        astray = fleet.by_plant(state.on != self.records[seen // SLOTS].outcome.on[:, 0], np.logical_or)
        own_on = (
            np.column_stack([self.records[s // SLOTS].outcome.on[:, 0] for s in slots]) if len(slots) else capacity > 0
        )
        pmin = self.inputs.pmin_mw[:, slots // SLOTS]
        wanted, out = self.orders.plan[:, slots], is_out(fleet, capacity, pmin)
        own_on = np.where(astray[:, None], state.on[:, None] & ~out, own_on)
        followed = follow(fleet, state, wanted, out, reaches_minimum(fleet, state, out) & ~out, 0 * slots, 5, pmin)[0]
        on = np.where(fleet.is_configuration[:, None], own_on, followed)
        low = high = state.above
        for i, slot in enumerate(slots):
            level = fleet.sign * self.records[slot // SLOTS].outcome.mw[:, 0]
            soc = state.soc - np.where(level < 0, fleet.efficiency, 1) * level / 12 * fleet.is_storage
            water = self.records[slot // SLOTS].outcome.water[..., 0]
            moved = (pmin[:, i] - state.pmin_mw) * state.on
            low = np.maximum(fleet.reach(low, -5) - np.maximum(moved, 0), 0) * on[:, i]
            high = (fleet.reach(high, 5) - np.minimum(moved, 0)) * on[:, i]
            state = advance(fleet, state, on[:, i], pmin[:, i], level - pmin[:, i], soc, 5, water)
        above = np.where(fleet.is_configuration & ~astray, self.state.above, np.clip(self.state.above, low, high))
        return replace(state, above=above, heading=self.state.heading)

    def _build(self, stage: Stage, quarter: int, state: State) -> Run:
        inputs, orders, count = self.inputs, self.orders, stage.horizon(quarter)
        forecast = inputs.forecasts.of_run(quarter, count)
        span = slice(quarter, quarter + forecast.shape[1])
        demand = forecast + inputs.bias.share(forecast, span)
        blocks, plan = orders.blocks[:, span], orders.quarterly_plan
        offers = inputs.offers(span, stairs.window(orders.curves, span), demand, blocks)
        reserves = fmm_reserves(inputs, span)
        commitment = self._commitment(span, 15 * count, state, offers.self_mw > 0, reserves.held)
        run_at = fmm_run_at(self.case, inputs.own.at(quarter))
        run = inputs.run(stage, run_at, span, state, forecast, offers, commitment, reserves, plan, blocks)
        if self.fleet.has_trajectory.any():
            (seen, last_seen), slots = self._seen, SLOTS * run.intervals.count
            paths = inputs.trajectories(run_at, last_seen, orders.plan, seen + 1, SLOTS * span.stop - seen - 1)
            run = in_commitment(run, paths.part(SLOTS * quarter - seen - 1, slots))
        return replace(
            with_real_time_needs(inputs, run, span),
            binding=int(stage.is_priced),
            likely_flows=self._flows[:, span],
            loss_points=self._loss_points,
            likely_on=orders.quarterly_plan[:, span],
        )

    def _commitment(
        self, span: slice, horizon_minutes: int, state: State, self_scheduled: Flags, held: Floats
    ) -> Commitment:
        inputs, fleet, count = self.inputs, self.fleet, span.stop - span.start
        plan, lead = self.orders.quarterly_plan, self.case.settings.real_time.fmm_lead_minutes
        notice = fleet.notice(fleet.by_plant(minutes_off(state, 1, 15), np.minimum))[:, 0]
        notice = np.maximum(notice, fleet.climb_minutes)
        stopped = inputs.ordered_off[:, span]
        kept = (fleet.by_plant(notice + fleet.min_down, np.maximum) > horizon_minutes) | stopped.any(axis=1)
        products, planned_on = inputs.system.products, inputs.day_ahead.ifm_on[:, span]
        on_line = held[:, products.online_only].any(axis=1) | (held[:, products.offline].any(axis=1) & planned_on)
        was_off = np.logical_or.accumulate(np.column_stack([~state.on, ~plan[:, span][:, :-1]]), axis=1)
        climbing = fleet.climb_minutes[:, None] > lead + 15 * np.arange(count)
        under_way = plan[:, span] & was_off & (too_soon(fleet, state, count, 15, lead) | climbing)
        wanted = np.where(kept[:, None], plan[:, span], under_way) | on_line | self_scheduled | fleet.must_run[:, None]
        planned = self._planned_run[:, span]
        rest = plan[:, span.stop - 1 : inputs.own.count]
        return Commitment(
            wanted=wanted & ~stopped,
            kept=kept,
            notice_minutes=lead,
            sunk=(planned > 0) & (planned != self._run_served[:, None]),
            reserved_starts=(rest[:, 1:] & ~rest[:, :-1]).sum(axis=1),
        )

    def _screen(self, quarter: int, state: State, solves: list[Solve]) -> Cleared | None:
        """Cut the coming hour's bids, each to its lowest cap of the four intervals. Returns the run if none was cut."""
        run = self._build(self._stages.real_time_mpm, quarter, state)
        count = run.stage.horizon(quarter)
        first = count - 4
        hour, ahead = slice(quarter + first, quarter + count), slice(first, count)
        if first >= run.intervals.count:
            return None
        cleared = self._repeats.clear(run)
        solves.append(cleared.solve)
        found = screen(run, cleared, self.bids.default_price[:, :, quarter : quarter + run.intervals.count], None)
        caps = np.minimum.accumulate(found.caps[:, :, ahead].min(axis=2, keepdims=True)[:, ::-1], axis=1)[:, ::-1]
        caps = np.minimum(caps, carried_offer_caps(run.system, self.bids, self.orders, hour))
        was_cut = self.orders.cap_bids(hour, caps)
        was_cut |= self.cost_caps.cut(
            np.isfinite(caps).max(axis=(1, 2)) | found.unpriced[:, ahead].max(axis=1), hour.start
        )
        if hour.start < self.inputs.own.count:
            shown = (item for item in found.assessments if item.interval >= first)
            self.assessments += [replace(item, interval=quarter + item.interval) for item in shown]
            self.unpriced |= found.unpriced[:, ahead].any(axis=1, keepdims=True)
        return None if was_cut else cleared

    def _decide(self, run: Run, quarter: int, cleared: Cleared) -> Cleared:
        on = np.repeat(cleared.outcome.on, SLOTS, axis=1)
        self.orders.decide(run.stage.name, ~run.commitment.kept & self.fleet.is_unit, SLOTS * quarter, on)
        self._loss_points = cleared.loss_points
        self._flows[:, quarter : quarter + run.intervals.count] = cleared.outcome.flows
        return cleared

    def _bind(self, run: Run, quarter: int, cleared: Cleared, solves: list[Solve]) -> None:
        inputs, orders, fleet, outcome = self.inputs, self.orders, self.fleet, cleared.outcome
        slots, now = slice(SLOTS * quarter, SLOTS * (quarter + 1)), slice(quarter, quarter + 1)
        # A unit that FMM has off only for its outage or its down time stays in the plan: RTD knows those better.
        orders.bind_commitment(slots, outcome.on[:, 0] | (run.commitment.wanted[:, 0] & ~fleet.is_configuration))
        last_resort = inputs.reserves.contingency_only[..., now] & (outcome.bought[..., :1] > 1e-6)
        awards = (outcome.bought + outcome.held)[..., :1]
        orders.hold_reserves(slots, awards, orders.contingency_only[..., slots] | last_resort)
        if quarter % 4 == 1:
            hour = slice(quarter + 3, quarter + run.intervals.count)
            orders.fix_blocks(hour, (fleet.sign[:, None] * outcome.mw)[:, 3:])
        in_run = outcome.on[:, 0] & inputs.day_ahead.ifm_on[:, quarter]
        self._run_served[in_run] = self._planned_run[in_run, quarter]
        before = inputs.day_ahead.awards[..., now]
        own = account_for_releases(inputs, quarter, run, cleared, before, orders.contingency_only[..., slots])
        own = with_held_energy_costed(own, inputs, quarter, stairs.window(orders.curves, now), orders.blocks[:, now])
        orders.fix_quarter_hour(quarter, fleet.sign * outcome.mw[:, 0])
        self.records.append(replace(own, solves=[*solves, *own.solves]))
        above, soc, water = (values[..., 0] for values in (outcome.above, outcome.soc, outcome.water))
        self.state = advance(fleet, run.state, outcome.on[:, 0], run.pmin_mw[:, 0], above, soc, 15, water)
