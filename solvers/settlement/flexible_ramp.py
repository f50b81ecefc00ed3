"""Flexible ramp: awards, forecasted movement, their no-pay and their cost (DAME's appendix)."""

import numpy as np

from data.series import Floats, Ints
from solvers.settlement.clock import HOUR, TICK_MINUTES, averaged, changes, ratio
from solvers.settlement.day import Day, Earnings
from solvers.settlement.ledger import Charge, Ledger
from solvers.settlement.reserves import capacity_earnings

_DIRECTIONS = {"flex_up": 1, "flex_down": -1}


def settle_flexible_ramp(day: Day, ledger: Ledger) -> Earnings:
    """Each market pays for the change from the one before."""
    if not any(day.table(name)["product"].is_in(_DIRECTIONS).any() for name in ("reserve_awards", "reserve_prices")):
        return Earnings()
    real_time = ("FMM", "RTD") if day.settles_fmm else ("RTD",)
    names = (*day.forward[day.forward.index(day.committer) :], *real_time)
    earnings, deviation = Earnings(), day.uninstructed_mw
    spread = dict.fromkeys(names, 0.0 * deviation)
    for product, direction in _DIRECTIONS.items():
        markets = {name: day.standing("reserve_awards", name, product=product) for name in names}
        price = {name: day.reserve_price(rows, name, product) for name, rows in markets.items()}
        change = changes({name: rows["mw"] for name, rows in markets.items()})
        used = (direction * day.uninstructed_mw).clip(0, markets["RTD"]["mw"])
        no_pay = Charge("flex_ramp_no_pay", TICK_MINUTES, product, "RTD")
        collected = _post(day, ledger, no_pay, used, price["RTD"])
        for name in names:
            charge = Charge("flex_ramp", day.minutes(name), product, name)
            collected += _post(day, ledger, charge, -change[name], price[name])
            spread[name] = spread[name] + direction * price[name]
        ledger.allocate(Charge("flex_ramp_cost", HOUR, product), collected, _causes(day, direction))
        earnings += capacity_earnings(markets, change | {"RTD": change["RTD"] - used}, price)
        deviation = deviation - direction * used
    return earnings + _settle_movement(day, ledger, {name: spread[name] for name in real_time}, deviation)


def _post(day: Day, ledger: Ledger, charge: Charge, mw: Floats, price: Floats) -> Ints:
    """Ramp is usually free, and rows at a price of 0 would be most of the ledger."""
    return ledger.post(charge, day.resources, mw * (price != 0), price)


def _settle_movement(day: Day, ledger: Ledger, spread: dict[str, Floats], deviation: Floats) -> Earnings:
    """`deviation` is what the awards did not absorb. As far as it makes the move early, the payment is taken back."""
    moves = {name: day.rows("forecasted_movement", market=name)["mw"] * ~day.is_kind("load") for name in spread}
    early = deviation.clip(moves["RTD"].clip(max=0), moves["RTD"].clip(min=0))
    collected = _post(day, ledger, Charge("movement_no_pay", TICK_MINUTES, market="RTD"), early, spread["RTD"])
    revenue = -early * spread["RTD"]
    for name, mw in changes(moves).items():
        collected += _post(day, ledger, Charge("movement", day.minutes(name), market=name), -mw, spread[name])
        revenue += mw * spread[name]
    ledger.allocate(Charge("movement_cost", HOUR), collected)
    return Earnings(rt_revenue=revenue)


def _causes(day: Day, direction: int) -> Floats:
    """Load, supply and interties share by the ramp that each called for, net; within each, members share by theirs."""
    called = averaged(-direction * day.unexpected_mw(day.schedules[day.committer]), HOUR)
    load, interties = day.is_kind("load"), day.is_kind("import", "export")
    weights = np.zeros_like(called)
    for category in (load, interties, ~(load | interties)):
        gross = (called * category).clip(min=0)
        weights += ratio(gross, gross.sum(axis=0)) * (called * category).sum(axis=0).clip(min=0)
    return day.by_participant(weights)
