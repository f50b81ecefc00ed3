"""NYISO's reports, told apart by their headings and read as typed rows."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from data.catalogue.schema import Column, Kind, Table
from data.checks.draft import FILE, PLACE, name_rows
from data.importers.common import Draft, refusal
from data.importers.downloads import downloaded_sheets, note_other_files
from data.importers.unused import NO_EFFECT, note_unused
from data.problems import InputError
from data.reader.cells import Cells
from data.reader.sheets import Sheet
from data.settings import Settings
from data.spelling import squash

ZONE = "America/New_York"
HOUR = timedelta(hours=1)
STEPS, QUARTERS, START_POINTS = range(1, 13), range(1, 5), range(1, 7)


@dataclass(frozen=True)
class _Field:
    name: str
    headings: tuple[str, ...]
    """NYISO's first, then those of other years and of hourly copies."""
    kind: Kind = "number"
    needed: bool = False
    """The file must have the column."""
    filled: bool = False
    """And no row may leave it blank."""


def _key(name: str, kind: Kind, *headings: str) -> _Field:
    return _Field(name, headings, kind, needed=True, filled=True)


def _numbered(name: str, heading: str, numbers: range, needed: bool = False) -> list[_Field]:
    return [_Field(f"{name}{n}", (f"{heading}{n}",), needed=needed and n == 1) for n in numbers]


def _series(names: tuple[str, ...], *values: str) -> tuple[_Field, ...]:
    stamp, clock = _key("at", "time", "Time Stamp"), _Field("clock", ("Time Zone",), "text")
    return _Field("value", values, needed=True), _key("name", "text", *names), stamp, clock


_UNIT = _key("resource", "text", "Masked Gen ID")
_ZONE_NAMES = ("Name", "Zone Name")
_LAYOUTS: dict[str, tuple[_Field, ...]] = {
    "offers": (
        _key("pmax_mw", "number", "Upper Oper Limit"),
        _UNIT,
        _key("at", "time", "Date Time"),
        _key("market", "text", "Market"),
        _key("mode", "integer", "Bid SCHD Type Id"),
        _Field("hours", ("Duration",), "integer"),
        _Field("participant", ("Masked Bidder ID",), "text"),
        _Field("free_start", ("Zero Start-Up Cost",), "flag"),
        _Field("pmin_mw", ("Fixed Min Gen MW",), needed=True),
        _Field("min_load_cost", ("Fixed Min Gen Cost",), needed=True),
        *_numbered("to_mw", "Dispatch MW", STEPS, needed=True),
        *_numbered("price", "Dispatch $/MW", STEPS, needed=True),
        *_numbered("self_mw", "Self Commit MW", QUARTERS, needed=True),
        *(
            _Field(f"{name}_{part}", (f"{heading} {word}",))
            for name, heading in {
                "spin": "10 Min Spin",
                "non_spin": "10 Min Non-Synch",
                "slow_spin": "30 Min Spin",
                "slow_non_spin": "30 Min Non-Synch",
                "regulation": "Regulation",
            }.items()
            for part, word in (("mw", "MW"), ("price", "Cost"))
        ),
    ),
    "commitment": (
        _Field("up_hours", ("Min Run Time",), needed=True),
        _UNIT,
        _Field("down_hours", ("Min Down Time",), needed=True),
        _Field("stops", ("Max Stops per Day",), "integer"),
        _Field("notice_hours", ("Start Up Notification",)),
        _Field("hot_notice_hours", ("Notification Hours To Start 1",)),
        *_numbered("off_hours", "Start Up bid Time ", START_POINTS),
        *_numbered("start_cost", "Start Up bid Cost ", START_POINTS, needed=True),
    ),
    "prices": _series(_ZONE_NAMES, "LBMP ($/MWHr)", "LBMP"),
    "load": _series(_ZONE_NAMES, "Integrated Load", "Load"),
    "flows": _series(("Interface Name",), "Flow (MWH)"),
    "fuels": _series(("Fuel Category",), "Gen MW", "Gen MWh"),
}
_PRICE_FILES = {
    "DA": r"damlbmp|day.?ahead|(?<![a-z])dam?(?![a-z])",
    "RT": r"rtlbmp|real.?time|(?<![a-z])rt(?![a-z])",
}
"""Day-ahead and real-time prices have the same headings, so only a file's name tells them apart."""
_UNREAD = {NO_EFFECT: "|Spare|PTID|Point ?ID|Zone ?ID|Masked Bidder ID|Marginal ?Cost.*"}
"""Labels, and the parts of a price."""
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def _plain(heading: str) -> str:
    """The sign is all that tells a step's price from its MW."""
    return squash(heading.replace("$", "usd"))


_KNOWN = {_plain(heading) for fields in _LAYOUTS.values() for field in fields for heading in field.headings}


def read_reports(source: Path, draft: Draft) -> dict[str, pl.DataFrame]:
    """Rows by report: offers, commitment, load, flows, fuels, and the prices of DA and RT. Absent ones have no key."""

    def score(cells: Sequence[str]) -> int:
        return sum(_plain(cell) in _KNOWN for cell in cells if len(cell) < 60)

    parts = defaultdict(list)
    note_other_files(draft, source)
    for sheet in downloaded_sheets(source, score, "Download the report's CSV archive."):
        if (report := _report_of(sheet)) is None:
            draft.note("These files are none of the reports that are read, and are left out", Path(sheet.file).name)
        elif len(rows := _typed(sheet, report, draft)):
            parts[_market_of(sheet, source) if report == "prices" else report].append(rows)
        else:
            draft.note("These files have no rows", Path(sheet.file).name)
    return {report: pl.concat(frames) for report, frames in parts.items()}


