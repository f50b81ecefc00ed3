"""The link to the daily markets: committed capacity must offer (ECCO 9.2.1)."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from data.case import Case
from data.results import Results
from data.series import Floats


def committed_mw(case: Case, day: date, results: Results, resources: Sequence[str]) -> Floats:
    """What each resource must offer, as a column. Look-ahead into the next month keeps this month's duty."""
    if not case.settings.capacity.auctioned:
        return np.zeros((len(resources), 1))
    month = day.replace(day=1)
    if results.read("capacity_prices", month).is_empty():
        raise RuntimeError(f"The markets of {day} need the month's capacity auction, which has not run.")
    owed = dict(results.read("capacity_obligations", month).select("resource", "must_offer_mw").iter_rows())
    return np.array([owed.get(name, 0.0) for name in resources]).reshape(-1, 1)
