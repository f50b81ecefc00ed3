"""What each resource has committed and has left, as plans, auctions and transfers follow one another."""

from collections import defaultdict
from datetime import date

import polars as pl

from data.case import Case

_SEEN_MW = 1e-3


def delivery_year(case: Case, day: date) -> int:
    return day.year - (day.month < case.settings.capacity.first_month)


def of_year(rows: pl.DataFrame, year: int, *keys: str) -> pl.DataFrame:
    """For each key, the year's rows, or if it has none, the standing ones."""
    own = pl.col("year").eq_missing(year)
    return rows.filter(own | (pl.col("year").is_null() & ~own.any().over(keys)))


class Book:
    def __init__(self, units: pl.DataFrame) -> None:
        self.units = units
        self.zone: dict[str, str] = dict(units.select("resource", "zone").iter_rows())
        self._accredited: dict[str, float] = dict(units.select("resource", "accredited_mw").iter_rows())
        self.sold: dict[str, float] = dict.fromkeys(self.zone, 0.0)
        self.self_supplied: dict[str, float] = dict.fromkeys(self.zone, 0.0)
        self.cuts: list[dict] = []
        """Rows of `capacity_cuts`."""

    def free_mw(self, resource: str) -> float:
        return max(self._accredited[resource] - self.sold[resource] - self.self_supplied[resource], 0)

    def admit(self, what: str, resource: str, stated_mw: float, most_mw: float) -> float:
        """What is stated, as far as it is there. A cut is recorded."""
        if stated_mw > most_mw + _SEEN_MW:
            self.cuts.append({"what": what, "resource": resource, "stated_mw": stated_mw, "admitted_mw": most_mw})
        return min(stated_mw, most_mw)

    def by_zone(self, mw: dict[str, float]) -> dict[str, float]:
        totals: dict[str, float] = defaultdict(float)
        for resource, own in mw.items():
            totals[self.zone[resource]] += own
        return totals