def _positions(sheet: Sheet, report: str) -> dict[str, str]:
    found = {_plain(heading): str(position) for position, heading in reversed(list(enumerate(sheet.headings)))}
    places = {field.name: [found[h] for h in map(_plain, field.headings) if h in found] for field in _LAYOUTS[report]}
    return {name: place[0] for name, place in places.items() if place}


def _report_of(sheet: Sheet) -> str | None:
    """A layout's first field is in no other report."""
    return next((report for report, fields in _LAYOUTS.items() if fields[0].name in _positions(sheet, report)), None)


def _market_of(sheet: Sheet, source: Path) -> str:
    for part in reversed(Path(sheet.file).relative_to(source.parent).parts):
        if len(markets := [market for market, name in _PRICE_FILES.items() if re.search(name, part.lower())]) == 1:
            return markets[0]
    cure = "Keep NYISO's name for it, with damlbmp, rtlbmp or realtime, or move it elsewhere."
    raise refusal(f"has prices, but its name does not say if they are day-ahead or real-time. {cure}", Path(sheet.file))


def _typed(sheet: Sheet, report: str, draft: Draft) -> pl.DataFrame:
    """Each row keeps its place. A problem names the column by the file's own heading."""
    fields, at = _LAYOUTS[report], _positions(sheet, report)
    if missing := [field.headings[0] for field in fields if field.needed and field.name not in at]:
        message = f"has no column {', '.join(missing)}. Use the file as NYISO publishes it."
        raise refusal(message, Path(sheet.file), sheet.header_row)
    rows = sheet.cells.select(*PLACE, **at)
    others = (
        name for n, name in enumerate(sheet.headings) if str(n) not in at.values() and sheet.cells[str(n)].count()
    )
    note_unused(draft, f"the reports of {report}", others, _UNREAD)
    blanks = (
        name_rows(rows.filter(pl.col(field.name).is_null()), field.name, "is blank. Fill it in, or delete the row.")
        for field in fields
        if field.filled
    )
    problems = [problem for found in blanks for problem in found]
    if report == "offers":
        rows = rows.with_columns(_as_iso(rows["at"]))
    elif "at" in at:
        rows = _without_skipped_hour(rows, draft)
    files = {"date_order": "month-first", "repeated_hour": "first"}
    zone = "UTC" if report == "offers" else ZONE
    settings = Settings.model_validate({"name": report, "timezone": zone, "first_day": date.today(), "files": files})
    columns = (Column(field.name, field.kind, "", _unit(field), optional=True) for field in fields)
    cells = Cells(Table(report, "", tuple(columns)), sheet, rows, settings)
    rows = cells.typed()
    if problems := problems + cells.problems:
        headings = {name: sheet.headings[int(position)] for name, position in at.items()}
        raise InputError(replace(each, column=headings.get(each.column or "")) for each in problems)
    if "clock" in rows.columns:
        name = pl.col("name").str.normalize("NFKC").str.to_uppercase().str.strip_chars_end(".")
        # An interface is known by its "SCH - ", which an editor may have given another dash or other spaces.
        name = name.str.replace_all(r"\s*[\p{Pd}\u2212]\s*", " - ")
        return _with_second_pass(rows.with_columns(name))
    # The IDs are numbers, which a spreadsheet may have given a decimal point.
    return rows.with_columns(pl.col("^(resource|participant)$").str.replace(r"\.0+$", ""))


def _unit(field: _Field) -> str:
    return "$" if re.search(r"\$|Cost|LBMP", field.headings[0]) else "MW" if field.kind == "number" else ""


def _as_iso(stamps: pl.Series) -> pl.Series:
    """Offers are stamped as 01DEC2019:05:00:00."""
    if stamps.dtype != pl.String:
        return stamps
    written = {}
    for text in stamps.unique().drop_nulls():
        if (found := re.fullmatch(r"(\d\d)([A-Z]{3})(\d{4}):(.+)", text.upper())) and found[2] in _MONTHS:
            written[text] = f"{found[3]}-{_MONTHS.index(found[2]) + 1:02}-{found[1]}T{found[4]}"
    return stamps.replace(written) if written else stamps


def _without_skipped_hour(rows: pl.DataFrame, draft: Draft) -> pl.DataFrame:
    """A copy with 24 rows on every day has one for the hour that clocks skip."""
    text = rows["at"].cast(pl.String).str.replace(r"^(\d+)/(\d+)/(\d{4})", "${3}-${1}-${2}").str.replace("T", " ")
    minute = text.str.extract(r"^(\d+-\d+-\d+ \d+:\d+)(?::[\d.]+)?$")
    clock = minute.str.to_datetime("%Y-%m-%d %H:%M", strict=False)
    skipped = (
        clock.is_not_null() & clock.dt.replace_time_zone(ZONE, ambiguous="earliest", non_existent="null").is_null()
    )
    if skipped.any():
        draft.note("Rows of the hour that clocks skip are left out", Path(rows[FILE][0]).name)
    return rows.filter(~skipped)


def _with_second_pass(rows: pl.DataFrame) -> pl.DataFrame:
    """As clocks go back, the second 01:00 is marked EST or, where a report has no such column, simply comes later."""
    at = pl.col("at")
    local, later = (each.dt.convert_time_zone(ZONE).dt.replace_time_zone(None) for each in (at, at + HOUR))
    repeats = local == later
    before = pl.when(repeats).then(at).shift()
    # Five-minute reports sometimes give a stamp twice, which is no turn of the clock.
    hourly = (at.dt.minute() == 0).all()
    turned = ((at < before) | (hourly & (at == before))).fill_null(False).cum_max().over("name", local.dt.date())
    second = repeats & (pl.col("clock").str.to_uppercase() == "EST").fill_null(turned)
    return rows.with_columns(pl.when(second).then(at + HOUR).otherwise(at).alias("at")).drop("clock")
