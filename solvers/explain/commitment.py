"""Whether a unit's runs paid at the market's prices, and whether one that it didn't make would have."""

from collections.abc import Iterator
from itertools import pairwise
from math import ceil

import numpy as np
import polars as pl

from data.series import Flags, Floats, numbers
from solvers.explain.market import MW, MarketDay


def spans(values: np.ndarray) -> list[slice]:
    """Each stretch of equal values."""
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist(), len(values)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


def dollars(amount: float) -> str:
    return f"${abs(amount):,.0f}"


class Unit:
    """One resource's commitment in one market."""

    def __init__(self, m: MarketDay, r: int) -> None:
        self._m, self._r, self._row = m, r, m.resources.row(r, named=True)
        self._schedule = m["schedules"].filter(resource=m.names[r]).sort("interval_start")
        self._awards = m["reserve_awards"].filter(resource=m.names[r])
        # Results from before the offers were kept have only those in `resources`.
        self._start_cost = numbers(self._schedule["start_bid"], self._row["start_cost"] or 0)
        self._min_load_cost = numbers(self._schedule["min_load_bid"], self._row["min_load_cost"] or 0)

    def verdicts(self) -> Iterator[tuple[slice, str]]:
        """Each stretch on or off, with the case for it. Nothing for a resource that costs nothing to keep on."""
        m, r = self._m, self._r
        if self._row["kind"] != "thermal" and (m.on[r] == (m.available[r] > 0)).all():
            return
        if not any(values.any() for values in (m.pmin[r], self._start_cost, self._min_load_cost)):
            return
        state = np.where(m.available[r] <= MW, 0, np.where(m.on[r], 1, np.where(self._sibling_on(), 2, 3)))
        for span in spans(state):
            if state[span.start] == 1:
                yield span, self._on(span)
            elif state[span.start] == 2:
                yield span, f"Off: {self._row['plant']} ran in another configuration."
            elif state[span.start] == 3:
                yield span, self._off(span)

    def _sibling_on(self) -> Flags:
        plant = self._m.resources["plant"]
        return self._m.on[(plant.is_not_null() & plant.eq_missing(self._row["plant"])).to_numpy()].any(axis=0)

    def _on(self, span: slice) -> str:
        m, r, rows = self._m, self._r, self._schedule[span]
        awards = self._awards.with_columns(margin=pl.col("bought_mw") * (pl.col("price") - pl.col("bid_price")))
        revenue = (m.mw[r] * m.lmp[r] + m.array(awards, "margin")[r])[span].sum() * m.intervals.hours
        margin = revenue - rows.select(pl.sum_horizontal("start_cost", "min_load_cost", "energy_cost").sum()).item()
        text = f"On: at these prices the run {'earns' if margin >= 0 else 'loses'} {dollars(margin)} against its bids."
        if (share := m.share[r, span]).min() < 1:
            text += f" Under relaxed commitment {share.mean():.0%} of it is on, on average."
        if rows["self_committed"].any():
            return f"{text} It committed itself, as must-run or by a self-schedule or self-provision."
        if margin >= 0:
            return text
        if self._lasts() > 1 and span.stop - span.start <= self._lasts():
            return f"{text} Once started it must stay on for {self._row['min_up_minutes']:g} minutes."
        cause = "the commitments made ahead of it" if m.real_time else "a commitment of least cost for the whole system"
        return f"{text} It follows from {cause}."

    def _lasts(self) -> int:
        return max(ceil((self._row["min_up_minutes"] or 0) / self._m.intervals.minutes), 1)

    def _off(self, span: slice) -> str:
        m = self._m
        earned = np.append(0, self._margins()[span].cumsum())
        count, extends = len(earned) - 1, (span.start > 0 and m.on[self._r, span.start - 1], self._on_after(span))
        first, stop = np.triu_indices(count + 1, 1)
        # Lengthening a neighbouring run needs no start, and a run may be cut short by the day's end.
        joined = (extends[0] & (first == 0)) | (extends[1] & (stop == count))
        allowed = joined | (stop - first >= self._lasts()) | (span.start + stop == m.intervals.count)
        if not allowed.any():
            return f"Off: the stretch is shorter than its minimum time on, {self._row['min_up_minutes']:g} minutes."
        start_cost = self._start_cost[span][first]
        best = np.where(allowed, earned[stop] - earned[first] - start_cost * ~joined, -np.inf).max()
        if best <= 0:
            return f"Off: at these prices its best run would lose {dollars(best)}, start and minimum load included."
        return (
            f"Off, although at these prices a run could earn {dollars(best)} if it ramped freely. Running would have "
            "lowered the prices, or its notice, its minimum time off or the solver's gap kept it off."
        )

    def _on_after(self, span: slice) -> bool:
        return bool(self._m.on[self._r, span.stop : span.stop + 1].any())

    def _margins(self) -> Floats:
        """What each interval on would earn from energy, at the best output."""
        m, r = self._m, self._r
        t, start, end, price = (m.steps.filter(r=r)[name].to_numpy() for name in ("t", "from_mw", "to_mw", "price"))
        steps = (np.minimum(end, m.available[r, t]) - start).clip(0) * (m.lmp[r, t] - price).clip(0)
        minimum = m.pmin[r] * m.lmp[r] - self._min_load_cost
        return (minimum + np.bincount(t, steps, m.intervals.count)) * m.intervals.hours
