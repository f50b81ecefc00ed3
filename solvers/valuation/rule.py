"""A battery that sees no future. It begins and ends each day empty."""

from dataclasses import replace

import numpy as np

from data.series import Floats
from solvers import stored_energy
from solvers.valuation.battery import Battery, Prices, Schedule, by_direction, finer
from solvers.valuation.foresight import best_schedule

HISTORY_DAYS = 7


def forecast(prices: Prices) -> Prices:
    """Each interval's mean at that time of day over the week before; 0 on the first day."""
    slot = np.unique(prices.time_of_day, return_inverse=True)[1]
    shape = prices.day[-1] + 1, slot.max() + 1
    first = np.maximum(prices.day - HISTORY_DAYS, 0)

    def total(values: Floats) -> Floats:
        by_day = np.bincount(prices.day * shape[1] + slot, values, shape[0] * shape[1]).reshape(shape)
        running = np.vstack([np.zeros(shape[1]), by_day.cumsum(axis=0)])
        return running[prices.day, slot] - running[first, slot]

    count = total(np.ones(len(slot)))
    # The hour that a clock change skipped takes the one before.
    known = np.maximum.accumulate(np.where(count > 0, np.arange(len(slot)), 0))

    def mean(values: Floats) -> Floats:
        rows = [(total(row) / np.maximum(count, 1))[known] for row in values.reshape(-1, len(slot))]
        return np.reshape(rows, values.shape).round(6)

    # A market announces its requirements before it closes.
    return replace(prices, energy=mean(prices.energy), reserves=mean(prices.reserves))


def plan(battery: Battery, expected: Prices) -> Schedule:
    """Each day's best schedule at the prices expected."""
    return replace(best_schedule(battery, expected, empty_at_midnight=True), gap=0)


def dispatch(battery: Battery, day_ahead: Prices, real_time: Prices, held_mw: Floats) -> Schedule:
    """In each interval it bids what its energy is worth at the day's day-ahead prices, and keeps its reserves."""
    counts = np.bincount(real_time.day)
    expected, soc = finer(day_ahead.energy, day_ahead, real_time), np.zeros(len(real_time.day))
    (up, down), (up_mwh, down_mwh) = (weights @ held_mw for weights in by_direction(real_time.products))
    # An award of more than its power leaves it bound to go the other way, as in the plan that sold it.
    most_in, most_out = (np.minimum(battery.mw - mw, battery.mw) * real_time.hours for mw in (down, up))
    rise = np.where(most_in > 0, battery.efficiency, 1) * most_in
    fall = np.where(most_out > 0, 1, battery.efficiency) * most_out
    series = (expected, real_time.energy, rise, fall, up_mwh, battery.mwh - battery.efficiency * down_mwh)
    # Days of one length are dispatched side by side.
    for count in np.unique(counts):
        alike = counts[real_time.day] == count
        soc[alike] = _levels(battery, *(values[alike].reshape(-1, count) for values in series)).ravel()
    gain = np.diff(soc, prepend=0) / real_time.hours
    return Schedule(-np.where(gain > 0, gain / battery.efficiency, gain), soc, held_mw)


def _levels(
    battery: Battery, expected: Floats, prices: Floats, rise: Floats, fall: Floats, least: Floats, most: Floats
) -> Floats:
    """The state of charge by day and interval. `rise` and `fall` are the most MWh that it may move in one."""
    count, terms = prices.shape[1], (battery.efficiency, battery.cycle_cost)
    low, high = np.zeros((2, *prices.shape))
    for t in range(count - 2, -1, -1):
        low[:, t] = np.max([least[:, t], least[:, t + 1], low[:, t + 1] - rise[:, t + 1]], axis=0)
        high[:, t] = np.min([most[:, t], most[:, t + 1], high[:, t + 1] + fall[:, t + 1]], axis=0)
    # What the reserves will oblige it to take in counts against the day's cycles.
    obliged = np.maximum(np.diff(low, axis=1, append=0), -np.roll(fall, -1, axis=1)).clip(min=0)
    allowed = (battery.cycles_per_day or np.inf) * battery.mwh - obliged[:, ::-1].cumsum(axis=1)[:, ::-1]
    # Whole cells are moved, with the remainders carried on, so that short intervals add up to the right power.
    gain, loss = (
        np.diff(np.rint(stored_energy.cells_of(mwh.clip(min=0).cumsum(axis=1), battery.mwh)), axis=1, prepend=0)
        for mwh in (rise, fall)
    )
    values = np.zeros((len(prices), stored_energy.CELLS))
    fill, keep = np.zeros((2, *prices.shape))
    for t in range(count - 1, -1, -1):
        fill[:, t], keep[:, t] = stored_energy.wanted_cells(values, prices[:, t], *terms)
        values = stored_energy.earlier_values(values, expected[:, t], gain[:, t], loss[:, t], *terms)
    levels, level, taken = np.zeros(prices.shape), np.zeros(len(prices)), np.zeros(len(prices))
    for t in range(count):
        wanted = np.clip(level, *(cells[:, t] * battery.mwh / stored_energy.CELLS for cells in (fill, keep)))
        wanted = np.clip(np.minimum(wanted, level + (allowed[:, t] - taken).clip(min=0)), low[:, t], high[:, t])
        levels[:, t] = np.clip(wanted, level - fall[:, t], level + rise[:, t])
        level, taken = levels[:, t], taken + (levels[:, t] - level).clip(min=0)
    return levels
