"""Wind and solar whose size a scenario changes, and whose output it does not."""

from collections.abc import Iterator

import polars as pl

from data.case import Case
from data.checks.draft import shown
from data.checks.review import Review, Warn
from data.problems import Problem


def _largest(case: Case, table: str, column: str) -> dict[str, float]:
    theirs = pl.col("resource").is_in(case["resources"].filter(kind="ver")["resource"].implode())
    return dict(case[table].filter(theirs).group_by("resource").agg(pl.max(column)).drop_nulls().iter_rows())


def series_follow_a_new_size(review: Review) -> Iterator[Problem]:
    case = review.case
    if not (review.is_edited or "resources" in review.own_tables) or not (
        sizes := _largest(case, "resources", "pmax_mw")
    ):
        return
    if (base := review.base()) is None:
        return
    before = _largest(base, "resources", "pmax_mw")
    peaks, base_peaks = (_largest(each, "forecasts", "mw") for each in (case, base))
    for name in sorted(sizes.keys() & before.keys() & peaks.keys()):
        if sizes[name] != before[name] and peaks[name] == base_peaks.get(name):
            message = (
                f'"{shown(name)}" has another size than in the base, but the same forecasts, so that only caps its '
                f'output. To resize it, write add.NEW = {{ like = "{shown(name)}", pmax_mw = ... }} and retire it.'
            )
            yield Problem(message, case.file("resources"), column="pmax_mw")


WARNINGS: tuple[Warn, ...] = (series_follow_a_new_size,)
