"""The published prices among an operator's files, as `observed_prices`."""

import polars as pl

from data.checks.draft import name_rows
from data.importers.common import Draft
from data.problems import InputError

_MARKETS = {
    "DAM": "DA",
    "DAY_AHEAD_HOURLY": "DA",
    "RTM": "RT",
    "REAL_TIME_5_MIN": "RT",
    "REAL_TIME_SCED": "RT",
    "RTPD": "RT",
    "REAL_TIME_15_MIN": "RT",
    "REAL_TIME_HOURLY": "RT",
}
"""By OASIS's market run, or gridstatus's market."""
_STAGE = "(_EX_ANTE|_EX_POST)?(_PRELIM|_FINAL)?$"
"""MISO publishes a market's prices several times."""
_KEY = ("market", "location", "interval_start", "interval_end")
_start, _end = pl.col("interval_start"), pl.col("interval_end")


def add_prices(draft: Draft, rows: pl.DataFrame, zone: str) -> None:
    """Each location becomes a hub on the one bus, so that the case can be scored as it stands."""
    rows = rows.drop_nulls(["interval_start", "interval_end", "area", "mw"]).with_columns(
        market=pl.col("run").str.replace(_STAGE, "").replace_strict(_MARKETS, default=None), location="area", lmp="mw"
    )
    for run in sorted(set(rows.filter(pl.col("market").is_null())["run"].fill_null("a blank market"))):
        draft.note("Only day-ahead and real-time prices are kept. Left out", run)
    rows = rows.drop_nulls("market")
    differing = rows.filter((pl.col("lmp") - pl.first("lmp").over(_KEY)).abs() > 1e-6)
    message = "{location} at {interval_start} has another price elsewhere. Keep one file for each market and period."
    if problems := list(name_rows(differing, None, message, zone)):
        raise InputError(problems)
    rows = rows.unique(_KEY, keep="first").sort(_KEY)
    day = _start.dt.convert_time_zone(zone).dt.date()
    kept = rows.filter(_end - _start == (_end - _start).min().over("market", "location", day))
    if len(kept) < len(rows):
        draft.note("Where a day has a market's prices at two resolutions, the finer are kept.")
    draft.extend("observed_prices", kept.select(*_KEY, "lmp"))
    for location in sorted(set(kept["location"]) - {"system"}):
        draft.add("aggregates", location=location, kind="hub", bus="system", weight=1)
        draft.note("Prices are in observed_prices, each at a hub on the one bus", location)
