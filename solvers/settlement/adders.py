"""ERCOT's reserve imbalance: capacity earns the ORDC's adder whether it makes energy or stands by."""

import numpy as np

from data.series import Floats
from solvers.settlement.clock import HOUR, NOISE_MW, Rows
from solvers.settlement.day import Day, Earnings
from solvers.settlement.ledger import Charge, Ledger


def settle_adders(day: Day, ledger: Ledger, sold_mw: Floats) -> Earnings:
    """Pay for the reserves at hand beyond those that were sold already, market by market as energy is settled."""
    if day.table("available_reserves").is_empty():
        return Earnings()
    earnings, collected = Earnings(), np.zeros(day.ticks.count, dtype=np.int64)
    counted = day.is_kind("thermal", "hydro", "storage", "pumped_storage", "ver", "demand_response") | (sold_mw > 0)
    # Emergency demand response is paid by its contract.
    counted &= ~day.resources["program"].eq_missing("reliability").to_numpy()[:, None]
    for kind, before in (("on_line", sold_mw), ("off_line", 0 * sold_mw)):
        for market in ("FMM", "RTD") if day.settles_fmm else ("RTD",):
            at_hand = day.rows("available_reserves", market=market)[f"{kind}_mw"]
            if (market, kind) == ("RTD", "on_line"):
                at_hand = _as_metered(day, at_hand)
            adders = Rows(day.table("ordc_prices").filter(market=market), [market], day.ticks, "market")
            price = day.as_settled(market, adders[f"{kind}_price"])
            # An adder is usually nothing, and rows of 0 would be most of the ledger.
            mw = (at_hand - before) * counted * (price >= 0.005)
            collected += ledger.post(
                Charge("reserve_imbalance", day.minutes(market), kind, market), day.resources, -mw, price
            )
            earnings, before = earnings + Earnings.of(market, mw * price), at_hand
    ledger.allocate(Charge("reserve_adder_cost", HOUR), collected)
    return earnings


def _as_metered(day: Day, at_hand: Floats) -> Floats:
    """Output and reserve trade one for one, unless the weather took the output or the unit has tripped."""
    used = np.where(day.is_kind("thermal", "hydro"), day.uninstructed_mw, day.uninstructed_mw.clip(min=0))
    tripped = day.is_kind("thermal", "hydro") & (day.rtd["mw"] > NOISE_MW) & (day.meter_mw <= 0)
    return np.where(tripped, 0, (at_hand - used).clip(min=0))
