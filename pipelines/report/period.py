"""The days that a report covers, and queries over them."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import duckdb
import polars as pl

from data.calendar import day_end, day_start
from data.catalogue import RESULT_TABLES
from data.store.home import period_column
from data.store.monitor_views import MONITOR_VIEWS
from data.store.sql import literal
from data.store.views import READY_VIEWS

_FINE_DAYS, _HOURLY_DAYS = 7, 92


class Period:
    """In its queries, every view holds only the scenario's rows of these days, or of their months."""

    HOUR = timedelta(hours=1)

    def __init__(
        self,
        session: duckdb.DuckDBPyConnection,
        scenario: str,
        first: date,
        last: date,
        zone: str,
        only: Sequence[date] = (),
    ) -> None:
        """`only` narrows the range to some of its days."""
        self._session, self.scenario, self.first, self.last = session, scenario, first, last
        self.zone = zone
        self.day_count = (last - first).days + 1
        database = self.value("SELECT current_database()")
        views = {name: period_column(name) for name in RESULT_TABLES}
        views |= {view.name: "trade_date" for view in READY_VIEWS + MONITOR_VIEWS}
        for view, column in views.items():
            start = first if column == "trade_date" else first.replace(day=1)
            rows = f"scenario = {literal(scenario)} AND {column} BETWEEN '{start}' AND '{last}'"
            if only and column == "trade_date":
                rows += f" AND trade_date IN ({', '.join(literal(str(day)) for day in only)})"
            session.execute(f'CREATE TEMP VIEW "{view}" AS FROM "{database}".main."{view}" WHERE {rows}')
        self._define_clock(zone)

    def _define_clock(self, zone: str) -> None:
        """`clock(t)` places an instant on the charts. Their axis keeps one UTC offset, so that no hour comes twice."""
        start, end = (at.astimezone(ZoneInfo(zone)) for at in (day_start(self.first, zone), day_end(self.last, zone)))
        step = 300 if self.day_count <= _FINE_DAYS else 3600 if self.day_count <= _HOURLY_DAYS else 86400
        offset = start.utcoffset() or timedelta()
        seconds = f"floor((epoch(t) + {offset.total_seconds()}) / {step}) * {step}"
        self._session.execute(f"CREATE TEMP MACRO clock(t) AS make_timestamp(({seconds})::BIGINT * 1000000)")
        self.step = timedelta(seconds=step)
        means = {300: "", 3600: ", as hourly means", 86400: ", as daily means"}[step]
        self.clock_note = f"Charts are in {zone if start.utcoffset() == end.utcoffset() else f'UTC{start:%z}'}{means}."

    def day_of(self, instant: datetime) -> date:
        return instant.astimezone(ZoneInfo(self.zone)).date()

    def local(self, instant: datetime, *, dated: bool = True) -> str:
        """With the date in a report of several days, and the zone in an hour that comes twice."""
        at = instant.astimezone(ZoneInfo(self.zone))
        twice = at.replace(fold=0).utcoffset() != at.replace(fold=1).utcoffset()
        return f"{at:{'%Y-%m-%d ' * (dated and self.day_count > 1)}%H:%M{' %Z' * twice}}"

    def __call__(self, query: str) -> pl.DataFrame:
        return pl.DataFrame(self._session.sql(query).to_arrow_reader().read_all())

    def with_context(self, view: str) -> pl.DataFrame:
        """Its rows of a view that rests on other scenarios or days too, which its own queries can't see."""
        rows = f"scenario = {literal(self.scenario)} AND trade_date BETWEEN '{self.first}' AND '{self.last}'"
        with self._session.cursor() as whole:
            return pl.DataFrame(whole.sql(f'FROM "{view}" WHERE {rows}').to_arrow_reader().read_all())

    def register(self, name: str, rows: pl.DataFrame) -> None:
        """Let queries read a frame under this name."""
        self._session.register(name, rows.to_arrow())

    def value(self, query: str) -> Any:
        return self(query).item()

    def markets(self) -> list[str]:
        """Of IFM and RTD, those that have results."""
        return self("SELECT DISTINCT market FROM solves WHERE market IN ('IFM', 'RTD') ORDER BY ALL")[
            "market"
        ].to_list()
