"""Small cases for tests, written as CSV text."""

import io
from datetime import date

import polars as pl

from data.case import Case
from data.catalogue import CASE_TABLES
from data.settings import Settings

DAY = date(2026, 3, 2)
PLAIN = {
    "network": {"losses": "none", "contingencies": "none"},
    "mitigation": {"method": "none"},
    "solver": {"mip_gap": 0},
}


def table(name, text):
    """Times are UTC; `HH:MM` alone is on DAY, and `24:00` its end."""
    lines = "\n".join(line.strip() for line in text.strip().splitlines())
    frame = pl.read_csv(io.StringIO(lines), infer_schema=False)
    for column in CASE_TABLES[name].columns:
        if column.name in frame.columns:
            value = pl.col(column.name)
            if column.kind == "time":
                value = value.str.replace(r"^24:00$", "2026-03-03T00:00").str.replace(r"^(\d\d:)", "2026-03-02T${1}")
                value = value.str.to_datetime("%Y-%m-%dT%H:%M", time_zone="UTC")
            elif column.kind == "flag":
                value = value == "true"
            elif column.kind in ("day", "month"):
                value = (value + ("-01" if column.kind == "month" else "")).str.to_date()
            frame = frame.with_columns(value)
    return CASE_TABLES[name].conform(frame)


def make_case(settings=None, **tables):
    """A case in UTC, on one bus `A` unless given, with no losses, contingencies, mitigation or gap unless set."""
    sections = {name: PLAIN.get(name, {}) | (settings or {}).get(name, {}) for name in {*PLAIN, *(settings or {})}}
    return Case(
        Settings(name="test", timezone="UTC", first_day=DAY, **sections),
        {name: table(name, text) for name, text in ({"buses": "bus\nA"} | tables).items()},
    )
