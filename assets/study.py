"""What is being run, and where its results go."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property, lru_cache
from pathlib import Path
from zoneinfo import ZoneInfo

from assets import fingerprints
from assets.rules import reader_version
from data.bundled import BUNDLED
from data.case import Case
from data.holidays import month_end
from data.problems import InputError, Problem
from data.reader import CaseFolder
from data.reader.edits import Edit, overriding_edits
from data.reader.scenarios import BASE, Scenarios, bundled_scenarios
from data.reader.toml import Document
from data.scenario_names import draw_of
from data.settings import Settings
from data.store import database
from data.store.home import Home
from data.store.mirror import Mirror
from data.store.records import WARM_UP, Slot, check_scenario, digest
from data.store.results import StoredResults
from solvers.reads.declaration import CaseReads
from solvers.steps import STEPS, Step

_MOST_GAPS = 50
_FEW_DAYS = 7

Listing = tuple[tuple[str, int, int], ...]


@dataclass(frozen=True)
class Block:
    """Days that run apart from those before them, from the end state of their own warm-up days."""

    first: date
    warm_up_days: int


@dataclass(frozen=True)
class Study:
    """A case with its overrides, and a scenario of a home. It reads the case once, when first asked."""

    source: Path | str
    """The case's folder, or the name of a bundled case."""
    home_path: Path
    scenario: str = BASE
    overrides: tuple[str, ...] = ()
    results_url: str | None = None
    block: Block | None = None

    def __post_init__(self) -> None:
        check_scenario(self.scenario)

    @cached_property
    def home(self) -> Home:
        return Home(self.home_path)

    @cached_property
    def mirror(self) -> Mirror | None:
        return Mirror(self.results_url) if self.results_url else None

    @property
    def results(self) -> StoredResults:
        return StoredResults(self.home, self.scenario)

    @property
    def folder(self) -> Path | None:
        return self.source if isinstance(self.source, Path) else None

    @cached_property
    def scenarios(self) -> Scenarios:
        """Those that the case declares."""
        return self._files.scenarios if self.folder else bundled_scenarios(BUNDLED[str(self.source)].scenarios_file)

    @property
    def market(self) -> Document | None:
        """`market.toml` as it was read. None where it could not be."""
        return self._files.market if self.folder else BUNDLED[str(self.source)].market

    @cached_property
    def settings(self) -> Settings:
        if self.folder is None:
            return BUNDLED[str(self.source)].settings(self.changes)
        return self._files.settings(self.overrides, self.scenario)

    @cached_property
    def listing(self) -> Listing:
        """The name, size and time of each of the case's files."""
        files = self._files.files() if self.folder else []
        named = (Path(str(edit.value)) for edit in self.edits if edit.form == "tables")
        files += [path for path in named if path.is_file()]
        return _listing(files)

    @cached_property
    def case_digest(self) -> str | None:
        """Of all that the case is read from. None for a bundled case, or where a file has changed since it was read."""
        if self.folder is None or (contents := _contents(self.folder, self.listing)) is None:
            return None
        return digest({}, contents, reader_version(), self.scenario, *self.overrides, self.settings.model_dump_json())

    def case(self, day: date) -> Case:
        """A case with all the data that this day and its month need."""
        if self.folder is None:
            return _bundled_month(str(self.source), day.replace(day=1), self.changes, self.listing)
        return _read(self.folder, self.overrides, self.scenario, self.listing)

    def outline(self, day: date) -> Case:
        """A case with at least the settings and `resources`."""
        if self._undrawn:
            return self._undrawn.outline(day)
        return self.case(day) if self.folder or self.edits else BUNDLED[str(self.source)].outline(self.settings)

    @cached_property
    def _undrawn(self) -> "Study | None":
        """The scenario that this is a draw of. A draw changes only series."""
        drawn = None if self.scenario in self.scenarios else draw_of(self.scenario)
        return replace(self, scenario=drawn[0]) if drawn else None

    @cached_property
    def edits(self) -> list[Edit]:
        return [*self.scenarios.named(self.scenario, self.overrides).edits, *overriding_edits(self.overrides)]

    @cached_property
    def _files(self) -> CaseFolder:
        return CaseFolder(Path(self.source))

    @property
    def changes(self) -> tuple[str, ...]:
        """A bundled case's scenarios replace no table, so they are overrides like any other."""
        scenario = self.scenarios.named(self.scenario, self.overrides)
        if scenario.problems:
            raise InputError(scenario.problems)
        return (*map(str, scenario.changes), *map(str, scenario.edits), *self.overrides)

    def today(self) -> date:
        return datetime.now(UTC).astimezone(ZoneInfo(self.settings.timezone)).date()

    def last_days(self) -> tuple[date, date]:
        """The last whole days that the case has forecasts for, and actuals. With no actuals, forecasts come true."""
        if self.folder is None:
            return date.max, date.max
        case, zone = self.case(self.settings.first_day), ZoneInfo(self.settings.timezone)
        ends = {name: case[name].select("interval_end").max().item() for name in ("forecasts", "actuals")}
        last = {name: end.astimezone(zone).date() - timedelta(days=1) for name, end in ends.items() if end}
        # With no forecasts, tomorrow's is built from the actuals up to yesterday.
        built = last["actuals"] + timedelta(days=2) if "actuals" in last else case.settings.first_day
        forecasts = last.get("forecasts", built)
        return forecasts, last.get("actuals", forecasts)

    def with_overrides(self, overrides: list[str]) -> "Study":
        return self if tuple(overrides) == self.overrides else replace(self, overrides=tuple(overrides))

    def in_scenario(self, name: str) -> "Study":
        """This one's `--set` stays with it. One that the case does not declare has the `--set` of its last run."""
        other = replace(self, scenario=name, overrides=self.overrides if name == self.scenario else ())
        if name in (self.scenario, BASE) or name in self.scenarios:
            return other
        records = filter(None, map(self.home.record, reversed(list(self.home.slots(name)))))
        return other.with_overrides(next((record.overrides for record in records), []))

    @cached_property
    def with_base(self) -> tuple["Study", ...]:
        """This scenario, and the base if it starts from it."""
        starts_from_base = self.scenario != BASE and self.settings.solver.start_from_base
        return (self, replace(self, scenario=BASE, overrides=())) if starts_from_base else (self,)

    def base(self, day: date) -> "Study | None":
        """The base that this scenario starts from, with the `--set` that it had on this day or the day before."""
        if (base := self.with_base[-1]) is self:
            return None
        records = (self.home.record(base.slot(STEPS["mpm"], on)) for on in (day, day - timedelta(days=1)))
        overrides = next((record.overrides for record in records if record), [])
        return self._bases.setdefault(tuple(overrides), base.with_overrides(overrides))

    @cached_property
    def _bases(self) -> dict[tuple[str, ...], "Study"]:
        return {}

    def open(self) -> None:
        """Make the home ready for results."""
        self.home.claim(self.settings, self.folder)
        database.refresh(self.home)

    def scenario_on(self, day: date) -> str:
        if self.block and day < self.block.first:
            return f"{WARM_UP}{self.scenario}.{self.block.first}"
        return self.scenario

    def slot(self, step: Step, day: date) -> Slot:
        scenario = self.scenario if step.monthly else self.scenario_on(day)
        return Slot(scenario, step.filed_under(day), step.name)

    def lock_name(self, day: date) -> str:
        return f"{self.scenario_on(day)}@{day}"

    def fingerprint(self, step: Step, day: date) -> str:
        key = step.reads, step.span(day)[0]
        if key not in self._fingerprints:
            if self.folder is None and not self.edits:
                # A bundled case's data is the same on every run, so its settings say it all.
                found = digest({}, str(self.source), fingerprints.settings_fingerprint(self.settings, step.reads))
            else:
                found = fingerprints.fingerprint(self.case(day), *key)
            self._fingerprints[key] = found
        return self._fingerprints[key]

    @cached_property
    def _fingerprints(self) -> dict[tuple[CaseReads, date], str]:
        return {}


