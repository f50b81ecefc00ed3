"""Gaps in the inflows and water values that a day needs."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from data.calendar import describe
from data.case import Case
from data.problems import Problem
from data.series import in_force


def water_gaps(case: Case, day: date, real_time: bool) -> Iterator[Problem]:
    """A reservoir that has any row in a table needs one for every instant."""
    intervals = case.intervals(day, 5)
    for table, markets in (("inflows", ("DA", "RT") if real_time else ("DA",)), ("water_values", (None,))):
        if (rows := case[table]).is_empty():
            continue
        names = rows["reservoir"].unique(maintain_order=True).to_list()
        first: dict[str, int] = {}
        for market in markets:
            covered = in_force(rows.with_columns(one=pl.lit(1.0)), "reservoir", names, "one", intervals, market)
            gaps = ~(covered > 1 - 1e-9)
            first = {name: gap.argmax() for name, gap in zip(names, gaps, strict=True) if gap.any()} | first
        for name, t in first.items():
            when = describe(intervals.at(t), case.settings.timezone)
            yield Problem(
                f'"{name}" has no row for {when}. Add one, or a standing row with blank times.', case.file(table)
            )
