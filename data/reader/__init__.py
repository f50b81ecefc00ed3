"""A case folder, read and checked."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import polars as pl

from data.case import Case
from data.catalogue import CASE_TABLES
from data.catalogue.schema import Table
from data.checks import check_draft
from data.checks.draft import PLACE, ROW, Draft, placed, suggest
from data.checks.extremes import SERIES, extremes
from data.effective_dates import dated
from data.problems import InputError, Problem
from data.reader.edits import edited, overriding_edits
from data.reader.folder import Source, missing_tables, readable_files, tables_in
from data.reader.own_code import with_own_code
from data.reader.scenarios import BASE, find_scenarios
from data.reader.settings import layered, read_market
from data.reader.tables import read_table
from data.reader.toml import Document
from data.row_order import OrderedTables, ordered
from data.settings import Settings

__all__ = ["CaseFolder", "read_case", "read_settings"]
_LONG_SERIES = 10_000


class CaseFolder:
    """A case with its scenarios. A table that several of them share is read once."""

    def __init__(self, folder: Path) -> None:
        self._folder = Path(folder)
        self._tables: dict[tuple, tuple[pl.DataFrame, bytes, list[Problem], bool]] = {}
        self._sound: dict[tuple, pl.DataFrame] = {}
        """The long series that have passed every check once, in order."""
        self._extremes: dict[tuple, pl.DataFrame] = {}
        self.market: Document | None = None
        self._problems: list[Problem] = []
        try:
            self.market = read_market(self._folder)
        except InputError as error:
            if not self._folder.is_dir():
                raise
            self._problems = error.problems
        self.scenarios = find_scenarios(self._folder, self.market)

    def files(self) -> list[Path]:
        return sorted({*readable_files(self._folder), *self._replacements()})

    def settings(self, overrides: Sequence[str] = (), scenario: str = BASE) -> Settings:
        """`market.toml`, under the scenario's settings and each `section.key=value` override. No table is opened."""
        settings, problems = self._settings(overrides, scenario)
        if problems:
            raise InputError(problems)
        return settings

    def case(self, overrides: Sequence[str] = (), scenario: str = BASE) -> Case:
        """Read and check everything; an `InputError` lists all the problems."""
        if self._sound:
            with suppress(InputError):
                return self._case(overrides, scenario, self._sound)
        # Problems are always told from the whole tables, which have their files and rows.
        return self._case(overrides, scenario, {})

    def _case(self, overrides: Sequence[str], scenario: str, sound: Mapping[tuple, pl.DataFrame]) -> Case:
        """Of a series that is among the `sound` and is not edited, only the extremes are checked again."""
        settings, setting_problems = self._settings(overrides, scenario)
        sources, problems = tables_in(self._folder, self._folder, self._replacements())
        sources |= self.scenarios.named(scenario, overrides).sources
        problems += missing_tables(sources)
        problems += [
            Problem(f'files.standard_time: "{name}" is no table.{suggest(name, CASE_TABLES)}', "market.toml")
            for name in settings.files.standard_time
            if name not in CASE_TABLES
        ]
        edits = [*self.scenarios.named(scenario, overrides).edits, *overriding_edits(overrides)]
        tables, unread = {}, {name for name, table in CASE_TABLES.items() if table.required} - set(sources)
        resources, own_products = None, self._own_products(sources, settings)
        keys: dict[str, tuple] = {}
        for name in sorted(sources, key=lambda name: name != "resources"):
            table = CASE_TABLES[name].with_products(own_products)
            if (key := keys.setdefault(name, _key(table, sources[name], settings, resources))) in sound:
                tables[name] = placed(sound[key], sources[name].name)
                continue
            tables[name], found, complete = self._table(table, sources[name], settings, resources)
            problems += found
            if not complete:
                unread.add(name)
            elif name == "resources":
                resources = frozenset(tables[name]["resource"].drop_nulls())
        as_read = dict(tables)
        if not problems:
            try:
                tables = edited(settings, tables, edits)
            except InputError as error:
                raise InputError([*setting_problems, *error.problems]) from None
        # A cell that could not be read is blank to the checks, which would report it a second time.
        reported = {(problem.file, problem.row, problem.column) for problem in problems}
        untouched = [name for name in SERIES if name in as_read and tables.get(name) is as_read[name]]
        # With effective dates, a resource's limits differ from row to row.
        untouched = [] if dated(tables) else untouched
        known = {name: sound[keys[name]] for name in untouched if keys[name] in sound}
        few = {name: placed(self._extremes_of(keys[name]), sources[name].name) for name in known}
        checked = check_draft(Draft(settings, tables | few, frozenset(unread)))
        problems += [problem for problem in checked if (problem.file, problem.row, problem.column) not in reported]
        if setting_problems or problems:
            raise InputError(sorted(setting_problems, key=_place) + sorted(dict.fromkeys(problems), key=_place))
        files = {name: source.name for name, source in sources.items()}
        others = ordered({name: rows.drop(*PLACE) for name, rows in tables.items() if name not in known})
        case = Case(settings, OrderedTables({name: (others | known)[name] for name in tables}), files)
        self._sound |= {keys[name]: case[name] for name in untouched if len(case[name]) >= _LONG_SERIES}
        return case

    def _extremes_of(self, key: tuple) -> pl.DataFrame:
        if key not in self._extremes:
            self._extremes[key] = extremes(self._sound[key])
        return self._extremes[key]

    def _settings(self, overrides: Sequence[str], name: str) -> tuple[Settings, list[Problem]]:
        scenario = self.scenarios.named(name, overrides)
        settings, problems = layered(self.market, scenario.changes, overrides)
        settings = with_own_code(settings, self._folder, problems)
        return settings, [*self._problems, *scenario.problems, *problems]

    def _replacements(self) -> set[Path]:
        sources = (source for scenario in self.scenarios.values() for source in scenario.sources.values())
        return {file for source in sources for file in source.files.values()}

    def _own_products(self, sources: dict[str, Source], settings: Settings) -> list[str]:
        """Their names are read first, so that every table can take them in any spelling."""
        table = CASE_TABLES["reserve_products"]
        if table.name not in sources:
            return []
        rows, _, _ = self._table(table, sources[table.name], settings, None)
        return rows["product"].drop_nulls().to_list()

    def _table(
        self, table: Table, source: Source, settings: Settings, resources: frozenset[str] | None
    ) -> tuple[pl.DataFrame, list[Problem], bool]:
        if (key := _key(table, source, settings, resources)) not in self._tables:
            rows, problems, complete = read_table(table, source, settings, resources)
            self._tables[key] = rows.drop(*PLACE), _pack_places(rows), problems, complete
            return rows, problems, complete
        rows, places, problems, complete = self._tables[key]
        return rows.hstack(_unpack_places(places)), problems, complete


def _key(table: Table, source: Source, settings: Settings, resources: frozenset[str] | None) -> tuple:
    """All that reading a table depends on."""
    return table, source.name, settings.timezone, settings.first_day, settings.files, resources


def _pack_places(rows: pl.DataFrame) -> bytes:
    """Only the checks need them, and they are a sixth of a case's memory. As offsets, row numbers pack to nothing."""
    places = rows.select(*PLACE).with_columns(pl.col(ROW) - pl.int_range(pl.len()))
    return places.write_ipc_stream(None, compression="lz4").getvalue()


def _unpack_places(packed: bytes) -> pl.DataFrame:
    return pl.read_ipc_stream(packed).with_columns(pl.col(ROW) + pl.int_range(pl.len())).cast(PLACE)


def read_settings(folder: Path, overrides: Sequence[str] = (), scenario: str = BASE) -> Settings:
    return CaseFolder(folder).settings(overrides, scenario)


def read_case(folder: Path, overrides: Sequence[str] = (), scenario: str = BASE) -> Case:
    return CaseFolder(folder).case(overrides, scenario)


def _place(problem: Problem) -> tuple[str, int]:
    return problem.file or "", problem.row or 0
