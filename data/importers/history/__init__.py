"""An operator's load, wind, solar and price history, as a one-bus case whose series any case can take."""

from datetime import date, timedelta
from pathlib import Path

import polars as pl

from data.calendar import Intervals, describe
from data.case import Case
from data.catalogue.schema import TIME
from data.checks.draft import name_rows
from data.importers.common import Draft, refusal
from data.importers.downloads import note_other_files
from data.importers.history import gridstatus, oasis
from data.importers.history.files import PRICE, Report, sheets
from data.importers.history.prices import add_prices
from data.problems import InputError
from data.series import resample
from data.settings.runs import DayAhead

_WHOLES = (("CA ISO-TAC",), ("CAISO",), ("NP15", "SP15", "ZP26"), ("CISO",), ("RTO",))
"""Areas that make up CAISO or PJM, best first. Reports list them beside their parts and beside their neighbours."""
_SUPPLY_PRICES = (20, 30, 45, 70, 150)
_VALUE = ("resource", "run", "issued_at", "interval_start", "interval_end")
_start, _end = pl.col("interval_start"), pl.col("interval_end")


def convert_oasis(source: Path) -> tuple[Case, list[str]]:
    draft, parts = Draft(), []
    for report in map(Report, sheets(source)):
        parts.append(oasis.rows(report))
        report.note_unread(draft)
    return _convert(source, parts, oasis.ZONE, draft)


def convert_gridstatus(source: Path) -> tuple[Case, list[str]]:
    draft, reports = Draft(), [Report(sheet) for sheet in sheets(source)]
    zone = gridstatus.time_zone(reports)
    parts = [gridstatus.rows(report, zone, draft) for report in reports]
    for report in reports:
        report.note_unread(draft)
    return _convert(source, parts, zone, draft)


def _convert(source: Path, parts: list[pl.DataFrame], zone: str, draft: Draft) -> tuple[Case, list[str]]:
    if not parts:
        raise refusal("holds no CSV, Parquet, xlsx or zip file.", source)
    note_other_files(draft, source)
    rows, is_price = pl.concat(parts), pl.col("resource").eq_missing(PRICE)
    if blank := len(rows) - len(rows.drop_nulls(["interval_start", "interval_end", "resource"])):
        draft.note(f"Values with no time or no type are left out: {blank:,}.")
    prices = rows.filter(is_price)
    add_prices(draft, prices, zone)
    rows = _system_totals(_latest_actuals(_wanted(rows.filter(~is_price), draft)), zone, draft)
    if rows.is_empty() and prices.is_empty():
        raise refusal("has no day-ahead or actual values of load, wind or solar, and no prices.", source)
    if rows.is_empty():
        draft.note("There is no load, so the case has nothing to run. Copy its observed_prices into one that has.")
    for name in sorted(set(rows.filter(pl.col("mw") < 0)["resource"])):
        draft.note("Negative values, as of solar at night, are 0", name)
    rows = _finest(rows.with_columns(pl.col("mw").clip(0).round(6)), zone, draft).sort(_VALUE)
    forecasts, actuals = _vintages(rows.filter(run="DAM"), zone, draft), rows.filter(run="ACTUAL")
    draft.extend("forecasts", forecasts.select("resource", "interval_start", "interval_end", "mw", "issued_at"))
    draft.extend("actuals", actuals.select("resource", "interval_start", "interval_end", "mw"))
    day_ahead = forecasts.filter(pl.col("issued_at").is_null())
    for table, series in (("forecasts", day_ahead), ("actuals", actuals)):
        _note_gaps(table, series, zone, draft)
    _add_system(rows, draft)
    draft.note(f"The time zone is {zone}.")
    first_day = _first_whole_day(day_ahead, actuals, zone)
    settings = {"name": source.resolve().stem, "timezone": zone, "first_day": first_day}
    return draft.case(**settings, mitigation={"method": "none"}), draft.notes()


def _wanted(rows: pl.DataFrame, draft: Draft) -> pl.DataFrame:
    rows = rows.drop_nulls(["interval_start", "interval_end"])
    for name, wanted in (("run", ("DAM", "ACTUAL")), ("resource", ("load", "solar", "wind"))):
        for other in sorted(set(rows[name].drop_nulls()) - set(wanted)):
            draft.note("Only day-ahead and actual load, wind and solar are kept. Left out", other)
        rows = rows.filter(pl.col(name).is_in(wanted))
    return rows


def _latest_actuals(rows: pl.DataFrame) -> pl.DataFrame:
    issued, is_actual = pl.col("issued_at"), pl.col("run") == "ACTUAL"
    last = issued.max().over("resource", "run", "area", "interval_start", "interval_end")
    rows = rows.drop_nulls("mw").filter(~is_actual | issued.is_null() | (issued == last))
    return rows.with_columns(pl.when(~is_actual).then(issued))


