"""Load, sun, wind and rivers south of the equator."""

from functools import cached_property

import numpy as np

from data.demo.weather import Weather
from data.series import Floats

_MIDSUMMER, _MIDWINTER, _THAW, _RAINS = 15, 190, 345, 195
_WINTER_LOAD = (68, 62, 59, 58, 58, 61, 69, 79, 86, 90, 91, 91, 90, 89, 88, 88, 88, 90, 95, 98, 97, 94, 87, 77)
_SUMMER_LOAD = (72, 66, 62, 60, 59, 60, 64, 71, 80, 87, 92, 95, 97, 98, 100, 100, 99, 96, 91, 89, 91, 94, 89, 81)
_NOON_UTC = 16.7


class SouthernWeather(Weather):
    @cached_property
    def demand(self) -> Floats:
        """Towns' load, as a share of a usual summer peak."""
        summer = self.season(_MIDSUMMER)
        winter_shape, summer_shape = (
            np.interp(self.hour, np.arange(24) + 0.5, shape, period=24) / 100 for shape in (_WINTER_LOAD, _SUMMER_LOAD)
        )
        mild = 4 * summer * (1 - summer)
        usual = ((1 - summer) * 0.96 * winter_shape + summer * summer_shape) * (1 - 0.07 * mild)
        weekend = (self._local.weekday().to_numpy() > 5) * np.sin(np.pi * self.hour / 24) ** 2
        return usual * (1 - 0.14 * weekend) * (1 + 0.02 * self.noise("southern temperature", 1))

    def mixed_load(self, name: str, mining_share: float) -> Floats:
        """Mines run flat, day and night."""
        mines = 0.94 + 0.02 * self.noise(f"{name} mines", 2) + self.error(name, 0.008, 0.002)
        return mining_share * mines + (1 - mining_share) * self.load(name)

    def sun_at(self, name: str, latitude: float) -> Floats:
        """The desert is nearly always clear. Cloud grows southwards, and in winter."""
        declination, place = np.radians(23.44) * (2 * self.season(171) - 1), np.radians(latitude)
        from_noon = 2 * np.pi * (self._seconds / 3600 - _NOON_UTC) / 24
        height = np.sin(place) * np.sin(declination) + np.cos(place) * np.cos(declination) * np.cos(from_noon)
        cloudiness = np.interp(-latitude, (25, 35), (0.04, 0.2)) * (0.5 + 1.3 * self.season(_MIDWINTER))
        cloud = cloudiness * (1 + 0.6 * self.noise(f"{name} cloud", 2) + self.error(name, 0.3, 0.1))
        return 0.88 * np.tanh(2.6 * np.maximum(height, 0)) * (1 - np.clip(cloud, 0, 0.8))

    def wind(self, name: str) -> Floats:
        afternoon = np.cos(2 * np.pi * (self.hour - 18) / 24)
        usual = -1.15 + 0.3 * self.season(290) + 0.4 * afternoon
        strength = usual + 0.7 * self.noise(name, 1) + 0.3 * self.noise(f"{name} gusts", 4)
        return 1 / (1 + np.exp(-strength - self.error(name, 0.2, 0.04)))

    def runoff(self, name: str, latitude: float) -> Floats:
        """As a share of the year's mean. Snow feeds the northern rivers in summer, and rain the southern in winter."""
        snow = np.interp(-latitude, (34, 40), (0.9, 0.1))
        usual = 0.4 + 1.6 * (snow * self.season(_THAW) ** 2 + (1 - snow) * self.season(_RAINS) ** 2)
        return usual * np.exp(0.1 * self.noise(f"{name} rain", 1) + self.error(name, 0.02, 0))

    def dryness(self) -> Floats:
        """1 at the end of the dry season, when stored water is dearest, and 0 in the thaw."""
        return self.season(120)
