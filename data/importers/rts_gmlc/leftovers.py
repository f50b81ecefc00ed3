"""What an RTS-GMLC system sets that the import did not read."""

from data.importers.common import Draft
from data.importers.rts_gmlc.source import BLANKS, Row, Source
from data.importers.unused import NO_EFFECT, note_unused

_REASONS = {
    NO_EFFECT: "Bus Name|Gen ID|Unit Group|Category|Description|Sub Area|Zone|BaseKV|Length|Storage|Scaling Factor"
    "|GEN UID|V Mag|V Angle|MW Inj|MVAR Inj",
    "a case lists its outages, and draws none": r"MTT[FR] .*|.*OutRate|Duration|.* FOR .*|Line Outage .*|.* Maint .*"
    "|.* Switching Time .*",
    "only CO2 is counted": "Emissions (?!CO2).*|Fuel Sulfur .*",
    "no market or check uses such electrical data": "Damping Ratio|Inertia .*|Base MVA|(Transformer|Unit) X p.u."
    "|Bus Type|Control Mode|R (Line|Compound)|V Mag kV|Margin|Metered end|(From|To) .*|Rating MVA",
    "the short-term (STE) rating is used": "LTE Rating",
}
_PARAMETERS = ("Period_Resolution", "Reserve_Products")


def note_leftovers(draft: Draft, source: Source, pointed_to: set[str], left_out: set[Row]) -> None:
    """`left_out` are the rows that a note names as a whole."""
    for name, rows in source.tables.items():
        for row in rows:
            if name == "simulation_objects.csv" and (key := row.text("Simulation_Parameters")) not in _PARAMETERS:
                draft.note_all(f"Left out of {name}, as market.toml sets the runs", key)
            elif row not in left_out and name != "timeseries_pointers.csv":
                unread = (row.headings[key] for key, text in row.cells.unread().items() if _is_set(text))
                note_unused(draft, name, unread, _REASONS, next(iter(row.cells.given.values())))
    files = sorted(path.name for path in source.folder.glob("[!.~]*") if path.suffix.lower() == ".csv")
    note_unused(draft, "the folder", (name for name in files if name.lower() not in {*source.tables, *pointed_to}), {})


def _is_set(text: str) -> bool:
    return text.lower() not in BLANKS and bool(text.strip("0."))
