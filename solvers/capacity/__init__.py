"""The capacity market: the adequacy study, the auctions and the strike price. Settlement has its own file."""

from datetime import date

from data.case import Case
from data.results import MemoryResults
from solvers.capacity.auctions import run_capacity_auction
from solvers.capacity.strike import run_strike_price
from solvers.capacity.study import run_adequacy_study

__all__ = ["open_capacity_market", "run_adequacy_study", "run_capacity_auction", "run_strike_price"]


def open_capacity_market(case: Case, day: date, results: MemoryResults) -> MemoryResults:
    """Run in memory what the day's markets need of it."""
    month = day.replace(day=1)
    results.write("adequacy_study", month, run_adequacy_study(case, month, results))
    results.write("capacity_auction", month, run_capacity_auction(case, month, results))
    return results
