"""Forced outages, from each resource's rate and repair time."""

import math
from collections.abc import Iterator
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from data.calendar import day_start
from data.catalogue.schema import TIME
from data.draws.streams import stream
from data.kinds import Trait, kinds_with
from data.settings import Settings

_BLOCK_HOURS = 8760
_MEMORY = 20
"""In mean lengths: a fault from longer ago than this has been repaired."""
_SCHEMA = {"element": pl.String(), "interval_start": TIME, "interval_end": TIME}


def forced_outages(
    resources: pl.DataFrame, planning: pl.DataFrame, settings: Settings, draw: int, start: datetime, end: datetime
) -> pl.DataFrame:
    """Those that touch this time, in whole hours. A plant's configurations fail together."""
    rules, origin = settings.uncertainty, day_start(date(2000, 1, 1), settings.timezone)
    usual = pl.when(pl.col("kind").is_in(kinds_with(Trait.SYNCHRONOUS))).then(rules.forced_outage_rate).otherwise(0)
    units = (
        resources.join(planning.select("resource", "forced_outage_rate", "repair_hours"), on="resource", how="left")
        .group_by(unit=pl.coalesce("plant", "resource"))
        .agg(
            pl.col("resource").unique(),
            pl.col("forced_outage_rate").max().fill_null(usual.max()),
            pl.col("repair_hours").max().fill_null(rules.repair_hours),
        )
        .filter(pl.col("forced_outage_rate") > 0)
    )
    first, last = ((at - origin) / timedelta(hours=1) for at in (start, end))
    rows = [
        (name, origin + timedelta(hours=fails), origin + timedelta(hours=returns))
        for unit, names, rate, repair in units.sort("unit").iter_rows()
        for fails, returns in _joined(sorted(_faults((rules.seed, draw, unit), rate, repair, first, last)))
        if returns > first and fails < last
        for name in names
    ]
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _faults(key: tuple[int, int, str], rate: float, repair: float, first: float, last: float) -> Iterator[list[int]]:
    """Faults come at random, and the unit is out while any lasts.

    Unlike a chain of failures and repairs, that needs no starting state, so a day's outages are the same whatever
    days the case covers. The unit is free of faults for exp(-frequency × length) of the time, and an outage, which
    may be several faults, lasts (exp(frequency × length) - 1) / frequency. These two give the rate and the repair time.
    """
    frequency = rate / (1 - rate) / repair
    length = -math.log1p(-rate) / frequency
    reach = _MEMORY * repair
    for block in range(int((first - reach) // _BLOCK_HOURS), int((last + reach) // _BLOCK_HOURS) + 1):
        random = stream(*key, "outages", block)
        starts = (block + random.random(random.poisson(frequency * _BLOCK_HOURS))) * _BLOCK_HOURS
        spans = np.rint([starts, starts + random.exponential(length, len(starts))]).astype(int).T
        yield from spans[spans[:, 1] > spans[:, 0]].tolist()


def _joined(spans: list[list[int]]) -> list[list[int]]:
    joined: list[list[int]] = []
    for start, end in spans:
        if joined and start <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], end)
        else:
            joined.append([start, end])
    return joined
