"""A case: loaded or built, changed, run and saved."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from html import escape
from pathlib import Path
from typing import Any

import polars as pl

import data.case
from assets.study import Study, case_source
from data.calendar import days
from data.checks.draft import shown, suggest
from data.holidays import month_end
from data.permission import allowing_code
from data.reader.scenarios import BASE
from data.scenario_names import draw_of
from data.settings import Settings
from gridclear import _inputs
from gridclear._inputs import Day, Files, Folder, Frame, Scratch
from gridclear._results import Results
from gridclear._studies import Sweep
from pipelines.reviewing import warnings_of
from solvers.through import THROUGH


@dataclass(frozen=True, repr=False, eq=False)
class Case:
    """Settings and checked tables, from `load` or `new`. A change gives a new case, and leaves this one as it is."""

    _source: Path | str | Files
    _scenario: str = BASE
    _changes: tuple[str | Files, ...] = ()
    """In order: each a `--set`, or tables that replace the case's."""
    _around: date | None = None
    _days_run: list[date] = field(default_factory=list, init=False)

    def __getitem__(self, name: str) -> pl.DataFrame:
        """A case table, with every column, and times in the case's time zone. One that the case lacks is empty."""
        _inputs.require_table(name)
        read = self._read()
        return _inputs.in_zone(read[name], read.settings.timezone)

    @property
    def tables(self) -> list[str]:
        """The names of the tables that have rows."""
        return sorted(name for name, rows in self._read().tables.items() if len(rows))

    @property
    def settings(self) -> Settings:
        """Every setting, as `case.settings.pricing.method`."""
        return self._study().settings

    @property
    def scenarios(self) -> list[str]:
        """The names of those that the case declares, for `load`."""
        return list(self._study().scenarios)

    def with_tables(self, **tables: "Frame") -> "Case":
        """Replace whole tables. Each is a Polars or pandas frame, a list or dict that makes one, or a file's path.

        Any layout that a file may have will do. `None` empties a table.
        """
        return self._with(Files(_inputs.table_files(tables)))

    def with_settings(self, settings: Mapping[str, Any]) -> "Case":
        """Change whatever `--set` can: settings, as `{"pricing.method": "elmp"}`, and edits in their short forms."""
        return self._with(*(_inputs.override(key, value) for key, value in _inputs.dotted(settings)))

    def with_edits(self, *edits: Mapping[str, Any]) -> "Case":
        """Make edits in their long form, as `{"table": "fuel_prices", "scale": {"price": 1.5}}`."""
        return self._with(*(_inputs.override("edits", _inputs.plain(edit)) for edit in edits))

    def run(
        self,
        first: Day,
        last: Day | None = None,
        *,
        through: str = "ra",
        home: Folder | None = None,
        scenario: str | None = None,
        force: bool = False,
        progress: bool = True,
        allow_code: bool = False,
    ) -> Results:
        """Run the days from `first` to `last` in order, up to the step `through`, with every expectation and audit.

        With a `home`, the results are stored there under `scenario`, as by `gridclear backfill`: steps that are
        current are kept, unless `force` is given. Without one, they last as long as the object returned.
        The case's own strategies run only with `allow_code`.
        """
        from gridclear._running import run_days

        span, until = _inputs.span_of(first, last), _inputs.one_of(through, THROUGH, "through")
        place = Scratch() if home is None else Path(home)
        with allowing_code(allow_code):
            study = self._ready(place, scenario, days(*span), until)
            run_days(study, days(*span), until, force, progress, with_dagster=home is not None)
        self._days_run.extend(span)
        return Results(study.home, study.scenario, span, (place, self))

    def sweep(
        self,
        vary: Mapping[str, Iterable[Any]],
        first: Day,
        last: Day | None = None,
        *,
        draws: int = 0,
        through: str = "ra",
        home: Folder | None = None,
        cores: int | None = None,
        progress: bool = True,
        allow_code: bool = False,
    ) -> Sweep:
        """Run a scenario for each combination of values, as `{"fuel_price.gas": [3, 4, 5]}`, over all `cores`.

        With `draws`, each is also run in that many draws of outages and forecast errors, the same for all.
        """
        from assets.execution import Execution
        from pipelines.commands.backfill import available_cores
        from pipelines.sweep import running
        from pipelines.sweep.variants import variants

        span, until = _inputs.span_of(first, last), _inputs.one_of(through, THROUGH, "through")
        if draws < 0 or (cores is not None and cores < 1):
            raise _inputs.refusal("draws can't be negative, and cores is at least 1.")
        place, wanted = Scratch() if home is None else Path(home), days(*span)
        root, values = place.path if isinstance(place, Scratch) else place, _inputs.varied(vary)
        with allowing_code(allow_code):
            unkept = variants([self._study(root)], values, draws)
            for warning in running.require_sound(unkept, wanted, until, draws):
                warnings.warn(warning, stacklevel=2)
            study = self._study(root, keep_files=home is not None)
            run, count = Execution(study, through=until), cores or available_cores()
            table = running.sweep(variants([study], values, draws), wanted, run, draws, count, quiet=not progress)
        return Sweep(table, Results(study.home, None, span, (place, self)))

    def save(self, folder: Folder) -> Path:
        """Write a new or empty folder that `load` and the command line take, with the case's scenarios.

        A bundled case is written with data for the months that this object has been run in, or else for `around`'s.
        """
        from pipelines.saving import save_case

        study = self._study()
        wanted = self._days_run or [self._around or study.today()]
        save_case(study, Path(folder), min(wanted).replace(day=1), month_end(max(wanted)))
        return Path(folder)

    def _with(self, *changes: str | Files) -> "Case":
        changed = replace(self, _changes=(*self._changes, *changes))
        changed._read()
        return changed

    def _read(self) -> data.case.Case:
        return self._study().case(self._around or date.today())

    def _study(self, home: Path = Path(), scenario: str | None = None, keep_files: bool = False) -> Study:
        """With `keep_files`, frames are copied into the home, where `status` and `explain` will look for them."""
        keeper, name = home if keep_files else None, scenario or self._scenario
        overrides = [] if self._scenario in (name, BASE) else [f"based_on={self._scenario}"]
        for change in self._changes:
            if isinstance(change, str):
                overrides.append(change)
            else:
                overrides += [f"tables.{Path(file).stem}={change.folder(keeper) / file}" for file in change.names]
        source = self._source.folder(keeper) if isinstance(self._source, Files) else self._source
        return Study(source, home, name, tuple(overrides))

    def _ready(self, place: Path | Scratch, scenario: str | None, wanted: list[date], until: str) -> Study:
        """Nothing is written until the days are known to be fit to run."""
        from pipelines.preparation import require_days

        study = self._study(place.path if isinstance(place, Scratch) else place, scenario)
        require_days(study, wanted, until)
        for problem in warnings_of(study, wanted[0]):
            warnings.warn(str(problem), stacklevel=3)
        return study if isinstance(place, Scratch) else self._study(place, scenario, keep_files=True)

    def _heading(self) -> str:
        settings, scenario = self.settings, f", scenario {self._scenario}" * (self._scenario != BASE)
        return f"Case {shown(settings.name)}{scenario}: design {settings.design}, {settings.timezone}"

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(self._read()[name]):,} {name}" for name in ("buses", "branches", "resources"))
        return f"<{self._heading()}; {counts}>"

    def _repr_html_(self) -> str:
        read = self._read()
        counts = ", ".join(f"<code>{name}</code>&nbsp;{len(read[name]):,}" for name in self.tables)
        return f"<p><b>{escape(self._heading())}</b></p><p>Rows: {counts}</p>"


