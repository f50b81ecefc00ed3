"""The demo's load, sun, wind and river as functions of the instant, so a day never depends on the range asked for."""

from collections.abc import Callable
from datetime import timedelta
from functools import cached_property
from zlib import crc32

import numpy as np

from data.calendar import Intervals
from data.series import Floats

_DAY_SECONDS = 86_400
_LATITUDE = np.radians(38)
_WINTER_LOAD = (68, 65, 64, 64, 66, 72, 83, 90, 90, 88, 86, 85, 84, 83, 83, 85, 90, 97, 100, 98, 94, 88, 80, 73)
_SUMMER_LOAD = (66, 62, 60, 59, 59, 62, 66, 71, 75, 79, 83, 87, 91, 94, 97, 99, 100, 100, 99, 96, 92, 86, 78, 71)


class Weather:
    """The weather at the middle of each interval: as it turns out, or as it was foreseen the day before."""

    def __init__(self, intervals: Intervals, timezone: str, *, actual: bool) -> None:
        self._seconds = intervals.start.timestamp() + (np.arange(intervals.count) + 0.5) * intervals.minutes * 60
        self._local = (intervals.starts() + timedelta(minutes=intervals.minutes / 2)).dt.convert_time_zone(timezone).dt
        self._actual = actual

    def noise(self, stream: str, per_day: int) -> Floats:
        """Smooth noise of about unit size, through `per_day` knots that each date seeds."""
        position = self._seconds / _DAY_SECONDS * per_day
        first, last = int(position[0] // per_day), int(position[-1] // per_day) + 1
        knots = np.concatenate([draws(stream, day).standard_normal(per_day) for day in range(first, last + 1)])
        before, share = np.divmod(position, 1)
        index = before.astype(int) - first * per_day
        share = share**2 * (3 - 2 * share)
        return np.clip(knots[index] * (1 - share) + knots[index + 1] * share, -2.2, 2.2)

    def error(self, stream: str, slow: float, fast: float) -> Floats | float:
        """What the day-ahead forecast misses: a drift over hours, and a flutter over minutes."""
        if not self._actual:
            return 0.0
        return slow * self.noise(f"{stream} drift", 4) + fast * self.noise(f"{stream} flutter", 72)

    def season(self, peak_day: int) -> Floats:
        """1 on that day of the year, and 0 half a year later."""
        return (1 + np.cos(2 * np.pi * (self._seconds / _DAY_SECONDS - peak_day) / 365.2425)) / 2

    @cached_property
    def hour(self) -> Floats:
        return self._local.hour().to_numpy() + self._local.minute().to_numpy() / 60

    @cached_property
    def demand(self) -> Floats:
        """System load as a share of a usual summer peak."""
        summer = self.season(205) ** 2
        winter_shape, summer_shape = (
            np.interp(self.hour, np.arange(24) + 0.5, shape, period=24) / 100 for shape in (_WINTER_LOAD, _SUMMER_LOAD)
        )
        usual = (1 - summer) * winter_shape * (0.74 + 0.08 * self.season(10) ** 2) + summer * summer_shape
        weekend = (self._local.weekday().to_numpy() > 5) * np.sin(np.pi * self.hour / 24) ** 2
        return usual * (1 - 0.07 * weekend) * (1 + (0.015 + 0.02 * summer) * self.noise("temperature", 1))

    def load(self, name: str) -> Floats:
        return self.demand * (1 + self.error("load", 0.012, 0.001) + self.error(name, 0.008, 0.002))

    def sun(self, name: str) -> Floats:
        declination = np.radians(23.44) * (2 * self.season(171) - 1)
        from_noon = 2 * np.pi * (self._seconds / _DAY_SECONDS - 20 / 24)
        height = np.sin(_LATITUDE) * np.sin(declination) + np.cos(_LATITUDE) * np.cos(declination) * np.cos(from_noon)
        cloudiness = 0.1 + 0.25 * self.season(15)
        cloud = cloudiness * (0.7 + 0.6 * self.noise("cloud", 2) + self.error(name, 0.3, 0.1))
        return np.tanh(2.2 * np.maximum(height, 0)) * (1 - np.clip(cloud, 0, 0.8))

    def wind(self, name: str) -> Floats:
        evening = np.cos(2 * np.pi * (self.hour - 22) / 24)
        usual = -1.1 + 0.8 * self.season(135) + 0.35 * evening
        strength = usual + 0.8 * self.noise("wind", 1) + 0.4 * self.noise(name, 4) + self.error(name, 0.3, 0.06)
        return 1 / (1 + np.exp(-strength))

    def river(self, name: str) -> Floats:
        return np.clip(0.25 + 0.65 * self.season(130) ** 2 + 0.03 * self.noise(name, 1), 0, 1)


def draws(stream: str, day: int) -> np.random.Generator:
    return np.random.default_rng([crc32(stream.encode()), day % 2**32])


Profile = Callable[[Weather, str], Floats]
