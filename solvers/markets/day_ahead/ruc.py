"""Residual unit commitment: enough capacity for the load forecast, on top of the IFM."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from data.case import Case
from data.catalogue import RESULT_TABLES
from data.kinds import Trait
from data.results import Results, Tables
from data.series import Flags, Floats, in_force
from data.stages import Stages
from solvers.context import StepContext
from solvers.markets.bids.bids import make_offers
from solvers.markets.day_ahead.base_commitment import from_base
from solvers.markets.day_ahead.day_ahead import DayAheadInputs
from solvers.markets.day_ahead.reliability_first import hand_over
from solvers.markets.day_ahead.use_limits.terms import with_day_ahead_budgets
from solvers.markets.inputs import curves as stairs
from solvers.markets.inputs.load_bias import LoadBias
from solvers.markets.inputs.states import state_rows
from solvers.markets.inputs.stored import Stored
from solvers.markets.mitigation.commitment_costs import reliability_cuts, with_mitigated_costs
from solvers.markets.reserves.movable_reserves import with_movable_reserves
from solvers.markets.reserves.ordc import firm_awards
from solvers.markets.reserves.reserve_inputs import make_reserves
from solvers.markets.results.tables import cells
from solvers.model.clear import clear
from solvers.model.cleared import Outcome
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import CommitmentLimit, Curves, Offers, Run

_ROUNDING_MW = 1e-5
_AWARD_MW = 1e-3
_LOWERING = 0.01  # $/MWh: enough to keep a schedule, too little to sway the choice of what to start.


def can_wait(case: Case, fleet: Fleet) -> Flags:
    """Units that some real-time run is free to start and stop."""
    free = [stage for stage in Stages(case.settings) if stage.is_real_time and stage.commits and stage.is_run]
    horizon = max(stage.interval_minutes * max(stage.horizon_intervals) for stage in free)
    notice = np.maximum(fleet.start_notice[:, -1], fleet.climb_minutes)
    return fleet.by_plant(notice + fleet.min_down, np.maximum) <= horizon


class _Ruc:
    def __init__(self, case: Case, day: date, results: Results) -> None:
        self.market = market = DayAheadInputs(case, day, results, whole_units=True)
        self.case, self.fleet, self.horizon = case, market.fleet, market.horizon
        fleet, names, products = self.fleet, self.fleet.names, market.products
        self.stage, before = market.stages.ruc, market.stages.ifm.name
        self.today = np.arange(self.horizon.count) < market.own.count
        ifm = Stored(results, day, "schedules", before, names, self.horizon)
        self.ifm_on, self.ifm_level, self.ifm_soc = (
            ifm.mostly_on(),
            fleet.sign[:, None] * ifm["mw"],
            ifm["soc_mwh"],
        )
        awards = Stored(results, day, "reserve_awards", before, names, self.horizon, products.names)["mw"]
        self.awards = firm_awards(results, day, market.system, awards, self.horizon)
        self.rmr_mw = Stored(results, day, "rmr_requirements", None, names, self.horizon)["mw"]
        flows = Stored(results, day, "flows", before, market.system.grid.lines, market.own)["mw"]
        self.ifm_flows = flows[:, np.arange(self.horizon.count) % market.own.count]
        prices = Stored(results, day, "lmp", before, market.system.grid.locations, self.horizon)["lmp"]
        self.ifm_price = prices[market.system.location]
        self.bias = LoadBias(case, market.system, self.horizon, self.stage).share(market.forecast, slice(None))
        self.bid_mw, self.bid_price = (
            in_force(case["ruc_bids"], "resource", names, value, self.horizon, uncovered_is_zero=value == "mw")
            for value in ("mw", "price")
        )
        self.bid_price *= case.settings.ruc.availability_bids

    def offers(self) -> Offers:
        """The IFM's schedules stand like self-schedules. Above them comes RA capacity at 0, then the RUC bid."""
        market, fleet = self.market, self.fleet
        kept = np.where(
            self.today, np.maximum(self.ifm_level, np.where(self.rmr_mw > 0, self.rmr_mw, -np.inf)), market.self_mw
        )
        kept = np.where(fleet.is_load[:, None], market.forecast + self.bias, kept)
        kept[fleet.is_virtual] = np.nan
        start = np.fmax(kept, market.pmin_mw)
        ra_end = np.maximum(start, market.bids.duty - self.awards[:, market.products.operating_up].sum(axis=1))
        by_default, top = fleet.having(Trait.SYNCHRONOUS)[:, None] | ~self.today, stairs.top(market.curves)
        offered = np.where(np.isnan(self.bid_mw), np.where(by_default, top, np.nan), np.fmin(ra_end + self.bid_mw, top))
        steps = Curves(
            np.stack([ra_end, np.fmax(ra_end, offered)], axis=1),
            np.stack([np.zeros(kept.shape), np.nan_to_num(self.bid_price)], axis=1),
        )
        free = fleet.is_ver[:, None] | (fleet.is_storage[:, None] & np.isnan(kept))
        # Schedules are stored rounded, and the last watt-hour that they leave in a store could stop its pumps.
        rounded = np.where(fleet.is_pumped[:, None] & (kept > 0), kept + _ROUNDING_MW, np.nan)
        others = stairs.one_step(np.where(free, fleet.pmax[:, None], rounded), 0)
        sells = fleet.having(Trait.COMMITTABLE) & (fleet.table["program"].fill_null("proxy") == "proxy").to_numpy()
        offers = make_offers(self.case.settings, fleet, stairs.choose(sells[:, None], steps, others), kept)
        # Lowering a schedule that can't be absorbed is no reason to pay, or charge, for capacity.
        price = offers.cut_price * (fleet.sign < 0)[:, None]
        return replace(offers, cut_penalty=np.fmin(offers.cut_penalty, self._lowering_cost()), cut_price=price)

    def _lowering_cost(self) -> Floats:
        """What it costs to make room for the minimum of a unit that RUC starts; NaN where a schedule is firm.

        Limited energy is firm, or RUC would move it to other hours. A negative IFM price is what room is worth.
        """
        market, fleet = self.market, self.fleet
        gives_way = (fleet.sign > 0) & (fleet.pmin >= 0) & np.isinf(fleet.max_daily_mwh) & ~fleet.rivers.feeds
        gives_way &= ~fleet.uses.applies
        last = fleet.is_ver[:, None] | (market.self_mw > 0)
        cost = _LOWERING * (1 + last) + np.maximum(-self.ifm_price, 0)
        return np.where(gives_way[:, None] & (self.rmr_mw == 0), cost, np.nan)

    def run(self) -> Run:
        market = self.market
        reserves = market.holding(make_reserves(market.system, market.reserves, slice(None), self.awards), self.awards)
        wanted = self.ifm_on | (self.rmr_mw > 0)
        run = market.run(self.stage, self.horizon.count, self.offers(), reserves, wanted)
        run = with_movable_reserves(run, market.reserves)
        demand = run.demand + self.bias
        return replace(run, demand=demand, limits=self._limits(run, demand), likely_flows=self.ifm_flows)

    def _limits(self, run: Run, demand: Floats) -> tuple[CommitmentLimit, ...]:
        rules, fleet, limits = self.case.settings.ruc, self.fleet, []
        added = fleet.is_unit[:, None] & ~run.commitment.wanted & self.today
        if rules.min_load_energy_share is not None:
            scheduled = np.maximum(self.ifm_level, 0)[(fleet.sign > 0) & ~fleet.is_virtual].sum()
            room = max(rules.min_load_energy_share * demand[:, self.today].sum() - scheduled, 0)
            hours = self.horizon.hours
            limits.append(CommitmentLimit("min_load_energy", 0, added * run.pmin_mw * hours, room * hours))
        if rules.short_start_share is not None:
            capacity = np.where(added & can_wait(self.case, fleet)[:, None], run.available, 0)
            for t in np.flatnonzero(capacity.any(axis=0)).tolist():
                weights = capacity * (np.arange(self.horizon.count) == t)
                limits.append(CommitmentLimit("short_start", t, weights, rules.short_start_share * weights.sum()))
        return tuple(limits)

    def starts(self, run: Run, outcome: Outcome) -> list[tuple[int, datetime, bool]]:
        """Starts beyond the IFM's. One on a later day is listed only if that day's market would be too late for it."""
        market, fleet, found = self.market, self.fleet, []
        was_on = np.column_stack([run.state.on, outcome.on[:, :-1]])
        waits, next_close = can_wait(self.case, fleet), self.case.day_ahead_close(market.day + timedelta(days=1))
        for r, t in np.argwhere(outcome.on & ~was_on & ~self.ifm_on).tolist():
            start_at = self.horizon.at(t)
            if self.today[t] or start_at - timedelta(minutes=fleet.start_notice[r, -1]) < next_close:
                found.append((r, start_at, not waits[r]))
        return found

    def end_state(self, outcome: Outcome, starts: list[tuple[int, datetime, bool]]) -> pl.DataFrame:
        """The IFM's, with the commitments of RUC that bind."""
        market, fleet = self.market, self.fleet
        on = np.where(can_wait(self.case, fleet)[:, None], self.ifm_on | ~fleet.is_unit[:, None], outcome.on)
        above = np.maximum(self.ifm_level - market.pmin_mw, 0) * self.ifm_on
        above = np.where(fleet.pmin[:, None] < 0, self.ifm_level - fleet.pmin[:, None], above)
        later = [*market.start.ordered.items(), *((r, start_at) for r, start_at, _ in reversed(starts))]
        ordered = {r: start_at for r, start_at in later if start_at >= market.own.end}
        return state_rows(self.stage.name, fleet, market.end_state(on, above, self.ifm_soc), ordered)


