"""PyPSA's snapshots as intervals."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl

from data.catalogue.schema import TIME
from data.importers.common import Draft, refusal
from data.importers.pypsa.source import Item, Network
from data.series import Floats

_STAND_IN = datetime(2020, 1, 1, tzinfo=UTC)
_DAY = timedelta(days=1)
_WEIGHTINGS = ("objective", "stores", "generators", "weightings")


@dataclass(frozen=True)
class Snapshots:
    times: pl.DataFrame
    minutes: float
    """The usual length, which PyPSA's ramp limits and minimum times count in."""
    is_one_day: bool = True
    """The market then clears the same horizon as PyPSA does."""

    @classmethod
    def of(cls, network: Network, draft: Draft) -> "Snapshots":
        snapshots = list(network.items("snapshots"))
        try:
            given = [datetime.fromisoformat(each.text("snapshot", each.name)) for each in snapshots]
            starts = [each.astimezone(UTC) if each.tzinfo else each.replace(tzinfo=UTC) for each in given]
            draft.note("Snapshots are in UTC, and so are trading days. Change timezone in market.toml for local days.")
        except ValueError:
            starts = [_STAND_IN + timedelta(hours=index) for index in range(len(snapshots))]
            draft.note(f"The snapshots have no dates, so they are hours from {_STAND_IN.date()} in UTC.")
        if len(starts) == 1:
            draft.note("The one snapshot holds for its whole day.")
            _note_weightings(draft, snapshots, [timedelta(hours=1)])
            return cls(_frame([_midnight(starts[0])], [_DAY]), 60)
        gaps = np.diff(np.array(starts)).tolist()
        if not gaps or min(gaps) <= timedelta(0):
            raise refusal("has snapshots that repeat or go back in time. Sort them, in UTC.", network.path)
        # A gap is a long snapshot where its weighting says so; otherwise the periods were only sampled.
        weighted = [timedelta(hours=each.number("stores", 1)) for each in snapshots]
        lengths = [gap if gap == weight else min(gaps) for gap, weight in zip([*gaps, None], weighted, strict=True)]
        if max(lengths) > min(gaps):
            lengths[-1] = weighted[-1]
        _note_weightings(draft, snapshots, lengths)
        minutes = sorted(lengths)[len(lengths) // 2] / timedelta(minutes=1)
        if len(set(lengths)) > 1:
            draft.note(f"Snapshots differ in length. Ramp limits and minimum times count in {minutes:g} minutes.")
        if minutes % 15:
            draft.note("The day-ahead market clears quarter hours at the finest, on the snapshots' means.")
        _fill_a_day(draft, starts, lengths)
        return cls(_frame(starts, lengths), minutes, starts[-1] + lengths[-1] - starts[0] == _DAY)

    @property
    def interval_minutes(self) -> int:
        """Of the day-ahead market."""
        return 15 if self.minutes % 60 else 60

    @property
    def first_day(self) -> date:
        """The first that starts inside the snapshots."""
        start: datetime = self.times["interval_start"][0]
        return (start + timedelta(days=1, microseconds=-1)).date()

    def rows(self, **columns: Floats) -> pl.DataFrame:
        """A row for each run of snapshots over which no column changes."""
        rows = self.times.with_columns(pl.Series(name, np.round(values, 9)) for name, values in columns.items())
        changes = [pl.col(name).ne_missing(pl.col(name).shift()) for name in columns]
        run = pl.any_horizontal(*changes, pl.col("interval_start").ne_missing(pl.col("interval_end").shift())).cum_sum()
        runs = rows.group_by(run.alias("run"), maintain_order=True)
        return runs.agg(pl.first("interval_start", *columns), pl.last("interval_end")).drop("run")


def _midnight(time: datetime) -> datetime:
    return time.replace(hour=0, minute=0, second=0, microsecond=0)


def _note_weightings(draft: Draft, snapshots: list[Item], lengths: list[timedelta]) -> None:
    hours = np.array([length / timedelta(hours=1) for length in lengths])
    given = [name for name in _WEIGHTINGS if snapshots and name in snapshots[0].values]
    for name in given:
        if not np.allclose([each.number(name, 1) for each in snapshots], hours):
            draft.note("Energy and costs count by the clock, and not by these snapshot weightings", name)
    if not given and (hours != 1).any():
        draft.note("Energy and costs count by the clock, and not by PyPSA's default weighting of one hour.")


def _fill_a_day(draft: Draft, starts: list[datetime], lengths: list[timedelta]) -> None:
    """Markets clear whole days, so where the snapshots cover none, the first and the last are made longer."""
    first, end = starts[0], starts[-1] + lengths[-1]
    if _midnight(first + _DAY - timedelta.resolution) + _DAY <= end:
        if first != _midnight(first) or end != _midnight(end):
            draft.note("Only whole days run, so the snapshots before the first midnight or after the last do not.")
        return
    starts[0] = _midnight(first)
    lengths[0] += first - starts[0]
    lengths[-1] += _midnight(end + _DAY - timedelta.resolution) - end
    draft.note(
        f"The snapshots, from {first:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}, cover no whole day. The first holds from "
        "the midnight before, and the last until the midnight after, so a day's totals are not PyPSA's."
    )


def _frame(starts: list[datetime], lengths: list[timedelta]) -> pl.DataFrame:
    ends = [start + length for start, length in zip(starts, lengths, strict=True)]
    return pl.DataFrame([starts, ends], {"interval_start": TIME, "interval_end": TIME}, orient="col")
