"""Limits over a month or a year."""

from collections.abc import Iterator

import polars as pl

from data.checks.draft import Check, Draft
from data.checks.kinds import resources
from data.problems import Problem


def limits_can_be_held(draft: Draft) -> Iterator[Problem]:
    if not draft.having(["use_limits"]):
        return
    rows = draft["use_limits"]
    blank = rows.filter(pl.all_horizontal(pl.col("max_mwh", "max_hours", "max_starts").is_null()))
    yield from draft.report(blank, "max_mwh", '"{resource}" has no limit here. Give max_mwh, max_hours or max_starts.')
    rows = rows.join(resources(draft).select("resource", "must_run", "plant"), on="resource")
    on_reservoir = pl.col("resource").is_in(list(draft.names("hydro_plants.resource")))
    for which, message in (
        (pl.col("must_run"), "must run, so it can't choose its hours. Clear must_run, or delete the row."),
        (pl.col("plant").is_not_null(), "is one configuration of a plant. Model the plant as one unit to limit it."),
        (on_reservoir, "is on a reservoir, whose water_values ration it. Delete the row."),
    ):
        yield from draft.report(rows.filter(which), "resource", '"{resource}" ' + message)


CHECKS: tuple[Check, ...] = (limits_can_be_held,)
