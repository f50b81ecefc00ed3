"""The `chile` case's capacity market and contracts. Tables that the settings don't use are left out."""

from datetime import date

import polars as pl

from data.calendar import Intervals, day_start
from data.demo.bundle import Tables
from data.demo.chile.daily import TIMEZONE, series
from data.demo.forward import sample_days
from data.demo.money import read_rows
from data.settings import Settings

_WEATHER_YEAR = Intervals(day_start(date(2025, 1, 1), TIMEZONE), 60, 8760)
_CAPACITY = {
    # A station of several units is seldom out as a whole. Hydro has the energy of a dry year.
    "planning_resources": """resource,forced_outage_rate,maintenance_days,daily_mwh
        puerto_coal_1,0.04,15,
        puerto_coal_2,0.04,15,
        desierto_coal,0.04,15,
        bahia_coal,0.04,15,
        confluencia_coal,0.04,15,
        puerto_cc,0.02,10,
        bahia_cc_1,0.02,10,
        bahia_cc_2,0.02,10,
        capital_cc,0.03,10,
        desierto_diesel,0.02,,
        valle_diesel,0.01,,
        alta_dam,0.01,,3200
        alta_pond,0.01,,2500
        alta_run,0.01,,1200
        grande_dam,0.01,,3600
        grande_pond,0.01,,1900
        bravo_dam,0.01,,3200
        bravo_pond,0.01,,2200
        bravo_run,0.01,,1300
        canal_dam,0.01,,1500
        pampa_battery,0.01,,
        desierto_battery,0.01,,""",
    "capacity_zones": """zone,import_limit_mw,export_limit_mw
        centro,2600,
        austral,520,""",
    "capacity_offers": """resource,to_mw,price,auction,side
        puerto_coal_1,800,44000,,
        puerto_coal_2,720,56000,,
        desierto_coal,670,48000,,
        bahia_coal,800,52000,,
        confluencia_coal,760,40000,,
        desierto_diesel,980,34000,,
        valle_diesel,900,30000,,
        valle_diesel,1480,62000,,
        canal_diesel,470,38000,,
        pampa_battery,250,36000,,
        confluencia_coal,150,70000,third,buy""",
    "capacity_peaks": """peak_mw,auction
        11500,base
        11650,second""",
}
_CONTRACTS = """contract,seller,buyer,location,price,mw,resource,share,kind,premium,market
    copper_base,boreal,minera_norte,norte_grande_lap,68,1400,,,,,
    copper_solar,solaris,minera_norte,pampa,32,,desierto_solar,0.6,,,
    capital_tender,andina,distribuidora_central,centro_lap,78,,centro_load,0.4,,,
    south_tender,austral,luz_del_sur,sur_lap,72,,sur_load,0.7,,,
    wind_floor,ventisca,distribuidora_central,quebrada,45,,quebrada_wind,0.5,floor,,
    drought_cover,respaldo,luz_del_sur,austral_lap,220,200,,,cap,3,RT"""
_PREMIUMS = """location,premium
    norte_hub,-14
    norte_grande_lap,-13
    centro_hub,2
    centro_lap,3
    austral_lap,8"""
_CONTRACT_BIDS = """auction,participant,location,side,to_mw,price
    1,pacifico,centro_hub,sell,1200,66
    1,pacifico,centro_hub,sell,2200,78
    1,meridional,centro_hub,sell,900,70
    1,boreal,norte_hub,sell,900,60
    1,distribuidora_central,centro_lap,buy,1600,95
    1,distribuidora_central,centro_lap,buy,2200,76
    1,minera_norte,norte_grande_lap,buy,800,72
    1,luz_del_sur,austral_lap,buy,500,98
    2,insular,austral_lap,sell,120,80
    2,luz_del_sur,austral_lap,buy,100,90"""


def forward_tables(system: Tables, first: date, last: date, settings: Settings) -> list[Tables]:
    parts = []
    if settings.capacity.studied:
        profiles = sample_days(series(system["resources"], _WEATHER_YEAR, actual=False), TIMEZONE)
        parts.append({"planning_profiles": profiles} | {name: read_rows(text) for name, text in _CAPACITY.items()})
    if settings.contracts.differences:
        parts.append({"contracts": read_rows(_CONTRACTS)})
    if settings.contracts.standardised:
        months = pl.date_range(first.replace(day=1), last, "1mo", eager=True).to_frame("month")
        bids = months.join(read_rows(_CONTRACT_BIDS), how="cross")
        parts.append({"contract_bids": bids, "contract_premiums": read_rows(_PREMIUMS)})
    return parts
