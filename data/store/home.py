"""A home: one case's results."""

import io
from collections.abc import Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl
from pydantic import BaseModel, ValidationError

from data.catalogue import RESULT_TABLES
from data.problems import InputError, Problem, RunError
from data.results import Tables
from data.store import atomic
from data.store.damage import measure
from data.store.place import Place
from data.store.records import RECORD_FILE, Record, Slot, scenario_folder

if TYPE_CHECKING:
    from data.settings import Settings

FORMAT = 1


class Manifest(BaseModel):
    format: int = FORMAT
    name: str
    """The case's name."""
    timezone: str
    case: str | None = None
    """The case's folder when it was last run. None: the demo."""


def period_column(table: str) -> str:
    return "trade_date" if RESULT_TABLES[table].grain == "day" else "month"


def to_parquet(table: str, frame: pl.DataFrame, scenario: str, day: date) -> bytes:
    """Each file carries its scenario and period, so that it means the same wherever it is read."""
    period = day if period_column(table) == "trade_date" else day.replace(day=1)
    labels = pl.lit(scenario).alias("scenario"), pl.lit(period).alias(period_column(table))
    content = io.BytesIO()
    RESULT_TABLES[table].conform(frame).with_columns(labels).write_parquet(content)
    return content.getvalue()


class Home(Place):
    def exists(self) -> bool:
        return self.manifest_file.is_file()

    def manifest(self) -> Manifest:
        if not self.exists():
            raise self._refusal("holds no results. Run `gridclear run` first, or name another home with --home.")
        try:
            manifest = Manifest.model_validate_json(self.manifest_file.read_bytes())
        except ValidationError:
            raise self._refusal("has a home.json that can't be read. Restore it, or name another --home.") from None
        if manifest.format > FORMAT:
            raise self._refusal(f"has format {manifest.format}, and this version reads {FORMAT}. Upgrade Gridclear.")
        return manifest

    def check_case(self, settings: "Settings") -> None:
        """Refuse a home that holds another case, or that can't be one."""
        if self.exists() and (held := self.manifest().name) != settings.name:
            raise self._refusal(f'holds the results of "{held}". Give "{settings.name}" its own with --home DIR.')
        nearest = next(path for path in (self.root, *self.root.parents) if path.exists())
        if not nearest.is_dir():
            raise self._refusal(f"can't be a home, as {nearest} is a file. Name a folder with --home.")

    def claim(self, settings: "Settings", case: Path | None) -> None:
        """Make the home if it is new, and clear away what a killed run left."""
        self.check_case(settings)
        if self.is_read_only():
            raise self._refusal("is read-only. Name a home that you may write to with --home, such as a copy of it.")
        manifest = Manifest(name=settings.name, timezone=settings.timezone, case=str(case) if case else None)
        with self.lock("publish"):
            self.check_case(settings)
            if not self.exists() or self.manifest() != manifest:
                self.describe(manifest)
            self._staging.mkdir(exist_ok=True)
            for name in {path.name.removesuffix(".old") for path in self._staging.glob("*@*@*")}:
                scenario, day, step = name.split("@")
                atomic.recover_folder(self._staging / name, self.folder(Slot(scenario, date.fromisoformat(day), step)))

    def describe(self, manifest: Manifest) -> None:
        atomic.replace_file(self.manifest_file, manifest.model_dump_json(indent=2).encode())

    def _refusal(self, message: str) -> InputError:
        return InputError([Problem(message, str(self.root))])

    def folder(self, slot: Slot) -> Path:
        return self.results / slot.folder

    def publish(self, slot: Slot, files: Mapping[str, bytes]) -> None:
        """Replace all of a step's files at once."""
        draft = self._staging / "@".join(map(str, slot))
        with self.lock("publish"):
            atomic.recover_folder(draft, self.folder(slot))
            try:
                draft.mkdir(parents=True)
                for name, content in files.items():
                    atomic.write_durably(draft / name, content)
                atomic.replace_folder(draft, self.folder(slot))
            finally:
                atomic.recover_folder(draft, self.folder(slot))

    def record(self, slot: Slot) -> Record | None:
        try:
            return Record.model_validate_json((self.folder(slot) / RECORD_FILE).read_bytes())
        except (FileNotFoundError, ValidationError):
            return None

    def slots(self, scenario: str, first: date = date.min, last: date = date.max) -> Iterator[Slot]:
        """What is stored, by day."""
        folder = self.results / scenario_folder(scenario)
        names = [f"trade_date={first}"] if first == last else sorted(path.name for path in folder.glob("trade_date=*"))
        for name in names:
            if first <= (day := date.fromisoformat(name.partition("=")[2])) <= last:
                yield from (Slot(scenario, day, path.name) for path in sorted((folder / name).glob("[a-z]*")))

    def scenarios(self) -> list[str]:
        return sorted(path.name.partition("=")[2] for path in self.results.glob("scenario=[a-z0-9]*"))

    def read(self, slot: Slot, table: str) -> pl.DataFrame | None:
        """Columns that the catalogue has gained since the file was written are null."""
        path = self.folder(slot) / f"{table}.parquet"
        try:
            frame = pl.read_parquet(path.read_bytes())
        except FileNotFoundError:
            return None
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            raise RunError(f"{path} is damaged. Run {slot.day} again to replace it.") from None
        schema, stored = RESULT_TABLES[table].schema, frame.schema
        if schema.items() <= stored.items():
            return frame[schema.names()]
        return frame.select(
            (pl.col(name) if name in stored else pl.lit(None)).cast(dtype).alias(name) for name, dtype in schema.items()
        )

    def tables(self, slot: Slot) -> Tables:
        names = sorted(path.stem for path in self.folder(slot).glob("*.parquet") if path.stem in RESULT_TABLES)
        return {name: frame for name in names if (frame := self.read(slot, name)) is not None}


def files_of(record: Record, tables: Tables) -> dict[str, bytes]:
    """A step's results, as the files to publish."""
    files = {
        f"{name}.parquet": to_parquet(name, frame, record.scenario, record.trade_date)
        for name, frame in tables.items()
        if not frame.is_empty()
    }
    measured = record.model_copy(update={"files": {name: measure(content) for name, content in files.items()}})
    return files | {RECORD_FILE: measured.model_dump_json().encode()}
