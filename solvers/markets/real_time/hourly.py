"""Real time in one run an hour, which commits, mitigates and dispatches against the hour's actuals."""

from dataclasses import replace

import numpy as np

from data.series import Flags, Floats
from data.stages import Stages
from solvers.markets.bids.bids import Bids
from solvers.markets.day_ahead.ruc import can_wait
from solvers.markets.inputs import curves as stairs
from solvers.markets.mitigation.mitigation import screen
from solvers.markets.mitigation.screening import Assessment
from solvers.markets.real_time.cost_caps import CostCaps
from solvers.markets.real_time.held_costs import with_held_energy_costed
from solvers.markets.real_time.instructions import Instructions
from solvers.markets.real_time.offer_caps import carried_offer_caps
from solvers.markets.real_time.real_time_inputs import RealTimeInputs
from solvers.markets.real_time.real_time_reserves import rtd_reserves, with_real_time_needs
from solvers.markets.real_time.releases import account_for_releases
from solvers.markets.results.records import BindingResults
from solvers.model.clear import clear
from solvers.model.cleared import Cleared
from solvers.model.problem.run import Commitment, Run, State
from solvers.model.problem.trajectory import advance, too_soon

_NOTICE_MINUTES = 60
"""It stands for all the runs of its hour, so a unit that can start within the hour is on for it."""


class HourlyInstructions(Instructions):
    """Its slots are the hours, and so are the intervals of its bids."""

    @property
    def quarterly_plan(self) -> Flags:
        return self.plan


class Hourly:
    """Runs the hours in turn. `state` is that after the last."""

    def __init__(self, inputs: RealTimeInputs, bids: Bids, orders: HourlyInstructions, state: State) -> None:
        self.inputs, self.bids, self.orders, self.state, self.fleet = inputs, bids, orders, state, inputs.fleet
        self.records: list[BindingResults] = []
        self.assessments: list[Assessment] = []
        self.unpriced = np.zeros((self.fleet.size, 1), dtype=bool)
        self.starts: list[tuple[int, int]] = []
        """By resource and hour: those that no day-ahead commitment called for."""
        self.cost_caps = CostCaps(inputs)
        self._planned = inputs.day_ahead.ifm_on
        self._is_slow = ~can_wait(inputs.case, self.fleet)
        self._loss_points: Floats | None = None

    def run(self, hour: int) -> None:
        inputs, orders, now = self.inputs, self.orders, slice(hour, hour + 1)
        run = self._build(hour)
        cleared, screening = clear(run), []
        if self._cuts_bids(hour, run, cleared):
            screening = [replace(cleared.solve, market=Stages(inputs.case.settings).real_time_mpm.name)]
            run = self._build(hour)
            cleared = clear(run)
        outcome, self._loss_points = cleared.outcome, cleared.loss_points
        orders.decide(run.stage.name, ~run.commitment.kept & self.fleet.is_unit, hour, outcome.on)
        own = account_for_releases(
            inputs, hour, run, cleared, orders.awards[..., now], orders.contingency_only[..., now]
        )
        own = with_held_energy_costed(own, inputs, hour, stairs.window(orders.curves, now), orders.blocks[:, now])
        self.records.append(replace(own, solves=[*screening, *own.solves]))
        on, above, soc, water = (values[..., 0] for values in (outcome.on, outcome.above, outcome.soc, outcome.water))
        added = on & ~self.state.on & ~np.isnan(self.state.above) & ~self._is_slow & ~self._planned[:, hour]
        self.starts += [(r, hour) for r in np.flatnonzero(added).tolist()]
        self.state = advance(self.fleet, run.state, on, run.pmin_mw[:, 0], above, soc, run.intervals.minutes, water)

    def _build(self, hour: int) -> Run:
        inputs, orders = self.inputs, self.orders
        forecast = inputs.forecasts.of_run(hour, inputs.stage.horizon(hour))
        span = slice(hour, hour + forecast.shape[1])
        demand, blocks = forecast + inputs.bias.share(forecast, span), orders.blocks[:, span]
        offers = inputs.offers(span, stairs.window(orders.curves, span), demand, blocks)
        reserves = replace(rtd_reserves(inputs, orders, span), yields_to_stop=True)
        commitment = self._commitment(span, offers.self_mw > 0, reserves.held)
        run = inputs.run(
            inputs.stage,
            inputs.own.at(hour),
            span,
            self.state,
            forecast,
            offers,
            commitment,
            reserves,
            orders.plan,
            blocks,
        )
        return replace(
            with_real_time_needs(inputs, run, span),
            likely_flows=inputs.day_ahead.flows[:, span],
            loss_points=self._loss_points,
            likely_on=orders.plan[:, span],
        )

    def _commitment(self, span: slice, self_scheduled: Flags, held: Floats) -> Commitment:
        """Slow units keep to the day-ahead plan. Its schedule bears the cost of each start, so none counts as paid."""
        inputs, fleet, state, plan = self.inputs, self.fleet, self.state, self.orders.plan[:, span]
        products, stopped = inputs.system.products, inputs.ordered_off[:, span]
        kept = self._is_slow | stopped.any(axis=1)
        on_line = held[:, products.online_only].any(axis=1) | (
            held[:, products.offline].any(axis=1) & self._planned[:, span]
        )
        was_off = np.logical_or.accumulate(np.column_stack([~state.on, ~plan[:, :-1]]), axis=1)
        under_way = plan & was_off & too_soon(fleet, state, plan.shape[1], inputs.own.minutes, _NOTICE_MINUTES)
        wanted = np.where(kept[:, None], plan, under_way) | on_line | self_scheduled | fleet.must_run[:, None]
        rest = self.orders.plan[:, span.stop - 1 : inputs.own.count]
        later_starts = (rest[:, 1:] & ~rest[:, :-1]).sum(axis=1)
        return Commitment(wanted & ~stopped, kept, _NOTICE_MINUTES, np.zeros_like(wanted), later_starts)

    def _cuts_bids(self, hour: int, run: Run, cleared: Cleared) -> bool:
        if run.system.settings.mitigation.method == "none":
            return False
        now = slice(hour, hour + 1)
        found = screen(run, cleared, self.bids.default_price[:, :, hour : hour + run.intervals.count], None)
        self.assessments += [replace(item, interval=hour) for item in found.assessments if item.interval == 0]
        self.unpriced |= found.unpriced[:, :1]
        caps = np.minimum(found.caps[:, :, :1], carried_offer_caps(run.system, self.bids, self.orders, now))
        failed = np.isfinite(caps).any(axis=(1, 2)) | found.unpriced[:, 0]
        return self.orders.cap_bids(now, caps) | self.cost_caps.cut(failed, hour)
