"""Control performance, from the area control error of each minute."""

from dataclasses import dataclass

import numpy as np

from data.series import Floats
from data.settings.balancing import Balancing

_NINETY_PERCENT = 1.65
"""Standard deviations that hold 90% of a normal error."""


@dataclass(frozen=True)
class Standard:
    rules: Balancing
    peak_mw: float

    @property
    def area_mw_per_hz(self) -> float:
        return 10 * self.rules.bias_share * max(self.peak_mw, 1)

    @property
    def whole_mw_per_hz(self) -> float:
        return max(10 * self.rules.interconnection_bias_mw, self.area_mw_per_hz)

    def frequency_error_hz(self, ace_mw: Floats) -> Floats:
        """Other areas' errors are taken to be unrelated to this one's, so that they average out of CPS1."""
        return ace_mw / self.whole_mw_per_hz

    def scores(self, ace_mw: Floats) -> dict[str, float]:
        burden = np.mean(ace_mw / self.area_mw_per_hz * self.frequency_error_hz(ace_mw))
        l10 = _NINETY_PERCENT * self.rules.ten_minute_error_hz * np.sqrt(self.area_mw_per_hz * self.whole_mw_per_hz)
        beyond = np.abs(ace_mw.reshape(-1, 10).mean(axis=1)) > l10
        return {
            "cps1": float(100 * (2 - burden / self.rules.one_minute_error_hz**2)),
            "cps2": float(100 * (1 - beyond.mean())),
            "l10_mw": float(l10),
            "violations": int(beyond.sum()),
            "inadvertent_mwh": float(ace_mw.sum() / 60),
        }
