"""What a caller hands over, as the files and `--set` flags that the command line would take."""

import hashlib
import io
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import click
import polars as pl

from data.catalogue import CASE_TABLES
from data.checks.draft import shown, suggest
from data.problems import InputError, Problem
from data.reader.folder import SUFFIXES
from data.settings import Settings
from data.toml_values import inline
from pipelines.commands.options import DAY

if TYPE_CHECKING:
    import pandas

Day: TypeAlias = str | date
Folder: TypeAlias = str | os.PathLike[str]
Frame: TypeAlias = "pl.DataFrame | pl.LazyFrame | pandas.DataFrame | Mapping[str, Any] | list[Any] | Folder | None"


def refusal(message: str, where: str | None = None) -> InputError:
    return InputError([Problem(message, where)])


class Scratch:
    """A folder that lasts as long as this object."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="gridclear-")).resolve()
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


class Files:
    """Written once, and named after their contents, so that a home can keep what its results were made from."""

    def __init__(self, contents: Mapping[str, bytes]) -> None:
        self._scratch, self.names, total = Scratch(), list(contents), hashlib.sha256()
        for name, content in contents.items():
            (self._scratch.path / name).write_bytes(content)
            total.update(name.encode() + hashlib.sha256(content).digest())
        self._digest = total.hexdigest()[:16]

    def folder(self, home: Path | None = None) -> Path:
        if home is None:
            return self._scratch.path
        if not (kept := home.resolve() / "inputs" / self._digest).is_dir():
            kept.parent.mkdir(parents=True, exist_ok=True)
            draft = Path(tempfile.mkdtemp(prefix=".", dir=kept.parent))
            try:
                shutil.copytree(self._scratch.path, draft / "files")
                (draft / "files").rename(kept)
            except OSError:
                # Another process may have kept the same files meanwhile.
                if not kept.is_dir():
                    raise
            finally:
                shutil.rmtree(draft)
        return kept


def table_files(tables: Mapping[str, "Frame"]) -> dict[str, bytes]:
    """Those that other tables are read against come first."""
    for name in tables:
        require_table(name)
    order = sorted(tables, key=lambda name: name not in ("resources", "reserve_products"))
    return dict(_table_file(name, tables[name]) for name in order)


def require_table(name: str) -> None:
    if name not in CASE_TABLES:
        raise refusal(f'"{shown(name)}" is not a table of a case.{suggest(str(name), CASE_TABLES)}')


def _table_file(name: str, given: "Frame") -> tuple[str, bytes]:
    if isinstance(given, str | os.PathLike):
        if not (path := Path(given)).is_file() or path.suffix.lower() not in SUFFIXES:
            raise refusal("is not a CSV, xlsx or Parquet file. Give its path, or a frame.", str(path))
        return name + path.suffix.lower(), path.read_bytes()
    try:
        frame, content = _polars(given), io.BytesIO()
        (frame if frame.width else CASE_TABLES[name].empty()).write_parquet(content)
    except (TypeError, ValueError, pl.exceptions.PolarsError) as error:
        raise refusal(f"can't be read as a table: {error}. Give a Polars or pandas frame, or a path.", name) from None
    return f"{name}.parquet", content.getvalue()


def _polars(given: Any) -> pl.DataFrame:
    if isinstance(given, pl.DataFrame | pl.LazyFrame):
        return given.lazy().collect()
    if type(given).__module__.partition(".")[0] != "pandas":
        return pl.DataFrame(given, strict=False, infer_schema_length=None)
    if given.ndim == 1:
        given = given.to_frame()
    if given.index.dtype.kind == "M" and given.index.name is None and "interval_start" not in given.columns:
        given = given.rename_axis("interval_start")
    given = given.reset_index(drop=not any(name and name not in given.columns for name in given.index.names))
    mixed = [name for name in given.columns if given[name].dtype == object]
    # The reader types text as it does a file's, and says which cell it can't.
    return pl.from_pandas(given.astype(dict.fromkeys(mixed, "string")).rename(columns=str))


def in_zone(frame: pl.DataFrame, timezone: str) -> pl.DataFrame:
    return frame.with_columns(pl.col(pl.Datetime(time_zone="*")).dt.convert_time_zone(timezone))


def plain(value: Any) -> Any:
    """Without NumPy's and Polars' own types."""
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | set | range | pl.Series):
        return [plain(each) for each in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def dotted(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """A section's dict changes only the settings that it names."""
    for key, value in plain(settings).items():
        if key in Settings.model_fields and isinstance(value, dict):
            yield from ((f"{key}.{name}", each) for name, each in value.items())
        else:
            yield key, value


def override(key: str, value: Any) -> str:
    try:
        return f"{key}={inline(value)}"
    except TypeError:
        raise refusal(f"{shown(key)} can't be a {type(value).__name__}. Give text, a number or a list.") from None


def varied(vary: Mapping[str, Any]) -> dict[str, list[str]]:
    """Each key's values, as `--set` takes them."""
    for key, values in vary.items():
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise refusal(f"{shown(key)} needs a list of values, as [3, 4, 5].")
    return {key: [override(key, plain(each))[len(key) + 1 :] for each in values] for key, values in vary.items()}


def day_of(given: Day) -> date:
    try:
        return DAY(given.date() if isinstance(given, datetime) else given)
    except click.BadParameter as error:
        raise refusal(error.message) from None


def span_of(first: Day, last: Day | None) -> tuple[date, date]:
    start, end = day_of(first), day_of(last or first)
    if end < start:
        raise refusal(f"The last day, {end}, is before the first, {start}. Swap them.")
    return start, end


def one_of(value: str, choices: Any, name: str) -> str:
    if value not in choices:
        raise refusal(f'{name} = "{shown(value)}" is not one of {", ".join(choices)}.{suggest(str(value), choices)}')
    return value
