"""Results: frames, SQL, explanations and figures."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from html import escape
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, TypeVar
from zoneinfo import ZoneInfo

import click
import duckdb
import polars as pl

from assets.study import Study
from data.catalogue.sessions import INTRADAY
from data.checks.draft import shown, suggest
from data.stages import MAIN_MARKETS
from data.store import figures, sessions
from data.store.home import Home
from gridclear import _inputs
from gridclear._inputs import Day, Folder
from pipelines.commands.options import stored_study
from pipelines.comparison.days import spans

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

T = TypeVar("T")

_FIGURES = {
    "prices": ("markets:prices", 0),
    "locations": ("markets:prices", 1),
    "dispatch": ("markets:dispatch", -1),
    "network": ("network:network", -1),
    "reserves": ("markets:reserves", 0),
    "money": ("money:money_flows", 0),
}
"""Each is the chart at this place in a section of the report."""


@dataclass(frozen=True, repr=False)
class Explanation:
    """It prints as `gridclear explain` does."""

    text: str
    data: dict[str, Any]
    """What `--format json` gives."""

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """From `Case.run`, the rows of that scenario and those days. From `open`, those of a whole home or a scenario."""

    _home: Home
    _scenario: str | None = None
    _span: tuple[date, date] | None = None
    _held: object = None
    """Temporary folders that must last as long as these results."""

    def __getitem__(self, name: str) -> pl.DataFrame:
        """A result table or view, as in the store, with times in the case's time zone."""
        if name not in (known := self.tables):
            raise _inputs.refusal(f'"{shown(name)}" is not a result table.{suggest(str(name), known)}')
        return self.sql(f'FROM "{name}"')

    @property
    def tables(self) -> list[str]:
        """The names of the tables and views."""
        query = "SELECT table_name FROM information_schema.tables WHERE table_catalog != 'temp' ORDER BY ALL"
        return self.sql(query).to_series().to_list()

    @property
    def scenarios(self) -> list[str]:
        """The names of those that have results here."""
        return [self._scenario] if self._scenario else self._home.scenarios()

    @property
    def days(self) -> list[date]:
        """The trading days that have results."""
        slots = (slot for name in self.scenarios for slot in self._home.slots(name, *self._span or ()))
        return sorted({slot.day for slot in slots if slot.step == "load_forecast"})

    def sql(self, query: str) -> pl.DataFrame:
        """Run DuckDB's SQL over the tables and views. It can't change them."""
        with sessions.connect(self._home) as session:
            try:
                self._narrow(session, query)
                answer = sessions.settled(self._home, partial(_frame, session, query))
                return _inputs.in_zone(answer, self._home.manifest().timezone)
            except (duckdb.IOException, duckdb.OutOfMemoryException):
                raise
            except duckdb.Error as error:
                raise _inputs.refusal(str(error)) from None

    def explain_price(self, location: str, at: str | datetime, market: str = "IFM") -> Explanation:
        """Take an LMP apart, by binding constraint and by marginal resource. A time with no offset is local."""
        from pipelines.commands.explain import instant_of
        from pipelines.explanations import price_text
        from solvers.explain.price import explain_price

        zone = ZoneInfo(self._home.manifest().timezone)
        with _as_input_errors():
            instant = instant_of(at if isinstance(at, str) else at.isoformat(), zone)
        market = _market(market, "MPM", "IFM", "RUC", "FMM", "RTD")
        return self._explained(explain_price, price_text, instant.astimezone(zone).date(), market, location, instant)

    def explain_resource(self, resource: str, day: Day, market: str = "IFM") -> Explanation:
        """Say why a resource ran or didn't in each part of a day, and what it earned."""
        from pipelines.explanations import resource_text
        from solvers.explain.resource import explain_resource

        market = _market(market, "MPM", "IFM", "FMM", "RTD")
        return self._explained(explain_resource, resource_text, _inputs.day_of(day), market, resource)

    def figure(self, name: str = "prices") -> "Figure":
        """One of the report's charts, as a Plotly figure.

        `prices` by market, prices at the most congested `locations`, the last market's `dispatch` and `network` map,
        the prices of `reserves`, or where the `money` goes.
        """
        from plotly.graph_objects import Figure

        from pipelines.report.charts import titled
        from pipelines.report.period import Period

        section, place = _FIGURES[_inputs.one_of(name, _FIGURES, "figure")]
        study, (first, last) = self._study(), self._ends()
        record = study.home.record(next(iter(study.home.slots(study.scenario, last, last))))
        case = [study.with_overrides(record.overrides if record else []).case(last)] if name == "network" else []
        with sessions.connect(self._home) as session:
            period = Period(session, study.scenario, first, last, self._home.manifest().timezone)
            panels = sessions.settled(
                self._home, lambda: list(resolve_name(f"pipelines.report.{section}")(period, *case))
            )
        if not (drawn := [panel for panel in panels if isinstance(panel.content, Figure)]):
            raise _inputs.refusal(f"These results have nothing to draw for {name}. Run the case through a later step.")
        return titled(drawn[place])

    def report(self, file: Folder) -> Path:
        """Write the HTML file that `gridclear report` does, for all the days."""
        from pipelines.commands.report import report

        (first, last), scenario = self._ends(), self._study().scenario
        with _as_input_errors():
            options = {"first": first, "last": last, "scenario": scenario, "home": self._home.root}
            click.Context(report).invoke(report, file=Path(file), **options)
        return Path(file)

    def _narrow(self, session: duckdb.DuckDBPyConnection, query: str) -> None:
        sessions.narrow(session, [self._scenario] if self._scenario else [], query, self._span)

    def _study(self) -> Study:
        """Of the one scenario, or else of the base."""
        names = self.scenarios
        if len(names) > 1 and "base" not in names:
            raise _inputs.refusal(
                f"has several scenarios. Open it with one of: {', '.join(names)}.", str(self._home.root)
            )
        return stored_study(self._home.root, names[0] if len(names) == 1 else "base")

    def _ends(self) -> tuple[date, date]:
        if not (days := Results(self._home, self._study().scenario, self._span).days):
            raise _inputs.refusal("has no days. Run one first.", str(self._home.root))
        return days[0], days[-1]

    def _explained(
        self, explain: Callable[..., T], as_text: Callable[[T, str], str], day: date, market: str, *what: Any
    ) -> Explanation:
        from pydantic_core import to_jsonable_python

        from pipelines.commands.explain import case_as_run

        study = self._study()
        case = case_as_run(study, day, market)
        with study.home.held_still():
            found = explain(case, day, study.results, market, *what)
        return Explanation(as_text(found, case.settings.timezone), to_jsonable_python(found))

    def _heading(self) -> str:
        names = self.scenarios
        listed = f"scenario {names[0]}" if len(names) == 1 else f"{len(names)} scenarios"
        return f"Results of {shown(self._home.manifest().name)}, {listed}: {spans(self.days) or 'no days'}"

    def __repr__(self) -> str:
        return f"<{self._heading()}>"

    def _repr_html_(self) -> str:
        from tabulate import tabulate

        heading = f"<p><b>{escape(self._heading())}</b></p>"
        if len(self.scenarios) != 1:
            return f"{heading}<p>{escape(', '.join(self.scenarios))}</p>"
        with sessions.connect(self._home) as session:
            self._narrow(session, "lmp schedules")
            query = partial(_frame, session)
            rows = [(m, figures.mean_price(query, m), figures.production_cost(query, m)) for m in MAIN_MARKETS]
        lines = [[market, f"{price:,.2f}", f"{cost or 0:,.0f}"] for market, price, cost in rows if price is not None]
        return heading + tabulate(lines, ["Market", "Mean $/MWh", "As-bid cost, $"], "html", disable_numparse=True)


def open(home: Folder = "gridclear-home", scenario: str | None = None) -> Results:
    """The results stored in a home: those of one scenario, or of all.

    With all, figures, explanations and the report are of the base.
    """
    found = Home(Path(home))
    found.manifest()
    return Results(found, scenario and stored_study(found.root, scenario).scenario)


def _frame(session: duckdb.DuckDBPyConnection, query: str) -> pl.DataFrame:
    found = session.sql(query)
    return pl.DataFrame() if found is None else pl.DataFrame(found.to_arrow_reader().read_all())


@contextmanager
def _as_input_errors() -> Iterator[None]:
    try:
        yield
    except click.UsageError as error:
        raise _inputs.refusal(error.message) from None


def _market(name: str, *others: str) -> str:
    """An intraday market, or one of the others."""
    return name.upper() if name.upper() in INTRADAY else _inputs.one_of(name.upper(), (*others, INTRADAY[0]), "market")
