"""An xlsx workbook's cells, as the text that a CSV file would hold."""

import re
import warnings
import zipfile
from contextlib import closing
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from data.problems import InputError, Problem
from data.reader import limits

EXACT = "\ue000"
"""Ends a cell that holds a number with three decimals, whose point could be taken for a thousands separator."""
_UNCALCULATED = "=(a formula with no saved result)"


def read_workbook(path: Path, file: str) -> dict[str, list[list[str]]]:
    """The rows of each visible sheet."""
    try:
        with zipfile.ZipFile(path) as archive:
            unzipped = sum(member.file_size for member in archive.infolist())
            limits.require(unzipped, limits.TEXT_BYTES, "bytes once unzipped", file, "Save it as CSV or Parquet.")
            parts = (name for name in archive.namelist() if "worksheets/" in name)
            has_formulas = any(re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in parts)
        sheets = _read(path, results=True)
        if has_formulas:
            _mark_uncalculated(sheets, _read(path, results=False))
    except (InputError, OSError):
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise.
        message = "is not an xlsx workbook that can be opened. Save it again as xlsx, with no password."
        raise InputError([Problem(message, file)]) from None
    return {name: [[cell or "" for cell in row] for row in rows] for name, rows in sheets.items()}


Cells = dict[str, list[list[str | None]]]


def _read(path: Path, *, results: bool) -> Cells:
    from openpyxl import load_workbook

    sheets = {}
    with warnings.catch_warnings(action="ignore"), closing(load_workbook(path, True, data_only=results)) as book:
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                # Some programs state the used range wrongly, which would cut rows off.
                sheet.reset_dimensions()
                sheets[sheet.title] = [[_text(cell) for cell in row] for row in sheet.iter_rows()]
    return sheets


def _mark_uncalculated(results: Cells, formulas: Cells) -> None:
    for name, rows in results.items():
        for row, written in zip(rows, formulas[name], strict=True):
            row[:] = [_UNCALCULATED if cell is None and text else cell for cell, text in zip(row, written, strict=True)]


def _text(cell: Any) -> str | None:
    value = cell.value
    if value is None:
        return "" if cell.data_type in ("s", "str") else None
    if isinstance(value, datetime):
        # Times are stored as fractions of a day, and those made by adding 1/24 drift.
        return (value + timedelta(seconds=0.5)).replace(microsecond=0).isoformat()
    if isinstance(value, time):
        return value.isoformat(timespec="minutes")
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if value == int(value):
        return str(int(value)).zfill(len(cell.number_format) if set(cell.number_format) == {"0"} else 0)
    return repr(value) + (EXACT if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", repr(value)) else "")
