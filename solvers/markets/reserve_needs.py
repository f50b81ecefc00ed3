"""Requirements that depend on the run: on its load, its offers, or a first clearing."""

import numpy as np

from data.case import Case
from data.series import Floats
from solvers.markets.reserve_inputs import by_rule
from solvers.markets.system import offered_mw
from solvers.model.clear import clear
from solvers.model.run import NON_SPIN, SPIN, Run


def with_day_ahead_needs(case: Case, run: Run) -> Run:
    """The load that hydro serves comes from a first clearing without the rule, on the bids as submitted."""
    hydro, is_hydro = np.zeros(run.intervals.count), run.system.fleet.is_kind("hydro")
    if case.settings.reserves.requirement == "rule" and is_hydro.any():
        run.reserves.requirement[0, [SPIN, NON_SPIN]] = 0
        hydro = clear(run).outcome.mw[is_hydro].sum(axis=0)
    return with_needs(case, run, hydro)


def with_needs(case: Case, run: Run, hydro: Floats) -> Run:
    fleet = run.system.fleet
    if case.settings.reserves.requirement == "rule" and run.market != "RTD":
        on_offer = offered_mw(fleet, run.offers.curves, run.offers.self_mw, run.available)
        needed = by_rule(case.settings, fleet, run.demand.sum(axis=0), hydro, on_offer)
        run.reserves.requirement[0, [SPIN, NON_SPIN]] = needed
    return run
