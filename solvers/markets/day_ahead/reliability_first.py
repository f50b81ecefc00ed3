"""`ruc-ifm`, DAME's alternative 2: RUC clears everything against the forecast, and the IFM then only trades energy."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from data.case import Case
from data.catalogue import RESULT_TABLES
from data.results import Results, Tables
from data.stages import Stages
from solvers.context import StepContext
from solvers.markets.bids.bids import with_standing_offers
from solvers.markets.day_ahead.base_commitment import from_base
from solvers.markets.day_ahead.day_ahead import DayAheadInputs
from solvers.markets.day_ahead.reuse import clear_or_reuse
from solvers.markets.day_ahead.use_limits.terms import use_counts
from solvers.markets.inputs import curves as stairs
from solvers.markets.inputs.states import state_rows
from solvers.markets.inputs.stored import Stored
from solvers.markets.mitigation.mitigation import mitigate, mitigated_rows, screen
from solvers.markets.results.joining import joined, relabelled
from solvers.markets.results.tables import listed
from solvers.model.clear import clear
from solvers.model.problem.run import Curves, Run
from solvers.network.ac import with_ac_check


def clear_ruc_then_ifm(case: Case, day: date, results: Results, context: StepContext) -> Tables:
    """The tables of both. The AC check is of RUC's schedules, which are the physical ones."""
    tries: list[_Reliability] = []

    def commit(limited: Case) -> Tables:
        tries.append(_Reliability(limited, day, results, context))
        return tries[-1].tables

    ruc = joined(with_ac_check(case, day, Stages(case.settings).ruc, commit))
    return joined(ruc, _forward(tries[-1], ruc))


class _Reliability:
    """RUC, cleared and priced as the IFM is in the usual order."""

    def __init__(self, case: Case, day: date, results: Results, context: StepContext) -> None:
        self.market = market = DayAheadInputs(case, day, results)
        fleet, biased = market.fleet, market.with_ruc_bias()
        stage = market.stages.ruc
        cuts = results.read("mitigated_bids", day).filter(market=stage.name)
        self.bids = market.mitigated(cuts)
        run = biased.energy_run(stage, with_standing_offers(self.bids, market.self_mw, fleet))
        required = Stored(results, day, "rmr_requirements", None, fleet.names, run.intervals)["mw"] > 0
        if required.any() or len(cuts):
            commitment = replace(run.commitment, wanted=run.commitment.wanted | required)
            run = market.like_mpm(replace(run, commitment=commitment), results)
        cleared = clear_or_reuse(from_base(run, day, context.base), context)
        self.outcome, self.commitment = cleared.outcome, run.commitment
        self.tables = biased.tables(run, cleared) | {
            "effective_bids": market.bid_rows(stage.name, market.physical_supply(self.bids)),
            "commitments": self._early_starts(run),
        }
        self.tables |= use_counts(fleet, "DA", run.state, self.tables["schedules"])

    def _early_starts(self, run: Run) -> pl.DataFrame:
        """Starts on a later day that that day's market would be too late for."""
        market, on = self.market, self.outcome.on
        next_close = market.case.day_ahead_close(market.day + timedelta(days=1))
        starts = [(r, run.intervals.at(t + 1)) for r, t in np.argwhere(on[:, 1:] & ~on[:, :-1]).tolist()]
        return RESULT_TABLES["commitments"].from_rows(
            {"market": run.stage.name, "resource": market.fleet.names[r], "start_at": at, "binding": True}
            for r, at in starts
            if at >= market.own.end and at - timedelta(minutes=market.fleet.start_notice[r, -1]) < next_close
        )


def _forward(reliability: _Reliability, ruc: Tables) -> Tables:
    """The IFM, after a screen of its own: demand and virtual bids may congest what the forecast did not."""
    market, bids = reliability.market, reliability.bids
    fleet, own, span = market.fleet, market.own, slice(market.ifm_count)
    ifm = market.stages.ifm.name
    run = _fixed_run(reliability, bids)
    cleared = clear(run)
    found = screen(run, cleared, market.bids.default_price[:, :, span], None)
    cut = mitigate(stairs.window(bids, span), found.caps)
    cuts = mitigated_rows(ifm, fleet, own, market.bids.curves, cut)
    if (cut.price < bids.price[:, :, span]).any():
        bids = market.mitigated(cuts)
        run = _fixed_run(reliability, bids)
        cleared = clear(run)
    # The awards are RUC's, and keep its prices.
    outcome = replace(cleared.outcome, award_price=reliability.outcome.award_price)
    tables = market.tables(run, replace(cleared, outcome=outcome))
    short = {"relaxations": ruc["relaxations"].filter(kind="reserve"), "reserve_prices": ruc["reserve_prices"]}
    assessments = listed(own, (item for item in found.assessments if item.interval < own.count), "path_assessments")
    state = market.end_state(outcome.share, outcome.above, outcome.soc)
    pending = {r: start_at for r, start_at in market.start.ordered.items() if start_at >= own.end}
    own_tables = {
        "effective_bids": market.bid_rows(ifm, bids),
        "path_assessments": assessments,
        "mitigated_bids": cuts,
        "end_states": state_rows(ifm, fleet, state, pending),
    }
    return joined(tables, relabelled(short | own_tables, ifm))


def _fixed_run(reliability: _Reliability, bids: Curves) -> Run:
    market, ruc = reliability.market, reliability.outcome
    run = market.energy_run(
        market.stages.ifm, with_standing_offers(bids, market.self_mw, market.fleet), awards=ruc.bought + ruc.held
    )
    units = market.fleet.is_unit
    commitment = replace(run.commitment, wanted=ruc.on & units[:, None], kept=units)
    if run.stage.commits_shares:
        commitment = replace(reliability.commitment, shares=ruc.share)
    # RUC's own schedules show that every award fits this commitment.
    reserves = replace(run.reserves, is_firm=True)
    return replace(run, commitment=commitment, reserves=reserves, likely_flows=ruc.flows, likely_on=ruc.on)


def hand_over(case: Case, day: date, results: Results) -> Tables:
    """All that is left for the `ruc` step: the state that tomorrow's day-ahead market starts from."""
    market = DayAheadInputs(case, day, results)
    fleet, own = market.fleet, market.own
    name = market.stages.ruc.name
    ruc = Stored(results, day, "schedules", name, fleet.names, own)
    share = ruc["committed_share" if market.stages.ruc.commits_shares else "committed"]
    share = np.where(fleet.is_unit[:, None], share, 1)
    above = fleet.sign[:, None] * ruc["mw"] - market.pmin_mw[:, : own.count] * share
    state = market.end_state(share, above, ruc["soc_mwh"])
    starts = results.read("commitments", day).filter(market=name).sort("start_at", descending=True)
    later = [
        *market.start.ordered.items(),
        *((fleet.names.index(n), at) for n, at in starts["resource", "start_at"].rows()),
    ]
    return {"end_states": state_rows(name, fleet, state, {r: at for r, at in later if at >= own.end})}
