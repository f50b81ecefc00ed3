"""Trading days and market intervals. Instants are in UTC, so a clock change is no special case."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from numpy.typing import NDArray

from data.catalogue.schema import TIME


def local_time(day: date, at: time, timezone: str) -> datetime:
    """The instant of a local time: the first of two, or the end of the gap where the clock skips midnight."""
    return datetime.combine(day, at, ZoneInfo(timezone)).astimezone(UTC)


def day_start(day: date, timezone: str) -> datetime:
    return local_time(day, time(0), timezone)


def day_end(day: date, timezone: str) -> datetime:
    return day_start(day + timedelta(days=1), timezone)


def describe(instant: datetime, timezone: str) -> str:
    """An instant as a user would write it in a case."""
    return instant.astimezone(ZoneInfo(timezone)).isoformat(timespec="minutes")


@dataclass(frozen=True)
class Intervals:
    """Equal intervals, back to back."""

    start: datetime
    minutes: int
    count: int

    @classmethod
    def of_day(cls, day: date, timezone: str, minutes: int) -> "Intervals":
        start = day_start(day, timezone)
        return cls(start, minutes, -((start - day_end(day, timezone)) // timedelta(minutes=minutes)))

    @property
    def hours(self) -> float:
        """The length of one interval."""
        return self.minutes / 60

    @property
    def end(self) -> datetime:
        return self.at(self.count)

    def at(self, index: int) -> datetime:
        """The start of an interval."""
        return self.start + timedelta(minutes=self.minutes * int(index))

    def part(self, first: int, count: int) -> "Intervals":
        """`count` intervals from the one at `first`; they may reach outside these."""
        return Intervals(self.at(first), self.minutes, count)

    def starts(self, indices: NDArray[np.int64] | None = None) -> pl.Series:
        """The starts of all intervals, or of those at `indices`."""
        steps = np.arange(self.count) if indices is None else indices
        micros = int(self.start.timestamp()) * 1_000_000 + steps.astype(np.int64) * (self.minutes * 60_000_000)
        return pl.Series("interval_start", micros).cast(TIME)

    def frame(self, indices: NDArray[np.int64] | None = None) -> pl.DataFrame:
        """`interval_start` and `interval_end` of all intervals, or of those at `indices`."""
        ends = self.part(1, self.count).starts(indices).alias("interval_end")
        return pl.DataFrame([self.starts(indices), ends])

    def position(self, times: pl.Series) -> NDArray[np.float64]:
        """Where instants fall, in intervals from the start; NaN for a blank."""
        since_start = times.to_numpy() - np.datetime64(int(self.start.timestamp()), "s")
        return since_start / np.timedelta64(1, "us") / (self.minutes * 60e6)


def days(first: date, last: date) -> list[date]:
    """Both included."""
    return [first + timedelta(days=offset) for offset in range((last - first).days + 1)]
