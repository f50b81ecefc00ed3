"""The files of the reduced New York system, with their series on the hours of 2019."""

from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from data.calendar import Intervals, days
from data.catalogue import CASE_TABLES
from data.importers.common import Draft

ZONE = "America/New_York"
FIRST, LAST = date(2019, 1, 1), date(2019, 12, 31)
TIMES = ("interval_start", "interval_end")
_start = pl.col("interval_start")


class Tables(Draft):
    """Takes from each frame the columns that its table has. Each resource is its own participant."""

    def extend(self, table: str, frame: pl.DataFrame, **same: Any) -> None:
        if table == "resources":
            frame = frame.with_columns(participant="resource")
        known = [column.name for column in CASE_TABLES[table].columns if column.name in frame.columns]
        super().extend(table, frame.select(known), **same)


class Source:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def table(self, name: str) -> pl.DataFrame:
        return pl.read_csv(self._folder / f"{name}.csv", infer_schema_length=None)

    def _file(self, name: str) -> pl.DataFrame:
        return pl.read_parquet(self._folder / f"hourly/{name}_2019.parquet")

    @cached_property
    def hours(self) -> pl.DataFrame:
        """With the local `clock` and `day`."""
        hours = pl.concat(Intervals.of_day(day, ZONE, 60).frame() for day in days(FIRST, LAST)).select(TIMES)
        clock = _start.dt.convert_time_zone(ZONE).dt.replace_time_zone(None)
        return hours.with_columns(clock=clock, day=clock.dt.date())

    def hourly(self, name: str, standard_time: bool = False) -> pl.DataFrame:
        """The files have 24 rows on every day, so the hour that comes twice takes the same row twice."""
        rows = self._file(name).with_columns(pl.col("TimeStamp").cast(pl.Datetime("us")))
        stamp = _start.dt.replace_time_zone(None).dt.offset_by("-5h") if standard_time else pl.col("clock")
        return self.hours.with_columns(TimeStamp=stamp.cast(pl.Datetime("us"))).join(rows, on="TimeStamp")

    def dated(self, name: str) -> pl.DataFrame:
        """A daily, weekly or monthly table, whose rows each hold until the next, by hour."""
        rows = self.table(name).with_columns(day=pl.col("TimeStamp").str.to_date("%m/%d/%Y")).drop("TimeStamp")
        return self.hours.join_asof(rows, on="day")

    @cached_property
    def load(self) -> pl.DataFrame:
        return self.hourly("load").select(*TIMES, zone="ZoneID", location="ZoneName", mw="Load")

    @cached_property
    def fuel_mix(self) -> pl.DataFrame:
        return self.hourly("fuel_mix").pivot("FuelCategory", index=TIMES, values="GenMW").sort(_start)

    @cached_property
    def prices(self) -> pl.DataFrame:
        """The zones' day-ahead `lmp`, and the `congestion` in it. This file does have the hour that comes twice."""
        clock = pl.col("Time Stamp").str.to_datetime("%m/%d/%Y %H:%M")
        which = pl.when(pl.struct("Time Stamp", "Name").is_first_distinct()).then(pl.lit("earliest"))
        rows = self._file("da_lbmp").select(
            interval_start=clock.dt.replace_time_zone(ZONE, ambiguous=which.otherwise(pl.lit("latest"))),
            location="Name",
            lmp="LBMP ($/MWHr)",
            # NYISO publishes congestion with the other sign.
            congestion=-pl.col("Marginal Cost Congestion ($/MWHr)"),
        )
        rows = rows.with_columns(_start.dt.convert_time_zone("UTC"))
        return rows.join(self.load.rename({"mw": "load_mw"}), on=["interval_start", "location"])
