"""What MPM, IFM and RUC share: the day's inputs as they stood when the market closed."""

from copy import copy
from dataclasses import replace
from datetime import date, datetime
from functools import cache, partial

import numpy as np
import polars as pl

from data.case import Case
from data.kinds import Trait, kinds_with
from data.products import Products
from data.results import Results, Tables
from data.series import Flags, Floats
from data.stages import Stage, Stages
from solvers.forecast.stored import StoredForecasts
from solvers.forecast.timetable import day_ahead_horizon
from solvers.markets.bids.bids import (
    bid_rows,
    make_offers,
    read_bids,
    read_self_schedules,
    virtual_positions,
    with_standing_offers,
)
from solvers.markets.inputs import curves as stairs
from solvers.markets.inputs import system as parts
from solvers.markets.inputs.load_bias import LoadBias
from solvers.markets.inputs.states import start_of_day
from solvers.markets.inputs.stored import Stored
from solvers.markets.inputs.voltage import with_voltage_support
from solvers.markets.inputs.water import WaterInputs
from solvers.markets.reserves.reserve_inputs import make_reserves, read_reserves
from solvers.markets.reserves.reserve_needs import with_day_ahead_needs, with_needs
from solvers.markets.results.records import record
from solvers.markets.results.tables import market_tables
from solvers.markets.results.true_costs import TrueCosts
from solvers.model.cleared import Cleared
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import (
    Commitment,
    Curves,
    EnergyLimits,
    Offers,
    Reserves,
    Run,
    State,
)
from solvers.model.problem.trajectory import advance
from solvers.network.grid import Grid


