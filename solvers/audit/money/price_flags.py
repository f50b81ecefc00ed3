"""Every suspect price is flagged, and no other."""

import numpy as np

from solvers.audit.money.books import Books
from solvers.audit.money.day import Day
from solvers.audit.money.grid import MINUTES, Laid


def check(day: Day, books: Books) -> None:
    if not day.rules.validate_prices:
        return
    buses, pricing = day.case["buses"]["bus"].to_list(), day.case.settings.pricing
    ahead = Laid(day.rows("lmp", day.ifm.name), "location", buses, day.intervals)("lmp")
    for stage in (stage for stage in day.stages.settled if stage.is_run):
        laid, step = (
            Laid(day.rows("lmp", stage.name), "location", buses, day.intervals),
            stage.interval_minutes // MINUTES,
        )
        price = laid("lmp")
        suspect = (price >= pricing.price_cap - 0.005) | (price <= pricing.price_floor + 0.005)
        counts = ((suspect | (np.abs(price - ahead) > day.rules.suspect_gap)) & laid.present).sum(axis=0)
        found = {day.intervals.at(t): float(counts[t]) for t in range(0, day.intervals.count, step)}
        stored = dict(day.rows("price_flags", stage.name).select("interval_start", "buses").iter_rows())
        books.agree(f"The count of suspect {stage.name} prices", stored, found)
