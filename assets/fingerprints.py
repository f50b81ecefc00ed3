"""The part of a case that a step's results depend on, so that a change reruns only what it affects.

The daily steps depend on everything that is not ruled out here. A new table or setting is therefore safe by default.
"""

from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from fnmatch import fnmatch
from typing import Any

import polars as pl

from assets.steps import Sight, Step
from data.calendar import day_end, day_start
from data.case import Case
from data.catalogue import case_network
from data.settings import Settings
from data.store.records import digest
from solvers.forecast.series import HISTORY_DAYS

_CRR = ("crrs", "crr_*")
_CORRECTIONS = ("meters", "*price_corrections", "trades", "demand_response_loads", "regulation_performance")
_REAL_TIME = ("exceptional_dispatches", "contingency_dispatches")
_NETWORK = tuple(table.name for table in case_network.TABLES if table.name not in (*_REAL_TIME, "load_biases"))
_ADEQUACY = ("ra_*", "supply_plans", "local_*", "backstop_offers")
_FORWARD = ("planning_*", "capacity_*", "contract*")
"""The daily markets learn of these through the capacity auction's results."""

_ONLY: dict[Sight, tuple[str, ...]] = {
    "forecast": ("resources", "forecasts", "actuals"),
    "crr": (*_NETWORK, *_CRR, "resources", "forecasts", "holidays"),
    "adequacy": (*_ADEQUACY, "resources", "buses", "aggregates", "holidays"),
    "capacity": ("resources", "buses", "aggregates", "planning_*", "capacity_*"),
    "contracts": ("resources", "fuel_prices", "forecasts", "contract*"),
}
_NEVER: dict[Sight, tuple[str, ...]] = {
    "day_ahead": (*_CRR, *_FORWARD, *_CORRECTIONS, *_REAL_TIME),
    "real_time": (*_CRR, *_FORWARD, *_CORRECTIONS),
}
_SECTIONS: dict[Sight, set[str]] = {
    "forecast": {"day_ahead", "ruc", "real_time"},
    "crr": {"network", "crr", "settlement"},
    "adequacy": {"adequacy", "capacity", "crr", "settlement"},
    "capacity": {"capacity"},
    "contracts": {"capacity", "contracts"},
}
_EARLIEST, _LATEST = datetime(1900, 1, 1, tzinfo=UTC), datetime(3000, 1, 1, tzinfo=UTC)
_BEFORE_MIDNIGHT = timedelta(hours=6)
"""The day's first real-time runs are made the evening before, on what was known then."""


def fingerprint(case: Case, step: Step, day: date) -> str:
    return digest(dict(visible_tables(case, step, day)), settings_fingerprint(case.settings, step.sight))


def settings_fingerprint(settings: Settings, sight: Sight) -> str:
    hidden: dict[str, Any] = {"name": True, "input": True}
    sections = [name for name, value in settings if hasattr(value, "model_dump")]
    if sight in _SECTIONS:
        hidden |= {name: True for name in sections if name not in _SECTIONS[sight]}
    if sight != "settlement":
        hidden["balancing"] = True
        hidden["settlement"] = set(type(settings.settlement).model_fields) - {"holidays"}
    if sight in _NEVER:
        hidden |= dict.fromkeys(("crr", "capacity", "contracts"), True)
    # Defaults are left out, so that a version which adds a setting leaves results current.
    shown = settings.model_dump(mode="json", exclude=hidden, exclude_defaults=True)
    if sight in ("forecast", "real_time") and settings.settlement.design == "multi":
        shown["real_time"] = shown.get("real_time", {}) | {"intraday_commitment": True}
    return repr(sorted((name, value) for name, value in shown.items() if value != {}))


def visible_tables(case: Case, step: Step, day: date) -> Iterator[tuple[str, pl.DataFrame]]:
    if step.sight == "capacity":
        from solvers.capacity.profiles import bid_sizes, source_rows

        yield "series", source_rows(case)
        yield "sizes", bid_sizes(case)
    for name, rows in case.tables.items():
        if name == "meters" and step.sight == "real_time" and case.settings.pricing.method == "ex-post":
            yield name, _in_period(case, step, day, name, rows.filter(pl.col("revision").fill_null(0) == 0))
        elif _sees(case, step.sight, name):
            yield name, _known(case, step.sight, day, _in_period(case, step, day, name, rows))


