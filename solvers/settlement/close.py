"""The month's close, which is posted on its last day: it empties the CRR account and settles RA availability."""

from datetime import date

import numpy as np
import polars as pl

from data.case import Case
from data.holidays import month_end
from data.results import Results, Tables
from solvers.adequacy.availability import monthly_incentive
from solvers.cents import in_cents, split
from solvers.crr.terms import Term
from solvers.settlement.capacity import close_capacity
from solvers.settlement.clock import TICK_HOURS, TICK_MINUTES
from solvers.settlement.history import record
from solvers.settlement.ledger import CRR_ACCOUNT, Charge, Ledger
from solvers.settlement.steps import notes


def run_month_close(case: Case, month: date, results: Results) -> Tables:
    """Nothing until the last day is settled; then it closes whichever days have been."""
    last = month_end(month)
    if results.read("crr_balancing", last).is_empty():
        return {}
    ticks = case.intervals(last, TICK_MINUTES)
    demand = results.read("measured_demand", month, last).sort("trade_date")
    demand = demand.group_by("participant").agg(pl.sum("mwh")).sort("participant")
    weights = np.zeros((len(demand), ticks.count))
    weights[:, 0] = demand["mwh"].to_numpy() / TICK_HOURS
    ledger = Ledger(ticks, demand["participant"].to_list(), weights)
    _close_crr_account(case, month, results, ledger, np.arange(ticks.count) == 0)
    _settle_availability(case, month, results, ledger)
    close_capacity(case, month, results, ledger)
    rows = ledger.rows()
    return record(results, last, "month_close", rows) | {
        "ledger": rows,
        "notes": notes("month_close", _unsettled(case, month, results)),
    }


def _close_crr_account(case: Case, month: date, results: Results, ledger: Ledger, first_tick: np.ndarray) -> None:
    """Short-pay takes back the same share of what each right was paid, net, over the month."""
    own = (pl.col("account") == CRR_ACCOUNT) & ~pl.col("charge").is_in(["crr_close", "crr_short_pay"])
    held = -in_cents(pl.col("amount")).sum()
    balance = sum(results.read("ledger", day).filter(own).select(held).item() for day in Term.of("monthly", month).days)
    if balance < 0 and case.settings.crr.shortfall == "short-pay":
        rights = results.read("crr_settlements", month, month_end(month)).group_by("participant", resource="crr")
        paid = rights.agg(cents=held).filter(pl.col("cents") > 0).sort("participant", "resource")
        cents = paid["cents"].to_numpy()
        taken, charge = min(-balance, cents.sum()), Charge("crr_short_pay")
        share = np.full(len(cents), taken / max(cents.sum(), 1))
        collected = ledger.enter_once(
            charge, paid, cents / 100, share, split(np.array([taken]), cents[:, None] * 1.0)[:, 0]
        )
        ledger.deposit(charge, CRR_ACCOUNT, collected)
        balance += taken
    ledger.deposit(Charge("crr_close"), CRR_ACCOUNT, -balance * first_tick)
    ledger.allocate(Charge("crr_close"), balance * first_tick)


def _settle_availability(case: Case, month: date, results: Results, ledger: Ledger) -> None:
    incentive = monthly_incentive(case, month, results)
    mw = -incentive.rows["incentive_mw"].to_numpy()
    collected = [
        ledger.enter_once(Charge(name), incentive.rows, mw * own, incentive.price, incentive.cents * own)
        for name, own in (("ra_unavailability", mw > 0), ("ra_availability", (mw < 0) & (incentive.price > 0)))
    ]
    ledger.allocate(Charge("ra_incentive_surplus"), np.sum(collected, axis=0))


def _unsettled(case: Case, month: date, results: Results) -> list[str]:
    days = [day for day in Term.of("monthly", month).days if day >= case.settings.first_day]
    settled = len(results.read("crr_balancing", days[0], days[-1])) if days else 0
    if settled >= len(days):
        return []
    return [f"The month closed with {settled} of its {len(days)} days settled. It closes again as the others are."]
