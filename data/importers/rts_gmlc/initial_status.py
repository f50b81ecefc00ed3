"""Prescient's `initial_status.csv`: a column a unit, and rows of hours on or off, MW and MVAr."""

from typing import Any

from data.importers.common import BARELY_ON_MW, Draft, refusal
from data.importers.rts_gmlc.source import Row, Source

FILE = "initial_status.csv"


def initial_columns(draft: Draft, source: Source, unit: Row) -> dict[str, Any]:
    """Hours are negative for a unit that is off. One that is on with no output given is at its minimum."""
    name, rows = unit.text("GEN UID"), source.rows(FILE)
    if not rows or not rows[0].has(name):
        draft.note("With no initial state in the source, the first interval is free", name)
        return {}
    if (hours := rows[0].number(name)) == 0:
        raise rows[0].problem(name, "is 0. Give the hours that the unit has been on, or minus those off.")
    pmin, pmax = unit.number("PMin MW", 0), unit.number("PMax MW")
    low, high = (pmin, pmax) if hours > 0 else (0, 0)
    mw = rows[1].number(name, low) if len(rows) > 1 else low
    if not low <= mw <= high:
        draft.note(f"The output in {FILE} is moved to the nearer limit, which is 0 for a unit that is off", name)
    mw = min(max(mw, low), high) or (BARELY_ON_MW if hours > 0 else 0)
    return {"initial_mw": mw, "initial_minutes": round(abs(hours) * 60, 6)}


def note_other_columns(draft: Draft, source: Source) -> list[Row]:
    """Returns the file's rows, all of which are then accounted for."""
    rows = source.rows(FILE)
    if rows and not any(rows[0].glance().has(unit.text("GEN UID")) for unit in source.rows("gen.csv")):
        raise refusal("has no unit of gen.csv in its header. Put their names in the first row.", rows[0].file, 1)
    for key, text in rows[0].cells.unread().items() if rows else ():
        if text:
            draft.note(f"Left out of {FILE}, as they are not fuelled units of gen.csv", rows[0].headings[key])
    if len(rows) > 2:
        draft.note(f"The rows of {FILE} after the second, of reactive power, are left out.")
    return rows
