"""Gaps in the fuel prices that offers at cost need."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from data.calendar import Intervals, describe
from data.case import Case
from data.fuel_use import burns_fuel
from data.problems import Problem
from data.series import Flags, in_force


def unpriced(case: Case, fuels: list[str], missing: Flags, intervals: Intervals) -> Iterator[Problem]:
    """The first gap of each fuel. `missing` has a row for each of `fuels`, which may repeat."""
    for fuel in sorted({fuels[row] for row in np.flatnonzero(missing.any(axis=1))}):
        first = int(missing[np.array(fuels) == fuel].any(axis=0).argmax())
        when = describe(intervals.at(first), case.settings.timezone)
        message = (
            f'"{fuel}" has no price at {when}, when a unit that burns it offers its cost. Add a row for that time.'
        )
        yield Problem(message, case.file("fuel_prices"))


def fuel_gaps(case: Case, day: date) -> Iterator[Problem]:
    """For the units that never bid. A market finds the rest, as it learns who has bid."""
    if case.settings.bids.missing == "cost":
        fuels, hours = case.remember(fuels_without_bids), case.intervals(day, 60)
        prices = in_force(case["fuel_prices"], "fuel", fuels, "price", hours, uncovered_is_zero=False)
        yield from unpriced(case, fuels, np.isnan(prices), hours)


def fuels_without_bids(case: Case) -> list[str]:
    bids = pl.col("resource").is_in(case["energy_bids"]["resource"].unique().to_list())
    burners = case["resources"].filter(burns_fuel(case["start_costs"], case["heat_rates"]), ~bids)
    return burners["fuel"].drop_nulls().unique().sort().to_list()
