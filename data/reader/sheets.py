"""A CSV, xlsx or Parquet file as a grid of cells under its header. Nothing is interpreted yet."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import polars as pl

from data.checks.draft import PLACE, ROW, placed
from data.problems import InputError, Problem
from data.reader import limits
from data.reader.text import decode
from data.reader.workbook import read_workbook

_DELIMITERS = (",", ";", "\t", "|")
_TITLE_ROWS = 60
_BATCH_ROWS = 50_000
_BLOCK_BYTES = 1 << 20
_SPLIT = "Split it into several files in a folder, or save it as Parquet."

Score = Callable[[Sequence[str]], int]
"""How many of a row's cells are the names of columns."""


@dataclass(frozen=True)
class Sheet:
    file: str
    headings: list[str]
    header_row: int | None
    cells: pl.DataFrame
    """A column for each heading, named by its position, and each row's place."""
    delimiter: str | None = None


def read_sheet(path: Path, file: str, score: Score, most_rows: int, code_page: str | None) -> Sheet:
    try:
        if not path.is_file():
            raise InputError([Problem("is not a file, or is a link to nothing. Replace it or remove it.", file)])
        if path.suffix.lower() == ".parquet":
            return _read_parquet(path, file, most_rows)
        if path.suffix.lower() in (".xlsx", ".xlsm"):
            return _read_xlsx(path, file, score)
        limits.require(path.stat().st_size, limits.TEXT_BYTES, "bytes", file, _SPLIT)
        return _read_csv(decode(path.read_bytes(), file, code_page), file, score)
    except OSError as error:
        cause = error.strerror or error
        raise InputError([Problem(f"can't be opened: {cause}. Check that you may read it.", file)]) from None


def most_rows_in(path: Path, spread: Score) -> int:
    """A bound that is quick to find, as no cell is read. A file that can't be opened is left for its reader."""
    try:
        if path.suffix.lower() == ".parquet":
            scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
            return scan.select(pl.len()).collect().item() * spread(scan.collect_schema().names())
        if not path.is_file() or path.suffix.lower() in (".xlsx", ".xlsm"):
            return path.stat().st_size
        with path.open("rb") as file:
            head = file.read(_BLOCK_BYTES)
            blocks = chain([head], iter(lambda: file.read(_BLOCK_BYTES), b""))
            lines = 1 + sum(max(block.count(b"\n"), block.count(b"\r")) for block in blocks)
    except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return 0
    titles = head.replace(b"\0", b"").decode(errors="replace").split("\n", _TITLE_ROWS)[:_TITLE_ROWS]
    return lines * max(spread([cell.strip('" \r') for cell in re.split("[,;\t|]", line)]) for line in titles)


def _read_parquet(path: Path, file: str, most_rows: int) -> Sheet:
    limits.require(path.stat().st_size, limits.PARQUET_BYTES, "bytes", file, "Keep only the days that you run.")
    try:
        scan = pl.scan_parquet(path, glob=False, hive_partitioning=False)
        rows, headings = scan.select(pl.len()).collect().item(), scan.collect_schema().names()
        limits.require(rows, most_rows, "rows", file, "Keep only what you run.")
        limits.require(rows * len(headings), limits.CELLS, "cells", file, "Keep only what you run.")
        cells = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        raise InputError([Problem("is not a whole Parquet file. Write it again.", file)]) from None
    cells.columns = [str(position) for position in range(len(headings))]
    return Sheet(file, headings, None, placed(cells, file, first_row=1))


def _read_xlsx(path: Path, file: str, score: Score) -> Sheet:
    sheets = read_workbook(path, file)
    scores = {name: _best_row(rows, score)[0] for name, rows in sheets.items()}
    best = [name for name, found in scores.items() if found and found >= min(2, max(scores.values()))]
    if len(best) > 1:
        names = " and ".join(f'"{name}"' for name in best)
        message = f"has this table on the sheets {names}. Keep one, or put each in its own file in a folder."
        raise InputError([Problem(message, file)])
    return _under_header(_grid(sheets[best[0]] if best else next(iter(sheets.values()), []), file), file, score, None)


