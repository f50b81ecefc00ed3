"""Local clock times and hours ending, as instants. Only a clock change makes this hard."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from data.calendar import day_end, day_start
from data.catalogue.schema import TIME
from data.checks.draft import name_rows, shown
from data.problems import Problem
from data.reader.dates import UnreadableError
from data.settings import Settings

START, END = "interval_start", "interval_end"
_HOUR = timedelta(hours=1)
_INDEX = "_index"


def _standard_offset(settings: Settings) -> timedelta:
    """Winter's, in the case's first year."""
    zone, year = ZoneInfo(settings.timezone), settings.first_day.year
    return min(datetime(year, month, 15, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7))


def _if_plain(table: str) -> str:
    return f' If every day has 24 hours, as in a sheet of 8,760, set files.standard_time = ["{table}"] instead.'


def localise(
    table: str, rows: pl.DataFrame, name: str, clock: pl.Series, series: Sequence[str], settings: Settings
) -> tuple[pl.Series, list[Problem]]:
    """The instants of a column's `clock` times. `series` are the columns that tell one series of rows from another."""
    if table in settings.files.standard_time:
        return (clock - _standard_offset(settings)).dt.replace_time_zone("UTC").cast(TIME), []
    instants = clock.dt.replace_time_zone(settings.timezone, ambiguous="null", non_existent="null").cast(TIME)
    hard = clock.is_not_null() & instants.is_null()
    if not hard.any():
        return instants, []
    odd = rows.with_columns(clock.alias(name)).with_row_index(_INDEX).filter(hard)
    resolver, reasons = _Resolver(name, series, settings), {}
    found: list[datetime | None] = []
    for row in odd.iter_rows(named=True):
        try:
            found.append(resolver.instant(row))
        except UnreadableError as error:
            found.append(None)
            reasons[row[_INDEX]] = f"{shown(row[name])} {error}{_if_plain(table)}"
    problems = name_rows(odd.filter(pl.col(_INDEX).is_in(list(reasons))), name, lambda row: reasons[row[_INDEX]])
    return instants.scatter(odd[_INDEX], pl.Series(found, dtype=TIME)), list(problems)


class _Resolver:
    """Settles the times that a clock change skips or repeats, row after row."""

    def __init__(self, name: str, series: Sequence[str], settings: Settings) -> None:
        self._name, self._series, self._rule = name, series, settings.files.repeated_hour
        self._zone = ZoneInfo(settings.timezone)
        self._latest: dict[tuple[Any, ...], tuple[datetime, float]] = {}
        self._second_pass: set[tuple[Any, ...]] = set()

    def instant(self, row: dict[str, Any]) -> datetime:
        clock: datetime = row[self._name]
        first, second = (clock.replace(tzinfo=self._zone, fold=fold).astimezone(UTC) for fold in (0, 1))
        if first > second:
            return self._skipped(clock, first)
        if self._rule == "in-order" and self._name == START:
            return second if self._has_turned_back(row, clock) else first
        if self._rule == "in-order" and self._name == END:
            return second if row.get(START) and row[START] >= first else first
        if self._rule in ("first", "second"):
            return first if self._rule == "first" else second
        offsets = " or ".join(each.astimezone(self._zone).isoformat()[-6:] for each in (first, second))
        rules = '"first" or "second"' if self._rule else '"in-order", "first" or "second"'
        raise UnreadableError(
            f"occurs twice, as clocks go back. Add its offset ({offsets}), or set files.repeated_hour to {rules}."
        )

    def _skipped(self, clock: datetime, instant: datetime) -> datetime:
        """The very moment of the jump may end a row, or start a day."""
        before = (instant - timedelta(seconds=1)).astimezone(self._zone).replace(tzinfo=None)
        if before < clock and (self._name != START or clock.time() == time(0)):
            return instant
        raise UnreadableError(f"does not exist in {self._zone.key}: clocks skip it. Delete the row, or add an offset.")

    def _has_turned_back(self, row: dict[str, Any], clock: datetime) -> bool:
        key = (clock.date(), *(row[name] for name in self._series))
        position = (clock, row.get("to_mw") or 0.0)
        if key in self._latest and position <= self._latest[key]:
            self._second_pass.add(key)
        self._latest[key] = position
        return key in self._second_pass


