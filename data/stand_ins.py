"""Results in which a stage that is not run has the rows of the one that stands in for it.

The money of a day is worked out in one way whatever was run: a stage that changes nothing then settles nothing.
"""

from datetime import date

import polars as pl

from data.results import Results
from data.settings import Settings
from data.stages import Stage, Stages

_TAKEN_OVER = ("schedules", "lmp", "reserve_prices", "effective_bids", "relaxations", "reserve_awards")


class _WithStandIns:
    def __init__(self, results: Results, unrun: list[Stage]) -> None:
        self._results, self._unrun = results, unrun

    def read(self, table: str, first: date, last: date | None = None) -> pl.DataFrame:
        rows = self._results.read(table, first, last)
        if table not in _TAKEN_OVER:
            return rows
        # An earlier day may have been run with other settings.
        lacking = (stage for stage in self._unrun if stage.name not in rows["market"])
        return pl.concat([rows, *(_taken_over(rows, table, stage) for stage in lacking)])


def _taken_over(rows: pl.DataFrame, table: str, stage: Stage) -> pl.DataFrame:
    """Only the last stage holds awards, and it buys none."""
    rows = rows.filter(market=stage.stand_in).with_columns(market=pl.lit(stage.name))
    if table in ("reserve_awards", "relaxations") and not stage.on_actuals:
        return rows.clear()
    return rows.with_columns(bought_mw=pl.lit(0.0)) if table == "reserve_awards" else rows


def with_stand_ins(results: Results, settings: Settings) -> Results:
    unrun = [stage for stage in Stages(settings) if stage.stand_in]
    return _WithStandIns(results, unrun) if unrun else results
