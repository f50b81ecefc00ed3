"""Under `real_time.storage = "opportunity"`: what storage with no bid holds its energy to be worth.

That is what the day-ahead prices at its location would pay for it, or charge to replace it, in the rest of the day.
"""

from datetime import date

import numpy as np

from data.case import Case
from data.results import Results
from data.series import Flags, Floats, resample
from solvers.markets.real_time.day_ahead_results import DayAheadResults
from solvers.model.problem.run import System
from solvers.stored_energy import CELLS, cells_of, earlier_values, mean_value

_CENT = 0.01
"""It leaves its plan only for at least this much a MWh."""


class StorageValues:
    def __init__(
        self, case: Case, day: date, results: Results, system: System, plan: DayAheadResults, minutes: int
    ) -> None:
        self._fleet, self._plan, own = system.fleet, plan, case.intervals(day, minutes)
        self._hours, lmp = own.hours, results.read("lmp", day).filter(market="IFM")
        self._values: dict[int, Floats] = {}
        for r in np.flatnonzero(system.fleet.is_storage & (system.fleet.capacity_mwh > 0)).tolist():
            (prices,) = resample(lmp, "location", [system.fleet.table["location"][r]], "lmp", own)
            self._values[r] = self._by_interval(system, r, prices)

    def _by_interval(self, system: System, r: int, prices: Floats) -> Floats:
        """At each interval's end. Energy that it lacks at midnight, or behind a day-ahead award, costs what charging
        at the day's highest price does. Any that it has to spare at midnight fetches the lowest."""
        fleet, products, count = self._fleet, system.products, len(prices)
        capacity, efficiency, cost = fleet.capacity_mwh[r], fleet.efficiency[r], fleet.column("variable_cost")[r]
        awards, sustain = self._plan.awards[r, :, :count], np.array([each.sustain_minutes / 60 for each in products])
        up, down = products.operating_up, products.operating_down
        most_in = efficiency * (-fleet.pmin[r] - awards[down].sum(axis=0))
        # Whole cells are moved, with the remainders carried on, so that short intervals add up to the right power.
        gain, loss = (
            np.diff(np.rint(cells_of(mw.clip(min=0).cumsum() * self._hours, capacity)), prepend=0)
            for mw in (most_in, fleet.pmax[r] - awards[up].sum(axis=0))
        )
        least, most = sustain[up] @ awards[up], capacity - efficiency * sustain[down] @ awards[down]
        dear, cheap = max(prices.max() / efficiency, prices.max()), min(prices.min() / efficiency, prices.min() - cost)
        levels, values = (np.arange(CELLS) + 0.5) * capacity / CELLS, np.zeros((count, CELLS))
        later = np.where(levels < self._plan.soc[r, count - 1], dear, cheap)
        for t in range(count - 1, -1, -1):
            values[t] = np.where(levels < least[t], dear, np.where(levels > most[t], cheap, later))
            later = earlier_values(values[t], prices[t], gain[t], loss[t], efficiency, cost)
        return values

    def at_end(self, span: slice, soc: Floats, follows: Flags) -> tuple[Floats, Floats]:
        """For a run from this state of charge: where the plan's moves would leave each store, and the $/MWh of
        ending below and above that, each the mean over what it can reach."""
        fleet, plan, hours = self._fleet, self._plan, (span.stop - span.start) * self._hours
        planned = plan.soc[:, span.stop - 1] - (plan.soc[:, span.start - 1] if span.start else plan.first_soc)
        target, prices = np.full(fleet.size, np.nan), np.zeros((2, fleet.size))
        for r, values in self._values.items():
            if follows[r]:
                capacity = fleet.capacity_mwh[r]
                reach = soc[r] + np.array([-fleet.pmax[r], -fleet.pmin[r] * fleet.efficiency[r]]) * hours
                target[r] = np.clip(soc[r] + planned[r], 0, capacity)
                low, high, level = cells_of(np.append(reach.clip(0, capacity), target[r]), capacity)
                own = values[min(span.stop, len(values)) - 1]
                below, above = mean_value(own, min(low, level - 1), level), mean_value(own, level, high)
                prices[:, r] = max(below, above) + _CENT, above - _CENT
        return target, prices
