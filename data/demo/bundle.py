"""A made-up system that ships with the product, with data generated for any date."""

from calendar import monthrange
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from data.case import Case
from data.catalogue import CASE_TABLES
from data.checks import check_draft
from data.checks.draft import PLACE, Draft, placed
from data.problems import InputError
from data.reader.edits import edited, overriding_edits
from data.reader.settings import FILE_NAME, make_settings
from data.reader.toml import Document
from data.settings import Settings
from data.settings.designs import further_rules
from data.writer import write_case

FIRST_DAY = date(2020, 1, 1)
HISTORY_DAYS = 45
"""Before the first day asked for: enough for demand-response baselines and for forecast errors."""
LOOKAHEAD_DAYS = 7
_COPY_REACH = timedelta(days=14)
_EVERY_TABLE = ("capacity.study=true", "contracts.differences=true", "contracts.standardised=true")
"""A copy may be run under any design."""

Tables = dict[str, pl.DataFrame]


@dataclass(frozen=True, eq=False)
class Bundle:
    name: str
    folder: Path
    """Holds the fixed tables, in `system/`, and `scenarios.toml`."""
    values: Mapping[str, Any]
    """What its `market.toml` would hold, besides its name and first day."""
    generate: Callable[[Tables, date, date, Settings], Iterable[Tables]]
    """From the fixed tables, the rows to add for a first and a last day."""

    @property
    def scenarios_file(self) -> Path:
        return self.folder / "scenarios.toml"

    @property
    def market(self) -> Document:
        return Document(FILE_NAME, {"name": self.name, "first_day": FIRST_DAY, **self.values})

    def settings(self, overrides: Sequence[str] = ()) -> Settings:
        return make_settings(self.market.values, overrides)

    def case(self, first: date, last: date, overrides: Sequence[str] = ()) -> Case:
        """The case for `first` to `last`, with the history and the look-ahead that their runs need."""
        settings = self.settings(overrides)
        history = timedelta(days=max(HISTORY_DAYS, settings.reserves.error_days + 2))
        case = Case(settings, self._tables(first - history, last + timedelta(days=LOOKAHEAD_DAYS), settings))
        if not overrides:
            return case
        # An override can contradict the tables, as a reference bus that is not there does.
        tables = {name: placed(rows, case.file(name)) for name, rows in case.tables.items()}
        tables = edited(settings, tables, edits := overriding_edits(overrides))
        if problems := check_draft(Draft(settings, tables)):
            raise InputError(problems)
        return Case(settings, {name: rows.drop(*PLACE) for name, rows in tables.items()}) if edits else case

    def outline(self, settings: Settings) -> Case:
        """Only the tables that hold for any date, which take no time to make."""
        return Case(settings, self._system)

    def write(self, folder: Path, today: date | None = None, design: str | None = None) -> None:
        """An editable copy, with data for the whole months that lie within two weeks of today."""
        today = today or datetime.now(ZoneInfo(self.values["timezone"])).date()
        first, last = (today - _COPY_REACH).replace(day=1), today + _COPY_REACH
        last = last.replace(day=monthrange(last.year, last.month)[1])
        rules = [f"design={design}", *further_rules(design)] if design else []
        settings = self.settings([f"first_day={first}", *rules])
        write_case(Case(settings, self._tables(first, last, self.settings(_EVERY_TABLE))), folder)

    @cached_property
    def _system(self) -> Tables:
        return {
            path.stem: CASE_TABLES[path.stem].conform(pl.read_csv(path, infer_schema_length=None))
            for path in sorted((self.folder / "system").glob("*.csv"))
        }

    def _tables(self, first: date, last: date, settings: Settings) -> Tables:
        tables = dict(self._system)
        for part in self.generate(self._system, first, last, settings):
            for name, rows in part.items():
                table = CASE_TABLES[name]
                tables[name] = pl.concat([tables.get(name, table.empty()), table.conform(rows)])
        return tables
