"""The one way to clear a small case and read its results. Times are hours from the start of DAY, in UTC.

day = clear(thermal("coal", 200, 20), load(150))
assert day.price("A", 5) == near(20)
"""

from datetime import timedelta

import polars as pl
import pytest

from data.case import Case
from solvers.audit import audit
from solvers.chain import clear_day
from solvers.money import settle_day
from tests.cases import DAY, START, at, make_case
from tests.settled import Settled

_AUDITS = {
    "forecasts": (),
    "mpm": ("mpm",),
    "ifm": ("mpm", "ifm"),
    "ruc": ("mpm", "ifm", "ruc"),
    "rtd": ("mpm", "ifm", "ruc", "fmm", "rtd"),
}


def near(expected, within=1e-3):
    return pytest.approx(expected, abs=within)


def clear(*parts, through="ifm", days=(0,), real_time_hours=None, base=None, **given):
    """Clear a case, or what `make_case` makes of `parts` and `given`. Every step must pass the audit.

    A whole day of real time takes seconds. Unless the test needs settlement or midnight, give `real_time_hours`.
    """
    cleared = Cleared(_case(parts, given), "rtd" if real_time_hours else through, days, real_time_hours, base)
    assert not cleared.failures, cleared.failures
    return cleared


def real_time(*parts, days=(0,), hours=None, **given):
    """As `clear`, through real time, for a fixture that many tests share: one of them looks at `failures`."""
    return Cleared(_case(parts, given), "rtd", days, hours)


def _case(parts, given):
    if parts and isinstance(parts[0], Case):
        assert len(parts) == 1 and not given, "a finished case takes no more parts or settings"
        return parts[0]
    return make_case(*parts, **given)


class Cleared:
    """Days cleared in turn, with what the independent audit found in `failures`."""

    def __init__(self, case, through, days=(0,), real_time_hours=None, base=None):
        self.case, self.results, self.failures = case, None, []
        for day in (DAY + timedelta(days=n) for n in days):
            self.results = clear_day(case, day, self.results, through, real_time_hours, base and base.results)
            for step in ("strategies",) * case.settings.strategies.any + _AUDITS[through]:
                self.failures += audit(case, day, self.results, step, real_time_hours)

    def settle(self, day=DAY):
        """Settle a whole day, which must pass the audit."""
        settled = Settled(settle_day(self.case, day, self.results), day)
        assert not (failures := audit(self.case, day, self.results, "settlement")), failures
        return settled

    def rows(self, table, hour=None, **equal):
        rows = self.results.read(table, DAY, DAY + timedelta(days=9))
        if hour is not None:
            rows = rows.filter((pl.col("interval_start") <= at(hour)) & (pl.col("interval_end") > at(hour)))
        return rows.filter(**equal) if equal else rows

    def _each(self, table, column, hours, **equal):
        values = [self.rows(table, hour, **equal)[column].item() for hour in hours or (0,)]
        return values if len(values) > 1 else values[0]

    def mw(self, resource, *hours, market="IFM", column="mw"):
        return self._each("schedules", column, hours, market=market, resource=resource)

    def on(self, resource, market="IFM"):
        """The stretches that it is committed for, as (from, to) in hours."""
        rows = self.rows("schedules", market=market, resource=resource, committed=True)
        starts, ends = set(rows["interval_start"]), set(rows["interval_end"])
        edges = ([(t - START) / timedelta(hours=1) for t in sorted(own)] for own in (starts - ends, ends - starts))
        return list(zip(*edges, strict=True))

    def price(self, location="A", *hours, market="IFM", part="lmp"):
        return self._each("lmp", part, hours, market=market, location=location)

    def flow(self, branch, *hours, market="IFM"):
        return self._each("flows", "mw", hours, market=market, branch=branch)

    def award(self, resource, product, hour=0, market="IFM", column="mw"):
        return self.rows("reserve_awards", hour, market=market, resource=resource, product=product)[column].sum()

    def reserve_price(self, product, hour=0, market="IFM", region="system"):
        return self.rows("reserve_prices", hour, market=market, region=region, product=product)["price"].item()

    def relaxed(self, hour=0, market="IFM"):
        rows = self.rows("relaxations", hour, market=market)
        return {(kind, element): mw for kind, element, mw in rows.select("kind", "element", "mw").iter_rows()}

    def mitigated(self, resource, hour=0, market="IFM"):
        return dict(self.rows("mitigated_bids", hour, market=market, resource=resource)["to_mw", "price"].iter_rows())

    def notes(self):
        return "\n".join(self.rows("notes")["message"])
