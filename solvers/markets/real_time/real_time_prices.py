"""What only a real-time run's prices depend on: demand response that was called, RUC's units, and meters."""

from dataclasses import replace

import numpy as np
import polars as pl

from data.series import resample
from data.settings.reserve_rules import has_adders
from solvers.markets.day_ahead.ruc import can_wait
from solvers.markets.real_time.real_time_inputs import RealTimeInputs
from solvers.model.problem.run import Run


def with_pricing_inputs(inputs: RealTimeInputs, run: Run, span: slice) -> Run:
    rules, fleet = inputs.case.settings.pricing, inputs.fleet
    if rules.demand_response != "scheduled":
        # What it sold day-ahead, or schedules itself, is no emergency.
        own = np.fmax(inputs.day_ahead.level[:, span], inputs.self_mw[:, span])
        run = replace(run, called_mw=np.where(fleet.is_emergency_response[:, None], own, np.inf))
    if inputs.case.settings.ordc.deployment_adder and has_adders(inputs.case.settings):
        planned = inputs.day_ahead
        # A slow unit that the IFM left off can be on only for a RUC, day-ahead or hourly.
        ordered = (
            planned.on[:, span] | ~can_wait(inputs.case, fleet)[:, None] | np.isfinite(inputs.ordered_min[:, span])
        )
        run = replace(run, out_of_market=ordered & ~planned.ifm_on[:, span] & ~inputs.self_committed[:, span])
    if rules.method == "ex-post" and run.stage.on_actuals:
        # A correction gives a new settlement, and no new price.
        first = inputs.case["meters"].filter(pl.col("revision").fill_null(0) == 0)
        run = replace(run, metered=resample(first, "resource", fleet.names, "mw", run.intervals.part(0, 1))[:, 0])
    return run
