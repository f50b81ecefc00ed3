"""CRR payments and auction charges, through the balancing account."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from data.calendar import Intervals, day_end, day_start
from data.case import Case
from data.results import Results
from data.series import Floats, Ints
from data.stages import Stages
from solvers.cents import as_money, in_cents, split, to_cents
from solvers.crr.holdings import holdings, transferred
from solvers.crr.terms import Term, times_of_use
from solvers.settlement.clock import HOUR, TICK_MINUTES, firsts, summed
from solvers.settlement.ledger import CRR_ACCOUNT, Charge, Ledger
from solvers.settlement.prices import CONGESTION, Prices
from solvers.settlement.virtual_cap import forfeited


@dataclass(frozen=True)
class Payments:
    rights: pl.DataFrame
    paid_mw: Floats
    """By right and day-ahead interval: 0 outside its hours, and for an option that is out of the money."""
    rows: pl.DataFrame
    """`crr_settlements`."""
    notes: list[str]


def settle_crrs(
    case: Case,
    day: date,
    results: Results,
    prices: Prices,
    ledger: Ledger,
    settled: pl.DataFrame,
) -> Payments:
    """`settled` is the rest of the day's ledger, which has the account's income."""
    ifm = Stages(case.settings).ifm
    minutes, awards = ifm.interval_minutes, results.read("crr_awards", day.replace(day=1))
    intervals = case.intervals(day, minutes)
    # A request that won nothing is listed at 0 MW, so that a transfer of it is reported.
    lost = results.read("crr_requests", day.replace(day=1)).filter(awarded_mw=0)
    lost = lost.select("crr", "participant", "source", "sink", mw="awarded_mw")
    rights, notes = holdings(case, pl.concat([awards, lost], how="diagonal").sort("crr"), day)
    hours = times_of_use(case, intervals)
    active = np.array([hours[name] for name in rights["time_of_use"]], dtype=bool).reshape(-1, intervals.count)
    spread = (prices.at(rights["sink"]) - prices.at(rights["source"]))[CONGESTION]
    ticks = case.intervals(day, TICK_MINUTES).count
    # Where the clock changes by half an hour, the day ends within its last interval.
    spread, length = spread[:, firsts(ticks, minutes)], summed(np.ones(ticks), minutes) * TICK_MINUTES / HOUR
    mw = rights["mw"].to_numpy()[:, None] * (active & ((rights["kind"] != "option").to_numpy()[:, None] | (spread > 0)))
    capped = forfeited(case, day, results, prices, rights) if case.settings.crr.virtual_cap else None
    mw = mw if capped is None else mw * ~capped
    cents = to_cents(-mw * spread * length)
    charge, parties = Charge.of("crr", ifm), rights.select("participant", resource="crr")
    collected = ledger.enter(charge, parties, -mw * length * (spread != 0), spread, cents)
    ledger.deposit(charge, CRR_ACCOUNT, collected)
    if case.settings.crr.shortfall == "short-pay-refund":
        _short_pay(intervals, parties, cents, settled, ledger)
    arrs, cut = transferred(case, results.read("arr_values", day.replace(day=1)).sort("crr"), day)
    arrs = arrs.with_columns(-pl.col("mw"))
    for name in ("seasonal", "monthly"):
        term = Term.of(name, day, case.settings.crr)
        for kind, rows in (("crr_auction", awards.filter(process="auction")), ("arr", arrs)):
            _charge_by_hours(
                case, day, term, Charge(kind, component=name), rows.filter(term=name).sort("crr", "participant"), ledger
            )
    right, interval = np.nonzero(active)
    rows = rights.select("crr", "participant", "mw")[right].hstack(intervals.frame(interval))
    rows = rows.with_columns(spread=spread[active], amount=cents[active]).with_columns(as_money(pl.col("amount")))
    if capped is not None:
        rows = rows.with_columns(forfeited=capped[active])
    return Payments(rights, mw, rows, notes + cut)


def instalment(dollars: Floats, before: Floats | float, after: Floats | float) -> Ints:
    """The cents of the share from `before` to `after`, rounded so that all instalments add up to the whole."""
    return to_cents(np.column_stack([dollars * before, dollars * (after - before)]))[:, 1]


def _short_pay(intervals: Intervals, parties: pl.DataFrame, cents: Ints, settled: pl.DataFrame, ledger: Ledger) -> None:
    """What an interval's income misses is taken back pro rata from the rights that it paid (ECCO 4.2.10.3)."""
    income = settled.filter(account=CRR_ACCOUNT)
    interval = intervals.position(income["interval_start"]).astype(int)
    rent = np.zeros(intervals.count, dtype=np.int64)
    np.add.at(rent, interval, -income.select(in_cents(pl.col("amount"))).to_series().to_numpy())
    due = (-cents).clip(min=0)
    short, charge = (-cents.sum(axis=0) - rent).clip(0, due.sum(axis=0)), Charge("crr_shortfall", intervals.minutes)
    share = short / np.maximum(due.sum(axis=0), 1)
    collected = ledger.enter(charge, parties, due / 100 * (short > 0), share, split(short, due * 1.0))
    ledger.deposit(charge, CRR_ACCOUNT, collected)


def _charge_by_hours(case: Case, day: date, term: Term, charge: Charge, awards: pl.DataFrame, ledger: Ledger) -> None:
    """A right's price is charged, or an ARR's paid, day by day in step with its hours."""
    if awards.is_empty():
        return
    hours = term.hours(case)
    uses, starts = times_of_use(case, hours), hours.starts()
    before, after = (
        awards["time_of_use"]
        .replace_strict(
            {name: (own & (starts < end).to_numpy()).sum() / max(own.sum(), 1) for name, own in uses.items()}
        )
        .to_numpy()
        for end in (day_start(day, case.settings.timezone), day_end(day, case.settings.timezone))
    )
    mw, price = awards["mw"].to_numpy(), awards["price"].to_numpy()
    parties = awards.select("participant", resource="crr")
    collected = ledger.enter_once(charge, parties, mw * (after - before), price, instalment(mw * price, before, after))
    ledger.deposit(charge, CRR_ACCOUNT, collected)
