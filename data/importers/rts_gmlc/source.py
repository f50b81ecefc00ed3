"""The files of a system in the RTS-GMLC format."""

import csv
import io
import math
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from data.importers.common import read_text, refusal, some
from data.importers.unused import Tracked
from data.problems import InputError

BLANKS = ("", "na", "nan", "n/a")


def find_source(given: Path) -> Path:
    """The folder with `bus.csv`: the one given, or the only one up to two levels below it."""
    if not given.is_dir():
        raise refusal("is not a folder. Give the folder with bus.csv, or one above it.", given)
    for pattern in ("bus.csv", "*/bus.csv", "*/*/bus.csv"):
        found = sorted(path.parent for path in given.glob(pattern))
        if len(found) > 1:
            found = [folder for folder in found if folder.name == "SourceData"] or found
        if len(found) > 1:
            raise refusal(f"holds several systems ({some([str(f) for f in found])}). Give one of them.", given)
        if found:
            return found[0]
    raise refusal("has no bus.csv. Give the folder with bus.csv, or one above it.", given)


def locate(folder: Path, pointer: str) -> Path | None:
    """A file by its relative path in any letter case, since the published pointers differ from the files."""
    for part in Path(pointer.replace("\\", "/")).parts:
        if (folder / part).exists():
            folder = folder / part
            continue
        matches = [path for path in folder.glob("*") if path.name.lower() == part.lower()]
        if not matches:
            return None
        folder = min(matches)
    return folder if folder.is_file() else None


def csv_text(path: Path, *, one_column: bool = False) -> str:
    text = read_text(path)
    header = text.partition("\n")[0]
    if "," not in header and not (one_column and header.strip() and not set(header) & set(";\t|")):
        raise refusal("must start with a header of comma-separated columns. Save it as plain CSV.", path, 1)
    return text


@dataclass(frozen=True, eq=False)
class Row:
    """A row whose bad values are reported with their place. Column names match in any letter case."""

    file: Path
    line: int
    cells: Tracked[str]
    headings: dict[str, str]
    """As the file spells them."""

    def glance(self) -> "Row":
        """The same cells, to check or compare. Reading them there does not count as using them."""
        return Row(self.file, self.line, Tracked(self.cells.given), self.headings)

    def problem(self, column: str, message: str) -> InputError:
        return refusal(message, self.file, self.line, column)

    def has(self, column: str) -> bool:
        return self.cells.get(column.lower(), "").lower() not in BLANKS

    def text(self, column: str, default: str | None = None) -> str:
        if self.has(column):
            return self.cells[column.lower()]
        if default is not None:
            return default
        if column.lower() not in self.cells:
            raise refusal(f'has no column "{column}". Add it.', self.file, 1)
        raise self.problem(column, "is blank. Give it a value.")

    def number(self, column: str, default: float | None = None) -> float:
        if default is not None and not self.has(column):
            return default
        text = self.text(column)
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        raise self.problem(column, f'"{text}" is not a number.')

    def optional(self, column: str) -> float | None:
        return self.number(column) if self.has(column) else None

    def names(self, column: str) -> list[str]:
        """The items of a list written as `(a,b)`."""
        return [item.strip() for item in self.text(column, "").strip("()").split(",") if item.strip()]

    def bus(self, column: str, buses: Container[str]) -> str:
        if (bus := self.text(column)) not in buses:
            raise self.problem(column, f'bus "{bus}" is not in bus.csv.')
        return bus


@dataclass(frozen=True)
class Source:
    folder: Path
    tables: dict[str, list[Row]] = field(default_factory=dict)
    """Those that have been read."""

    def rows(self, name: str, *, key: str | None = None, required: bool = False) -> list[Row]:
        """A small table's rows; none where an optional file is absent."""
        if name not in self.tables:
            path = locate(self.folder, name)
            self.tables[name] = list(_rows(path)) if path else []
        if required and not self.tables[name]:
            raise refusal("is missing or has no rows.", self.folder / name)
        seen: dict[str, int] = {}
        for row in self.tables[name]:
            if key and seen.setdefault(row.text(key), row.line) != row.line:
                raise row.problem(key, f'"{row.text(key)}" is also in row {seen[row.text(key)]}. Rename one.')
        return self.tables[name]


def _rows(path: Path) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(csv_text(path, one_column=True)), skipinitialspace=True)
    try:
        given = [name.strip() for name in next(reader)]
        header = [name.lower() for name in given]
        headings = dict(zip(header, given, strict=True))
        if twice := next((name for name in given if name and header.count(name.lower()) > 1), None):
            raise refusal("is in the header twice. Delete one of them.", path, 1, twice)
        for values in reader:
            cells = [value.strip() for value in values]
            if any(cells[len(header) :]):
                raise refusal("has more values than the header has columns.", path, reader.line_num)
            if any(cells):
                named = dict(zip(header, cells + [""] * len(header), strict=False))
                yield Row(path, reader.line_num, Tracked(named), headings)
    except csv.Error as error:
        raise refusal(f"is not CSV: {error}.", path, reader.line_num) from error
