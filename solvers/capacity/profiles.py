"""The days of load and variable output that stand for a delivery year."""

from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from data.calendar import Intervals, day_start
from data.case import Case
from data.kinds import Trait, kinds_with
from data.problems import InputError, Problem
from data.series import Floats, resample
from data.summaries import profile_rows

HOURS = 24
_MOST_DAYS = 3653


def read_profiles(case: Case) -> dict[str, Floats]:
    """MW by day and hour, on the days that every load and VER covers in full.

    A day of 23 hours repeats its last, and one of 25 loses it.
    """
    rows, timezone = profile_rows(case), case.settings.timezone
    needed = case["resources"].filter(pl.col("kind").is_in(kinds_with(Trait.FORECAST)))["resource"].to_list()
    names = list(dict.fromkeys([*needed, *rows["resource"].unique().sort()]))
    if not names:
        return {}
    if len(rows):
        first, last = (
            instant.astimezone(ZoneInfo(timezone)).date()
            for instant in rows.select(pl.min("interval_start"), pl.max("interval_end")).row(0)
        )
        count = min((last - first).days + 1, _MOST_DAYS)
        starts = [day_start(first + timedelta(days=offset), timezone) for offset in range(count + 1)]
        edges = np.array([(start - starts[0]) // timedelta(hours=1) for start in starts])
        hours = np.minimum(edges[:-1, None] + np.arange(HOURS), edges[1:, None] - 1)
        mw = resample(rows, "resource", names, "mw", Intervals(starts[0], 60, int(edges[-1])))[:, hours]
        whole = np.isfinite(mw[: len(needed)]).all(axis=(0, 2))
        if whole.any():
            return dict(zip(names, np.nan_to_num(mw[:, whole]), strict=True))
    table = "planning_profiles" if len(case["planning_profiles"]) else "forecasts"
    message = "has no whole day that covers every load and VER, as the adequacy study needs. Add rows for one."
    raise InputError([Problem(message, case.file(table))])
