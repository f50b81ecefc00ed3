"""A price-taking battery, the prices that it faces, and what a schedule earns at them."""

from dataclasses import dataclass, replace

import numpy as np

from data.products import Product
from data.series import Floats, Ints


@dataclass(frozen=True)
class Battery:
    mw: float
    mwh: float
    """Stored energy."""
    efficiency: float
    """The loss is on charging."""
    cycle_cost: float = 0
    """$ for each MWh discharged."""
    cycles_per_day: float | None = None
    """It discharges at most this many times `mwh` in a trading day."""


@dataclass(frozen=True)
class Prices:
    """One market's, at one location. The last axis is the interval."""

    hours: float
    """The length of an interval."""
    day: Ints
    """Numbers the trading days from 0."""
    time_of_day: Ints
    """Minutes on the local clock."""
    energy: Floats
    products: tuple[Product, ...]
    reserves: Floats
    """$/MW/h by product."""
    required_mw: Floats
    """By product: what the market buys, and so the most that the battery can sell."""

    @property
    def ends_day(self) -> np.ndarray:
        return np.diff(self.day, append=-1) != 0

    def since(self, day: int) -> "Prices":
        """From this day on."""
        kept = self.day >= day
        names = ("time_of_day", "energy", "reserves", "required_mw")
        return replace(self, day=self.day[kept] - day, **{name: getattr(self, name)[..., kept] for name in names})


@dataclass(frozen=True)
class Schedule:
    mw: Floats
    """Negative for charging."""
    soc_mwh: Floats
    """At each interval's end. The last is also the level at the start."""
    reserve_mw: Floats
    """By product and interval."""
    gap: float = 0
    """$: the most that another schedule could earn beyond it, at the prices that it was made for."""

    def on_intervals_of(self, fine: Prices, own: Prices) -> "Schedule":
        """The state of charge is still that at the end of each of its own."""
        mw, soc, reserves = (finer(values, own, fine) for values in (self.mw, self.soc_mwh, self.reserve_mw))
        return Schedule(mw, soc, reserves)


def by_direction(products: tuple[Product, ...]) -> tuple[Floats, Floats]:
    """By direction (up, down) and product: the MW that a MW of it holds, and the hours that it must be sustained."""
    upward = np.array([product.is_upward for product in products], dtype=bool)
    holds = np.array([upward, ~upward], dtype=float)
    return holds, holds * [product.sustain_minutes / 60 for product in products]


def earnings(battery: Battery, trades: list[tuple[Prices, Schedule]]) -> dict[str, float]:
    """$ by product. A second market settles the change from the first, and its schedule is the one that happens."""
    (prices, first), (last_prices, last) = trades[0], trades[-1]
    found = {"energy": float(prices.energy @ first.mw) * prices.hours}
    if len(trades) > 1:
        change = last.mw - finer(first.mw, prices, last_prices)
        found["real_time_energy"] = float(last_prices.energy @ change) * last_prices.hours
    paid = (prices.reserves * first.reserve_mw).sum(axis=1) * prices.hours
    found |= {product.name: float(dollars) for product, dollars in zip(prices.products, paid, strict=True)}
    return found | {"cycle_cost": -battery.cycle_cost * discharged_mwh(last_prices, last)}


def discharged_mwh(prices: Prices, schedule: Schedule) -> float:
    return float(schedule.mw.clip(min=0).sum()) * prices.hours


def finer(values: Floats, coarse: Prices, fine: Prices) -> Floats:
    """Values by interval of one market, on the intervals of another that are no longer."""
    into_day = np.arange(len(fine.day)) - np.searchsorted(fine.day, fine.day)
    return values[..., np.searchsorted(coarse.day, fine.day) + into_day // round(coarse.hours / fine.hours)]
