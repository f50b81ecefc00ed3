"""A unit's cost of output, in each snapshot."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from data.importers.common import Curve
from data.importers.pypsa.source import Item
from data.importers.pypsa.system import System
from data.series import Floats

_QUADRATIC_STEPS = 10


@dataclass(frozen=True)
class Cost:
    """The sum of a linear, a quadratic and a piecewise part."""

    system: System
    linear: Floats
    quadratic: Floats
    break_mw: Floats
    break_cost: Floats

    @classmethod
    def of(cls, system: System, unit: Item, size: float) -> "Cost":
        linear, quadratic = unit.profile("marginal_cost"), unit.profile("marginal_cost_quadratic")
        if not (points := unit.curves.get("marginal_cost")):
            return cls(system, linear, quadratic, np.zeros(1), np.zeros(1))
        share, price = np.array(points).T
        if share[0] != 0 or share[-1] != 1:
            raise unit.refusal("has a cost curve that does not run from 0 to 1 per unit. Extend it.", "marginal_cost")
        if linear.any():
            system.draft.note("As in PyPSA, a cost curve replaces the plain marginal_cost", unit.name)
        # A breakpoint's price is that of the piece which ends there.
        cost = np.append(0, np.cumsum(price[1:] * np.diff(share) * size))
        return cls(system, np.zeros_like(linear), quadratic, share * size, cost)

    def at(self, mw: Floats | float) -> Floats:
        """$/h in each snapshot."""
        return self.linear * mw + self.quadratic * mw**2 + np.interp(mw, self.break_mw, self.break_cost)

    def steps(self, name: str, low_mw: float, high_mw: float) -> dict[float, Floats]:
        """Each step's end, and its price in each snapshot."""
        if high_mw <= low_mw:
            return {}
        if self.quadratic.any():
            self.system.draft.note(f"A quadratic cost is {_QUADRATIC_STEPS} equal steps, exact at their ends", name)
        equal = np.linspace(low_mw, high_mw, _QUADRATIC_STEPS + 1 if self.quadratic.any() else 2)
        edges = np.unique(np.append(equal, self.break_mw.clip(low_mw, high_mw)).round(9))
        prices = np.array([(self.at(end) - self.at(start)) / (end - start) for start, end in pairwise(edges)])
        for t in np.flatnonzero((np.diff(prices, axis=0) < -1e-9).any(axis=0)):
            totals = np.append(0, np.cumsum(prices[:, t] * np.diff(edges)))
            curve = Curve.through(zip(edges, totals, strict=True), edges[0], edges[-1])
            self.system.draft.note_averaged(name, curve)
            prices[:, t] = np.interp(edges[1:], *np.array(curve.steps).T)
        return dict(zip(edges[1:].tolist(), np.maximum.accumulate(prices), strict=True))


def add_steps(system: System, name: str, steps: dict[float, Floats], market: str | None = None) -> None:
    if not steps:
        return
    prices = {str(to_mw): price for to_mw, price in steps.items()}
    rows = system.snapshots.rows(**prices)
    bids = rows.unpivot(
        list(prices), index=["interval_start", "interval_end"], variable_name="to_mw", value_name="price"
    )
    system.draft.extend(
        "energy_bids", bids if len(rows) > 1 else bids.select("to_mw", "price"), resource=name, market=market
    )
