"""The bundled case: a made-up system, in `system/`, with weather generated for any date."""

from calendar import monthrange
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from functools import cache
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from data.case import Case
from data.catalogue import CASE_TABLES
from data.checks import check_case
from data.demo.daily import TIMEZONE, daily_tables
from data.demo.money import money_tables
from data.problems import InputError
from data.reader.settings import make_settings
from data.settings import Settings
from data.writer import write_case

FIRST_DAY = date(2020, 1, 1)
HISTORY_DAYS = 45
"""Before the first day asked for: enough for demand-response baselines and for forecast errors."""
LOOKAHEAD_DAYS = 7
_COPY_REACH = timedelta(days=14)


def demo_settings(overrides: Sequence[str] = ()) -> Settings:
    return make_settings({"name": "demo", "timezone": TIMEZONE, "first_day": FIRST_DAY}, overrides)


def demo_case(first: date, last: date, overrides: Sequence[str] = ()) -> Case:
    """The demo for `first` to `last`, with the history and the look-ahead that their runs need."""
    settings = demo_settings(overrides)
    history = timedelta(days=max(HISTORY_DAYS, settings.reserves.error_days + 2))
    case = Case(settings, _tables(first - history, last + timedelta(days=LOOKAHEAD_DAYS)))
    # An override can contradict the tables, as a reference bus that is not there does.
    if overrides and (problems := check_case(case)):
        raise InputError(problems)
    return case


def write_demo(folder: Path, today: date | None = None) -> None:
    """An editable copy, with data for the whole months that lie within two weeks of today."""
    today = today or datetime.now(ZoneInfo(TIMEZONE)).date()
    first, last = (today - _COPY_REACH).replace(day=1), today + _COPY_REACH
    last = last.replace(day=monthrange(last.year, last.month)[1])
    write_case(Case(demo_settings([f"first_day={first}"]), _tables(first, last)), folder)


@cache
def _system() -> dict[str, pl.DataFrame]:
    tables = {}
    for path in sorted((Path(__file__).parent / "system").glob("*.csv")):
        table = CASE_TABLES[path.stem]
        tables[table.name] = table.conform(pl.read_csv(path, infer_schema_length=None))
    return tables


def _tables(first: date, last: date) -> dict[str, pl.DataFrame]:
    tables = dict(_system())
    for part in (daily_tables(tables["resources"], first, last), money_tables(first, last)):
        for name, rows in part.items():
            table = CASE_TABLES[name]
            tables[name] = pl.concat([tables.get(name, table.empty()), table.conform(rows)])
    return tables
