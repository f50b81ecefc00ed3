"""The integrated forward market: commitment, energy and reserves for the trading day."""

from datetime import date

from data.case import Case
from data.results import Results, Tables
from data.stages import Stages
from solvers.context import StepContext
from solvers.markets.bids.bids import with_standing_offers
from solvers.markets.day_ahead.base_commitment import from_base
from solvers.markets.day_ahead.day_ahead import DayAheadInputs
from solvers.markets.day_ahead.reliability_first import clear_ruc_then_ifm
from solvers.markets.day_ahead.reuse import clear_or_reuse
from solvers.markets.day_ahead.use_limits.terms import use_counts, with_day_ahead_budgets
from solvers.markets.inputs.states import state_rows
from solvers.markets.mitigation.commitment_costs import with_mitigated_costs
from solvers.network.ac import with_ac_check


def run_ifm(case: Case, day: date, results: Results, context: StepContext | None = None) -> Tables:
    stage, context = Stages(case.settings).ifm, context or StepContext()
    case = with_mitigated_costs(with_day_ahead_budgets(case, day, results), day, results, stage.name)
    if not stage.commits:
        return clear_ruc_then_ifm(case, day, results, context)
    return with_ac_check(case, day, stage, lambda limited: _clear(limited, day, results, context))


def _clear(case: Case, day: date, results: Results, context: StepContext) -> Tables:
    market = DayAheadInputs(case, day, results)
    fleet, own, stage = market.fleet, market.own, market.stages.ifm
    cuts = results.read("mitigated_bids", day).filter(market=stage.name)
    bids = market.mitigated(cuts)
    run = market.energy_run(stage, with_standing_offers(bids, market.self_mw, fleet))
    if len(cuts):
        run = market.like_mpm(run, results)
    cleared = clear_or_reuse(from_base(run, day, context.base), context)
    state = market.end_state(cleared.outcome.share, cleared.outcome.above, cleared.outcome.soc)
    pending = {r: start_at for r, start_at in market.start.ordered.items() if start_at >= own.end}
    tables = market.tables(run, cleared)
    return tables | {
        "effective_bids": market.bid_rows(stage.name, bids),
        "end_states": state_rows(stage.name, fleet, state, pending),
        **use_counts(fleet, "DA", run.state, tables["schedules"]),
    }
