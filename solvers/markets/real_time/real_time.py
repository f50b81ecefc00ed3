"""The real-time day: FMM and RTD runs in the order of the clock."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.catalogue import RESULT_TABLES
from data.products import Products
from data.results import Results, Tables
from data.series import Flags
from data.stages import Stage, Stages
from solvers.context import StepContext
from solvers.forecast.coverage import check_day
from solvers.forecast.intraday import sessions
from solvers.forecast.timetable import fmm_run_at, real_time_horizon
from solvers.markets.bids.bids import Bids, bid_rows, read_bids, read_self_schedules, with_standing_offers
from solvers.markets.bids.costs import Costs
from solvers.markets.day_ahead.use_limits.budgets import real_time_budgets
from solvers.markets.day_ahead.use_limits.terms import use_counts, with_budgets
from solvers.markets.inputs import system as parts
from solvers.markets.inputs.states import start_of_day, state_rows
from solvers.markets.inputs.stored import Stored
from solvers.markets.mitigation.commitment_costs import with_mitigated_costs
from solvers.markets.mitigation.mitigation import mitigated_rows, unpriced_notes
from solvers.markets.real_time.cost_caps import CostCaps
from solvers.markets.real_time.fmm import Fmm
from solvers.markets.real_time.hourly import Hourly, HourlyInstructions
from solvers.markets.real_time.instructions import SLOTS, Instructions
from solvers.markets.real_time.intraday import Intraday
from solvers.markets.real_time.peaker_margin import after_breaker, with_peaker_margin
from solvers.markets.real_time.real_time_inputs import RealTimeInputs
from solvers.markets.real_time.rtd import Rtd
from solvers.markets.reserves.reserve_inputs import ReserveInputs, read_reserves
from solvers.markets.results.joining import joined
from solvers.markets.results.records import BindingResults, join
from solvers.markets.results.tables import cells, listed, market_tables, note_rows
from solvers.markets.results.true_costs import TrueCosts
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import Curves, State, System
from solvers.network.ac import with_real_time_ac_check
from solvers.network.grid import Grid

Progress = Callable[[int, int], None]


def run_fmm(case: Case, day: date, results: Results, context: StepContext | None = None) -> Tables:
    """FMM and RTD alternate through the day, so this clears both and leaves RTD's tables for `run_rtd`."""
    context = context or StepContext()
    tables = run_real_time(case, day, results, context.progress, context.real_time_hours)
    context.solved[f"rtd {day}"] = tables["rtd"]
    return tables["fmm"]


def run_rtd(case: Case, day: date, results: Results, context: StepContext | None = None) -> Tables:
    context = context or StepContext()
    left = context.solved.pop(f"rtd {day}", None)
    return left or run_real_time(case, day, results, context.progress, context.real_time_hours)["rtd"]


