"""The demo's meters, trades, congestion revenue rights and resource adequacy plans."""

from datetime import date, time, timedelta

import numpy as np
import polars as pl

from data.calendar import Intervals, day_end, day_start, local_time
from data.demo.daily import PEAKS_MW, TIMEZONE
from data.demo.weather import Weather

_PATH = "participant,source,sink"
_STANDING = {
    "crrs": f"""crr,{_PATH},mw,kind,time_of_use
        cape_hedge,metro_utility,harbor,cape_lap,40,obligation,all
        coast_hedge,metro_utility,north_hub,coast_lap,120,obligation,on
        valley_hedge,valley_power,falls,valley_lap,80,obligation,all
        solar_option,sunward,mesa,junction,60,option,on""",
    "crr_transfers": """crr,seller,buyer,mw
        valley_hedge,valley_power,river_authority,20""",
    "crr_eligibility": """participant,load_mw
        north_coop,280
        valley_power,600
        metro_utility,1250""",
    "crr_credit_limits": """participant,credit_limit
        border_trading,150000""",
    "local_areas": """local_area,bus
        cape,cape
        cape,point""",
    "trades": """trade,seller,buyer,mw,product,location
        coast_supply,granite_power,metro_utility,100,energy,valley_hub
        spin_swap,north_coop,valley_power,2,spin,""",
}
_MONTHLY = {
    "crr_nominations": f"""{_PATH},mw,time_of_use,tier
        metro_utility,north_hub,coast_lap,260,on,1
        metro_utility,bay,cape_lap,70,all,2
        valley_power,ridge,valley_lap,220,on,1
        north_coop,border,north_lap,120,off,1""",
    "crr_bids": f"""{_PATH},to_mw,price,time_of_use,side
        border_trading,border,valley_hub,250,320,off,buy
        border_trading,border,valley_hub,600,240,off,buy
        westwind,ridge,valley_hub,350,280,off,buy
        cape_power,metro,cape_lap,60,2600,on,buy
        metro_utility,harbor,cape_lap,15,1800,on,sell""",
    "ra_requirements": """participant,peak_mw,flexible_mw
        north_coop,300,40
        valley_power,650,160
        metro_utility,1380,330""",
    "local_requirements": """local_area,mw,participant
        cape,150,metro_utility""",
    "backstop_offers": """resource,mw,price,flexible
        metro_ct,10,3800,true
        falls_hydro,40,4500,true
        mesa_battery,30,9000,true""",
}
_SHOWINGS = """participant,resource,shown,confirmed,flexible_mw,flexible_category,local_area
    north_coop,springs_geo,140,140,,,
    north_coop,mill_cogen,70,70,,,
    north_coop,falls_hydro,140,140,60,base,
    valley_power,quarry_steam,320,320,100,base,
    valley_power,junction_2x1,330,330,,,
    valley_power,orchard_ct,100,80,75,peak,
    metro_utility,harbor_cc,400,400,200,base,
    metro_utility,bay_cc,300,300,,,
    metro_utility,junction_2x1,170,170,,,
    metro_utility,airport_ct,120,120,120,peak,
    metro_utility,cape_ct,110,110,,,cape
    metro_utility,point_ct,70,70,,,cape
    metro_utility,spot_import,220,220,,,
    metro_utility,lake_pumped,100,100,30,super_peak,
    metro_utility,mesa_solar,60,60,,,
    metro_utility,ridge_wind,70,70,,,"""
_ANNUAL_SHARE = 0.95
_RESPONSIVE = "metro_thermostats"
_EVENT_WEEKDAY, _EVENT_HOURS, _EVENT_MW = 2, (18, 20), 10.0


def money_tables(first: date, last: date) -> dict[str, pl.DataFrame]:
    """The tables for the days from `first` to `last`, and for the months that they fall in."""
    months = pl.date_range(first.replace(day=1), last, "1mo", eager=True).to_frame("month")
    days = [first + timedelta(days=offset) for offset in range((last - first).days + 1)]
    parts = [
        *((name, read_rows(text)) for name, text in _STANDING.items()),
        *((name, months.join(read_rows(text), how="cross")) for name, text in _MONTHLY.items()),
        *_plans(months).items(),
        *_outages(days).items(),
        *_metered(days).items(),
    ]
    names = dict.fromkeys(name for name, _ in parts)
    return {name: pl.concat((rows for own, rows in parts if own == name), how="diagonal_relaxed") for name in names}


def read_rows(text: str) -> pl.DataFrame:
    return pl.read_csv("\n".join(line.strip() for line in text.splitlines()).encode())


def _plans(months: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """One supplier confirms less than its buyer shows, which leaves the buyer short and calls for the backstop."""
    rows = months.join(read_rows(_SHOWINGS), how="cross")
    annual = rows.with_columns(pl.col("shown", "confirmed") * _ANNUAL_SHARE, showing=pl.lit("annual"))
    rows = pl.concat([rows, annual], how="diagonal_relaxed")
    return {
        "ra_plans": rows.drop("confirmed").rename({"shown": "mw"}),
        "supply_plans": rows.drop("shown").rename({"confirmed": "mw"}),
    }


def _during(days: list[date], hours: tuple[int, int], **values: str | float) -> pl.DataFrame:
    times = [[local_time(day, time(hour), TIMEZONE) for hour in hours] for day in days]
    rows = pl.DataFrame(
        times, dict.fromkeys(("interval_start", "interval_end"), pl.Datetime("us", "UTC")), orient="row"
    )
    return rows.with_columns(pl.lit(value).alias(name) for name, value in values.items())


def _outages(days: list[date]) -> dict[str, pl.DataFrame]:
    """A turbine is serviced for five days a month. A substitute covers it for the first two."""
    serviced = [day for day in days if 22 <= day.day <= 26]
    covered = [day for day in serviced if day.day <= 23]
    return {
        "outages": _during(serviced, (6, 22), element="orchard_ct", available_mw=0.0),
        "ra_substitutions": _during(covered, (6, 22), resource="orchard_ct", substitute="metro_ct", mw=80.0),
    }


def _metered(days: list[date]) -> dict[str, pl.DataFrame]:
    """A load's meter reads low, a plant runs under its dispatch at noon, and thermostats answer a weekly event."""
    start, end = day_start(days[0], TIMEZONE), day_end(days[-1], TIMEZONE)
    ticks, hours = (Intervals(start, minutes, (end - start) // timedelta(minutes=minutes)) for minutes in (5, 60))
    north = PEAKS_MW["north_load"] * Weather(ticks, TIMEZONE, actual=True).load("north_load")
    local = hours.starts().dt.convert_time_zone(TIMEZONE).dt
    in_event = (
        (local.weekday() == _EVENT_WEEKDAY + 1) & local.hour().is_between(*_EVENT_HOURS, closed="left")
    ).to_numpy()
    customers = 90 * Weather(hours, TIMEZONE, actual=True).load("coast_load") - 0.95 * _EVENT_MW * in_event
    events = [day for day in days if day.weekday() == _EVENT_WEEKDAY]
    low = ticks.frame().with_columns(resource=pl.lit("north_load"), mw=np.round(0.997 * north, 1))
    return {
        "meters": pl.concat([low, _during(days, (12, 13), resource="springs_geo", mw=128.0)]),
        "demand_response_loads": hours.frame().with_columns(resource=pl.lit(_RESPONSIVE), mw=np.round(customers, 1)),
        "self_schedules": _during(events, _EVENT_HOURS, resource=_RESPONSIVE, mw=_EVENT_MW),
    }
