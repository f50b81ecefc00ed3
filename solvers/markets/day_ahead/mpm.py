"""Market power mitigation and reliability requirements, day-ahead."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from data.case import Case
from data.results import Results, Tables
from data.settings.screening import screening_notes
from solvers.context import StepContext
from solvers.markets.day_ahead.base_commitment import from_base
from solvers.markets.day_ahead.day_ahead import DayAheadInputs
from solvers.markets.day_ahead.reuse import clear_and_keep
from solvers.markets.day_ahead.use_limits.budgets import day_ahead_budgets
from solvers.markets.day_ahead.use_limits.terms import with_budgets
from solvers.markets.inputs import curves as stairs
from solvers.markets.mitigation.commitment_costs import day_ahead_cuts
from solvers.markets.mitigation.mitigation import mitigate, mitigated_rows, screen, unpriced_notes
from solvers.markets.results.joining import joined
from solvers.markets.results.tables import cells, listed, note_rows


def run_mpm(case: Case, day: date, results: Results, context: StepContext | None = None) -> Tables:
    budgets = day_ahead_budgets(case, day, results)
    tables = _screen(with_budgets(case, day, budgets), day, results, context)
    return joined(tables, budgets) if budgets else tables


def _screen(case: Case, day: date, results: Results, context: StepContext | None) -> Tables:
    """It clears as the market that follows it will: the IFM, or a RUC that runs first."""
    market, context = DayAheadInputs(case, day, results), context or StepContext()
    stage, screened = market.stages.mpm, market.stages.committing.name
    market = market.with_ruc_bias() if stage.on_forecast else market
    fleet, own = market.fleet, market.own
    run = market.energy_run(stage, market.curves)
    cleared = clear_and_keep(from_base(run, day, context.base), context)
    found = screen(
        run,
        cleared,
        market.bids.default_price[:, :, : run.intervals.count],
        lambda: market.energy_run(replace(stage, on_forecast=True), market.curves),
    )
    submitted = stairs.window(market.bids.curves, slice(run.intervals.count))
    assessments = listed(own, (item for item in found.assessments if item.interval < own.count), "path_assessments")
    rmr_mw = np.zeros((fleet.size, own.count)) if found.rmr_mw is None else found.rmr_mw[:, : own.count]
    validations = market.bids.validations.filter(pl.col("interval_start") < own.end)
    notes = [*screening_notes(case.settings), market.start.note, *market.bids.notes, *market.reserves.notes]
    return market.tables(run, cleared) | {
        "effective_bids": market.bid_rows(
            stage.name, market.physical_supply(submitted) if stage.on_forecast else submitted
        ),
        "bid_validations": validations.with_columns(market=pl.lit(market.stages.ifm.name)),
        "path_assessments": assessments.with_columns(market=pl.lit(screened)),
        "mitigated_bids": mitigated_rows(screened, fleet, own, submitted, mitigate(submitted, found.caps)),
        "mitigated_costs": day_ahead_cuts(case, fleet, run.commitment_bids, found, own.count),
        "rmr_requirements": cells(own, rmr_mw > 0, {"resource": fleet.names}, mw=rmr_mw),
        "notes": note_rows("mpm", [*notes, *unpriced_notes(fleet, found.unpriced)]),
    }
