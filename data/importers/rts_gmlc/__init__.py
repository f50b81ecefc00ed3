"""Any system in the format of the Reliability Test System of the Grid Modernization Lab Consortium."""

from pathlib import Path
from statistics import fmean
from zoneinfo import ZoneInfo

from data.case import Case
from data.importers.common import Draft, refusal
from data.importers.rts_gmlc.network import add_load, add_network
from data.importers.rts_gmlc.reserves import add_reserves
from data.importers.rts_gmlc.series import Series
from data.importers.rts_gmlc.source import find_source, read_rows
from data.importers.rts_gmlc.units import add_units


def convert(source: Path) -> tuple[Case, list[str]]:
    folder, draft = find_source(source), Draft()
    buses = read_rows(folder, "bus.csv", key="Bus ID", required=True)
    units = read_rows(folder, "gen.csv", key="GEN UID", required=True)
    areas = {bus.text("Bus ID"): bus.text("Area") for bus in buses}
    longitude = fmean([bus.number("lng") for bus in buses if bus.has("lng")] or [0])
    offset_hours = round(((longitude + 180) % 360 - 180) / 15)
    # The Etc zones count hours west of Greenwich.
    timezone = f"Etc/GMT{-offset_hours:+d}" if offset_hours else "UTC"
    draft.note(f"Every day has 24 hours, so the time zone is {timezone}: standard time at the buses' mean longitude.")
    series = Series(folder, offset_hours)
    add_network(draft, folder, buses)
    if unserved := add_load(draft, buses, series):
        draft.note("Left out, as they have no day-ahead series, the loads at buses", *unserved)
    if "forecasts" not in draft.frames:
        raise refusal('points to no day-ahead "MW Load" series. Add one an area.', folder / "timeseries_pointers.csv")
    first = max(load["interval_start"][0] for load in draft.frames["forecasts"])
    kinds = add_units(draft, units, read_rows(folder, "storage.csv"), areas, series)
    add_reserves(draft, folder, units, kinds, areas, series)
    if unused := series.unused():
        draft.note("Series left out", *unused)
    draft.note('Series are taken to be in MW, so "Scaling Factor" is not applied.')
    draft.note("The source has no initial state, so the first interval is free; nor virtual bids, CRRs or RA plans.")
    first_day = first.astimezone(ZoneInfo(timezone)).date()
    return draft.case(name=source.resolve().name, timezone=timezone, first_day=first_day), draft.notes()
