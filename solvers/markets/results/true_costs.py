"""What a schedule really cost, which a markup or a strategic bid does not change."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from data.case import Case
from data.results import Results
from data.series import Flags, Floats
from data.strategy_bids import replaced_bids
from solvers.markets.bids.commitment_bids import reference_levels, with_hot_start
from solvers.markets.bids.costs import Costs
from solvers.markets.bids.default_bids import audited_costs
from solvers.markets.inputs import curves as stairs
from solvers.model.cleared import Outcome
from solvers.model.problem.run import CommitmentBids, Curves, State
from solvers.model.problem.uses import MWH


class TrueCosts:
    """Part by part: from fuel use and variable cost; else reference costs and the default bid; else the bid."""

    def __init__(self, case: Case, day: date, results: Results, costs: Costs) -> None:
        fleet = self._fleet = costs.fleet
        self._intervals = costs.intervals
        own, (start, minimum) = costs.steps(), reference_levels(case, costs)
        has_data, pmin = stairs.has_bid(own), fleet.column("pmin_mw")[:, None].clip(min=0)
        self.steps = stairs.choose(has_data, own, audited_costs(case, day, results, costs))
        self._from_mw = pmin

        by_fuel = np.isfinite(fleet.column("min_load_mmbtu_per_hour", np.nan))[:, None]
        is_own = by_fuel | (has_data & np.isnan(minimum))
        self._minimum = np.where(is_own, costs.at_minimum(pmin), minimum + pmin * costs.carbon)
        starts = costs.starts()
        is_own = (fleet.start_mmbtu[:, :1] > 0) | (has_data & np.isnan(start))
        self._starts = with_hot_start(starts, np.where(is_own, starts[:, 0], start))
        referred = stairs.has_bid(self.steps) | np.isfinite(start) | np.isfinite(minimum)
        self._basis = np.where(has_data | by_fuel, "cost", np.where(referred, "reference", "bid"))
        if case.settings.strategies.any:
            replaced = stairs.read_curves(replaced_bids(case), fleet.names, self._intervals, "DA")
            self.steps = stairs.choose(stairs.has_bid(self.steps), self.steps, replaced)

    def added_to(
        self, schedules: pl.DataFrame, outcome: Outcome, bids: CommitmentBids, state: State, first: int = 0
    ) -> pl.DataFrame:
        """For one market's rows, which follow `state` from the day's interval `first`. Demand has no cost."""
        fleet, span = self._fleet, slice(first, first + outcome.mw.shape[1])
        if fleet.uses.any:
            outcome, bids = self._without_opportunity_costs(outcome, bids)
        hours, on, times = self._intervals.hours, outcome.share, np.arange(outcome.mw.shape[1])
        if_whole = outcome.mw.clip(min=0) / np.where(outcome.on, on, 1)
        energy = _area(stairs.window(self.steps, span), self._from_mw, if_whole) * on * hours
        minimum = self._minimum[:, span] * on * hours * fleet.is_unit[:, None]
        # An offered minimum-load cost already covers the output up to the minimum that was offered with it.
        covered = _area(stairs.window(self.steps, span), self._from_mw, bids.pmin_mw[:, times].clip(min=0)) * on * hours
        running = np.where(np.isnan(minimum), outcome.min_load_cost - np.nan_to_num(covered), minimum)
        running = np.where(fleet.is_unit[:, None], running, outcome.min_load_cost)
        running += np.where(np.isnan(energy), outcome.energy_cost, energy)
        total = running + outcome.start_cost + self._beyond_start_offers(outcome, bids, state, span)
        supplies = np.broadcast_to(((fleet.sign > 0) & ~fleet.is_virtual)[:, None], total.shape)
        r, t = np.nonzero(supplies)
        rows = self._intervals.frame(t + first).select(
            "interval_start",
            resource=fleet.table["resource"].gather(r),
            true_cost=pl.Series(np.round(total[supplies], 6) + 0.0),
            cost_basis=pl.Series(self._basis[:, span][supplies], dtype=pl.String),
        )
        others = schedules.drop("true_cost", "cost_basis", strict=False)
        return others.join(rows, on=["interval_start", "resource"], how="left", maintain_order="left")

    def _without_opportunity_costs(self, outcome: Outcome, bids: CommitmentBids) -> tuple[Outcome, CommitmentBids]:
        """What a use limit adds to an offer is no cost of production."""
        uses, hours = self._fleet.uses, self._intervals.hours
        bids = bids.window(slice(outcome.mw.shape[1]))
        at_minimum, per_start = uses.commitment_adders(bids.pmin_mw)
        outcome = replace(
            outcome,
            energy_cost=outcome.energy_cost - uses.opportunity_cost[:, MWH, None] * outcome.step_mw.sum(axis=1) * hours,
            min_load_cost=outcome.min_load_cost - at_minimum * outcome.share * hours,
            start_cost=outcome.start_cost - per_start * (outcome.on & (outcome.start_cost > 0)),
        )
        return outcome, bids.plus(-at_minimum, -per_start)

    def _beyond_start_offers(self, outcome: Outcome, bids: CommitmentBids, state: State, span: slice) -> Floats:
        """The true cost of each start less its offer. A start that was already paid for counts in neither."""
        fleet, times = self._fleet, np.arange(outcome.on.shape[1])
        running: Flags = fleet.by_plant(outcome.on, np.logical_or)
        first = fleet.by_plant(state.on, np.logical_or) | np.isnan(state.above)
        was_on = np.column_stack([first, running[:, :-1]])
        since = np.where(first, 0, -fleet.by_plant(state.minutes, np.minimum))[:, None]
        minutes = self._intervals.minutes * times
        off = minutes - np.maximum.accumulate(np.where(was_on, minutes, since), axis=1)
        kind = (off[:, None] >= fleet.start_lag[:, 1:, None] - 1e-6).sum(axis=1)[:, None]
        true, offered = (
            np.take_along_axis(costs, kind, axis=1)[:, 0]
            for costs in (self._starts[..., span], bids.start_cost[..., times])
        )
        was_share = np.where(np.isnan(state.above), 1, fleet.by_plant(state.share_on, np.add))
        risen = np.diff(fleet.by_plant(outcome.share, np.add), prepend=was_share[:, None]).clip(0, outcome.share)
        return np.where((outcome.start_cost > 0) | (offered == 0), np.nan_to_num(true - offered) * risen, 0)


def _area(curves: Curves, from_mw: Floats, to_mw: Floats) -> Floats:
    """$/h from one output to another, which may be lower; NaN where there are no steps."""
    low, high = np.minimum(from_mw, to_mw), np.maximum(from_mw, to_mw)
    return np.where(stairs.has_bid(curves), np.sign(to_mw - from_mw) * stairs.area(curves, low, high), np.nan)
