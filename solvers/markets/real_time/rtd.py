"""The 5-minute dispatch."""

from dataclasses import replace

import numpy as np

from data.kinds import Trait
from data.series import Flags
from solvers.markets.inputs import curves as stairs
from solvers.markets.real_time.held_costs import with_held_energy_costed
from solvers.markets.real_time.instructions import SLOTS, Instructions
from solvers.markets.real_time.interchange import ramped
from solvers.markets.real_time.real_time_inputs import RealTimeInputs
from solvers.markets.real_time.real_time_reserves import rtd_reserves, with_real_time_needs
from solvers.markets.real_time.releases import account_for_releases
from solvers.markets.real_time.repeats import Repeats
from solvers.markets.real_time.trajectories import in_dispatch
from solvers.markets.results.records import BindingResults
from solvers.model.cleared import Cleared
from solvers.model.problem.run import Commitment, Run, State
from solvers.model.problem.trajectory import advance, is_out

_EMERGENCY_START_MINUTES = 60  # Long enough for FMM and STUC to have seen the start, and to take over.
_STOP_DELAY_SLOTS = SLOTS - 1  # So a stop still falls in the quarter hour that it was planned for.


def _strain_mw(cleared: Cleared) -> float:
    """Imbalance and flow over limits, over the whole horizon."""
    kinds = ("shortage", "surplus", "emergency", "branch", "contingency")
    return sum(item.mw for item in cleared.relaxations if item.kind in kinds)


