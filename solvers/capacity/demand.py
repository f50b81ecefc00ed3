"""The sloped demand curve for capacity (ECCO 9.2.3)."""

from dataclasses import dataclass

import numpy as np

from data.series import Floats
from data.settings.capacity import Capacity


@dataclass(frozen=True)
class Demand:
    """Straight lines between points. It is level before the first, and buys nothing after the last."""

    mw: Floats
    price: Floats
    cap: float = np.inf

    @classmethod
    def of(cls, rules: Capacity, requirement_mw: float) -> "Demand":
        shares, multiples = np.array(rules.demand_curve, dtype=float).T
        net_cone = rules.cone * (1 - rules.energy_offset_share)
        return cls(shares * requirement_mw, multiples * net_cone, rules.price_cap or np.inf)

    @property
    def highest_price(self) -> float:
        return min(float(self.price[0]), self.cap)

    def price_after(self, mw: float) -> float:
        """What the next MW is worth."""
        return min(float(np.interp(mw + 1e-9, self.mw, self.price, right=0)), self.cap)

    def mw_at(self, price: float) -> float:
        """The most that it buys at a price."""
        if price > self.highest_price:
            return 0
        last = int(np.flatnonzero(self.price >= price)[-1])
        if last == len(self.mw) - 1:
            return float(self.mw[last])
        return float(np.interp(price, self.price[[last + 1, last]], self.mw[[last + 1, last]]))
