"""The steps that follow the markets, run in memory: the same functions that the assets call."""

from datetime import date

from data.case import Case
from data.holidays import month_end
from data.results import MemoryResults
from solvers import crr
from solvers.adequacy import run_ra_backstop, run_ra_validation
from solvers.capacity import open_capacity_market, run_strike_price
from solvers.contracts import run_contract_auction
from solvers.settlement import run_crr_balancing, run_month_close, run_settlement


def open_month(case: Case, month: date, results: MemoryResults | None = None) -> MemoryResults:
    """The forward markets and the backstop, which need no market results."""
    results = results or MemoryResults()
    open_capacity_market(case, month, results)
    for run in (
        run_strike_price,
        run_contract_auction,
        crr.run_crr_long_term,
        crr.run_crr_seasonal_allocation,
        crr.run_crr_seasonal_auction,
        crr.run_crr_monthly_allocation,
        crr.run_crr_monthly_auction,
        run_ra_backstop,
    ):
        results.write(run.__name__.removeprefix("run_"), month, run(case, month, results))
    return results


def settle_day(case: Case, day: date, results: MemoryResults) -> MemoryResults:
    """Settle a day that has cleared, and bring its month up to date."""
    month = day.replace(day=1)
    open_month(case, month, results)
    results.write("settlement", day, run_settlement(case, day, results))
    results.write("crr_balancing", day, run_crr_balancing(case, day, results))
    results.write("month_close", month_end(month), run_month_close(case, month, results))
    results.write("ra_validation", month, run_ra_validation(case, month, results))
    return results
