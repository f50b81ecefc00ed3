"""An independent check of stored results against the case. It shares no code with the engine that made them."""

from datetime import date

from data.case import Case
from data.results import Results
from solvers.audit import (
    commitment,
    dispatch,
    ledger,
    network,
    output,
    prices,
    reserves,
    scarcity,
    spreads,
    storage,
    water,
)
from solvers.audit.market import Market, incomplete, markets_of

_CHECKS = (
    *network.CHECKS,
    *output.CHECKS,
    *commitment.CHECKS,
    *storage.CHECKS,
    *water.CHECKS,
    *spreads.CHECKS,
    *reserves.CHECKS,
    *scarcity.CHECKS,
    *prices.CHECKS,
    *dispatch.CHECKS,
)


def audit(case: Case, day: date, results: Results, step: str) -> list[str]:
    """What is wrong with a step's results for a day: a line for each rule broken, with its worst instance."""
    if step == "settlement":
        return list(ledger.failures(case, day, results))
    if step not in ("mpm", "ifm", "ruc", "fmm", "rtd"):
        return []
    markets = (scarcity.before_adders(case, day, results, name) for name in markets_of(case, day, results, step))
    return [failure for market in markets for failure in _failures(market)]


def _failures(market: Market) -> list[str]:
    return list(incomplete(market)) or [failure for check in _CHECKS for failure in check(market)]
