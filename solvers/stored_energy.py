"""What a MWh in store is worth, by state of charge, against a series of prices: its opportunity cost.

The state of charge is cut into equal cells, on an array's last axis. Each holds the value of a MWh there, in $/MWh,
which never rises from empty to full. It is found backwards in time, one interval after another.
"""

import numpy as np

from data.series import Floats

CELLS = 240


def cells_of(mwh: Floats | float, capacity_mwh: float) -> Floats:
    return np.asarray(mwh, dtype=float) * CELLS / capacity_mwh


def earlier_values(
    after: Floats, price: Floats, gain: Floats, loss: Floats, efficiency: float, cycle_cost: float
) -> Floats:
    """The values before an interval, in which the store can gain or lose this many cells, from those after it."""
    buy = (np.asarray(price) / efficiency)[..., None]
    # At a negative price, a store that could do both at once would seem to gain by its own losses.
    sell = np.minimum(np.asarray(price)[..., None] - cycle_cost, buy)
    charged = np.minimum(np.maximum(buy, _shifted(after, gain)), after)
    return np.maximum(charged, np.minimum(sell, _shifted(after, -loss)))


def _shifted(values: Floats, cells: Floats) -> Floats:
    """The value that many cells higher. Nothing can be put in above full, or taken out below empty."""
    ends = np.full((*values.shape[:-1], 1), np.inf)
    places = np.clip(np.arange(1, CELLS + 1) + np.rint(cells).astype(int)[..., None], 0, CELLS + 1)
    return np.take_along_axis(np.concatenate([ends, values, -ends], axis=-1), np.broadcast_to(places, values.shape), -1)


def values_after_each(
    last: Floats, prices: Floats, gain: Floats, loss: Floats, efficiency: float, cycle_cost: float
) -> list[Floats]:
    """The values at the end of each interval, which is the last axis of `prices`. `last` are those of the last."""
    gain, loss = (np.broadcast_to(cells, prices.shape) for cells in (gain, loss))
    values = [last]
    for t in range(prices.shape[-1] - 1, 0, -1):
        values.append(earlier_values(values[-1], prices[..., t], gain[..., t], loss[..., t], efficiency, cycle_cost))
    return values[::-1]


def wanted_cells(values: Floats, price: Floats, efficiency: float, cycle_cost: float) -> tuple[Floats, Floats]:
    """At this price it pays to charge up to the first level, and to discharge down to the second."""
    price = np.asarray(price)[..., None]
    fill = (values > price / efficiency + 1e-9).sum(axis=-1)
    return fill, np.maximum((values >= price - cycle_cost - 1e-9).sum(axis=-1), fill)


def mean_value(values: Floats, low: float, high: float) -> float:
    """Of the cells between two levels of one store; of the nearest cell, where there is none between."""
    first = int(np.clip(round(low), 0, CELLS - 1))
    return float(values[first : max(round(high), first + 1)].mean())
