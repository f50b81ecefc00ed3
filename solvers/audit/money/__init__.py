"""Every charge, worked out again from the case and the markets' results.

Each family of charges has a module, which names them in `CHARGES`, or in `CLOSING` if the month's close posts them.
"""

from datetime import date

import numpy as np
import polars as pl

from data.case import Case
from data.holidays import month_end
from data.results import Results
from solvers.audit.market import Failures
from solvers.audit.money import (
    adders,
    adequacy,
    capacity,
    contracts,
    credit,
    crr_close,
    crrs,
    energy,
    flexible_ramp,
    forward_reserve,
    lost_opportunity,
    performance,
    recovery,
    reserves,
    ruc,
)
from solvers.audit.money.books import Books
from solvers.audit.money.day import Day
from solvers.audit.money.grid import MINUTES

# Bid cost recovery counts what the families before it earned.
_DAILY = (
    *(energy, reserves, adders, flexible_ramp, ruc, recovery, lost_opportunity),
    *(forward_reserve, contracts, adequacy, capacity, performance, credit),
)
_MONTHLY = (crr_close, adequacy, capacity)
_CLOSING = {charge for family in _MONTHLY for charge in family.CLOSING}
RECOMPUTED = {charge for family in (*_DAILY, crrs) for charge in family.CHARGES} | _CLOSING
_OF_THE_CLOSE = pl.col("charge").is_in(_CLOSING) & (
    (pl.col("charge") != "capacity_credit") | pl.col("component").eq_missing("unavailability")
)


def of_the_day(case: Case, day: date, results: Results) -> Failures:
    """Every row of the day's ledger. Those of CRRs and of the month's close are due once their steps have run."""
    cleared = Day(case, day, results)
    closed = day == month_end(day) and "month_close" in cleared.table("settlements")["scope"]
    ledger = cleared.table("ledger").filter(~(_OF_THE_CLOSE & closed))
    books = Books(case, ledger, cleared.intervals, cleared.participants, cleared.measured_demand)
    for family in _DAILY:
        family.recompute(cleared, books)
    if len(cleared.table("crr_balancing")):
        crrs.recompute(cleared, books)
    yield from books.failures()
    if closed:
        yield from of_the_close(case, day, results)


def of_rights(case: Case, day: date, results: Results) -> Failures:
    cleared = Day(case, day, results)
    ledger = cleared.table("ledger").filter(
        pl.col("charge").is_in([*crrs.CHARGES, "congestion_revenue", "loss_surplus"])
    )
    books = Books(case, ledger, cleared.intervals, [], np.zeros((0, cleared.intervals.count)))
    crrs.recompute(cleared, books)
    yield from books.failures(crrs.CHARGES)


def of_the_close(case: Case, day: date, results: Results) -> Failures:
    """A month closes once its last day is settled, on the measured demand of whichever days have been."""
    month, last = day.replace(day=1), month_end(day)
    if results.read("crr_balancing", last).is_empty():
        return
    demand = results.read("measured_demand", month, last).group_by("participant").agg(pl.sum("mwh")).sort("participant")
    intervals = case.intervals(last, MINUTES)
    weights = demand["mwh"].to_numpy()[:, None].repeat(intervals.count, axis=1)
    books = Books(
        case, results.read("ledger", last).filter(_OF_THE_CLOSE), intervals, demand["participant"].to_list(), weights
    )
    for family in _MONTHLY:
        family.close(case, month, results, books)
    yield from books.failures()
