"""Frames as CSV, Parquet and xlsx files, in which a spreadsheet never takes text for a formula."""

from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import polars as pl
import polars.selectors as cs

from data.formulas import FORMULA_START, defuse
from data.problems import InputError, Problem

FORMATS = ("csv", "parquet", "xlsx")
SHEET_ROWS = 1_048_575
"""What a sheet holds under its header."""
_COLUMN_WIDTH = 20


def write(frame: pl.DataFrame, form: str, name: str, target: IO[bytes]) -> None:
    if form == "parquet":
        frame.write_parquet(target)
    elif form == "xlsx":
        write_xlsx({name: frame}, target)
    else:
        write_csv(frame, target)


def defused(frame: pl.DataFrame) -> pl.DataFrame:
    """Text that starts as a formula does gets a leading apostrophe, which a spreadsheet reads as "this is text"."""
    return frame.with_columns(cs.string().str.replace(FORMULA_START, "'${1}")).rename(defuse)


def write_csv(frame: pl.DataFrame, target: Path | IO[bytes]) -> None:
    frame = defused(_flat(frame))
    frame.with_columns(cs.datetime(time_zone="*").dt.strftime("%Y-%m-%d %H:%M:%S%:z")).write_csv(target)


def write_xlsx(sheets: Mapping[str, pl.DataFrame], target: Path | IO[bytes]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, value)
        text.data_type = "s"
        return text

    for name, frame in sheets.items():
        if len(frame) > SHEET_ROWS:
            cure = "Choose fewer days or one market, or write CSV or Parquet."
            raise InputError([Problem(f"{name} has {len(frame):,} rows, and a sheet holds {SHEET_ROWS:,}. {cure}")])
    book = Workbook(write_only=True)
    for name, frame in sheets.items():
        sheet, frame = book.create_sheet(name[:31]), _for_sheet(frame)
        sheet.freeze_panes = "A2"
        for number in range(1, frame.width + 1):
            sheet.column_dimensions[get_column_letter(number)].width = _COLUMN_WIDTH
        sheet.append([cell(heading) for heading in frame.columns])
        for row in frame.iter_rows():
            sheet.append([cell(value) for value in row])
    book.save(target)


def _flat(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(
        cs.list().cast(pl.List(pl.String)).list.join(", "), (cs.categorical() | cs.enum()).cast(pl.String)
    )


def _for_sheet(frame: pl.DataFrame) -> pl.DataFrame:
    """A sheet has no time zones, so times are local, and `utc_offset` tells the two passes of a repeated hour apart."""
    zoned = cs.expand_selector(frame, cs.datetime(time_zone="*"))
    if zoned:
        frame = frame.with_columns(utc_offset=pl.col(zoned[0]).dt.strftime("%:z"))
    return _flat(frame).with_columns(
        pl.col(zoned).dt.replace_time_zone(None),
        cs.string().str.replace_all(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd"),
        cs.float().fill_nan(None),
    )
