"""The demo's congestion revenue rights and resource adequacy plans."""

from datetime import date

import polars as pl

_CRRS = (
    ("cape_hedge", "metro_utility", "harbor", "cape_lap", 90.0, "obligation", "all"),
    ("coast_hedge", "metro_utility", "north_hub", "coast_lap", 200.0, "obligation", "on"),
    ("valley_hedge", "valley_power", "falls", "valley_lap", 120.0, "obligation", "all"),
    ("solar_option", "sunward", "mesa", "junction", 100.0, "option", "on"),
)
_PEAKS_MW = {"north_coop": 300.0, "valley_power": 650.0, "metro_utility": 1380.0}
_SHOWINGS = (
    # Entity, resource, MW shown, MW that the supplier confirms.
    ("north_coop", "springs_geo", 140.0, 140.0),
    ("north_coop", "mill_cogen", 70.0, 70.0),
    ("north_coop", "falls_hydro", 140.0, 140.0),
    ("valley_power", "quarry_steam", 320.0, 320.0),
    ("valley_power", "junction_2x1", 330.0, 330.0),
    ("valley_power", "orchard_ct", 100.0, 80.0),
    ("metro_utility", "harbor_cc", 400.0, 400.0),
    ("metro_utility", "bay_cc", 300.0, 300.0),
    ("metro_utility", "junction_2x1", 170.0, 170.0),
    ("metro_utility", "airport_ct", 120.0, 120.0),
    ("metro_utility", "cape_ct", 110.0, 110.0),
    ("metro_utility", "point_ct", 70.0, 70.0),
    ("metro_utility", "spot_import", 220.0, 220.0),
    ("metro_utility", "lake_pumped", 100.0, 100.0),
    ("metro_utility", "mesa_solar", 60.0, 60.0),
    ("metro_utility", "ridge_wind", 70.0, 70.0),
)


def money_tables(first: date, last: date) -> dict[str, pl.DataFrame]:
    """The tables for the months that the days from `first` to `last` fall in."""
    months = pl.date_range(first.replace(day=1), last, "1mo", eager=True).to_frame("month")
    showings = pl.DataFrame(_SHOWINGS, ["participant", "resource", "shown", "confirmed"], orient="row")
    plans = months.join(showings, how="cross")
    peaks = pl.DataFrame({"participant": list(_PEAKS_MW), "peak_mw": list(_PEAKS_MW.values())})
    crr_columns = ["crr", "participant", "source", "sink", "mw", "kind", "time_of_use"]
    return {
        "crrs": pl.DataFrame(_CRRS, crr_columns, orient="row"),
        "ra_plans": plans.drop("confirmed").rename({"shown": "mw"}),
        "supply_plans": plans.drop("shown").rename({"confirmed": "mw"}),
        "ra_requirements": months.join(peaks, how="cross"),
    }
