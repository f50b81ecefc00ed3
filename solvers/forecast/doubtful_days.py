"""The days whose series may have a gap, found in one pass over each table. Only those need checking one by one."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from data.calendar import day_end, day_start
from data.case import Case
from data.kinds import Trait, kinds_with
from data.series import Ints
from data.summaries import first_issues, resources_with_actuals
from data.time_index import ALWAYS, NEVER, instant, micros
from solvers.forecast.fuel_coverage import fuels_without_bids

_BUILT_FROM_DAYS = 3
"""Whole days of actuals this far back give a forecast for every time of day."""


def may_have_gaps(case: Case, day: date, real_time: bool) -> bool:
    """False only where `check_day` and `fuel_gaps` would find nothing."""
    zone = case.settings.timezone
    start, end = instant(day_start(day, zone)), instant(day_end(day, zone))
    earlier = instant(day_start(day - timedelta(days=_BUILT_FROM_DAYS), zone))
    needed = [(_day_ahead_gaps, start, end), (_gaps_to_build_from, earlier, start)]
    for gaps_of, since, until in [*needed, (_real_time_gaps, start, end)] if real_time else needed:
        gaps = case.remember(gaps_of)
        if ((gaps[0] < until) & (gaps[1] > since)).any():
            return True
    return False


def _day_ahead_gaps(case: Case) -> Ints:
    zone, rows = case.settings.timezone, case["forecasts"]
    if rows["issued_at"].count():
        # A row counts if it was in time for the market of the day that it starts on, and so for any later one.
        day = pl.col("interval_start").dt.convert_time_zone(zone).dt.date()
        days = rows.select(day.unique().drop_nulls()).to_series()
        closes = pl.Series([case.day_ahead_close(each) for each in days], dtype=rows.schema["issued_at"])
        in_time = pl.col("issued_at") <= day.replace_strict(days, closes, default=None)
        rows = rows.filter(pl.col("issued_at").is_null() | in_time)
    built = set(_built(case))
    fuels = case.remember(fuels_without_bids) if case.settings.bids.missing == "cost" else []
    return np.hstack(
        [
            _gaps(rows, "resource", [name for name in _forecast_resources(case) if name not in built]),
            _gaps(case["fuel_prices"], "fuel", fuels),
            _gaps(case["water_values"], "reservoir", case["water_values"]["reservoir"].unique().to_list()),
            _inflow_gaps(case, "DA"),
        ]
    )


def _gaps_to_build_from(case: Case) -> Ints:
    return _gaps(case["actuals"], "resource", _built(case))


def _real_time_gaps(case: Case) -> Ints:
    measured = set(resources_with_actuals(case)["resource"]) & set(_forecast_resources(case))
    return np.hstack([_gaps(case["actuals"], "resource", sorted(measured)), _inflow_gaps(case, "RT")])


def _forecast_resources(case: Case) -> list[str]:
    return case["resources"].filter(pl.col("kind").is_in(kinds_with(Trait.FORECAST)))["resource"].to_list()


def _built(case: Case) -> list[str]:
    """Those with no forecast at all. Any other is in doubt wherever it has none."""
    return sorted(set(_forecast_resources(case)) - set(first_issues(case)["resource"]))


def _inflow_gaps(case: Case, market: str) -> Ints:
    rows = case["inflows"]
    own = rows.filter(pl.col("market").fill_null(market) == market)
    return _gaps(own, "reservoir", rows["reservoir"].unique().to_list())


def _gaps(rows: pl.DataFrame, key: str, names: Sequence[str]) -> Ints:
    """The starts, then the ends, of the times that some name has no row for. A standing row covers all."""
    if not names:
        return np.zeros((2, 0), dtype=np.int64)
    starts, ends = micros(rows["interval_start"], ALWAYS), micros(rows["interval_end"], NEVER)
    # Back-to-back rows of one name count as one, which leaves few to sort.
    begins = (rows[key] != rows[key].shift()).fill_null(True).to_numpy() | (starts != np.roll(ends, 1))
    first, last = np.flatnonzero(begins), np.flatnonzero(np.roll(begins, -1))
    runs = pl.DataFrame({"name": rows[key].gather(first), "start": starts[first], "end": ends[last]})
    closing = pl.DataFrame({"name": names, "start": NEVER, "end": NEVER}, schema=runs.schema)
    runs = pl.concat([runs.filter(pl.col("name").is_in(list(names))), closing]).sort("name", "start")
    covered = pl.col("end").cum_max().shift(fill_value=ALWAYS).over("name")
    return runs.select(covered, "start").filter(pl.col("end") < pl.col("start")).unique().to_numpy().T
