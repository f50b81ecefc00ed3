"""Reservoirs and the rivers between them, as arrays.

Flows are in m³/s, and volumes in hours of 1 m³/s, so that both are of the size of MW and MWh.
"""

from dataclasses import dataclass

import numpy as np

from data.case import Case
from data.series import Floats, indices, numbers

HM3 = 1e6 / 3600
"""One hm³, in the model's unit of volume."""
SLOT_MINUTES = 5
VOLUME, INFLOW, ARRIVAL, TURBINED, SPILL, VALUE, RELEASE_PRICE, MINIMUM_PRICE, LACKING = QUANTITIES = range(9)
"""The first axis of what a run decided about water."""


@dataclass(frozen=True)
class Stock:
    """Where the water is at an instant."""

    volume: Floats
    coming: Floats
    """By reservoir and 5 minutes from now: the flow that upstream releases will bring."""

    def arrivals(self, count: int, minutes: int) -> Floats:
        slots = count * minutes // SLOT_MINUTES
        padded = np.pad(self.coming[:, :slots], ((0, 0), (0, max(slots - self.coming.shape[1], 0))))
        return padded.reshape(len(padded), count, -1).mean(axis=2)


@dataclass(frozen=True)
class Water:
    """What a run is given, by reservoir and interval."""

    inflow: Floats
    least_release: Floats
    value: Floats
    """$/MWh; NaN for none."""
    final: Floats
    """The least volume at the interval's end, day-ahead."""
    release_cost: Floats
    """This and the next two are how real time follows the day-ahead plan."""
    planned_spill: Floats
    planned_volume: Floats


class Rivers:
    def __init__(self, case: Case, resources: list[str]) -> None:
        table, plants = case["reservoirs"], case["hydro_plants"]
        self.names: list[str] = table["reservoir"].to_list()
        self.size = len(table)
        self.downstream = indices(table["downstream"], self.names)
        self.travel_slots = np.round(numbers(table["travel_minutes"], 0) / SLOT_MINUTES).astype(np.int64)
        self.least, self.most = HM3 * numbers(table["min_hm3"], 0), HM3 * numbers(table["max_hm3"], 0)
        own = indices(plants["resource"], resources)
        self.reservoir, self.mw_per_m3s = np.full(len(resources), -1), np.ones(len(resources))
        self.reservoir[own], self.mw_per_m3s[own] = indices(plants["reservoir"], self.names), plants["mw_per_m3s"]
        self.feeds = self.reservoir >= 0
        """By resource: it draws on a reservoir."""
        self.own_yield = np.zeros(self.size)
        """MW per m³/s of each reservoir's best plant."""
        np.maximum.at(self.own_yield, self.reservoir[own], self.mw_per_m3s[own])
        paths = [self._to_the_sea(k) for k in range(self.size)]
        self.whole_yield = np.array([self.own_yield[path].sum() or 1.0 for path in paths])
        """The same down the whole river."""
        self.from_the_top = sorted(range(self.size), key=lambda k: -len(paths[k]))

    def _to_the_sea(self, k: int) -> list[int]:
        return [] if k < 0 else [k, *self._to_the_sea(int(self.downstream[k]))]

    def sent(self, coming: Floats, release: Floats, first_slot: int, slots: int) -> Floats:
        """`coming`, with a release that lasts some slots. A negative first slot is in the past."""
        width = max(coming.shape[1], self.travel_slots.max() + first_slot + slots)
        coming = np.pad(coming, ((0, 0), (0, width - coming.shape[1])))
        for k in np.flatnonzero(self.downstream >= 0):
            start = self.travel_slots[k] + first_slot
            coming[self.downstream[k], max(start, 0) : max(start + slots, 0)] += release[k]
        return coming

    def after(self, stock: Stock, decided: Floats, minutes: int) -> Stock:
        """The stock after some minutes of one interval's flows (quantity × reservoir)."""
        slots, release = minutes // SLOT_MINUTES, decided[TURBINED] + decided[SPILL]
        coming = self.sent(stock.coming, release, 0, slots)
        gain = decided[INFLOW] + decided[LACKING] + coming[:, :slots].mean(axis=1) - release
        return Stock(np.clip(stock.volume + gain * minutes / 60, self.least, self.most), coming[:, slots:])
