"""Load, interchange, wind and prices, as hourly means."""

from datetime import timedelta

import polars as pl

from data.calendar import describe
from data.checks.draft import FILE, name_rows
from data.importers.common import Draft
from data.importers.nyiso.files import HOUR, ZONE
from data.problems import InputError

DAY = pl.col("interval_start").dt.convert_time_zone(ZONE).dt.date().alias("day")
_ZONES = 11
_LONGEST_FILLED_HOURS = 3
_TOTAL_OF_OTHERS = "SCH - HQ_IMPORT_EXPORT"
"""It repeats flows that the Quebec interface has already."""
_at, _start, _name, _value = pl.col("at"), pl.col("interval_start"), pl.col("name"), pl.col("value")


def zonal_load(rows: pl.DataFrame, draft: Draft) -> pl.DataFrame:
    """`value` by `name` and hour, in the hours that have every zone."""
    load = _filled(_hourly(rows), "load", draft)
    if (zones := load["name"].n_unique()) != _ZONES:
        draft.note(f"New York has {_ZONES} zones, and the load has {zones}. Their sum is taken for the whole state's.")
    return load.filter(pl.len().over("interval_start") == zones)


def interchange(rows: pl.DataFrame, draft: Draft) -> pl.DataFrame:
    """`imports` and `exports` by hour, in the hours that have all of that day's interfaces."""
    flows = _filled(_hourly(rows.filter(_name.str.starts_with("SCH -"), _name != _TOTAL_OF_OTHERS)), "flows", draft)
    draft.note_all("Net imports are the sum of these interfaces", *flows["name"].unique().sort())
    days = flows.group_by("name").agg(DAY.n_unique()).filter(pl.col("day") < flows.select(DAY.n_unique()).item())
    for name in days["name"].sort():
        draft.note("These interfaces have no rows on some days, and count as 0 MW then", name)
    flows = flows.filter(pl.len().over("interval_start") == _name.n_unique().over(DAY))
    return flows.group_by("interval_start").agg(imports=_value.clip(0).sum(), exports=(-_value).clip(0).sum())


def wind_output(rows: pl.DataFrame, draft: Draft) -> pl.DataFrame:
    wind = _filled(_hourly(rows.filter(_name == "WIND")), "the fuel mix", draft)
    return wind.select("interval_start", wind=_value.clip(0))


def statewide_prices(rows: pl.DataFrame, load: pl.DataFrame, draft: Draft) -> pl.DataFrame:
    """The zones' `lmp`, weighted by their load, in the hours that have both for every zone."""
    prices = _hourly(rows.filter(_name.is_in(load["name"].unique().to_list())), stamps_end=True)
    both = load.join(prices.rename({"value": "lmp"}), on=["name", "interval_start"], how="left")
    whole = pl.col("lmp").is_not_null().all().over("interval_start")
    for hour in both.filter(~whole, pl.col("lmp").is_not_null())["interval_start"].unique().sort():
        draft.note("An hour that lacks the price of some zone has no observed price", describe(hour, ZONE))
    both = both.filter(whole)
    mean = ((pl.col("lmp") * _value).sum() / _value.sum()).round(4)
    return both.group_by("interval_start").agg(lmp=mean).filter(pl.col("lmp").is_finite()).sort("interval_start")


def _hourly(rows: pl.DataFrame, stamps_end: bool = False) -> pl.DataFrame:
    """Means over time. An hourly report's own value comes before the mean of a five-minute one.

    An hourly stamp begins its hour. A finer one begins its interval too or, with `stamps_end`, ends it.
    """
    rows = rows.drop_nulls("value").with_columns(fine=(_at.dt.truncate("1h") != _at).any().over(FILE))
    key = ("name", "fine", "at")
    differing = rows.filter(~pl.col("fine"), (_value - _value.first().over(key)).abs() > 1e-3)
    message = "{name} at {at} has another value elsewhere. Keep one row for each hour."
    if problems := list(name_rows(differing, None, message, ZONE)):
        raise InputError(problems)
    rows = rows.group_by(key).agg(_value.mean()).sort(key)
    if stamps_end:
        start = pl.when("fine").then(_at - timedelta(seconds=1)).otherwise(_at).dt.truncate("1h")
        span = _at - pl.max_horizontal(_at.shift().over("name", "fine"), start)
    else:
        start = _at.dt.truncate("1h")
        span = pl.min_horizontal(_at.shift(-1).over("name", "fine"), start + HOUR) - _at
    rows = rows.with_columns(
        interval_start=start, seconds=pl.when("fine").then(span.dt.total_seconds()).otherwise(3600)
    )
    seconds = pl.col("seconds")
    means = rows.group_by("name", "fine", "interval_start").agg((_value * seconds).sum() / seconds.sum(), seconds.sum())
    means = means.filter((seconds == 3600) | (not stamps_end)).sort("name", "interval_start", "fine")
    return means.unique(["name", "interval_start"], keep="first", maintain_order=True).drop("fine", "seconds")


def _filled(rows: pl.DataFrame, report: str, draft: Draft) -> pl.DataFrame:
    """With short gaps bridged by a straight line."""
    steps = pl.col("steps")
    gaps = rows.with_columns(
        steps=(_start.shift(-1).over("name") - _start).dt.total_hours(), rise=_value.shift(-1).over("name") - _value
    ).filter(steps.is_between(2, _LONGEST_FILLED_HOURS + 1))
    step = pl.col("step")
    added = gaps.with_columns(step=pl.int_ranges(1, steps)).explode("step", empty_as_null=False)
    added = added.select("name", _start + pl.duration(hours=step), _value + pl.col("rise") * step / steps)
    for hour in added["interval_start"].unique().sort():
        remark = f"Gaps of up to {_LONGEST_FILLED_HOURS} hours in {report} are filled with a straight line"
        draft.note(remark, describe(hour, ZONE))
    return pl.concat([rows, added]).sort("name", "interval_start")
