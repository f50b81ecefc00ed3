"""A case in memory, written as a folder that `read_case` reads back."""

import shutil
import tempfile
from pathlib import Path

import polars as pl

from data.case import Case
from data.catalogue import CASE_TABLES
from data.catalogue.schema import Table
from data.formulas import FORMULA_START
from data.problems import InputError, Problem
from data.settings import Settings
from data.toml_values import inline

MOST_CSV_ROWS = 200_000
"""A longer table is written as Parquet."""


def write_case(case: Case, folder: Path) -> None:
    """Write a new or empty folder. `market.toml` arrives last, so an interrupted write is never taken for a case."""
    folder = Path(folder)
    if folder.exists() and (not folder.is_dir() or any(not p.name.startswith(".") for p in folder.iterdir())):
        raise InputError([Problem("already exists and is not an empty folder. Name a new one.", str(folder))])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
    except OSError as error:
        raise InputError([Problem(f"can't be written: {error.strerror}. Name another folder.", str(folder))]) from None
    try:
        for name, table in CASE_TABLES.items():
            if table.required or not case[name].is_empty():
                write_table(table, case[name], staging, case.settings.timezone)
        (staging / "market.toml").write_text(settings_text(case.settings), encoding="utf-8")
        for path in sorted(staging.iterdir(), key=lambda path: path.suffix == ".toml"):
            path.rename(folder / path.name)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def settings_text(settings: Settings) -> str:
    """`market.toml`, with what differs from its design's preset."""
    values = {"format": settings.format} | settings.stated()
    sections = {name: section for name, section in values.items() if isinstance(section, dict)}
    lines = [f"{name} = {inline(value)}" for name, value in values.items() if name not in sections]
    for name, section in sections.items():
        lines += ["", f"[{name}]", *(f"{key} = {inline(value)}" for key, value in section.items())]
    return "\n".join(lines) + "\n"


def _has_formulas(frame: pl.DataFrame) -> bool:
    """A spreadsheet would run such a name in a CSV file, and an apostrophe before it would make it another name."""
    texts = (column.unique() for column in frame if column.dtype == pl.String)
    return any((each.str.contains(FORMULA_START) & each.cast(float, strict=False).is_null()).any() for each in texts)


def write_table(table: Table, frame: pl.DataFrame, folder: Path, timezone: str) -> None:
    frame = table.conform(frame)
    used = [column for column in table.columns if not column.optional or frame[column.name].count()]
    frame = frame.select(column.name for column in used)
    if len(frame) > MOST_CSV_ROWS or _has_formulas(frame):
        frame.write_parquet(folder / f"{table.name}.parquet")
        return
    for column in used:
        cell = pl.col(column.name)
        if column.kind == "time":
            clock = "%H:%M" if (frame[column.name].dt.epoch("us") % 60_000_000 == 0).all() else "%H:%M:%S%.f"
            frame = frame.with_columns(cell.dt.convert_time_zone(timezone).dt.strftime(f"%Y-%m-%dT{clock}%:z"))
        elif column.kind == "month":
            frame = frame.with_columns(cell.dt.strftime("%Y-%m"))
        elif column.kind == "number":
            frame = frame.with_columns(cell.cast(pl.String).str.strip_suffix(".0"))
    frame.write_csv(folder / f"{table.name}.csv")
