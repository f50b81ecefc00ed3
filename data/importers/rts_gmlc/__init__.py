"""Any system in the format of the Reliability Test System of the Grid Modernization Lab Consortium."""

from pathlib import Path
from statistics import fmean
from zoneinfo import ZoneInfo

from data.case import Case
from data.importers.common import Draft, refusal
from data.importers.rts_gmlc.initial_status import note_other_columns
from data.importers.rts_gmlc.leftovers import note_leftovers
from data.importers.rts_gmlc.network import add_load, add_network
from data.importers.rts_gmlc.reserves import add_reserves
from data.importers.rts_gmlc.series import Series
from data.importers.rts_gmlc.source import Source, find_source
from data.importers.rts_gmlc.units import add_units


def convert(given: Path) -> tuple[Case, list[str]]:
    source, draft = Source(find_source(given)), Draft()
    buses = source.rows("bus.csv", key="Bus ID", required=True)
    units = source.rows("gen.csv", key="GEN UID", required=True)
    areas = {bus.text("Bus ID"): bus.text("Area") for bus in buses}
    longitude = fmean([bus.number("lng") for bus in buses if bus.has("lng")] or [0])
    offset_hours = round(((longitude + 180) % 360 - 180) / 15)
    # The Etc zones count hours west of Greenwich.
    timezone = f"Etc/GMT{-offset_hours:+d}" if offset_hours else "UTC"
    draft.note(f"Every day has 24 hours, so the time zone is {timezone}: standard time at the buses' mean longitude.")
    series = Series(source, offset_hours)
    add_network(draft, source, buses)
    if unserved := add_load(draft, buses, series):
        draft.note("Left out, as they have no day-ahead series, the loads at buses", *unserved)
    if "forecasts" not in draft.frames:
        pointers = source.folder / "timeseries_pointers.csv"
        raise refusal('points to no day-ahead "MW Load" series. Add one an area.', pointers)
    first = max(load["interval_start"][0] for load in draft.frames["forecasts"])
    kinds = add_units(draft, source, units, areas, series)
    add_reserves(draft, source, units, kinds, areas, series)
    if unused := series.unused():
        draft.note_all("Series left out", *unused)
    draft.note('Series are taken to be in MW, so "Scaling Factor" is not applied.')
    draft.note("The source has no virtual bids, CRRs or RA plans.")
    named = {*note_other_columns(draft, source), *(unit for unit in units if unit.text("GEN UID") not in kinds)}
    note_leftovers(draft, source, series.file_names(), named)
    first_day = first.astimezone(ZoneInfo(timezone)).date()
    return draft.case(name=given.resolve().name, timezone=timezone, first_day=first_day), draft.notes()