def run_real_time(
    case: Case, day: date, results: Results, progress: Progress | None = None, hours: int | None = None
) -> dict[str, Tables]:
    """The tables of the `fmm` and `rtd` steps. `progress` is told the slots done, and how many there are.

    With `hours` it stops after the day's first hours, and leaves out what only a whole day has, such as its end state.
    """
    check_day(case, day, real_time=True)
    stages = Stages(case.settings)
    case = with_mitigated_costs(after_breaker(case, day, results), day, results, stages.ifm.name, stages.ruc.name)
    budgets = real_time_budgets(case, day, results)
    case = with_budgets(case, day, budgets)
    if not stages.fmm.is_run:
        return _run_hourly(case, day, results, budgets, progress, hours)
    intraday = Intraday(case, day, results) if sessions(case, day) else None
    fmm, rtd, note = _prepare(case, day, results, intraday)
    first_state = rtd.state
    planned, whole_day = rtd.inputs.day_ahead.ifm_on.copy(), rtd.inputs.own
    slots = whole_day if hours is None else whole_day.part(0, min(12 * hours, whole_day.count))
    quarters = fmm.inputs.own.part(0, slots.count // SLOTS)
    for slot in range(slots.count):
        _run_fmm_until(slots.at(slot), fmm, rtd, intraday)
        rtd.run(slot)
        if progress:
            progress(slot + 1, slots.count)
    ordered = fmm.orders.starts_ordered(rtd.state, whole_day.count, fmm_run_at(case, quarters.end))
    starts, by_rtd = _starts(fmm.orders, rtd, planned, ordered), pl.col("market") == stages.rtd.name
    fmm_tables = _tables(fmm.inputs, results, quarters, fmm.records, first_state) | _bid_tables(fmm, quarters, note)
    fmm_tables["commitments"] = starts.filter(~by_rtd)
    rtd_tables = _tables(rtd.inputs, results, slots, rtd.records, first_state) | {"commitments": starts.filter(by_rtd)}
    if slots.count == whole_day.count:
        fmm_tables["end_states"] = state_rows(stages.fmm.name, fmm.fleet, fmm.state, {})
        rtd_tables["end_states"] = state_rows(stages.rtd.name, fmm.fleet, rtd.state, ordered)
        rtd_tables |= use_counts(fmm.fleet, "RT", first_state, rtd_tables["schedules"])
        rtd_tables = with_real_time_ac_check(case, day, with_peaker_margin(case, day, results, rtd_tables))
    fmm_tables = joined(fmm_tables, budgets) if budgets else fmm_tables
    return {"fmm": joined(fmm_tables, *intraday.tables) if intraday else fmm_tables, "rtd": rtd_tables}


def _run_hourly(
    case: Case, day: date, results: Results, budgets: Tables, progress: Progress | None, hours: int | None
) -> dict[str, Tables]:
    """The `fmm` step holds only the real-time bids."""
    stage = Stages(case.settings).rtd
    bids, curves, system, (reserves,) = _read(case, day, results, [stage], None)
    inputs = RealTimeInputs(case, day, results, system, stage, reserves, bids)
    planned, fleet, whole_day = inputs.day_ahead, system.fleet, inputs.own
    orders = HourlyInstructions(fleet, inputs.intervals, planned.on, planned.awards, planned.contingency_only, curves)
    state, note = _first_state(inputs, results, orders)
    hourly, own = Hourly(inputs, bids, orders, state), whole_day.part(0, min(hours or whole_day.count, whole_day.count))
    for hour in range(own.count):
        hourly.run(hour)
        if progress:
            progress(hour + 1, own.count)
    tables = _tables(inputs, results, own, hourly.records, state)
    tables["commitments"] = RESULT_TABLES["commitments"].from_rows(
        {"market": stage.name, "resource": fleet.names[r], "start_at": own.at(hour), "binding": True}
        for r, hour in hourly.starts
    )
    if own.count == whole_day.count:
        tables["end_states"] = state_rows(stage.name, fleet, hourly.state, {})
        tables |= use_counts(fleet, "RT", state, tables["schedules"])
        tables = with_real_time_ac_check(case, day, with_peaker_margin(case, day, results, tables))
    return {"fmm": joined(_bid_tables(hourly, own, note), budgets), "rtd": tables}


def _run_fmm_until(now: datetime, fmm: Fmm, rtd: Rtd, intraday: Intraday | None) -> None:
    """Make the 15-minute runs that are due, each after the intraday runs that were due before it."""
    quarters = fmm.inputs.own
    for quarter in range(len(fmm.records), quarters.count):
        if (run_at := fmm_run_at(fmm.case, quarters.at(quarter))) > now:
            return
        if intraday:
            intraday.run_until(run_at, fmm, rtd.inputs)
        fmm.run(quarter, rtd.states)


def _bid_tables(fmm: Fmm | Hourly, quarters: Intervals, start_note: str | None) -> Tables:
    """What became of the real-time bids."""
    fleet, market, submitted = fmm.fleet, Stages(fmm.inputs.case.settings).fmm.name, fmm.bids.curves
    cut = _as_cut(submitted, fmm.orders.curves)
    validations = fmm.bids.validations.filter(pl.col("interval_start") < quarters.end)
    assessments = listed(
        quarters, (each for each in fmm.assessments if each.interval < quarters.count), "path_assessments"
    )
    return {
        "effective_bids": bid_rows(market, cut, fleet, fmm.inputs.pmin_mw, quarters),
        "bid_validations": validations.with_columns(market=pl.lit(market)),
        "path_assessments": assessments.with_columns(market=pl.lit(market)),
        "mitigated_bids": mitigated_rows(market, fleet, quarters, submitted, cut),
        "mitigated_costs": fmm.cost_caps.rows(),
        "notes": note_rows("fmm", [start_note, *fmm.inputs.reserves.notes, *unpriced_notes(fleet, fmm.unpriced)]),
    }


def _read(
    case: Case, day: date, results: Results, runs: list[Stage], intraday: Intraday | None
) -> tuple[Bids, Curves, System, list[ReserveInputs]]:
    """The bids, on the first stage's intervals; those with the standing offers; and each stage's reserves."""
    fleet, products, ifm = Fleet(case), Products.of(case), Stages(case.settings).ifm
    horizons = [real_time_horizon(case, day, stage.interval_minutes) for stage in runs]
    bids = read_bids(case, day, results, fleet, horizons[0], "RT")
    curves = with_standing_offers(bids.curves, read_self_schedules(case, day, fleet, horizons[0], "RT")[0], fleet)
    minimum, reserves = bids.commitment.pmin_mw, []
    ranges = parts.flexible_mw(curves, minimum), minimum
    for stage, own in zip(runs, horizons, strict=True):
        flexible, pmin_mw = (np.repeat(mw, horizons[0].minutes // own.minutes, axis=1) for mw in ranges)
        reserves.append(read_reserves(case, day, products, fleet, own, stage, flexible, pmin_mw))
    day_ahead = case.intervals(day, ifm.interval_minutes)
    awarded = Stored(results, day, "reserve_awards", ifm.name, fleet.names, day_ahead, products.names)["mw"].any(axis=2)
    if intraday:
        awarded |= intraday.market.system.sells[: fleet.size]
    sells = np.any([each.sells() for each in reserves], axis=0) | (awarded & products.mask(products.operating))
    system = parts.build_system(case, products, fleet, Grid(case), parts.step_counts(curves), sells)
    return bids, curves, system, reserves


def _first_state(rtd: RealTimeInputs, results: Results, orders: Instructions) -> tuple[State, str | None]:
    """With the note on a cold start. Starts that were ordered yesterday go into the plan."""
    start = start_of_day(rtd.case, rtd.day, results, rtd.fleet, rtd.stage)
    for r, start_at in start.ordered.items():
        orders.order_start("", r, max(int(rtd.intervals.position(pl.Series([start_at]))[0]), 0), 15)
    soc = rtd.day_ahead.first_soc.clip(0, rtd.fleet.capacity_mwh) if start.note else start.state.soc
    return replace(start.state, soc=soc), start.note


def _prepare(case: Case, day: date, results: Results, intraday: Intraday | None) -> tuple[Fmm, Rtd, str | None]:
    stages = Stages(case.settings)
    bids, curves, system, (fmm_reserves, rtd_reserves) = _read(case, day, results, [stages.fmm, stages.rtd], intraday)
    fmm_inputs = RealTimeInputs(case, day, results, system, stages.fmm, fmm_reserves, bids)
    rtd_inputs = RealTimeInputs(case, day, results, system, stages.rtd, rtd_reserves, bids)
    planned, fleet = rtd_inputs.day_ahead, system.fleet
    orders = Instructions(fleet, rtd_inputs.intervals, planned.on, planned.awards, planned.contingency_only, curves)
    # The day's first hour had no HASP, so its blocks keep their day-ahead schedule.
    orders.fix_blocks(slice(4), fmm_inputs.day_ahead.level[:, :4])
    state, note = _first_state(rtd_inputs, results, orders)
    # FMM goes on from its own last schedule, as far as the unit's real state agrees with it.
    own = start_of_day(case, day, results, fleet, stages.fmm).state
    fmm_state = replace(state, above=np.where(own.on == state.on, own.above, state.above))
    fmm = Fmm(fmm_inputs, bids, orders, fmm_state, CostCaps(fmm_inputs, rtd_inputs))
    return fmm, Rtd(rtd_inputs, orders, state), note


def _as_cut(submitted: Curves, cleared_on: Curves) -> Curves:
    """The submitted steps at the prices that they cleared on, without the offers that stand in for no bid."""
    return Curves(submitted.to_mw, np.minimum(submitted.price, cleared_on.price[:, : submitted.price.shape[1]]))


def _tables(
    inputs: RealTimeInputs, results: Results, intervals: Intervals, records: list[BindingResults], state: State
) -> Tables:
    whole, flex = join(records[: intervals.count]), inputs.system.products.flexible_ramp
    tables = market_tables(inputs.stage, inputs.system, intervals, whole)
    costs = TrueCosts(inputs.case, inputs.day, results, Costs.read(inputs.case, inputs.day, inputs.fleet, intervals))
    tables["schedules"] = costs.added_to(tables["schedules"], whole.outcome, inputs.commitment_bids, state)
    movement = whole.context.next_mw - whole.outcome.mw
    present = np.isfinite(movement) & whole.context.requirement[:, flex].any(axis=(0, 1))
    moves = cells(intervals, present, {"resource": inputs.fleet.names}, mw=movement)
    return tables | {"forecasted_movement": moves.with_columns(market=pl.lit(inputs.stage.name))}


def _starts(orders: Instructions, rtd: Rtd, planned: Flags, after_midnight: dict[int, datetime]) -> pl.DataFrame:
    """The starts that happened, or that are binding, which no day-ahead commitment called for."""
    fleet = orders.fleet
    rows: list[tuple[str | None, int, datetime]] = []
    for slot, state in enumerate(rtd.states):
        for r in np.flatnonzero(state.on & fleet.is_unit & (state.minutes == 5) & ~planned[:, slot]).tolist():
            asked = (orders.ordered_by(r, earlier) for earlier in range(slot, slot - 4 * SLOTS, -1))
            if market := next((market for market in asked if market is not None), None):
                rows.append((market, r, orders.slots.at(slot)))
    for r, start_at in after_midnight.items():
        rows.append((orders.ordered_by(r, int(orders.slots.position(pl.Series([start_at]))[0])), r, start_at))
    return RESULT_TABLES["commitments"].from_rows(
        {"market": market, "resource": fleet.names[r], "start_at": at, "binding": True}
        for market, r, at in rows
        if market
    )