def run_ruc(case: Case, day: date, results: Results, context: StepContext | None = None) -> Tables:
    stages, case = Stages(case.settings), with_day_ahead_budgets(case, day, results)
    if not stages.ruc.is_residual:
        return hand_over(case, day, results)
    case = with_mitigated_costs(case, day, results, stages.ifm.name)
    ruc = _Ruc(case, day, results)
    market, fleet, run = ruc.market, ruc.fleet, ruc.run()
    cleared = clear(from_base(run, day, context.base if context else None))
    outcome, own = cleared.outcome, slice(market.own.count)
    steps = np.pad(outcome.step_mw, ((0, 0), (0, 1), (0, 0)))[..., own] * fleet.having(Trait.COMMITTABLE)[:, None, None]
    steps[fleet.pmin < 0] = 0
    awards = cells(
        market.own,
        steps.sum(axis=1) > _AWARD_MW,
        {"resource": fleet.names},
        mw=steps.sum(axis=1),
        ra_mw=np.maximum(steps[:, 0], 0),
        price=market.system.spread @ outcome.lmp[:, own] * case.settings.ruc.availability_bids,
        bid_price=np.nan_to_num(ruc.bid_price[:, own]),
    )
    starts = ruc.starts(run, outcome)
    return market.tables(run, cleared, bias=ruc.bias) | {
        "ruc_awards": awards,
        "mitigated_costs": reliability_cuts(
            case, fleet, run.commitment_bids.window(own), [fleet.names[r] for r, _, _ in starts]
        ),
        "commitments": RESULT_TABLES["commitments"].from_rows(
            {"market": stages.ruc.name, "resource": fleet.names[r], "start_at": at, "binding": binding}
            for r, at, binding in starts
        ),
        "end_states": ruc.end_state(outcome, starts),
    }
