"""Regulation paid by performance: for capability when it is bought, and for movement as it is delivered."""

import numpy as np

from data.series import Floats, Ints, within
from solvers.regulation import Regulators
from solvers.settlement.clock import TICK_MINUTES, Rows
from solvers.settlement.day import Day
from solvers.settlement.ledger import Charge, Ledger


def _mileage_price(day: Day, market: str, product: str) -> Floats:
    """Per effective MW. It is the same in every region."""
    rows = day.table("reserve_prices").filter(market=market, product=product).unique("interval_start")
    return Rows(rows, [product], day.ticks, "product")["mileage_price"]


def capability_price(day: Day, market: str, product: str, price: Floats) -> Floats:
    """An award's price, less the part that is paid for movement."""
    effect = Regulators.of(day.case, day.names).effect[:, None]
    return price - np.minimum(effect * _mileage_price(day, market, product), price.clip(min=0))


def settle_performance(day: Day, ledger: Ledger, product: str, mw: Floats, capability: Floats) -> tuple[Ints, Floats]:
    """The cents collected by tick, and each resource's revenue in $/h. `capability` is what its `mw` were paid."""
    expected = Regulators.of(day.case, day.names)
    measured = Rows(within(day.case["regulation_performance"], day.ticks), day.names, day.ticks)
    score = measured.get("score", expected.score[:, None])
    moved = measured.get("mileage", expected.mileage[:, None]) / expected.mileage[:, None]
    # A unit that RTD has called on holds nothing there, so the price is that of the market that assigned it.
    price = _mileage_price(day, "FMM", product)
    effective = mw * score * expected.benefits_factor[:, None] * moved * (price > 0)
    collected = ledger.post(
        Charge("regulation_mileage", TICK_MINUTES, product, "RTD"), day.resources, -effective, price
    )
    missed = mw * (1 - score / expected.score[:, None])
    charge = Charge("reserve_no_pay", TICK_MINUTES, f"{product} performance", "RTD")
    return collected + ledger.post(charge, day.resources, missed, capability), effective * price - missed * capability