def load(case: Folder, scenario: str = BASE, *, around: Day | None = None) -> Case:
    """Read and check a case's folder, or the bundled `"demo"` or `"chile"`, as one of its scenarios has it.

    A folder is read again whenever its files change. A bundled case runs on any day: its tables show the month of
    `around`, by default today, with some weeks before it.
    """
    loaded = Case(case_source(Path(case)), scenario, (), None if around is None else _inputs.day_of(around))
    declared, (name, _) = loaded._study().scenarios, draw_of(scenario) or (scenario, 0)
    if name != BASE and not {name, scenario} & set(declared) and not declared.problems:
        cure = suggest(scenario, declared) or f" It has: {', '.join(declared) or 'none'}."
        raise _inputs.refusal(f'declares no scenario "{shown(scenario)}".{cure}', str(case))
    return loaded._with()


def new(settings: Mapping[str, Any], **tables: "Frame") -> Case:
    """Build a case from what `market.toml` would hold, nested or dotted, and from tables as `with_tables` takes them.

    It needs `name`, `timezone` and `first_day`, and the tables `buses`, `resources` and `forecasts`.
    """
    given = settings.stated() if isinstance(settings, Settings) else settings
    market = "".join(f"{_inputs.override(key, value)}\n" for key, value in _inputs.dotted(given))
    return Case(Files({"market.toml": market.encode(), **_inputs.table_files(tables)}))._with()
