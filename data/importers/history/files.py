"""What OASIS reports and gridstatus frames share: their files, and rows of load, wind, solar and prices."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from data.catalogue.schema import TIMES, Column, Table
from data.checks.draft import PLACE
from data.importers.common import Draft, refusal
from data.importers.downloads import downloaded_sheets
from data.importers.unused import Tracked, note_unused
from data.problems import InputError
from data.reader.cells import Cells
from data.reader.sheets import Sheet
from data.settings import Settings
from data.spelling import squash

_ROWS = Table(
    "history",
    "One value of a report.",
    (
        *TIMES,
        Column("issued_at", "time", "When a forecast was published.", optional=True),
        Column("area", "text", "Its TAC area, hub or location.", optional=True),
        Column("run", "text", "The OASIS market run.", optional=True),
        Column("resource", "text", "load, wind, solar or lmp.", optional=True),
        Column("mw", "number", "The value; of lmp, a price.", "MW", optional=True),
    ),
)
_HEADINGS = {
    "interval_start": ("intervalstarttimegmt", "intervalstart", "intervalstartlocal", "intervalstartutc"),
    "interval_end": ("intervalendtimegmt", "intervalend", "intervalendlocal", "intervalendutc"),
    "issued_at": ("publishtime", "publishtimelocal", "publishtimeutc", "forecasttime", "forecasttimeutc"),
    "area": (
        *("tacareaname", "tradinghub", "node", "location", "locationname", "loadarea", "zone", "reservezone", "baa"),
    ),
    "run": ("marketrunid", "market"),
}
_INSTANTS = ("time", "timelocal", "timeutc")
_LABELS = (
    r"|unnamed\d+|index.*|time(local|utc)?|.*(start|end)(time)?(gmt|local|utc)?|(publish|forecast)time.*|sced.*"
    "|opr(dt|hr|interval)|label|xmldataitem|.*pos|group|grptype|loadtype|executiontype|nodeid.*|pnode.*|ptid"
    "|location(id|type|shortname)|forecasttype|energy|congestion|loss|ghg"
)
"""Other spellings of a row's time and place, and the parts of a price."""
PRICE = "lmp"
"""Stands for the resource in a row that holds a price."""


def sheets(source: Path) -> Iterator[Sheet]:
    def score(cells: Sequence[str]) -> int:
        return sum(squash(cell) in names for cell in cells for names in (*_HEADINGS.values(), _INSTANTS))

    return downloaded_sheets(source, score, "Ask OASIS for resultformat=6, and a period that has data.")


class Report:
    """A file's columns, under their plain spellings and under the names in `_ROWS`."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.cells = sheet, sheet.cells
        self.columns = Tracked({squash(heading): str(position) for position, heading in enumerate(sheet.headings)})
        self.known = {name: found for name, headings in _HEADINGS.items() if (found := self.first(*headings))}
        self.has_instants = "interval_end" not in self.known
        """Its rows are readings at a time, and not intervals."""
        if start := self.known.get("interval_start") or self.first(*_INSTANTS):
            self.known |= {"interval_start": start, "interval_end": self.known.get("interval_end", start)}
        else:
            wanted = "Interval Start and Interval End, or Time (gridstatus), or INTERVALSTARTTIME_GMT and its end"
            raise self.refusal(f"needs the columns {wanted} (OASIS).")

    def first(self, *headings: str) -> str | None:
        """The column of the first of these that the file has."""
        return next((self.columns[heading] for heading in headings if heading in self.columns), None)

    def refusal(self, message: str) -> InputError:
        return refusal(message, Path(self.sheet.file), self.sheet.header_row)

    def typed(self, zone: str, **columns: pl.Expr) -> pl.DataFrame:
        rows = self.cells.select(*PLACE, **{name: pl.col(at) for name, at in self.known.items()} | columns)
        cells = Cells(_ROWS, self.sheet, rows, Settings(name="history", timezone=zone, first_day=date.today()))
        typed = cells.typed()
        if cells.problems:
            raise InputError(cells.problems)
        return typed

    def note_unread(self, draft: Draft) -> None:
        unread = (at for name, at in self.columns.unread().items() if not re.fullmatch(_LABELS, name))
        given = (self.sheet.headings[int(at)] for at in unread if self.sheet.cells[at].count())
        note_unused(draft, "the files' columns", given, {})