def _sees(case: Case, sight: Sight, table: str) -> bool:
    if sight == "crr" and case["crr_nominations"].is_empty() and case["crr_bids"].is_empty():
        return table.startswith("crr")
    if sight == "crr" and table == "forecasts":
        return case["crr_eligibility"]["load_mw"].has_nulls()
    if sight in _ONLY:
        return any(fnmatch(table, pattern) for pattern in _ONLY[sight])
    return not any(fnmatch(table, pattern) for pattern in _NEVER.get(sight, ()))


def _in_period(case: Case, step: Step, day: date, table: str, rows: pl.DataFrame) -> pl.DataFrame:
    if step.sight == "capacity":
        return rows
    if "interval_start" in rows.columns:
        return rows.filter(_overlaps(*_window(case, step, day, table)) | _history(case, step, day, table))
    if "month" in rows.columns and not step.monthly and not table.startswith("crr"):
        last = day + timedelta(days=1) + _ahead(case.settings, step.sight)
        return rows.filter(pl.col("month").is_between((day - timedelta(days=1)).replace(day=1), last))
    return rows


def _overlaps(start: datetime, end: datetime) -> pl.Expr:
    return (pl.col("interval_end") > start).fill_null(True) & (pl.col("interval_start") < end).fill_null(True)


def _ahead(settings: Settings, sight: Sight) -> timedelta:
    """How far past the day's end its runs look."""
    day_ahead = max(settings.day_ahead.lookahead_hours, settings.ruc.horizon_hours - 24)
    real_time = max(settings.real_time.stuc_intervals / 4, 2) + 2
    hours = {"day_ahead": day_ahead, "real_time": real_time, "forecast": max(day_ahead, real_time)}
    return timedelta(hours=hours.get(sight, 0))


def _window(case: Case, step: Step, day: date, table: str) -> tuple[datetime, datetime]:
    settings, (first, last) = case.settings, step.span(day)
    if step.sight == "crr":
        # Long-term rights were tested in earlier years, and eligibility may come from the load of any time.
        from solvers.crr.terms import Term

        season_end = Term.of("seasonal", first, settings.crr).last
        return _EARLIEST, _LATEST if table == "forecasts" else day_end(season_end, settings.timezone)
    if table == "actuals" and step.sight == "day_ahead":
        return _LATEST, _EARLIEST
    start, end = day_start(first, settings.timezone), day_end(last, settings.timezone)
    if table != "actuals" or settings.real_time.forecast == "perfect":
        end += _ahead(settings, step.sight)
    if step.sight in ("forecast", "real_time") and table in ("forecasts", "actuals", "outages"):
        start -= _BEFORE_MIDNIGHT
    return start, end


def _history(case: Case, step: Step, day: date, table: str) -> pl.Expr:
    """Earlier days' rows, which count only where something is worked out from them."""
    settings, start, close = case.settings, day_start(day, case.settings.timezone), case.day_ahead_close(day)
    if step.sight == "settlement" and table in ("demand_response_loads", "outages"):
        measured = pl.col("resource" if table != "outages" else "element")
        window = timedelta(days=settings.settlement.baseline_window_days + 1)
        return _overlaps(start - window, start) & measured.is_in(_names(case["demand_response_loads"]))
    if step.sight not in ("forecast", "day_ahead", "real_time") or table not in ("forecasts", "actuals"):
        return pl.lit(False)
    if settings.reserves.flexible_ramp == "forecast-error" or settings.pricing.scarcity == "ordc":
        window = timedelta(days=settings.reserves.error_days + HISTORY_DAYS + 3)
        return _overlaps(start - window, close if step.sight == "day_ahead" else start)
    issued = (pl.col("issued_at") <= close).fill_null(True)
    forecast = case["forecasts"].filter(_overlaps(start, day_end(day, settings.timezone)), issued)
    return _overlaps(close - timedelta(days=HISTORY_DAYS + 1), close) & ~pl.col("resource").is_in(_names(forecast))


def _names(rows: pl.DataFrame) -> list[str]:
    return rows["resource"].unique().to_list()


def _known(case: Case, sight: Sight, day: date, rows: pl.DataFrame) -> pl.DataFrame:
    """Leave out what became known too late, and what is for the other market."""
    if sight == "day_ahead" and "market" in rows.columns:
        rows = rows.filter(~pl.col("market").is_in(["RT", "FMM", "RTD"]).fill_null(False))
    if sight in ("day_ahead", "crr"):
        limit = case.day_ahead_close(day) if sight == "day_ahead" else _EARLIEST
        for column in {"issued_at", "known_at"} & set(rows.columns):
            rows = rows.filter((pl.col(column) <= limit).fill_null(True))
    return rows
