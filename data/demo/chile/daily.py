"""The `chile` case's tables that change from day to day."""

from datetime import date, time, timedelta
from typing import Any

import numpy as np
import polars as pl

from data.calendar import Intervals, day_end, day_start, local_time
from data.demo.bundle import Tables
from data.demo.chile.weather import SouthernWeather
from data.demo.weather import draws

TIMEZONE = "America/Santiago"
_LOADS = {
    "norte_grande_load": (2750, 0.85),
    "norte_chico_load": (1150, 0.6),
    "centro_load": (5000, 0.08),
    "sur_load": (1700, 0.2),
    "austral_load": (750, 0.05),
}
"""MW at a usual summer peak, and the share of it that is mines and mills."""
_LATITUDES = {"salar": -20.4, "pampa": -22.4, "desierto": -26.6, "valle": -34.3, "lagos": -39.8}
_RUN_OF_RIVER_SHARE = 0.45
_INFLOWS = {
    "laguna_alta": (45, -35.7),
    "alta_forebay": (35, -35.7),
    "alta_intake": (15, -35.7),
    "lago_grande": (55, -37.3),
    "grande_forebay": (30, -37.3),
    "embalse_bravo": (170, -38),
    "bravo_forebay": (35, -38),
    "bravo_intake": (50, -38),
    "lago_austral": (45, -41.4),
}
"""Mean m³/s, and latitude."""
_WATER_VALUES = {"laguna_alta": 72, "lago_grande": 76, "embalse_bravo": 64, "lago_austral": 70}
"""$/MWh, over the year, at a middling level."""
_BY_LEVEL = ((0.15, 1.6), (0.3, 1.2), (0.7, 1), (0.9, 0.8), (1, 0.5))
"""Up to each share of a lake's range, what its water is worth against that."""
_IRRIGATION_M3S = {"laguna_alta": 30, "lago_grande": 40}
_IRRIGATION_MONTHS = (11, 12, 1, 2, 3)
_HYDRO_BIDS = {
    "alta_dam": ("laguna_alta", 0.98, 1.04),
    "grande_dam": ("lago_grande", 1.0, 1.15),
    "bravo_dam": ("embalse_bravo", 0.97, 1.03),
    "canal_dam": ("lago_austral", 1.02, 1.3),
}
"""Each half of a dam's range, as a share of the posted value. Two owners ask for more than the band allows."""
_OVERHAULS = ("puerto_coal_1", "bahia_coal", "confluencia_coal")
_TRIPS = (("puerto_coal_2", 400.0), ("bahia_cc_1", 600.0), ("desierto_coal", 350.0), ("bravo_dam", 450.0))
_TRIP_CHANCE = 0.12


def daily_tables(system: Tables, first: date, last: date) -> Tables:
    hours = _span(first, last, 60)
    days = [first + timedelta(days=offset) for offset in range((last - first).days + 1)]
    months = _months(first, last)
    return {
        "forecasts": series(system["resources"], hours, actual=False),
        "actuals": series(system["resources"], _span(first, last, 5), actual=True),
        "inflows": pl.concat([_inflows(hours, "DA"), _inflows(hours, "RT")]),
        "minimum_releases": _irrigation(months),
        "water_values": _water_values(system["reservoirs"], months),
        "energy_bids": _hydro_bids(system["resources"], months),
        "outages": pl.DataFrame([row for day in days for row in _outages(day)], infer_schema_length=None),
    }


