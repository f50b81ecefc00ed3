"""A small system with hourly series, as a user might type it. Its time is nearly all fixed cost."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np

FIRST_DAY = date(2026, 1, 1)
_FILES = {
    "market.toml": f'name = "six buses"\ntimezone = "UTC"\nfirst_day = {FIRST_DAY}',
    "buses.csv": "bus\nb1\nb2\nb3\nb4\nb5\nb6",
    "branches.csv": """branch,from_bus,to_bus,reactance_pu,limit_mw
        l12,b1,b2,0.17,300
        l14,b1,b4,0.26,220
        l23,b2,b3,0.04,250
        l24,b2,b4,0.2,200
        l36,b3,b6,0.02,200
        l45,b4,b5,0.04,250
        l56,b5,b6,0.14,220""",
    "resources.csv": """resource,kind,location,participant,pmin_mw,pmax_mw,start_cost,min_load_cost,min_up_minutes
        coal,thermal,b1,west,80,220,4000,1600,480
        combined_cycle,thermal,b2,west,50,160,1500,1400,240
        turbine,thermal,b6,east,10,90,200,600,60
        engine,thermal,b4,east,0,80,,,
        farm,ver,b5,east,,100,,,
        town,load,b3,utility,,,,,
        city,load,b4,utility,,,,,""",
    "energy_bids.csv": """resource,to_mw,price
        coal,150,19
        coal,220,22
        combined_cycle,110,27
        combined_cycle,160,31
        turbine,90,58
        engine,80,85""",
}


def write_six_buses(folder: Path, days: int) -> Path:
    folder.mkdir(parents=True)
    for name, text in _FILES.items():
        (folder / name).write_text("".join(f"{line.strip()}\n" for line in text.splitlines()))
    hours, draw = np.arange(24 * (days + 1)), np.random.default_rng(1).normal
    load = 270 + 70 * np.sin((hours - 11) * np.pi / 12) + 25 * np.sin(hours / 40)
    forecasts = {"town": 0.35 * load, "city": 0.65 * load, "farm": 45 + 35 * np.sin(hours / 9)}
    actuals = {name: mw * draw(1, 0.02, len(hours)) for name, mw in forecasts.items()}
    midnight = datetime(FIRST_DAY.year, FIRST_DAY.month, FIRST_DAY.day, tzinfo=UTC)
    times = [f"{midnight + timedelta(hours=hour):%Y-%m-%dT%H:%M}" for hour in range(len(hours) + 1)]
    for table, series in (("forecasts", forecasts), ("actuals", actuals)):
        rows = (f"{name},{times[t]},{times[t + 1]},{mw[t]:.2f}\n" for name, mw in series.items() for t in hours)
        (folder / f"{table}.csv").write_text("resource,interval_start,interval_end,mw\n" + "".join(rows))
    return folder