def case_source(case: Path | None) -> Path | str:
    """A folder takes the place of the bundled case of its name."""
    if case is None:
        return "demo"
    return str(case) if str(case) in BUNDLED and not case.exists() else case.resolve()


def held_source(home: Home) -> Path | str:
    """The case that a home's results are of."""
    manifest = home.manifest()
    return Path(manifest.case) if manifest.case else manifest.name if manifest.name in BUNDLED else "demo"


def require_data(case: Case, days: Mapping[date, bool]) -> None:
    """Refuse gaps in the series of these days, each with whether real time is to run."""
    from solvers.forecast.coverage import check_day
    from solvers.forecast.doubtful_days import may_have_gaps
    from solvers.forecast.fuel_coverage import fuel_gaps

    problems: list[Problem] = []
    for day, real_time in days.items():
        if len(problems) >= _MOST_GAPS:
            problems.append(Problem(f"The days from {day} on were not checked."))
            break
        if len(days) > _FEW_DAYS and not may_have_gaps(case.in_force(day), day, real_time):
            continue
        try:
            check_day(case.in_force(day), day, real_time)
        except InputError as error:
            problems += error.problems
        problems += fuel_gaps(case.in_force(day), day)
    if problems:
        raise InputError(problems)


def has_data(case: Case, day: date, real_time: bool) -> bool:
    try:
        require_data(case, {day: real_time})
    except InputError:
        return False
    return day >= case.settings.first_day


def _listing(files: list[Path]) -> Listing:
    return tuple((str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in files)


@lru_cache(maxsize=1)
def _contents(folder: Path, listing: Listing) -> str | None:
    files, parts = [Path(name) for name, _, _ in listing], []
    try:
        for path in files:
            with path.open("rb") as file:
                parts += [os.path.relpath(path, folder), hashlib.file_digest(file, "sha256").hexdigest()]
        return digest({}, *parts) if _listing(files) == listing else None
    except OSError:
        return None


@lru_cache(maxsize=1)
def _opened(folder: Path, listing: Listing) -> CaseFolder:
    """The listing is part of the key: a backfill reads the files again only when one has changed."""
    return CaseFolder(folder)


@lru_cache(maxsize=2)
def _read(folder: Path, overrides: tuple[str, ...], scenario: str, listing: Listing) -> Case:
    """Two are kept, for a scenario that takes turns with the base."""
    return _opened(folder, listing).case(overrides, scenario)


@lru_cache(maxsize=2)
def _bundled_month(name: str, first: date, overrides: tuple[str, ...], listing: Listing) -> Case:
    return BUNDLED[name].case(first, month_end(first), overrides)