def _span(first: date, last: date, minutes: int) -> Intervals:
    start = day_start(first, TIMEZONE)
    return Intervals(start, minutes, (day_end(last, TIMEZONE) - start) // timedelta(minutes=minutes))


def series(resources: pl.DataFrame, intervals: Intervals, *, actual: bool) -> pl.DataFrame:
    """Load and VER, as foreseen or as they turn out."""
    weather = SouthernWeather(intervals, TIMEZONE, actual=actual)
    mw = {name: peak * weather.mixed_load(name, mines) for name, (peak, mines) in _LOADS.items()}
    for name, bus, fuel, pmax in resources.filter(kind="ver").select("resource", "location", "fuel", "pmax_mw").rows():
        if fuel == "hydro":
            mw[name] = pmax * np.minimum(_RUN_OF_RIVER_SHARE * weather.runoff(name, _LATITUDES[bus]), 1)
        else:
            mw[name] = pmax * (weather.sun_at(name, _LATITUDES[bus]) if fuel == "solar" else weather.wind(name))
    frame = intervals.frame()
    return pl.concat(frame.with_columns(resource=pl.lit(name), mw=np.round(each, 1)) for name, each in mw.items())


def _inflows(hours: Intervals, market: str) -> pl.DataFrame:
    weather, frame = SouthernWeather(hours, TIMEZONE, actual=market == "RT"), hours.frame()
    flows = {name: np.round(mean * weather.runoff(name, latitude), 1) for name, (mean, latitude) in _INFLOWS.items()}
    return pl.concat(
        frame.with_columns(reservoir=pl.lit(n), m3s=m3s, market=pl.lit(market)) for n, m3s in flows.items()
    )


def _months(first: date, last: date) -> pl.DataFrame:
    """Each month's span, and how dear water is in it against the year's mean."""
    rows = []
    for month in pl.date_range(first.replace(day=1), last, "1mo", eager=True):
        start, end = (day_start(day, TIMEZONE) for day in (month, (month + timedelta(days=31)).replace(day=1)))
        middle = SouthernWeather(Intervals(start + (end - start) / 2, 60, 1), TIMEZONE, actual=False)
        rows.append((start, end, month.month, 0.85 + 0.3 * middle.dryness()[0]))
    return pl.DataFrame(rows, ["interval_start", "interval_end", "month", "season"], orient="row")


def _each_month(months: pl.DataFrame, rows: list[dict[str, Any]]) -> pl.DataFrame:
    priced = pl.DataFrame(rows).join(months, how="cross")
    return priced.with_columns((pl.col("price") * pl.col("season")).round(1)).drop("month", "season")


def _water_values(reservoirs: pl.DataFrame, months: pl.DataFrame) -> pl.DataFrame:
    lakes = reservoirs.filter(pl.col("reservoir").is_in(list(_WATER_VALUES))).select("reservoir", "min_hm3", "max_hm3")
    rows = [
        {"reservoir": name, "to_hm3": least + share * (most - least), "price": float(worth * _WATER_VALUES[name])}
        for name, least, most in lakes.rows()
        for share, worth in _BY_LEVEL
    ]
    return _each_month(months, rows)


def _hydro_bids(resources: pl.DataFrame, months: pl.DataFrame) -> pl.DataFrame:
    pmax = dict(resources.select("resource", "pmax_mw").rows())
    rows = [
        {"resource": name, "to_mw": pmax[name] * half / 2, "price": share * _WATER_VALUES[lake]}
        for name, (lake, *shares) in _HYDRO_BIDS.items()
        for half, share in enumerate(shares, 1)
    ]
    return _each_month(months, rows)


def _irrigation(months: pl.DataFrame) -> pl.DataFrame:
    needs = pl.DataFrame({"reservoir": list(_IRRIGATION_M3S), "m3s": list(_IRRIGATION_M3S.values())})
    return needs.join(months.filter(pl.col("month").is_in(_IRRIGATION_MONTHS)), how="cross").drop("month", "season")


def _outages(day: date) -> list[dict[str, Any]]:
    """Each month one coal plant has half its units in overhaul. On about one day in eight, something trips."""
    times = {"interval_start": day_start(day, TIMEZONE), "interval_end": day_end(day, TIMEZONE)}
    planned = {"element": _OVERHAULS[day.month % len(_OVERHAULS)], "available_mw": 400.0, **times}
    chance = draws("southern trips", day.toordinal())
    if chance.random() >= _TRIP_CHANCE:
        return [planned]
    element, left_mw = _TRIPS[chance.integers(len(_TRIPS))]
    start = local_time(day, time(int(chance.integers(5, 20)), 5 * int(chance.integers(12))), TIMEZONE)
    times = {"interval_start": start, "interval_end": start + timedelta(hours=int(chance.integers(2, 5)))}
    return [planned, {"element": element, "available_mw": left_mw, "known_at": start, **times}]
