"""A few days that stand for a long range, each with the number of days that it stands for."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np
from scipy.cluster import hierarchy

from data.case import Case
from data.series import Floats
from solvers.forecast.series import Series

_POINTS = 24


def net_load(case: Case, day: date) -> Floats:
    """The day-ahead forecast of load less VER, at 24 points however long the day is."""
    series, hours = Series(case.in_force(day), day, "load", "ver"), case.intervals(day, 60)
    mw = np.where(series.is_load, 1, -1) @ series.day_ahead(hours)
    return np.interp(np.linspace(0, hours.count - 1, _POINTS), np.arange(hours.count), mw)


def sample_days(case_of: Callable[[date], Case], days: Sequence[date], count: int) -> dict[date, int]:
    """By day, its weight. The weights add up to the number of `days`."""
    places = representatives(np.array([net_load(case_of(day), day) for day in days]), count)
    return {days[place]: weight for place, weight in sorted(places.items())}


def representatives(profiles: Floats, count: int) -> dict[int, int]:
    """Ward's clusters, each by the member nearest its mean. The day of the peak, where scarcity is, stands alone."""
    places = np.arange(len(profiles))
    if count >= len(places):
        return dict.fromkeys(places.tolist(), 1)
    chosen = {int(profiles.max(axis=1).argmax()): 1} if count > 1 else {}
    places = np.setdiff1d(places, list(chosen))
    labels = hierarchy.cut_tree(hierarchy.linkage(profiles[places], "ward"), count - len(chosen))[:, 0]
    for members in (places[labels == label] for label in np.unique(labels)):
        distance = ((profiles[members] - profiles[members].mean(axis=0)) ** 2).sum(axis=1)
        chosen[int(members[distance.argmin()])] = len(members)
    return chosen
