"""Fitting a markup and net virtual supply to observed day-ahead prices.

The bids around each hour's price say what a change would do. The market then runs again, and the change is kept only
if the error really fell.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import numpy as np
import polars as pl

from data.case import Case
from data.results import MemoryResults
from data.series import Floats
from pipelines.scoring.adjustments import TRADER, Adjustments
from pipelines.scoring.errors import paired_hours
from pipelines.scoring.margins import Margin, margins
from solvers.chain import clear_day

_MARKUPS = np.arange(-25, 51) / 100
_LOAD_SHARES = np.arange(-50, 51) / 200
"""The net virtual supply that is tried, as shares of the mean load."""
_PENALTY = 0.2
"""A markup of 10%, or virtual supply of 10% of load, must take 2% of the mean price off the error."""
_FOLDS = 5


@dataclass(frozen=True)
class Trial:
    """The day-ahead market of some days, under some adjustments."""

    adjustments: Adjustments
    pairs: pl.DataFrame
    margins: dict[datetime, Margin]
    load_mw: float
    """The mean."""

    @property
    def mae(self) -> float:
        return float(self.pairs.select((pl.col("simulated") - pl.col("observed")).abs().mean()).item())


def run_trial(case: Case, adjustments: Adjustments, days: Sequence[date], on_day: Callable[[date], None]) -> Trial:
    """In memory. Each day starts where the IFM of the day before ended, if that is one of them."""
    adjusted, results, load = adjustments.applied(case), MemoryResults(), []
    found: dict[datetime, Margin] = {}
    for day in days:
        clear_day(adjusted, day, results, through="ifm")
        found |= margins(adjusted, results, day, TRADER)
        served = results.read("schedules", day).filter(market="IFM", kind="load")
        load.append(-float(served["mw"].sum()) / max(served["interval_start"].n_unique(), 1))
        on_day(day)
    return Trial(adjustments, paired_hours(case, results, days).filter(market="DA"), found, float(np.mean(load)))


def calibrate(case: Case, days: Sequence[date], rounds: int, on_day: Callable[[date], None]) -> tuple[Trial, Trial]:
    """The case as it stands, and the best that was found."""
    base = best = run_trial(case, Adjustments(), days, on_day)
    if base.pairs.is_empty():
        return base, best
    step = 1.0
    for _ in range(rounds):
        proposed = _part_way(best.adjustments, _Predictions(case, best, base.load_mw).best(days), step)
        if proposed == best.adjustments:
            break
        trial = run_trial(case, proposed, days, on_day)
        best, step = (trial, step) if trial.mae < best.mae else (best, step / 2)
    return base, best


def cross_validated_mae(case: Case, base: Trial) -> float | None:
    """The error that the bids predict for each block of days, under a fit to the others. None for a single day."""
    days = sorted(set(base.pairs["day"]))
    if len(days) < 2:
        return None
    predictions, total = _Predictions(case, base, base.load_mw), 0.0
    for block in np.array_split(np.arange(len(days)), min(_FOLDS, len(days))):
        held_out = [days[index] for index in block]
        total += predictions.total_error(predictions.best([day for day in days if day not in held_out]), held_out)
    return total / len(base.pairs)


def _part_way(start: Adjustments, end: Adjustments, share: float) -> Adjustments:
    if share == 1:
        return end
    virtual = (round(a + share * (b - a), 1) for a, b in zip(start.virtual_mw, end.virtual_mw, strict=True))
    return Adjustments(round(start.markup + share * (end.markup - start.markup), 4), tuple(virtual))


class _Predictions:
    """The absolute error of each of a trial's hours, summed over locations, for every markup and virtual supply."""

    def __init__(self, case: Case, trial: Trial, load_mw: float) -> None:
        now, pairs = trial.adjustments, trial.pairs
        self._shares = _LOAD_SHARES if case.settings.bids.virtual else np.zeros(1)
        self._mw = (self._shares * load_mw).round(1) + 0.0
        hours = pairs.group_by("interval_start", "day", "hour", maintain_order=True).agg(
            error=pl.col("simulated") - pl.col("observed"), size=pl.col("observed").abs().sum()
        )
        self._hours, self._errors = hours, np.zeros((len(hours), len(_MARKUPS), len(self._mw)), dtype=np.float32)
        for row, (start, hour, errors) in enumerate(hours.select("interval_start", "hour", "error").iter_rows()):
            added = self._mw - now.virtual_mw[hour]
            moves = np.array([trial.margins[start].change((1 + m) / (1 + now.markup), added) for m in _MARKUPS])
            self._errors[row] = sum(np.abs(moves + error) for error in errors)

    def best(self, days: Sequence[date]) -> Adjustments:
        used, hour = self._hours["day"].is_in(list(days)).to_numpy(), self._hours["hour"].to_numpy()
        sizes = self._hours["size"].to_numpy()
        penalty = _PENALTY * (np.abs(_MARKUPS)[:, None] + np.abs(self._shares))
        # The least weight settles ties in favour of no change, even in an hour with no prices.
        loss: Floats = np.array(
            [
                self._errors[own].sum(axis=0, dtype=float) + penalty * max(sizes[own].sum(), 1e-3)
                for own in (used & (hour == each) for each in range(24))
            ]
        )
        markup = int(loss.min(axis=2).sum(axis=0).argmin())
        return Adjustments(float(_MARKUPS[markup]), tuple(self._mw[loss[:, markup].argmin(axis=1)].tolist()))

    def total_error(self, adjustments: Adjustments, days: Sequence[date]) -> float:
        """Of adjustments that `best` gave."""
        rows = np.flatnonzero(self._hours["day"].is_in(list(days)).to_numpy())
        supply = np.searchsorted(self._mw, adjustments.virtual_mw)[self._hours["hour"].to_numpy()[rows]]
        return float(self._errors[rows, np.searchsorted(_MARKUPS, adjustments.markup), supply].sum(dtype=float))
