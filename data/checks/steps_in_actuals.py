"""Actuals that would make steps in real time."""

from collections.abc import Iterator

import polars as pl

from data.checks.draft import shown
from data.checks.review import Review, Warn
from data.problems import Problem


def long_rows_are_smoothed(review: Review) -> Iterator[Problem]:
    case, rules = review.case, review.case.settings.real_time
    if rules.actuals == "smooth" or rules.runs == "none":
        return
    # An hourly run sees only the hour's mean, which smoothing keeps.
    longest = 60 if rules.runs == "hourly" else 5
    minutes = (pl.col("interval_end") - pl.col("interval_start")).dt.total_minutes()
    rows = case["actuals"].filter(minutes > longest).sort("resource", "interval_start")
    follows = (pl.col("resource") == pl.col("resource").shift()) & (
        pl.col("interval_start") == pl.col("interval_end").shift()
    )
    steps = rows.with_columns(step=pl.col("mw").diff().abs()).filter(follows, pl.col("step") > 0)
    if len(steps):
        name, mw = steps.sort("step", descending=True, maintain_order=True).select("resource", "step").row(0)
        message = f"rows longer than {longest} minutes reach real time as steps, of up to {round(mw, 1):,g} MW "
        message += f'for "{shown(name)}", which can make a scarcity that is not real. Set real_time.actuals = "smooth".'
        yield Problem(message, case.file("actuals"))


WARNINGS: tuple[Warn, ...] = (long_rows_are_smoothed,)
