"""The demo's tables that change from day to day."""

from datetime import date, time, timedelta
from typing import Any

import numpy as np
import polars as pl

from data.calendar import Intervals, day_end, day_start, local_time
from data.demo.weather import Profile, Weather, draws
from data.series import Floats

TIMEZONE = "America/Los_Angeles"
PEAKS_MW = {"north_load": 300, "valley_load": 650, "coast_load": 1150, "cape_load": 230}
"""On a usual summer day."""
_PROFILES: dict[str, Profile] = {"solar": Weather.sun, "wind": Weather.wind, "hydro": Weather.river}
_SELF_SCHEDULED_SHARE = 0.95
_LOAD_BID_PRICE = 30.0
"""The coast's utility bids for the last of its load, and leaves it to real time when the day-ahead price is high."""
_TRIPS = (("harbor_cc", 250.0), ("bay_cc", 180.0), ("airport_ct", 0.0), ("quarry_steam", 200.0), ("sea_cable", 0.0))
_TRIP_CHANCE = 0.12


def daily_tables(resources: pl.DataFrame, first: date, last: date) -> dict[str, pl.DataFrame]:
    hours = _span(first, last, 60)
    forecasts = _series(resources, hours, actual=False)
    coast = forecasts.filter(resource="coast_load").with_columns(market=pl.lit("DA"))
    load_bid = coast.rename({"mw": "to_mw"}).with_columns(price=pl.lit(_LOAD_BID_PRICE))
    days = [first + timedelta(days=offset) for offset in range((last - first).days + 1)]
    bids = pl.concat([load_bid, *_border_bids(hours)], how="diagonal")
    return {
        "forecasts": forecasts,
        "actuals": _series(resources, _span(first, last, 5), actual=True),
        "self_schedules": coast.with_columns((pl.col("mw") * _SELF_SCHEDULED_SHARE).round(1)),
        "energy_bids": bids.sort("resource", "interval_start", "to_mw"),
        "outages": pl.DataFrame([row for day in days for row in _outages(day)], infer_schema_length=None),
        "load_biases": pl.DataFrame([_evening_bias(day) for day in days]),
        "exceptional_dispatches": pl.DataFrame([_test_run(day) for day in days if day.day == 9]),
    }


def _span(first: date, last: date, minutes: int) -> Intervals:
    start = day_start(first, TIMEZONE)
    return Intervals(start, minutes, (day_end(last, TIMEZONE) - start) // timedelta(minutes=minutes))


def _rows(intervals: Intervals, resource: str, **values: Floats) -> pl.DataFrame:
    columns = {name: pl.Series(np.round(series, 1)) for name, series in values.items()}
    return intervals.frame().with_columns(resource=pl.lit(resource), **columns)


def _series(resources: pl.DataFrame, intervals: Intervals, *, actual: bool) -> pl.DataFrame:
    weather = Weather(intervals, TIMEZONE, actual=actual)
    series = {name: peak * weather.load(name) for name, peak in PEAKS_MW.items()}
    for name, fuel, pmax in resources.filter(kind="ver").select("resource", "fuel", "pmax_mw").iter_rows():
        series[name] = pmax * _PROFILES[fuel](weather, name)
    return pl.concat(_rows(intervals, name, mw=mw) for name, mw in series.items())


def _border_bids(hours: Intervals) -> list[pl.DataFrame]:
    """The neighbour's price follows the same heat and sun, and falls with its own spring runoff."""
    weather = Weather(hours, TIMEZONE, actual=False)
    net_load = weather.demand - 0.22 * weather.sun("neighbour")
    price = 56 * net_load - 8 - 6 * weather.season(130) ** 2 + 2.5 * weather.noise("neighbour", 2)
    steps = (("block_import", 120, -1), ("spot_import", 110, 1), ("spot_import", 220, 3), ("block_export", 150, -9))
    return [
        _rows(hours, name, to_mw=np.full(hours.count, float(to_mw)), price=price + margin)
        for name, to_mw, margin in steps
    ]


def _during(day: date, hour: int, hours: int, minute: int = 0) -> dict[str, Any]:
    start = local_time(day, time(hour, minute), TIMEZONE)
    return {"interval_start": start, "interval_end": start + timedelta(hours=hours)}


def _outages(day: date) -> list[dict[str, Any]]:
    rows = []
    if day.month in (4, 10) and 10 <= day.day <= 14:
        rows.append({"element": "north_south", "available_mw": 400.0, **_during(day, 7, 10)})
    if day.day == 20:
        rows.append({"element": "falls-mill", "available_mw": 0.0, **_during(day, 8, 8)})
    chance = draws("trips", day.toordinal())
    if chance.random() < _TRIP_CHANCE:
        element, left_mw = _TRIPS[chance.integers(len(_TRIPS))]
        times = _during(day, int(chance.integers(5, 18)), int(chance.integers(2, 6)), 5 * int(chance.integers(12)))
        rows.append({"element": element, "available_mw": left_mw, "known_at": times["interval_start"], **times})
    return rows


def _evening_bias(day: date) -> dict[str, Any]:
    return {"market": "RUC", "mw": 40.0, **_during(day, 17, 4)}


def _test_run(day: date) -> dict[str, Any]:
    return {"resource": "metro_ct", "min_mw": 40.0, "reason": "monthly test run", **_during(day, 10, 1)}