def _read_csv(text: str, file: str, score: Score) -> Sheet:
    head = text[:2_000_000].split("\n", _TITLE_ROWS)[:_TITLE_ROWS]

    def fit(delimiter: str) -> tuple[int, int]:
        rows = [[cell.strip('" ') for cell in line.split(delimiter)] for line in head]
        found, index = _best_row(rows, score)
        return found, len(rows[index])

    delimiter = max(_DELIMITERS, key=fit)
    grid = _grid(_records(text, delimiter, file), file) if '"' in text else _split(text, delimiter, file)
    return _under_header(grid, file, score, delimiter)


def _records(text: str, delimiter: str, file: str) -> Iterator[list[str]]:
    # Spaces after a closing quote are common and harmless, but strict parsing is what finds a quote left open.
    lines = pl.Series([text]).str.replace_all(rf'" +(\x{ord(delimiter):02x}|\n|$)', '"${1}').item()
    row = 0
    try:
        for record in csv.reader(io.StringIO(lines), delimiter=delimiter, skipinitialspace=True, strict=True):
            row += 1
            yield record
    except csv.Error:
        message = 'has a quotation mark that does not close its cell. Close it, or write one inside a cell as "".'
        raise InputError([Problem(message, file, row + 1)]) from None


def _split(text: str, delimiter: str, file: str) -> pl.DataFrame:
    """Without quotes a line is a row, which is many times faster."""
    lines = pl.Series([text]).str.split("\n")[0]
    width = int(lines.str.count_matches(delimiter, literal=True).to_numpy().max()) + 1
    _require_size(len(lines), width, file)
    return lines.str.splitn(delimiter, width).struct.rename_fields([str(n) for n in range(width)]).struct.unnest()


def _grid(records: Iterable[list[str]], file: str) -> pl.DataFrame:
    parts, rows, widest, remaining = [pl.DataFrame(schema={"0": pl.String})], 0, 1, iter(records)
    while batch := list(islice(remaining, _BATCH_ROWS)):
        rows, widest = rows + len(batch), max(widest, *map(len, batch))
        _require_size(rows, widest, file)
        padded = [record + [""] * (widest - len(record)) for record in batch]
        parts.append(pl.DataFrame(padded, {str(n): pl.String for n in range(widest)}, orient="row"))
    return pl.concat(parts, how="diagonal")


def _require_size(rows: int, columns: int, file: str) -> None:
    limits.require(columns, limits.COLUMNS, "columns", file, _SPLIT)
    limits.require(rows * columns, limits.CELLS, "cells", file, _SPLIT)


def _best_row(rows: Sequence[Sequence[str]], score: Score) -> tuple[int, int]:
    """The highest score among the first rows, and the first row that has it; with none, the first row with text."""
    fits = [(score(row), any(map(str.strip, row))) for row in rows[:_TITLE_ROWS]] or [(0, False)]
    return max(fits)[0], fits.index(max(fits))


def _under_header(grid: pl.DataFrame, file: str, score: Score, delimiter: str | None) -> Sheet:
    """Pass over titles, blank rows, comments and repeats of the header."""
    names = grid.columns
    grid = grid.select(pl.all().str.strip_chars().replace("", None))
    top = [[cell or "" for cell in row] for row in grid.head(_TITLE_ROWS).iter_rows()] or [[""]]
    found, index = _best_row(top, score)
    headings = top[index]
    for number, row in enumerate(top[:index], 1):
        if sum(map(bool, row)) >= max(3, found) and not row[0].startswith("#") and any(map(_is_number, row)):
            message = f"looks like data, but is above the header in row {index + 1}. Move it down, or delete it."
            raise InputError([Problem(message, file, number)])
    filled = pl.sum_horizontal(pl.col(names).is_not_null())
    comment = pl.col("0").str.contains(r"^#(\s|#|$)").fill_null(False) & ((filled == 1) | (pl.col("0") != "#"))
    repeat = pl.all_horizontal(pl.col(n).eq_missing(text or None) for n, text in zip(names, headings, strict=True))
    cells = placed(grid, file, first_row=1).filter(pl.col(ROW) > index + 1, filled > 0, ~comment)
    if sum(map(bool, headings)) > 1:
        cells = cells.filter(~repeat)
    return Sheet(file, headings, index + 1, cells.select(*names, *PLACE), delimiter)


def _is_number(cell: str) -> bool:
    return cell.replace(".", "", 1).replace(",", "", 1).isdigit()