class DayAheadInputs:
    """Arrays cover the longest horizon, RUC's."""

    def __init__(self, case: Case, day: date, results: Results, *, whole_units: bool = False) -> None:
        """`whole_units` is for the runs that commit those even where the day-ahead market commits shares."""
        self.case, self.day, self.close = case, day, case.day_ahead_close(day)
        self.stages, self.products = stages, products = Stages(case.settings), Products.of(case)
        self.own = case.intervals(day, stages.ifm.interval_minutes)
        wanted, longest = (day_ahead_horizon(case, day, stage) for stage in (stages.ifm, stages.ruc))
        self.fleet = fleet = Fleet(case, virtual_positions(case, wanted))
        forecasts = StoredForecasts(results, day, "DA", fleet.names, fleet.having(Trait.FORECAST), longest)
        self.forecast = forecasts.of_run(0, longest.count)
        self.horizon = horizon = longest.part(0, self.forecast.shape[1])
        self.ifm_count = min(wanted.count, horizon.count)
        self.bids = read_bids(case, day, results, fleet, horizon, "DA")
        self.pmin_mw, self._pmax_mw = self.bids.commitment.pmin_mw, self.bids.commitment.pmax_mw
        self.true_costs = cache(partial(TrueCosts, case, day, results, self.bids.costs))
        self.self_mw, self.priority = read_self_schedules(case, day, fleet, horizon, "DA")
        self.curves = with_standing_offers(self.bids.curves, self.self_mw, fleet)
        self.reserves = read_reserves(
            case, day, products, fleet, horizon, stages.ifm, parts.flexible_mw(self.curves, self.pmin_mw), self.pmin_mw
        )
        # RUC offers RA capacity and the rest as two steps.
        steps = np.maximum(parts.step_counts(self.curves), 2 * fleet.having(Trait.COMMITTABLE))
        self.system = parts.build_system(case, products, fleet, Grid(case), steps, self.reserves.sells())
        # Shares and whole units each follow on from their own of the day before.
        self._shares = shares = stages.ifm.commits_shares and not whole_units
        sources = [stages.committing] if shares else [replace(stages.ruc, commits_shares=False)]
        self.start = start_of_day(case, day, results, fleet, *sources, stages.ifm)
        self.water = WaterInputs(case, day, results, fleet.rivers, horizon, "DA")
        available, self.forced = parts.capacity(case, day, fleet, self._pmax_mw, horizon, self.close)
        self.available = parts.with_weather(fleet, available, self.forecast)
        provides = self.reserves.self_provided[:, products.online_only].any(axis=1)
        self.self_committed = fleet.must_run[:, None] | (self.self_mw > 0) | provides
        self.bias = np.zeros(self.forecast.shape)
        self._hydro_mw: Floats | None = None

    def seeing(self, forecast: Floats, run_at: datetime, hydro_mw: Floats | None = None) -> "DayAheadInputs":
        """The same market on another forecast, with the outages known by `run_at`, and any hydro schedule."""
        later = copy(self)
        later.forecast, later.close, later._hydro_mw = forecast, run_at, hydro_mw
        available, later.forced = parts.capacity(self.case, self.day, self.fleet, self._pmax_mw, self.horizon, run_at)
        later.available = parts.with_weather(self.fleet, available, forecast)
        return later

    def with_ruc_bias(self) -> "DayAheadInputs":
        bias = LoadBias(self.case, self.system, self.horizon, self.stages.ruc).share(self.forecast, slice(None))
        biased = self.seeing(self.forecast + bias, self.close)
        biased.bias = bias
        return biased

    def mitigated(self, cuts: pl.DataFrame) -> Curves:
        """The bids with these `mitigated_bids`. A bid never falls, so a cut also caps the steps below it."""
        bids = self.bids.curves
        caps = stairs.read_curves(cuts, self.fleet.names, self.horizon, None)
        capped = bids.to_mw <= stairs.top(caps)[:, None] + 1e-9
        lowered = np.minimum(bids.price, stairs.price_at(caps, bids.to_mw))
        return Curves(bids.to_mw, np.where(capped, lowered, bids.price))

    def physical_supply(self, curves: Curves) -> Curves:
        """Without the bids of load and of virtual positions, which a run against the forecast does not see."""
        dropped = np.broadcast_to((self.fleet.is_load | self.fleet.is_virtual)[:, None], curves.to_mw[:, 0].shape)
        return stairs.choose(dropped, stairs.one_step(np.full(dropped.shape, np.nan), 0), curves)

    def bid_rows(self, market: str, curves: Curves) -> pl.DataFrame:
        """Limited use and water have an opportunity cost besides, so their steps are given no `cost`."""
        fleet, steps = self.fleet, self.true_costs().steps
        is_plain = (fleet.having(Trait.GENERATES) | fleet.is_kind("import")) & ~fleet.rivers.feeds
        is_plain &= ~np.isfinite(fleet.max_daily_mwh) & ~np.isin(fleet.names, self.case["use_limits"]["resource"])
        costs = Curves(steps.to_mw, np.where(is_plain[:, None, None], steps.price, np.nan))
        return bid_rows(market, curves, fleet, self.pmin_mw, self.own, costs)

    def like_mpm(self, run: Run, results: Results) -> Run:
        """MPM's answer is nearly this run's."""
        own = self.own
        last = np.minimum(np.arange(run.intervals.count), own.count - 1)
        mpm = self.stages.mpm.name
        flows = Stored(results, self.day, "flows", mpm, self.system.grid.lines, own)["mw"]
        on = Stored(results, self.day, "schedules", mpm, self.fleet.names, own)["committed"] > 0
        return replace(run, likely_flows=flows[:, last], likely_on=on if run.intervals.count == own.count else None)

    def holding(self, reserves: Reserves, awards: Floats) -> Reserves:
        """An earlier run's awards, kept at any cost but that of an idle unit, and nothing more to buy."""
        return replace(
            reserves,
            held=awards,
            offered=np.zeros_like(reserves.offered),
            requirement=0 * reserves.requirement,
            curve_mw=0 * reserves.curve_mw,
            ordc=None,
            maximum=np.full(reserves.maximum.shape, np.inf),
            release_penalty=np.full(awards.shape, 2 * self.case.settings.penalties.shortage),
            yields_to_stop=True,
        )

    def run(self, stage: Stage, count: int, offers: Offers, reserves: Reserves, wanted: Flags) -> Run:
        fleet, intervals = self.fleet, self.horizon.part(0, count)
        wanted = wanted | self.self_committed[:, :count]
        for r, start_at in self.start.ordered.items():
            wanted[r] |= np.arange(count) == max((start_at - intervals.start) // (intervals.at(1) - intervals.start), 0)
        zeros = np.zeros(fleet.size)
        notice = (intervals.start - self.close).total_seconds() / 60
        soc_min, soc_max = parts.storage_limits(self.case, fleet, intervals)
        run = Run(
            stage=stage,
            run_at=self.close,
            system=self.system,
            intervals=intervals,
            binding=self.own.count,
            day=parts.day_numbers(self.case, self.day, intervals),
            state=self.start.state,
            available=self.available[:, :count],
            forced=self.forced[:, :count],
            ceiling=np.full(wanted.shape, np.inf),
            offers=offers,
            commitment_bids=self.bids.commitment.window(slice(count)),
            commitment=Commitment(wanted, zeros > 0, notice, np.zeros_like(wanted), zeros),
            reserves=reserves,
            energy=EnergyLimits(soc_min, soc_max, np.full(wanted.shape, np.nan), zeros, zeros),
            flat=fleet.is_block[:, None] & parts.within_hour(intervals),
            demand=(self.forecast * fleet.is_load[:, None])[:, :count],
            ratings=self.system.grid.ratings(intervals, self.close),
        )
        return self.water.given_to(run)

    def energy_run(self, stage: Stage, curves: Curves, awards: Floats | None = None) -> Run:
        """The IFM's problem on these bids or, if the stage says so, against the load forecast.

        With `awards`, it holds those reserves and buys none.
        """
        fleet, count, span = self.fleet, self.ifm_count, slice(self.ifm_count)
        curves, self_mw, is_load = stairs.window(curves, span), self.self_mw[:, span], fleet.is_load[:, None]
        at_forecast = is_load & (stage.on_forecast | (np.isnan(self_mw) & ~stairs.has_bid(curves)))
        self_mw = np.where(at_forecast, self.forecast[:, span], self_mw)
        if stage.on_forecast:
            curves = self.physical_supply(curves)
        offers = make_offers(self.case.settings, fleet, curves, self_mw, self.priority[:, span])
        reserves = make_reserves(self.system, self.reserves, span, self.reserves.self_provided[..., span])
        run = self.run(stage, count, offers, reserves, np.zeros(self_mw.shape, dtype=bool))
        run = replace(run, energy=self._ending_on_target(run))
        if awards is not None:
            return with_voltage_support(self.case, replace(run, reserves=self.holding(reserves, np.maximum(awards, 0))))
        if self._hydro_mw is not None:
            return with_needs(self.case, run, self._hydro_mw)
        return with_day_ahead_needs(self.case, run)

    def _ending_on_target(self, run: Run) -> EnergyLimits:
        """Storage ends each day, and the horizon, at its final state of charge."""
        fleet = self.fleet
        bids = stairs.has_bid(self.bids.curves)[:, : self.own.count].any(axis=1)
        own_plan = bids | np.isfinite(self.self_mw[:, self.own.count - 1])
        final = fleet.column("final_mwh", np.where(own_plan, np.nan, run.state.soc))
        held = (fleet.is_storage & np.isfinite(final))[:, None] & (np.diff(run.day, append=-1) != 0)
        return replace(
            run.energy,
            soc_min=np.where(held, final[:, None], run.energy.soc_min),
            soc_max=np.where(held, final[:, None], run.energy.soc_max),
        )

    def tables(self, run: Run, cleared: Cleared, **known: np.ndarray) -> Tables:
        """Of the run's binding intervals, which end with the day. A run on the forecast has no virtual positions."""
        first = self.own.count - run.binding
        given = {
            "self_mw": self.self_mw,
            "self_committed": self.self_committed,
            "self_provided": self.reserves.self_provided,
            "contingency_only": self.reserves.contingency_only,
            "bias": self.bias,
        }
        kept = record(run, cleared, **{name: values[..., first:] for name, values in (given | known).items()})
        tables = market_tables(run.stage, self.system, self.own.part(first, run.binding), kept)
        if not run.stage.is_residual:
            tables["schedules"] = self.true_costs().added_to(
                tables["schedules"], kept.outcome, run.commitment_bids, run.state, first
            )
        if run.stage.on_forecast:
            tables["schedules"] = tables["schedules"].filter(~pl.col("kind").is_in(kinds_with(Trait.VIRTUAL)))
        return tables

    def end_state(self, share: Floats | Flags, above: Floats, soc: Floats) -> State:
        state, on = self.start.state, share > 0
        above, last_share = (
            above / np.where(on, share, 1),
            np.ones(self.fleet.size) if state.share is None else state.share,
        )
        for t in range(self.own.count):
            state = advance(self.fleet, state, on[:, t], self.pmin_mw[:, t], above[:, t], soc[:, t], self.own.minutes)
            last_share = np.where(on[:, t], share[:, t], last_share)
        return replace(state, share=last_share if self._shares else None)
