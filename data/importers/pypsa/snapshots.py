"""PyPSA's snapshots as intervals."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl

from data.catalogue.schema import TIME
from data.importers.common import Draft, refusal
from data.importers.pypsa.source import Network
from data.series import Floats

_STAND_IN = datetime(2020, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Snapshots:
    times: pl.DataFrame
    minutes: float
    """The usual length, which PyPSA's ramp limits and minimum times count in."""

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
            midnight = starts[0].replace(hour=0, minute=0, second=0)
            return cls(_frame([midnight], [timedelta(days=1)]), 60)
        gaps = np.diff(np.array(starts)).tolist()
        if not gaps or min(gaps) <= timedelta(0):
            raise refusal("has snapshots that repeat or go back in time. Sort them, in UTC.", network.path)
        # A gap is a long snapshot where its weighting says so; otherwise the periods were only sampled.
        weighted = [timedelta(hours=each.number("stores", 1)) for each in snapshots]
        lengths = [gap if gap == weight else min(gaps) for gap, weight in zip([*gaps, None], weighted, strict=True)]
        if max(lengths) > min(gaps):
            lengths[-1] = weighted[-1]
        return cls(_frame(starts, lengths), sorted(lengths)[len(lengths) // 2] / timedelta(minutes=1))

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


def _frame(starts: list[datetime], lengths: list[timedelta]) -> pl.DataFrame:
    ends = [start + length for start, length in zip(starts, lengths, strict=True)]
    return pl.DataFrame([starts, ends], {"interval_start": TIME, "interval_end": TIME}, orient="col")