def hours_ending(table: str, rows: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, list[Problem]]:
    """Rows with `date` and `hour_ending`, given their interval."""
    starts, reasons = [], {}
    for day, labels in rows.drop_nulls(["date", "hour_ending"]).group_by("date").agg("hour_ending").iter_rows():
        hours = {label: _hour(label) for label in set(labels)}
        is_plain = set(hours.values()) == {(hour, False) for hour in range(1, 25)}
        for label in hours:
            try:
                start = _standard_start if table in settings.files.standard_time else _start
                starts.append((day, label, start(day, label, hours, settings)))
            except UnreadableError as error:
                reasons[day, label] = f'"{shown(label)}" on {day} {error}{_if_plain(table) * is_plain}'
    known = pl.DataFrame(starts, {"date": pl.Date, "hour_ending": pl.String, START: TIME}, orient="row")
    rows = rows.join(known, on=["date", "hour_ending"], how="left", maintain_order="left")
    wrong = rows.filter(pl.col(START).is_null(), pl.col("date").is_not_null() | pl.col("hour_ending").is_not_null())
    half = "needs both a date and an hour_ending. Fill in the other."
    problems = name_rows(wrong, "hour_ending", lambda row: reasons.get((row["date"], row["hour_ending"]), half))
    return rows.with_columns((pl.col(START) + _HOUR).alias(END)), list(problems)


def _hour(label: str) -> tuple[int, bool]:
    """The hour, and whether it is marked as the repeat: `2*` or `02X`. 0 if it is no hour."""
    found = re.fullmatch(r"(?:he ?)?([0-9]{1,2})(?::00(?::00)?|00|\.0)? ?([*x]?)", label.lower())
    return (int(found[1]), bool(found[2])) if found else (0, False)


def _standard_start(day: date, label: str, hours: dict[str, tuple[int, bool]], settings: Settings) -> datetime:
    hour, is_repeat = hours[label]
    if is_repeat or not 1 <= hour <= 24:
        raise UnreadableError("is not an hour from 1 to 24, as files.standard_time has every day's.")
    return datetime.combine(day, time(hour - 1), UTC) - _standard_offset(settings)


def _start(day: date, label: str, hours: dict[str, tuple[int, bool]], settings: Settings) -> datetime:
    first = day_start(day, settings.timezone)
    starts = [first + index * _HOUR for index in range((day_end(day, settings.timezone) - first) // _HOUR)]
    elapsed = {(number, False): start for number, start in enumerate(starts, 1)}
    by_clock = dict(_clock_hours(starts, ZoneInfo(settings.timezone)))
    ways = {"elapsed": elapsed, "clock": by_clock}
    if settings.files.hour_ending:
        fitting = [ways[settings.files.hour_ending]]
    else:
        fitting = [way for way in ways.values() if set(hours.values()) <= set(way)] or [elapsed]
    found = {way.get(hours[label]) for way in fitting}
    if len(found) > 1:
        raise UnreadableError(
            'depends on how hours are numbered as clocks change. Set files.hour_ending to "elapsed" '
            f'(1 to {len(starts)} in turn) or "clock" (as the clock reads, with 25 for a repeated hour).'
        )
    if (start := found.pop()) is None:
        raise UnreadableError(f"is not one of that day's {len(starts)} hours. The first hour of a day ends at 1.")
    return start


def _clock_hours(starts: list[datetime], zone: ZoneInfo) -> Iterator[tuple[tuple[int, bool], datetime]]:
    for start in starts:
        local = start.astimezone(zone)
        yield (local.hour + 1, bool(local.fold)), start
        if local.fold:
            yield (25, False), start
