"""RUC availability, its no-pay and its two tiers (ECCO 3.6.6), and reliability-must-run contracts."""

import numpy as np

from data.series import Floats, Ints
from solvers.settlement.clock import HOUR, TICK_MINUTES, averaged, firsts, ratio, summed
from solvers.settlement.day import VIRTUAL, Day, Earnings
from solvers.settlement.ledger import Charge, Ledger
from solvers.settlement.prices import LMP, Prices
from solvers.settlement.reserves import UPWARD


def settle_ruc(day: Day, ledger: Ledger) -> Earnings:
    """An award is the top of the capacity that RUC counts on; its RA and RMR MW are its bottom, and are unpaid."""
    awards = day.rows("ruc_awards")
    if awards.frame.is_empty() or not day.case.settings.ruc.availability_bids:
        return Earnings()
    top = day.rows("schedules", market="RUC")["mw"]
    contracted = day.rows("rmr_requirements")["mw"] - (top - awards["mw"])
    paid = (awards["mw"] - np.maximum(awards["ra_mw"], contracted)).clip(min=0)
    minutes, price = day.minutes("RUC"), awards["price"]
    if "RUC" in day.case["price_corrections"]["market"]:
        price = Prices.of(day.case, day.table("lmp"), "RUC", day.ticks).at(day.resources["location"])[LMP]
    collected = ledger.post(Charge("ruc_availability", minutes, market="RUC"), day.resources, -paid, price)
    reserved = sum(day.rows("reserve_awards", market="RTD", product=product)["mw"] for product in UPWARD)
    missing = {"undispatchable": (top + reserved - day.available_mw).clip(0, paid)}
    called = np.minimum(day.rtd["mw"], top)
    missing["undelivered"] = (called - np.maximum(day.meter_mw, top - paid)).clip(0, paid - missing["undispatchable"])
    for reason, mw in missing.items():
        collected += ledger.post(Charge("ruc_no_pay", TICK_MINUTES, reason, "RTD"), day.resources, mw, price)
        paid = paid - mw
    _allocate(day, ledger, collected, paid.sum(axis=0))
    return Earnings(rt_revenue=paid * price, rt_cost=paid * awards["bid_price"])


def _allocate(day: Day, ledger: Ledger, collected: Ints, bought_mw: Floats) -> None:
    """Those who made RUC necessary pay first, but no more for a MW than it cost."""
    unscheduled = day.by_participant((day.ifm["mw"] - day.meter_mw) * day.is_kind("load"))
    virtual = day.by_participant(day.ifm["mw"] * day.is_kind(*VIRTUAL))
    caused = averaged(unscheduled, HOUR).clip(min=0) + averaged(virtual, HOUR).clip(min=0)
    share = ratio(summed(caused.sum(axis=0), HOUR), summed(bought_mw, HOUR)).clip(0, 1)
    first_tier = np.zeros_like(collected)
    first_tier[firsts(len(collected), HOUR)] = np.round(summed(collected, HOUR) * share)
    ledger.allocate(Charge("ruc_cost", HOUR, "tier 1"), first_tier, caused)
    ledger.allocate(Charge("ruc_cost", HOUR, "tier 2"), collected - first_tier)


def settle_rmr(day: Day, ledger: Ledger) -> Earnings:
    """Required energy that is delivered earns at least the contract price, in whichever market sold it."""
    left = np.minimum(day.rows("rmr_requirements")["mw"], day.meter_mw).clip(min=0)
    if not left.any():
        return Earnings()
    sold, earnings = 0.0 * left, Earnings()
    collected = np.zeros(day.ticks.count, dtype=np.int64)
    forward = ((name, day.schedules[name]["mw"]) for name in day.forward)
    for market, position in (*forward, ("FMM", day.fmm_mw), ("RTD", left)):
        mw = (np.minimum(position, left) - sold).clip(min=0)
        top_up = (day.column("rmr_price", -np.inf) - day.energy_price[market][LMP]).clip(min=0)
        charge = Charge("rmr", day.minutes(market), market=market)
        collected += ledger.post(charge, day.resources, -mw * (top_up > 0), top_up)
        sold, earnings = sold + mw, earnings + Earnings.of(market, mw * top_up)
    ledger.allocate(Charge("rmr_cost", HOUR), collected)
    return earnings
