"""Which files of a case folder hold which table."""

from dataclasses import dataclass
from pathlib import Path

from data.catalogue import CASE_TABLES
from data.checks.draft import suggest
from data.problems import Problem
from data.reader.text import squash

SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".xlsm")
_NOTES = (".md", ".txt", ".toml", ".rst", ".pdf", ".ini", ".db", ".crc", ".tmp", ".part", "")


@dataclass(frozen=True)
class Source:
    """A table's file, or its folder of files."""

    name: str
    files: dict[str, Path]
    """By the name that messages use."""


def _table_name(text: str) -> str:
    """`Energy Bids`, `energy-bids` and `EnergyBids` are all `energy_bids`."""
    return next((name for name in CASE_TABLES if squash(name) == squash(text)), text)


def find_tables(folder: Path) -> tuple[dict[str, Source], list[Problem]]:
    sources: dict[str, Source] = {}
    problems: list[Problem] = []
    for path in _visible(folder):
        name = _table_name(path.name if path.is_dir() else path.name.partition(".")[0])
        if name not in CASE_TABLES or not (path.is_dir() or (_table_name(path.stem) == name and _is_table(path))):
            problems += _stray(path, name)
        elif name in sources:
            message = f"holds the same table as {sources[name].name}. Keep one, or put both in a folder {name}/."
            problems.append(Problem(message, path.name))
        elif path.is_dir():
            files = {each.relative_to(folder).as_posix(): each for each in _walk(path)}
            sources[name] = Source(f"{path.name}/", {key: each for key, each in files.items() if _is_table(each)})
            problems += [
                _wrong_format(key) for key, each in files.items() if each.suffix.lower() not in SUFFIXES + _NOTES
            ]
        else:
            sources[name] = Source(path.name, {path.name: path})
    for name, table in CASE_TABLES.items():
        if table.required and name not in sources:
            columns = ", ".join(column.name for column in table.columns if not column.optional)
            problems.append(Problem(f"is missing. A case needs this table, with {columns}.", f"{name}.csv"))
    return sources, problems


def _visible(folder: Path) -> list[Path]:
    """Not hidden files, nor the lock files and backups that editors and spreadsheets leave."""
    paths = sorted(folder.iterdir())
    return [
        path for path in paths if not path.name.startswith((".", "~$", "_")) and not path.name.endswith(("~", ".bak"))
    ]


def _walk(folder: Path, depth: int = 4) -> list[Path]:
    return [
        file for path in _visible(folder) for file in (_walk(path, depth - 1) if path.is_dir() and depth else [path])
    ]


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def _wrong_format(file: str) -> Problem:
    return Problem("is not in a form that is read. Save it as NAME.csv, NAME.parquet or NAME.xlsx.", file)


def _stray(path: Path, name: str) -> list[Problem]:
    """Notes and other folders may sit in a case, but not what looks like a table that would go unread."""
    if path.is_dir():
        nearest = suggest(name, CASE_TABLES)
        if not (nearest and any(map(_is_table, _visible(path)))):
            return []
    elif _is_table(path):
        nearest = suggest(_table_name(path.stem), CASE_TABLES)
    else:
        return [_wrong_format(path.name)] if name in CASE_TABLES and path.suffix.lower() != ".md" else []
    cure = " Rename it, or start its name with _ to have it passed over."
    return [Problem(f"is not a table of a case.{nearest}{cure}", path.name)]
