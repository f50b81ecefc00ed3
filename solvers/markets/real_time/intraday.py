"""Commitments within the day: Herrero's intraday markets, and ERCOT's hourly RUC.

Each clears the day-ahead problem again for the hours that are left, on the latest forecast and outages.
"""

from dataclasses import fields, is_dataclass, replace
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl

from data.case import Case
from data.catalogue import RESULT_TABLES
from data.catalogue.sessions import INTRADAY
from data.results import MemoryResults, Results, Tables
from data.series import Flags, Floats, resample
from data.stages import Stages
from solvers.forecast.intraday import USUAL_HOURS, Session, reissues, sessions
from solvers.markets.bids.bids import with_standing_offers
from solvers.markets.day_ahead.day_ahead import DayAheadInputs
from solvers.markets.day_ahead.ruc import can_wait
from solvers.markets.real_time.fmm import Fmm
from solvers.markets.real_time.real_time_inputs import RealTimeInputs
from solvers.markets.reserves.movable_reserves import with_movable_reserves
from solvers.markets.reserves.ordc import firm_awards
from solvers.markets.results.tables import note_rows
from solvers.model.clear import clear
from solvers.model.problem.run import Curves, Run, State
from solvers.model.problem.trajectory import advance, follow, is_out, too_soon


class Intraday:
    """Runs the sessions as they fall due. `tables` has the results of each."""

    def __init__(self, case: Case, day: date, results: Results) -> None:
        self.case, self.day, self._results, self.due = case, day, results, sessions(case, day)
        self.market = market = DayAheadInputs(case, day, results, whole_units=True)
        self._stages = stages = Stages(case.settings, sum(session.market in INTRADAY for session in self.due))
        bids = market.mitigated(results.read("mitigated_bids", day).filter(market=stages.ifm.name))
        self._curves = with_standing_offers(bids, market.self_mw, market.fleet)
        forecasts = pl.concat(results.read(f"{kind}_forecast", day) for kind in ("load", "ver"))
        self._forecasts = forecasts.filter(market="ID")
        self._slow = market.fleet.is_unit & ~can_wait(case, market.fleet)
        ruc = results.read("end_states", day).filter(market=stages.ruc.name, committed=True)
        self._on_at_midnight = np.isin(market.fleet.names, ruc["resource"].to_list())
        self.tables: list[Tables] = []
        unprompted = not case.settings.real_time.intraday_hours and not reissues(case, day)
        if unprompted and stages.intraday:
            times = ", ".join(f"{hour:02}:00" for hour in USUAL_HOURS)
            note = f"No forecast was issued again, so the intraday markets ran at {times}."
            self.tables.append({"notes": note_rows("fmm", [note])})

    def run_until(self, now: datetime, fmm: Fmm, rtd: RealTimeInputs) -> None:
        while self.due and self.due[0].run_at <= now:
            session = self.due.pop(0)
            market = self._as_seen(session, fmm)
            if self._stages[session.market].is_residual:
                self._add_commitments(session, market, fmm)
            else:
                self._clear_market(session, market, fmm, rtd)

    def _as_seen(self, session: Session, fmm: Fmm) -> DayAheadInputs:
        market = self.market
        rows = self._forecasts.filter(issued_at=session.run_at)
        if rows.is_empty() and (market.fleet.is_load | market.fleet.is_ver).any():
            raise RuntimeError(f"{self.day} has no intraday forecast. Run its forecasts again.")
        latest = resample(rows, "resource", market.fleet.names, "mw", market.horizon)
        forecast = np.where(np.isnan(latest), market.forecast, latest)
        hydro = fmm.inputs.day_ahead.level[fmm.fleet.is_kind("hydro")].sum(axis=0)
        quarters = np.arange(market.ifm_count) * market.own.minutes // 15
        return market.seeing(forecast, session.run_at, hydro[np.minimum(quarters, len(hydro) - 1)])

    def _run(
        self, session: Session, market: DayAheadInputs, fmm: Fmm, awards: Floats | None = None
    ) -> tuple[Run, Flags]:
        """The rest of the day with nothing yet decided, and the plan for it."""
        own, fleet = market.own, market.fleet
        span = slice(session.first_hour * 60 // own.minutes, own.count)
        whole = market.energy_run(self._stages[session.market], self._curves, awards)
        intervals = own.part(span.start, span.stop - span.start)
        notice = (intervals.start - session.run_at) / timedelta(minutes=1)
        plan = np.ones((fleet.size, intervals.count), dtype=bool)
        plan[: fmm.fleet.size] = fmm.orders.plan[:, :: own.minutes // 5][:, span]
        flows = fmm.inputs.day_ahead.flows[:, :: own.minutes // 15][:, span]
        run = replace(
            _cut(whole, span),
            intervals=intervals,
            binding=intervals.count,
            day=whole.day[span],
            state=self._expected_state(fmm, 4 * session.first_hour) if fmm.records else whole.state,
            likely_flows=flows.copy(),
            likely_on=plan,
        )
        return replace(run, commitment=replace(run.commitment, notice_minutes=notice)), plan & fleet.is_unit[:, None]

    def _expected_state(self, fmm: Fmm, quarter: int) -> State:
        """FMM's latest, carried along the plan; its rivers run on as they last did."""
        start, fleet, state = self.market.start.state, fmm.fleet, fmm.state
        for q in range(len(fmm.records), quarter):
            wanted, level = fmm.orders.quarterly_plan[:, q : q + 1], fmm.inputs.day_ahead.level[:, q]
            pmin = fmm.inputs.pmin_mw[:, q : q + 1]
            out = is_out(fleet, fmm.inputs.known(fmm.records[-1].solves[-1].run_at)[0][:, q : q + 1], pmin)
            on = follow(fleet, state, wanted, out, ~out, np.zeros(1, dtype=np.int64), 15, pmin)[0]
            on = np.where(fleet.is_configuration, state.on & ~out[:, 0], on[:, 0])
            above = np.clip(level - pmin[:, 0], fleet.reach(state.above, -15), fleet.reach(state.above, 15))
            level = pmin[:, 0] + above
            soc = state.soc - np.where(level < 0, fleet.efficiency, 1) * level / 4 * fleet.is_storage
            state = advance(fleet, state, on, pmin[:, 0], above, soc, 15, fmm.records[-1].outcome.water[..., 0])
        # The day-ahead fleet ends with the virtual positions.
        arrays = {name: own for name, own in vars(state).items() if name not in ("water", "share")}
        real = {name: np.concatenate([own, getattr(start, name)[len(own) :]]) for name, own in arrays.items()}
        share = None if state.share is None else np.append(state.share, np.ones(len(start.on) - len(state.on)))
        return State(**real, water=state.water, share=share)

    def _clear_market(self, session: Session, market: DayAheadInputs, fmm: Fmm, rtd: RealTimeInputs) -> None:
        run, plan = self._run(session, market, fmm)
        ordered = _beyond_recall(run, fmm.orders.plan[:, 12 * session.first_hour :])
        wanted = run.commitment.wanted.copy()
        wanted[: len(ordered)] |= ordered[:, :: run.intervals.minutes // 5][:, : run.intervals.count]
        # Tomorrow's market has cleared, and counts on the slow units that it found on.
        wanted[:, -1] |= self._slow & self._on_at_midnight & plan[:, -1]
        run = replace(run, commitment=replace(run.commitment, wanted=wanted))
        cleared = clear(run)
        self.tables.append(market.tables(run, cleared))
        results = MemoryResults()
        results.write(session.market, self.day, self.tables[-1])
        for inputs in (fmm.inputs, rtd):
            inputs.day_ahead.revise(results, session.market, session.first_hour)
        orders, first, revised = fmm.orders, 12 * session.first_hour, rtd.day_ahead
        # A start that was ordered within an hour stands, though an hourly schedule can't show it.
        on = revised.on[:, first:] | (ordered & ~fmm.fleet.is_configuration[:, None])
        orders.decide(session.market, fmm.fleet.is_unit, first, on)
        rest = slice(first, None)
        orders.hold_reserves(rest, revised.awards[..., rest], revised.contingency_only[..., rest])
        if not session.first_hour:
            orders.fix_blocks(slice(4), fmm.inputs.day_ahead.level[:, :4])
        fmm.replan()

    def _add_commitments(self, session: Session, market: DayAheadInputs, fmm: Fmm) -> None:
        """Enough capacity at the least start and minimum-load cost. It stops nothing, and buys no reserves."""
        fleet, orders, first = market.fleet, fmm.orders, 12 * session.first_hour
        step, real = market.own.minutes // 5, fmm.fleet.size
        awards = np.zeros((*market.system.sells.shape, market.ifm_count))
        awards[:real, :, : market.own.count] = orders.awards[..., ::step][..., : market.own.count]
        awards = firm_awards(self._results, self.day, market.system, awards, market.horizon.part(0, market.ifm_count))
        run, plan = self._run(session, market.with_ruc_bias(), fmm, awards * market.system.sells[..., None])
        run = with_movable_reserves(run, market.reserves, first // step)
        level = np.zeros(plan.shape)
        level[:real] = fmm.inputs.day_ahead.level[:, first // 3 :: step // 3][:, : run.intervals.count]
        curves, exports = run.offers.curves, fleet.is_kind("export")[:, None]
        free = Curves(curves.to_mw, curves.price * fleet.is_kind("demand_response")[:, None, None])
        offers = replace(run.offers, curves=free, self_mw=np.where(exports, level, run.offers.self_mw))
        run = replace(
            run,
            binding=0,
            offers=offers,
            commitment=replace(run.commitment, wanted=run.commitment.wanted | plan, sunk=plan),
        )
        cleared = clear(run)
        self.tables.append({"solves": RESULT_TABLES["solves"].from_rows([vars(cleared.solve)])})
        urgent = fleet.by_plant(_cannot_wait(run, cleared.outcome.on & ~plan) & self._slow[:, None], np.logical_or)
        old = orders.plan[:, first:]
        on = np.where(_by_slot(urgent, run, old), _by_slot(cleared.outcome.on, run, old), old)
        orders.decide(session.market, np.asarray(urgent[:real].any(axis=1)), first, on)


def _cut(value: Any, span: slice) -> Any:
    """A run, or a part of one, with every array by interval cut to `span`."""
    if isinstance(value, np.ndarray):
        return value[..., span].copy() if value.ndim > 1 else value
    if not is_dataclass(value) or isinstance(value, type):
        return value
    parts = (field.name for field in fields(value) if field.name not in ("system", "stage", "intervals", "state"))
    return replace(value, **{name: _cut(getattr(value, name), span) for name in parts})


def _beyond_recall(run: Run, plan: Flags) -> Flags:
    """Of real time's plan, by five minutes: the starts that are too near to call off, with their minimum up times."""
    fleet, (size, count) = run.system.fleet, plan.shape
    was_on = np.column_stack([run.state.on[:size], plan[:, :-1]])
    late = too_soon(fleet, run.state, count, 5, run.commitment.notice_minutes)[:size]
    started = np.maximum.accumulate(np.where(plan & ~was_on & late, np.arange(count), -np.inf), axis=1)
    since = 5 * (np.arange(count) - started)
    return plan & np.isfinite(since) & (late | (since < fleet.min_up[:size, None])) & fleet.is_unit[:size, None]


def _cannot_wait(run: Run, added: Flags) -> Flags:
    """The stretches of `added` that begin too soon for the next hour's run to order."""
    fleet, count, minutes = run.system.fleet, run.intervals.count, run.intervals.minutes
    late = too_soon(fleet, run.state, count, minutes, run.commitment.notice_minutes - 60)
    urgent = added & (late | (minutes * np.arange(count) < 60))
    for t in range(1, count):
        urgent[:, t] |= urgent[:, t - 1] & added[:, t]
    return urgent


def _by_slot(flags: Flags, run: Run, like: Flags) -> Flags:
    """On real time's fleet and five-minute grid. Past midnight the last interval holds."""
    source = np.minimum(np.arange(like.shape[1]) * 5 // run.intervals.minutes, run.intervals.count - 1)
    return flags[: len(like), source]
