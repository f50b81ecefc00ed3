"""The frames of gridstatus, whose columns differ by operator."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl

from data.catalogue.schema import TIME
from data.importers.common import Draft
from data.importers.history.files import PRICE, Report

_ZONES = ("America/Los_Angeles", "America/New_York", "America/Chicago", "America/Denver", "EST", "UTC")
"""Of the operators that gridstatus covers; a CSV file keeps only the offset."""
_NAMED = re.compile(r"(actual)?(load|solar|wind)(forecast|generation)?(?:mw)?")
_LOAD_FORECASTS = ("misomtlf", "mtlf", "stlf")
_ACTUAL_LOADS = ("averagedactual", "actual", "ontariodemand", "ontarioload")
_ERCOT_FORECASTS = {"wind": "stwpfsystemwide", "solar": "stppfsystemwide"}
_TOTALS = ("systemtotal", "nyiso", "ercot", "total", "miso", "rto")
_STEP, _LONGEST_HOLD = timedelta(minutes=5), timedelta(hours=1)


def rows(report: Report, zone: str, draft: Draft) -> pl.DataFrame:
    parts = []
    if flag := report.first("inuseflag"):
        report.cells = report.cells.filter(pl.col(flag).cast(pl.String).str.to_lowercase().is_in(["true", "y", "1"]))
        draft.note("Of several forecast models, the one that was in use is kept.")
    if price := report.first("lmp", "spp"):
        parts.append(_prices(report, price, zone))
    for resource, run, column in _series(report):
        part = report.typed(zone, mw=pl.col(column), resource=pl.lit(resource)).with_columns(run=pl.lit(run))
        if run == "ACTUAL" and "issued_at" in report.known:
            draft.note("Where an actual value was published more than once, the last is kept.")
        parts.append(_held(part, draft) if report.has_instants else part)
    if not parts:
        raise report.refusal("has no column Load, Solar or Wind, nor a forecast of one, nor an LMP. Move it elsewhere.")
    return pl.concat(parts)


def _prices(report: Report, column: str, zone: str) -> pl.DataFrame:
    if not {"area", "run"} <= set(report.known) or report.has_instants:
        needed = "the columns Market and Location, and Interval Start and Interval End"
        raise report.refusal(f"has prices, and needs {needed}. Save the frame as gridstatus gives it.")
    area = pl.col(report.known["area"]).cast(pl.String)
    if "location" not in report.columns and (number := report.first("locationid")):
        # PJM has several nodes of one name.
        area = pl.when(pl.col(number).n_unique().over(area) > 1).then(pl.format("{} {}", area, number)).otherwise(area)
    return report.typed(zone, mw=pl.col(column), resource=pl.lit(PRICE), area=area)


def _series(report: Report) -> list[tuple[str, str, str]]:
    """The resource, the run and the column of each series. A value with an issue time is a forecast, unless named."""
    plain = "DAM" if "issued_at" in report.known else "ACTUAL"
    found = list(_named_series(report, plain))
    if found:
        return found
    if "loadarea" in report.columns and (column := report.first("mw")):
        return [("load", plain, column)]
    if not (column := report.first(*_TOTALS)):
        return []
    # MISO's forecasts and PJM's outputs by area have the same columns for wind as for solar.
    if "rto" in report.columns or ("miso" in report.columns and plain == "DAM"):
        named = [each for each in ("load", "solar", "wind") if each in Path(report.sheet.file).name.lower()]
        if len(named) != 1:
            raise report.refusal("does not say what its values are. Put load, solar or wind in the file's name.")
        return [(named[0], plain, column)]
    return [("load", plain, column)]


def _named_series(report: Report, plain: str) -> Iterator[tuple[str, str, str]]:
    for heading in report.columns:
        if match := _NAMED.fullmatch(heading):
            run = "DAM" if match[3] == "forecast" else "ACTUAL" if match[1] or match[3] else plain
            yield match[2], run, report.columns[heading]
    if column := report.first(*_LOAD_FORECASTS):
        yield "load", "DAM", column
    if column := report.first(*_ACTUAL_LOADS):
        yield "load", "ACTUAL", column
    for resource, heading in _ERCOT_FORECASTS.items():
        if column := report.first(heading):
            yield resource, "DAM", column
            if column := report.first("gensystemwide", "actualsystemwide"):
                yield resource, "ACTUAL", column


def _held(readings: pl.DataFrame, draft: Draft) -> pl.DataFrame:
    """Readings at uneven times, as five-minute intervals."""
    draft.note("Readings with only a Time are averaged by five minutes. Each holds until the next, an hour at most.")
    start, series = pl.col("interval_start"), ("area", "issued_at")
    slots = readings.drop_nulls(["interval_start", "mw"]).with_columns(start.dt.truncate(_STEP))
    slots = slots.with_columns(pl.mean("mw").over(*series, start)).unique([*series, "interval_start"], keep="first")
    gap = (start.shift(-1) - start).over(series)
    usual = start.diff().median().over(series).fill_null(_STEP)
    end = start + pl.min_horizontal(gap.fill_null(usual), _LONGEST_HOLD)
    slots = slots.sort(start).with_columns(interval_start=pl.datetime_ranges(start, end, _STEP, closed="left"))
    return slots.explode("interval_start").with_columns(start.cast(TIME), interval_end=(start + _STEP).cast(TIME))


def time_zone(reports: Sequence[Report]) -> str:
    """The one that Parquet names, or else the first of the usual ones that has the files' offsets."""
    times: list[datetime] = []
    for report in reports:
        starts = report.cells[report.known["interval_start"]]
        if zone := getattr(starts.dtype, "time_zone", None):
            return str(zone)
        for text in starts.cast(pl.String).drop_nulls().gather_every(len(starts) // 500 + 1):
            if not re.fullmatch(r"\d{4}-\d\d-\d\d[ T][\d:.]+(Z|[+-]\d\d:?\d\d)", text):
                raise report.refusal(f'has the time "{text}". Save the frame as gridstatus gives it, with its offsets.')
            with suppress(ValueError):
                times.append(datetime.fromisoformat(text))
    fitting = (zone for zone in _ZONES if all(t.utcoffset() == t.astimezone(ZoneInfo(zone)).utcoffset() for t in times))
    return next(fitting, "UTC")
