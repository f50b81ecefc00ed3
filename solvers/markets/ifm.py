"""The integrated forward market: commitment, energy and reserves for the trading day."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from data.case import Case
from data.results import Results, Tables
from solvers.markets import curves as stairs
from solvers.markets.bids import bid_rows, with_standing_offers
from solvers.markets.day_ahead import DayAhead, clear_once
from solvers.markets.states import state_rows
from solvers.markets.stored import Stored
from solvers.model.run import Curves
from solvers.network.ac import with_ac_check


def run_ifm(case: Case, day: date, results: Results) -> Tables:
    return with_ac_check(case, day, lambda limited: _clear(limited, day, results))


def _clear(case: Case, day: date, results: Results) -> Tables:
    market = DayAhead(case, day, results)
    fleet, own = market.fleet, market.own
    cuts = results.read("mitigated_bids", day).filter(market="IFM")
    bids = _mitigated(market, cuts)
    run = market.energy_run("IFM", with_standing_offers(bids, market.self_mw, fleet))
    if len(cuts):
        # MPM's answer is nearly this one's.
        last = np.minimum(np.arange(run.intervals.count), own.count - 1)
        flows = Stored(results, day, "flows", "MPM", market.system.grid.lines, own)["mw"]
        on = Stored(results, day, "schedules", "MPM", fleet.names, own)["committed"] > 0
        run = replace(run, likely_flows=flows[:, last], likely_on=on if run.intervals.count == own.count else None)
    cleared = clear_once(run)
    state = market.end_state(cleared.outcome.on, cleared.outcome.above, cleared.outcome.soc)
    pending = {r: start_at for r, start_at in market.start.ordered.items() if start_at >= own.end}
    return market.tables(run, cleared) | {
        "effective_bids": bid_rows("IFM", bids, fleet, own),
        "end_states": state_rows("IFM", fleet, state, pending),
    }


def _mitigated(market: DayAhead, cuts: pl.DataFrame) -> Curves:
    """The bids with MPM's cuts. A bid never falls, so a cut also caps the steps below it."""
    bids = market.bids.curves
    caps = stairs.read_curves(cuts, market.fleet.names, market.horizon, None)
    capped = bids.to_mw <= stairs.top(caps)[:, None] + 1e-9
    return Curves(bids.to_mw, np.where(capped, np.minimum(bids.price, stairs.price_at(caps, bids.to_mw)), bids.price))