def _system_totals(rows: pl.DataFrame, zone: str, draft: Draft) -> pl.DataFrame:
    """The areas of all files added up. An interval that lacks one of them is a gap, not a smaller total."""
    area, rank, series = pl.col("area"), pl.col("rank"), ("resource", "run")
    ranks = {name: number for number, names in enumerate(_WHOLES, 1) for name in names}
    any_other = len(_WHOLES) + 1
    ranked = pl.when(area.is_null()).then(0).otherwise(area.replace_strict(ranks, default=any_other))
    rows = _agreed(rows, zone).with_columns(rank=ranked)
    is_part = (rank == any_other) & rank.is_between(1, any_other - 1).any().over(series)
    for name in rows.filter(is_part)["area"].unique().sort():
        draft.note("Left out, as parts of the system's total or as its neighbours", name)
    rows = rows.filter(~is_part).with_columns(areas=area.n_unique().over(*series, rank))
    rows = rows.filter(rank == rank.min().over(_VALUE))
    summed = rows.filter(rank > 0).group_by(*series, rank).agg(area.unique().sort().str.join(", "))
    for resource, run, _, names in summed.sort(pl.all()).iter_rows():
        draft.note_all(
            f"The system is the sum of {names} for", f"{'actual' if run == 'ACTUAL' else 'forecast'} {resource}"
        )
    totals = rows.group_by(_VALUE, maintain_order=True).agg(
        pl.sum("mw"), pl.col("^_.*$").first(), whole=pl.len() == pl.first("areas")
    )
    for name in totals.filter(~pl.col("whole"))["resource"].unique().sort():
        draft.note("Intervals that lack one of the areas are left out", name)
    return totals.filter("whole").drop("whole")


def _agreed(rows: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Downloads overlap, so a value may come twice, but not with two sizes."""
    key = (*_VALUE, "area")
    differing = rows.filter((pl.col("mw") - pl.first("mw").over(key)).abs() > 1e-6)
    message = "{resource} at {interval_start} has another value elsewhere. Keep one file for each series and period."
    if problems := list(name_rows(differing, None, message, zone)):
        raise InputError(problems)
    return rows.unique(key, keep="first", maintain_order=True)


def _finest(rows: pl.DataFrame, zone: str, draft: Draft) -> pl.DataFrame:
    day = _start.dt.convert_time_zone(zone).dt.date()
    kept = rows.filter(_end - _start == (_end - _start).min().over("resource", "run", "issued_at", day))
    if len(kept) < len(rows):
        draft.note("Where a day has a series at two resolutions, the finer is kept.")
    return kept


def _vintages(rows: pl.DataFrame, zone: str, draft: Draft) -> pl.DataFrame:
    """The last forecast published by the day-ahead close is the day-ahead one. Later ones keep their time."""
    eve = _start.dt.convert_time_zone(zone).dt.date() - timedelta(days=1)
    close = eve.dt.combine(DayAhead().closes_at).dt.replace_time_zone(zone).dt.convert_time_zone("UTC")
    late = (pl.col("issued_at") > close).fill_null(False)
    early = rows.filter(~late).sort("issued_at").unique(["resource", "interval_start"], keep="last")
    if len(early) < len(rows.filter(~late)):
        draft.note(f"Of the forecasts issued by {DayAhead().closes_at:%H:%M} the day before, only the last is kept.")
    for name in rows.join(early, on="resource", how="anti")["resource"].unique().sort():
        draft.note("Every forecast was issued after the day-ahead market's close, so that market has none", name)
    return pl.concat([early.with_columns(issued_at=pl.lit(None, TIME)).sort(_VALUE), rows.filter(late)])


def _note_gaps(table: str, rows: pl.DataFrame, zone: str, draft: Draft) -> None:
    gaps = rows.filter(_end < _start.shift(-1).over("resource"))
    for name, count, first in gaps.group_by("resource", maintain_order=True).agg(pl.len(), _end.first()).iter_rows():
        where = f"{name} ({count}, the first at {describe(first, zone)})"
        draft.note(f"Gaps in {table} are not filled, and a day with one will not run until you fill it", where)


def _add_system(rows: pl.DataFrame, draft: Draft) -> None:
    draft.add("buses", bus="system")
    for name in sorted(set(rows["resource"])):
        kind, fuel = ("load", None) if name == "load" else ("ver", name)
        draft.add("resources", resource=name, kind=kind, location="system", participant=name, fuel=fuel)
    step_mw = round(float(rows["mw"].to_numpy().max(initial=0)) / (len(_SUPPLY_PRICES) - 1)) + 1
    columns = {"kind": "thermal", "location": "system", "participant": "supply", "must_run": True}
    draft.add("resources", resource="supply", pmax_mw=step_mw * len(_SUPPLY_PRICES), **columns)
    for number, price in enumerate(_SUPPLY_PRICES, 1):
        draft.add("energy_bids", resource="supply", to_mw=step_mw * number, price=price)
    draft.note('The resource "supply" and its bid are made up, so that the case runs: its prices are not history.')


def _first_whole_day(forecasts: pl.DataFrame, actuals: pl.DataFrame, zone: str) -> date:
    """The first day with a forecast of every resource; for one that has none at all, actuals of the days before."""
    forecast, others = sorted(set(forecasts["resource"])), sorted(set(actuals["resource"]) - set(forecasts["resource"]))
    starts = pl.concat([forecasts["interval_start"], actuals["interval_start"]]).dt.convert_time_zone(zone)
    days: list[date] = starts.dt.date().unique().sort().to_list()

    def covered(rows: pl.DataFrame, names: list[str], day: date) -> bool:
        return bool((resample(rows, "resource", names, "mw", Intervals.of_day(day, zone, 60)) >= 0).all())

    whole = (d for d in days if covered(forecasts, forecast, d) and covered(actuals, others, d - timedelta(days=2)))
    return next(whole, days[0] if days else date.today())
