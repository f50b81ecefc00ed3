"""Stored forecasts, as each run of a market sees them."""

from datetime import date

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.results import Results
from data.series import Floats, indices


class StoredForecasts:
    """One market's vintages, as the forecast steps stored them, for a list of resources."""

    def __init__(
        self, results: Results, day: date, market: str, names: list[str], expected: np.ndarray, intervals: Intervals
    ) -> None:
        rows = pl.concat(results.read(f"{kind}_forecast", day) for kind in ("load", "ver")).filter(market=market)
        self._size, self._members = len(names), np.flatnonzero(expected)
        member = indices(rows["resource"], [names[index] for index in self._members])
        run = rows["issued_at"].rank("dense").to_numpy().astype(np.int64) - 1
        ahead = np.round(intervals.position(rows["interval_start"])).astype(np.int64) - run
        self._mw = np.full((run.max(initial=0) + 1, len(self._members), ahead.max(initial=0) + 1), np.nan)
        self._mw[run[member >= 0], member[member >= 0], ahead[member >= 0]] = rows["mw"].to_numpy()[member >= 0]
        if np.isnan(self._mw[:, :, 0]).any():
            raise RuntimeError(f"{day} has no {market} forecast for some resources. Run its forecasts again.")

    def of_run(self, run: int, count: int) -> Floats:
        """By resource and interval, 0 for resources without one; cut short where the data end."""
        if not len(self._members):
            return np.zeros((self._size, count))
        mw = self._mw[run, :, :count]
        known = int(np.append(np.isnan(mw).any(axis=0), True).argmax())
        values = np.zeros((self._size, known))
        values[self._members] = mw[:, :known]
        return values