class Rtd:
    """Runs the slots in turn. `states` has the state after each."""

    def __init__(self, inputs: RealTimeInputs, orders: Instructions, state: State) -> None:
        self.inputs, self.orders, self.state = inputs, orders, state
        self.case, self.fleet = inputs.case, inputs.fleet
        self.states: list[State] = []
        self.records: list[BindingResults] = []
        self._put_off = np.zeros(self.fleet.size, dtype=np.int64)
        self._repeats = Repeats(inputs.system)
        self._flows = inputs.day_ahead.flows.copy()
        self._loss_points: np.ndarray | None = None

    def run(self, slot: int) -> None:
        run = self._build(slot, self.orders.plan)
        cleared = self._repeats.clear(run)
        run, cleared = self._stagger_stops(slot, run, cleared)
        if self._call_off_line_reserve(slot, run, cleared):
            run = self._build(slot, self.orders.plan)
            cleared = self._repeats.clear(run)
        outcome, now = cleared.outcome, slice(slot, slot + 1)
        self._loss_points = cleared.loss_points
        self._flows[:, slot : slot + run.intervals.count + 1] = np.hstack([outcome.flows, outcome.flows[:, -1:]])
        before, last = self.orders.awards[..., now], self.orders.contingency_only[..., now]
        own = account_for_releases(self.inputs, slot, run, cleared, before, last)
        quarter = slice(slot // SLOTS, slot // SLOTS + 1)
        bids, blocks = stairs.window(self.orders.curves, quarter), self.orders.blocks[:, quarter]
        self.records.append(with_held_energy_costed(own, self.inputs, slot, bids, blocks))
        on = outcome.on[:, 0]
        above, soc, water = (values[..., 0] for values in (outcome.above, outcome.soc, outcome.water))
        self.state = advance(self.fleet, run.state, on, run.pmin_mw[:, 0], above, soc, 5, water)
        if run.trajectory_mw is not None:
            off = ~self.fleet.by_plant(on, np.logical_or)
            self.state = replace(self.state, trajectory_mw=run.trajectory_mw[:, 0] * off)
        self.states.append(self.state)

    def _stagger_stops(self, slot: int, run: Run, cleared: Cleared) -> tuple[Run, Cleared]:
        """Put a stop off by a slot, largest unit first, where the others can't ramp to replace it in time."""
        fleet, tried = self.fleet, set()
        self._put_off *= self.state.on
        while _strain_mw(cleared):
            on = np.column_stack([self.state.on, cleared.outcome.on])
            stops = on[:, :-1] & ~on[:, 1:] & ~is_out(fleet, run.available, run.pmin_mw)
            stops &= ~self.inputs.ordered_off[:, slot : slot + run.intervals.count]
            stops &= (~fleet.is_configuration & (self._put_off < _STOP_DELAY_SLOTS))[:, None]
            if not (untried := [(r, t) for r, t in np.argwhere(stops).tolist() if r not in tried]):
                break
            r, t = max(untried, key=lambda stop: run.pmin_mw[stop])
            plan = self.orders.plan.copy()
            plan[r, slot + t] = True
            if (
                _strain_mw(with_it := self._repeats.clear(later := self._build(slot, plan)))
                < _strain_mw(cleared) - 0.01
            ):
                run, cleared = later, with_it
                self.orders.keep_on(r, slot + t)
                self._put_off[r] += 1
            else:
                tried.add(r)
        return run, cleared

    def _build(self, slot: int, plan: Flags) -> Run:
        inputs, orders, fleet, settings = self.inputs, self.orders, self.fleet, self.case.settings
        forecast = inputs.forecasts.of_run(slot, inputs.stage.horizon(slot))
        span = slice(slot, slot + forecast.shape[1])
        quarters = np.arange(span.start, span.stop) // SLOTS
        demand = forecast + inputs.bias.share(forecast, span)
        ramp = settings.real_time.interchange_ramp_minutes
        blocks = ramped(orders.blocks, np.arange(span.start, span.stop), ramp, inputs.own.count)
        if ramp:
            blocks = np.where(fleet.having(Trait.INTERTIE)[:, None], blocks, orders.blocks[:, quarters])
        offers = inputs.offers(span, stairs.window(orders.curves, quarters), demand, blocks)
        reserves = rtd_reserves(inputs, orders, span)
        wanted, everyone = plan[:, span], np.ones(fleet.size, dtype=bool)
        commitment = Commitment(wanted, everyone, 0, np.zeros_like(wanted), np.zeros(fleet.size))
        run = inputs.run(
            inputs.stage, inputs.own.at(slot), span, self.state, forecast, offers, commitment, reserves, plan, blocks
        )
        if fleet.has_trajectory.any():
            run = in_dispatch(run, inputs.trajectories(run.run_at, self.state, plan, slot, run.intervals.count))
        run = with_real_time_needs(inputs, run, span)
        return replace(run, likely_flows=self._flows[:, span], loss_points=self._loss_points)

    def _call_off_line_reserve(self, slot: int, run: Run, cleared: Cleared) -> bool:
        """Start units that hold reserve while off, cheapest first, to cover load that would be shed."""
        short = np.zeros(run.intervals.count)
        for item in cleared.relaxations:
            short[item.interval] += item.mw * (item.kind in ("shortage", "emergency"))
        if not short.any():
            return False
        fleet, outcome, called = self.fleet, cleared.outcome, False
        lmp = run.system.spread @ cleared.scarcity_lmp
        awarded = (outcome.held + outcome.bought)[:, run.system.products.offline].sum(axis=1)
        waiting: Flags = (awarded > 1e-6) & ~outcome.on
        bids = run.commitment_bids
        cost = (bids.start_cost[:, 0, 0] + bids.min_load_cost[:, 0]) / np.maximum(fleet.pmax, 1e-6)
        for r in np.argsort(cost, kind="stable"):
            ready = np.arange(len(short)) >= np.ceil(fleet.start_notice[r, 0] / 5)
            # Only where its own price shows that it would help.
            helps = waiting[r] & ready & (short > 1e-6) & (lmp[r] >= run.system.settings.pricing.price_cap / 2)
            if helps.any():
                self.orders.order_start(run.stage.name, int(r), slot + int(helps.argmax()), _EMERGENCY_START_MINUTES)
                short, called = short - ready * awarded[r].max(), True
        return called
