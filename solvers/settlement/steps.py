"""The daily steps: `settlement`, then `crr_balancing`."""

from datetime import date

import numpy as np
import polars as pl

from data.case import Case
from data.catalogue import RESULT_TABLES
from data.holidays import month_end
from data.results import Results, Tables
from data.stages import Stages
from solvers.adequacy.availability import daily_availability
from solvers.cents import split
from solvers.context import StepContext
from solvers.settlement.balancing import study_control
from solvers.settlement.bid_cost_recovery import settle_bid_cost_recovery
from solvers.settlement.capacity import settle_capacity
from solvers.settlement.clock import TICK_HOURS, TICK_MINUTES
from solvers.settlement.contracts import settle_contracts
from solvers.settlement.credit import credit_exposures, settle_defaults
from solvers.settlement.crrs import Payments, instalment, settle_crrs
from solvers.settlement.day import Day
from solvers.settlement.earnings import Earnings
from solvers.settlement.energy import (
    settle_day_ahead_energy,
    settle_deviation_penalty,
    settle_energy_trades,
    settle_real_time_energy,
    settlement_prices,
)
from solvers.settlement.flexible_ramp import settle_flexible_ramp
from solvers.settlement.forward_reserve import settle_forward_reserve
from solvers.settlement.history import record
from solvers.settlement.ledger import CRR_ACCOUNT, Charge, Ledger
from solvers.settlement.lost_opportunity import settle_lost_opportunity
from solvers.settlement.prices import Prices
from solvers.settlement.regulation_energy import settle_regulation_energy
from solvers.settlement.reserves import settle_reserves
from solvers.settlement.revenue_adequacy import revenue_adequacy
from solvers.settlement.ruc import settle_rmr, settle_ruc
from solvers.settlement.uplift_reasons import uplift_reasons


def run_settlement(case: Case, day: date, results: Results, context: StepContext | None = None) -> Tables:
    """Every charge of the day but those of CRRs. The history has those too, so that a day has one version."""
    cleared = Day(case, day, results)
    ledger = Ledger(cleared.ticks, cleared.participants, cleared.demand_mw)
    for settle in (settle_day_ahead_energy, settle_real_time_energy, settle_deviation_penalty, settle_energy_trades):
        settle(cleared, ledger)
    families = (settle_reserves, settle_flexible_ramp, settle_ruc, settle_rmr)
    earnings = sum((family(cleared, ledger) for family in families), Earnings())
    recovery, reasons = settle_bid_cost_recovery(cleared, ledger, earnings)
    settle_lost_opportunity(cleared, ledger)
    settle_regulation_energy(cleared, ledger)
    _settle_backstop(day, results, ledger)
    settle_contracts(cleared, ledger)
    capacity = settle_capacity(cleared, ledger)
    forward_reserve = settle_forward_reserve(cleared, ledger)
    settle_defaults(cleared, ledger)
    rows = ledger.rows()
    crr_rows, _ = _crr_ledger(case, day, results, cleared.prices[cleared.stages.ifm], rows)
    whole = pl.concat([rows, crr_rows])
    history = record(results, day, "day", whole)
    exposures, calls = credit_exposures(cleared, whole)
    demand = pl.DataFrame({"participant": cleared.participants, "mwh": cleared.demand_mw.sum(axis=1) * TICK_HOURS})
    return {
        **history,
        **settlement_prices(cleared),
        **study_control(cleared),
        **capacity,
        **forward_reserve,
        **exposures,
        "ledger": rows,
        "measured_demand": demand.filter(pl.col("mwh") > 0),
        "bid_cost_recovery": recovery,
        "uplift_reasons": uplift_reasons(cleared, reasons, rows),
        "demand_response_baselines": cleared.baselines,
        "ra_daily_availability": daily_availability(case, day),
        "notes": notes("settlement", cleared.notes + calls + _resettled(history["settlements"])),
    }


def run_crr_balancing(case: Case, day: date, results: Results, context: StepContext | None = None) -> Tables:
    """Pay the day's rights out of the balancing account, and charge the day's share of the auctions into it."""
    prices = Prices.of(case, results.read("lmp", day), Stages(case.settings).ifm, case.intervals(day, TICK_MINUTES))
    settled = results.read("ledger", day).filter(pl.col("charge").is_in(["congestion_revenue", "loss_surplus"]))
    rows, payments = _crr_ledger(case, day, results, prices, settled)
    account = pl.concat([settled.select(rows.columns), rows]).filter(account=CRR_ACCOUNT)

    def paid_out(charge: str) -> pl.Expr:
        return pl.col("amount").filter(charge=charge).sum()

    balance = account.select(
        congestion_revenue=-paid_out("congestion_revenue"),
        crr_payments=paid_out("crr") + paid_out("crr_shortfall"),
        auction_revenue=-paid_out("crr_auction"),
        arr_payments=paid_out("arr"),
        loss_surplus=-paid_out("loss_surplus"),
        balance=-pl.sum("amount"),
    )
    revenue = account.filter(charge="congestion_revenue")
    revenue = revenue.select("interval_start", "interval_end", congestion_revenue=-pl.col("amount").cast(pl.Float64))
    return {
        "ledger": rows,
        "crr_settlements": payments.rows,
        "crr_balancing": balance,
        "crr_revenue_adequacy": revenue_adequacy(case, day, results, payments, revenue),
        "notes": notes("crr_balancing", payments.notes),
    }


def notes(step: str, messages: list[str]) -> pl.DataFrame:
    return RESULT_TABLES["notes"].from_rows({"step": step, "message": message} for message in messages)


def _resettled(versions: pl.DataFrame) -> list[str]:
    if len(versions) == 1:
        return []
    return [f"This is settlement {len(versions)} of the day. `ledger_history` keeps the earlier ones."]


def _crr_ledger(
    case: Case, day: date, results: Results, prices: Prices, settled: pl.DataFrame
) -> tuple[pl.DataFrame, Payments]:
    ticks = case.intervals(day, TICK_MINUTES)
    ledger = Ledger(ticks, [], np.zeros((0, ticks.count)))
    payments = settle_crrs(case, day, results, prices, ledger, settled)
    return ledger.rows(), payments


def _settle_backstop(day: date, results: Results, ledger: Ledger) -> None:
    """Each day bears an equal share of the month's designations."""
    bought, needs = (results.read(name, day.replace(day=1)) for name in ("backstop_designations", "backstop_needs"))
    days, mw, price = month_end(day).day, bought["mw"].to_numpy(), bought["price"].to_numpy()
    cents = instalment(mw * price, (day.day - 1) / days, day.day / days)
    ledger.enter_once(Charge("backstop"), bought, -mw / days, price, -cents)
    if not cents.any():
        return
    cost = needs["cost"].cast(pl.Float64).to_numpy()
    shares, short_mw = split(cents.sum(keepdims=True), cost[:, None])[:, 0], needs["mw"].to_numpy() / days
    rate = cents.sum() / 100 * cost / cost.sum() / short_mw
    for name in needs["requirement"].unique(maintain_order=True):
        own = (needs["requirement"] == name).to_numpy()
        parties = needs.filter(own).select("participant", resource="local_area")
        ledger.enter_once(Charge("backstop_cost", component=name), parties, short_mw[own], rate[own], shares[own])
