"""The days that a report covers, and queries over them."""

import glob
import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import duckdb
import polars as pl

from data.calendar import day_end, day_start
from data.catalogue import RESULT_TABLES
from data.holidays import month_end
from data.store.home import Home, period_column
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
        home: Home | None = None,
    ) -> None:
        """`only` narrows the range to some of its days.

        With the `home`, queries read the files that the scenario has now. The views list every scenario's each time,
        which is too slow for a query of each of many.
        """
        self._session, self.scenario, self.first, self.last = session, scenario, first, last
        self.zone = zone
        self.day_count = (last - first).days + 1
        self._home = home
        ((self._database,),) = session.execute("SELECT current_database()").fetchall()
        self._definitions = dict(
            session.execute("SELECT view_name, sql FROM duckdb_views() WHERE NOT internal").fetchall()
        )
        self._filters: dict[str, str] = {}
        views = {name: period_column(name) for name in RESULT_TABLES}
        views |= {view.name: "trade_date" for view in READY_VIEWS + MONITOR_VIEWS}
        for view, column in views.items():
            start = first if column == "trade_date" else first.replace(day=1)
            rows = f"scenario = {literal(scenario)} AND {column} BETWEEN '{start}' AND '{last}'"
            if only and column == "trade_date":
                rows += f" AND trade_date IN ({', '.join(literal(str(day)) for day in only)})"
            self._filters[view] = rows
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
        self._make_views(query)
        return pl.DataFrame(self._session.sql(query).to_arrow_reader().read_all())

    def with_context(self, view: str) -> pl.DataFrame:
        """Its rows of a view that rests on other scenarios or days too, which its own queries can't see."""
        rows = f"scenario = {literal(self.scenario)} AND trade_date BETWEEN '{self.first}' AND '{self.last}'"
        with self._session.cursor() as whole:
            return pl.DataFrame(whole.sql(f'FROM "{view}" WHERE {rows}').to_arrow_reader().read_all())

    def _make_views(self, query: str) -> None:
        """Those that it names, and those that they stand on. Making all would take longer than most queries."""
        for view in self._definitions.keys() & set(re.findall(r"\w+", query.lower())):
            if (definition := self._definitions.pop(view, None)) is None:
                continue
            if view not in RESULT_TABLES:
                self._make_views(definition)
            if rows := self._filters.get(view):
                self._session.execute(f'CREATE TEMP VIEW "{view}" AS FROM {self._source(view)} WHERE {rows}')

    def _source(self, view: str) -> str:
        if self._home is None or view not in RESULT_TABLES:
            return f'"{self._database}".main."{view}"'
        labels = {"scenario": pl.String(), period_column(view): pl.Date()}
        self.register(f"no_{view}", pl.DataFrame(schema=labels | dict(RESULT_TABLES[view].schema)))
        files = [file for folder in self._folders if (file := folder / f"{view}.parquet").exists()]
        listed = ", ".join(literal(glob.escape(file.as_posix())) for file in files)
        stored = f"read_parquet([{listed}], hive_partitioning = false, union_by_name = true)"
        return f'(FROM "no_{view}" UNION ALL BY NAME FROM {stored})' if files else f'"no_{view}"'

    @cached_property
    def _folders(self) -> list[Path]:
        assert self._home
        slots = self._home.slots(self.scenario, self.first.replace(day=1), month_end(self.last))
        return list(map(self._home.folder, slots))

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
