"""The demo's CRR seasons, capacity market and contracts. Tables that the settings don't use are left out."""

from datetime import date

import polars as pl

from data.demo.daily import TIMEZONE, daily_tables
from data.demo.money import read_rows
from data.settings import Settings

Tables = dict[str, pl.DataFrame]

_PATH = "participant,source,sink"
_SEASONAL = {
    "crr_nominations": f"""{_PATH},mw,time_of_use,term
        metro_utility,mesa,coast_lap,150,on,seasonal
        valley_power,north_hub,valley_lap,100,all,seasonal""",
    "crr_bids": f"""{_PATH},to_mw,price,time_of_use,term
        sunward,dunes,valley_hub,300,450,on,seasonal
        seaboard_power,airport,cape_lap,50,3000,off,seasonal""",
}
_WITH_ARRS = {
    "crr_nominations": f"""{_PATH},mw,time_of_use,term,tier,self_scheduled
        metro_utility,north_hub,coast_lap,200,all,seasonal,2,true
        metro_utility,harbor,cape_lap,120,all,seasonal,3,
        valley_power,ridge,valley_lap,200,all,seasonal,3,""",
    "crr_bids": f"""{_PATH},to_mw,price,time_of_use,term,kind
        pacific_bank,north_hub,valley_hub,200,2400,all,seasonal,
        pacific_bank,north_hub,valley_hub,700,1500,all,seasonal,
        cape_power,harbor,cape_lap,150,4200,all,seasonal,
        westwind,ridge,valley_hub,80,2000,off,seasonal,option""",
}
_LONG_TERM = f"""{_PATH},mw,time_of_use,term
    north_coop,falls,north_lap,60,all,long_term"""
_LONG_TERM_YEARS = 10
_WEATHER_YEAR, _EVERY_DAYS = 2025, 5
_CAPACITY = {
    "planning_resources": """resource,forced_outage_rate,maintenance_days,demonstrated_mw
        springs_geo,0.02,10,
        quarry_steam,0.08,30,
        junction_2x1,0.04,20,
        harbor_cc,0.04,20,
        bay_cc,0.04,20,
        cape_ct,0.07,,
        point_ct,0.1,,55
        falls_hydro,0.02,,
        lake_pumped,0.02,,
        mesa_battery,0.01,,
        metro_battery,0.01,,""",
    "capacity_zones": """zone,import_limit_mw,export_limit_mw
        coast,800,
        north,,560""",
    "capacity_offers": """resource,to_mw,price,auction,side
        quarry_steam,200,31000,,
        quarry_steam,290,52000,,
        harbor_cc,380,18000,,
        bay_cc,285,21000,,
        junction_2x1,480,16000,,
        spot_import,209,28000,,
        block_import,114,36000,,
        metro_ct,100,47000,,
        point_ct,60,58000,,
        orchard_ct,40,60000,second,buy""",
    "capacity_peaks": """peak_mw,auction
        2400,base
        2440,first""",
    "capacity_self_supply": """participant,resource
        north_coop,mill_cogen
        north_coop,springs_geo
        north_coop,falls_hydro""",
}
_CONTRACTS = """contract,seller,buyer,location,price,mw,resource,share,kind,premium,market
    baseload,seaboard_power,metro_utility,coast_lap,38,250,,,,,
    solar_ppa,sunward,valley_power,mesa,24,,mesa_solar,0.5,,,
    full_service,river_authority,north_coop,north_lap,33,,north_load,0.9,,,
    spike_cover,summit_energy,metro_utility,coast_lap,70,100,,,cap,1.5,RT"""
_PREMIUMS = """location,premium
    north_hub,-2.5
    coast_lap,1.5
    cape_lap,6"""
_CONTRACT_BIDS = """auction,participant,location,side,to_mw,price
    1,delta_generation,junction,sell,250,32
    1,delta_generation,junction,sell,500,36
    1,granite_power,valley_hub,sell,300,31
    1,granite_power,valley_hub,sell,550,37
    1,westwind,north_hub,sell,120,25
    1,metro_utility,coast_lap,buy,500,45
    1,metro_utility,cape_lap,buy,120,48
    1,valley_power,valley_lap,buy,200,40
    1,valley_power,valley_lap,buy,320,34
    2,border_trading,north_hub,sell,80,32
    2,valley_power,valley_lap,buy,60,38"""


def forward_tables(system: Tables, first: date, last: date, settings: Settings) -> list[Tables]:
    months = pl.date_range(first.replace(day=1), last, "1mo", eager=True).to_frame("month")
    parts = _seasons(months, settings)
    if settings.capacity.studied:
        year = daily_tables(system["resources"], date(_WEATHER_YEAR, 1, 1), date(_WEATHER_YEAR, 12, 31))
        parts.append({"planning_profiles": sample_days(year["forecasts"], TIMEZONE)})
        parts.append({name: read_rows(text) for name, text in _CAPACITY.items()})
    if settings.contracts.differences:
        parts.append({"contracts": read_rows(_CONTRACTS)})
    if settings.contracts.standardised:
        bids = months.join(read_rows(_CONTRACT_BIDS), how="cross")
        parts.append({"contract_bids": bids, "contract_premiums": read_rows(_PREMIUMS)})
    return parts


def sample_days(rows: pl.DataFrame, timezone: str) -> pl.DataFrame:
    """Every fifth day of a year's series, which keeps an editable copy small."""
    return rows.filter(pl.col("interval_start").dt.convert_time_zone(timezone).dt.ordinal_day() % _EVERY_DAYS == 0)


def _seasons(months: pl.DataFrame, settings: Settings) -> list[Tables]:
    """Prices are written for a quarter, and grow with the season."""
    rules, month = settings.crr, pl.col("month")
    into_season = (month.dt.month().cast(pl.Int32) - rules.first_month) % rules.season_months
    seasons = months.select(month.dt.offset_by(pl.format("-{}mo", into_season)).unique(maintain_order=True))
    decade = month.dt.year() // _LONG_TERM_YEARS * _LONG_TERM_YEARS
    decades = seasons.select(month.dt.replace(year=decade).unique(maintain_order=True))
    texts = [*_SEASONAL.items(), *(_WITH_ARRS.items() if rules.allocated == "arrs" else ())]
    priced = pl.col("^price$") * rules.season_months / 3
    return [
        *({name: seasons.join(read_rows(text), how="cross").with_columns(priced)} for name, text in texts),
        {"crr_nominations": decades.join(read_rows(_LONG_TERM), how="cross")},
    ]
