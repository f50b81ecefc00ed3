"""The month's close of the CRR balancing account."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from data.case import Case
from data.holidays import month_end
from data.results import Results, Tables
from solvers.cents import as_money, in_cents, split
from solvers.crr.terms import Term
from solvers.settlement.ledger import CRR_ACCOUNT, Charge, Ledger

FUND_ACCOUNT = "crr_fund"
_CLOSING = ("crr_close", "crr_short_pay", "crr_refund", "crr_fund", "arr_deficiency")
_CENTS = in_cents(pl.col("amount"))


def close_crr_account(case: Case, month: date, results: Results, ledger: Ledger) -> Tables:
    """Holders bear a deficit or are refunded, as the settings say. Measured demand has whatever is left."""
    rules = case.settings.crr
    tables: Tables = {}
    wanted = (pl.col("account") == CRR_ACCOUNT) | pl.col("charge").is_in(["crr_shortfall", "arr"])
    days = (results.read("ledger", day).filter(wanted) for day in Term.of("monthly", month).days)
    rows = pl.concat(days).filter(~pl.col("charge").is_in(_CLOSING))
    account, holders = rows.filter(account=CRR_ACCOUNT), rows.drop_nulls("participant")
    balance = -account.select(_CENTS.sum()).item()
    if rules.shortfall == "short-pay-refund":
        # Auction revenue is load's, and refunds no one.
        excess = -account.filter(~pl.col("charge").is_in(["crr_auction", "arr"])).select(_CENTS.sum()).item()
        used, tables = _refund(case, month, results, ledger, holders.filter(charge="crr_shortfall"), excess)
        balance -= used
    if balance < 0 and rules.shortfall == "short-pay":
        paid = results.read("crr_settlements", month, month_end(month)).with_columns(resource="crr", cents=-_CENTS)
        balance += _prorate(ledger, "crr_short_pay", paid, -balance, 1)
    arrs = holders.filter(charge="arr").join(results.read("arr_values", month), left_on="resource", right_on="crr")
    unpaid = (100 * pl.col("quantity") * (pl.col("price") - pl.col("target_price"))).sum().round().cast(pl.Int64)
    balance -= _prorate(
        ledger, "arr_deficiency", arrs.group_by("participant", "resource").agg(cents=unpaid), balance, -1
    )
    ledger.deposit_once(Charge("crr_close"), CRR_ACCOUNT, -balance)
    ledger.allocate_once(Charge("crr_close"), balance)
    return tables


def _refund(
    case: Case, month: date, results: Results, ledger: Ledger, short_paid: pl.DataFrame, excess: int
) -> tuple[int, Tables]:
    """The other intervals' excess, then the fund, repay those short-paid. What is left refills the fund to its cap."""
    cap = round(100 * case.settings.crr.fund_cap)
    before = results.read("crr_fund", month - timedelta(days=1)).filter(cap > 0)
    opening = before.select(in_cents(pl.col("closing")).sum()).item()
    funds = opening + max(excess, 0)
    refunded = _prorate(ledger, "crr_refund", short_paid.with_columns(cents=_CENTS), funds, -1)
    closing = min(funds - refunded, cap)
    ledger.deposit_once(Charge("crr_fund"), FUND_ACCOUNT, closing - opening)
    ledger.deposit_once(Charge("crr_fund"), CRR_ACCOUNT, opening - closing)
    fund = pl.DataFrame({"opening": [opening], "closing": [closing]}).select(as_money(pl.all()))
    return refunded + closing - opening, {"crr_fund": fund} if cap else {}


def _prorate(ledger: Ledger, name: str, rows: pl.DataFrame, most: int, sign: int) -> int:
    """Charge (1) or pay (-1) each right the same share of its `cents`, where they are positive. Returns the total."""
    claims = rows.group_by("participant", "resource").agg(pl.sum("cents")).filter(pl.col("cents") > 0)
    claims, charge = claims.sort("participant", "resource"), Charge(name)
    cents = claims["cents"].to_numpy()
    if (total := int(min(most, cents.sum()))) <= 0:
        return 0
    shares = sign * split(np.array([total]), cents[:, None] * 1.0)[:, 0]
    collected = ledger.enter_once(charge, claims, sign * cents / 100, np.full(len(cents), total / cents.sum()), shares)
    ledger.deposit(charge, CRR_ACCOUNT, collected)
    return total
