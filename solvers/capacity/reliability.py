"""Loss-of-load expectation by Monte Carlo, with no network (ECCO 9.2.3).

A draw is the firm capacity that is not on forced outage, less the load's error. Every draw meets every day, and every
variant of the portfolio meets the same draws, so the difference between two variants has little noise.
"""

from zlib import crc32

import numpy as np

from data.series import Floats
from data.settings.capacity import Capacity
from solvers.capacity.portfolio import YEAR_DAYS, Portfolio
from solvers.capacity.profiles import HOURS

_HOURS_RUN = np.arange(1, HOURS + 1)
_NOISE_MW = 1e-9
_HALVINGS = 50


class Reliability:
    """Where a method takes `kept`, that is the share of each variable or limited unit that is there."""

    def __init__(self, portfolio: Portfolio, rules: Capacity) -> None:
        self._portfolio, load = portfolio, portfolio.load_mw.sum(axis=0)
        self.peak_mw = float(load.max())
        draws = np.random.default_rng(rules.seed).normal(0, rules.load_uncertainty * self.peak_mw, rules.samples)
        firm = portfolio.units.filter(model="firm").select("resource", "installed_mw", "forced_outage_rate")
        for name, mw, rate in firm.sort("resource").iter_rows():
            # A stream for each name, so that adding a unit leaves the others' outages as they were.
            draws += mw * (np.random.default_rng([rules.seed, crc32(name.encode())]).random(rules.samples) >= rate)
        self._draws = np.sort(draws)
        serviced = (portfolio.unforced("installed_mw") * portfolio.is_model("firm")) @ ~portfolio.present
        self._load = load + serviced[:, None]
        self._days_each = YEAR_DAYS / len(load)
        self._all = np.ones(len(portfolio.units))

    def _burdens(self, kept: Floats) -> Floats:
        """By day: the energy of its 1, 2, ... 24 highest hours that is left to the firm units.

        In any k hours a limited unit gives at most k × its power, and at most its energy. Those are the only limits
        on what the limited units can do together.
        """
        portfolio = self._portfolio
        there, variable, limited = kept[:, None] * portfolio.present, *map(portfolio.is_model, ("variable", "limited"))
        net = self._load - np.einsum("ud,udh->dh", there[variable], portfolio.output_mw)
        power, energy = (portfolio.unforced(column)[limited, None] for column in ("installed_mw", "daily_mwh"))
        return np.cumsum(-np.sort(-net), axis=1) - there[limited].T @ np.minimum(power * _HOURS_RUN, energy)

    def _peaks(self, kept: Floats) -> Floats:
        """The least firm capacity that gets through each day."""
        return (self._burdens(kept) / _HOURS_RUN).max(axis=1)

    def _short(self, mw: Floats) -> np.ndarray:
        """How many draws fall short of each."""
        return np.searchsorted(self._draws, mw - _NOISE_MW)

    def _yearly(self, total: float) -> float:
        return float(total * self._days_each / len(self._draws))

    def surplus_mw(self, lole_days: float, kept: Floats | None = None) -> float:
        """The most constant load that can be added while LOLE stays within the standard; negative if it is missed."""
        peaks = self._peaks(self._all if kept is None else kept)
        low, high = self._draws[0] - peaks.max(), self._draws[-1] - peaks.min() + 1
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            within = self._yearly(self._short(peaks + middle).sum()) <= lole_days
            low, high = (middle, high) if within else (low, middle)
        return float(low)

    def indices(self) -> dict[str, float]:
        """LOLE and its standard error; and the hours and energy lost when limited units level the load."""
        from scipy.optimize import isotonic_regression  # Slow to import.

        peaks = np.sort(self._peaks(self._all))
        days_lost = (len(peaks) - np.searchsorted(peaks, self._draws + _NOISE_MW, side="right")) * self._days_each
        hourly = np.diff(self._burdens(self._all), prepend=0)
        levelled = np.array([isotonic_regression(day, increasing=False).x for day in hourly])
        short = self._short(levelled)
        served = np.concatenate([[0], np.cumsum(self._draws)])[short]
        return {
            "lole_days": float(days_lost.mean()),
            "lole_error_days": float(days_lost.std() / np.sqrt(len(days_lost))),
            "lolh_hours": self._yearly(short.sum()),
            "unserved_mwh": max(self._yearly((short * levelled - served).sum()), 0),
        }
