"""The must-offer duty (ECCO 3.9.3 and 3.9.4)."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.holidays import in_hours, local_starts
from data.series import Floats, indices, overlaps, within
from solvers.adequacy.backstop import solicit
from solvers.adequacy.plans import capacities, supply


def must_offer_mw(case: Case, resources: Sequence[str], intervals: Intervals) -> Floats:
    """The capacity that must be offered, by resource and interval, before outages.

    It is the larger of the generic capacity and the flexible capacity whose hours these are, after substitution.
    """
    unplanned = case["supply_plans"].is_empty() and case["backstop_offers"].is_empty()
    if unplanned or not case.settings.adequacy.showings:
        return np.zeros((len(resources), intervals.count))
    names = case["resources"]["resource"].to_list()
    months = local_starts(case, intervals).dt.date().dt.month_start()
    duty = np.zeros((len(names) + 1, intervals.count))  # The last row is for names that are no resource.
    for month in months.unique():
        duty[:-1] += _planned(case, names, month, intervals) * (months == month).to_numpy()
    _substitute(case, names, intervals, duty)
    return duty[indices(pl.Series(resources, dtype=pl.String), names)]


def _planned(case: Case, names: list[str], month: date, intervals: Intervals) -> Floats:
    rules, plans = case.settings.adequacy, pl.concat([supply(case, month), *_accepted(case, month)], how="diagonal")

    def held(column: str) -> Floats:
        total = np.bincount(indices(plans["resource"], names), plans[column].fill_null(0), len(names))
        return total.astype(np.float64)[:, None]

    flexible = (
        held("base") * in_hours(case, intervals, rules.base_hours)
        + held("peak") * in_hours(case, intervals, rules.peak_hours)
        + held("super_peak") * in_hours(case, intervals, rules.peak_hours, days_a_week=5)
    )
    most = case["resources"]["pmax_mw"].fill_null(np.inf).to_numpy()[:, None]
    return np.minimum(np.maximum(held("mw"), flexible), most)


def _accepted(case: Case, month: date) -> list[pl.DataFrame]:
    """A supplier's own backstop offer, once accepted, binds it as a supply plan does."""
    bought = solicit(case, month) if month in case["backstop_offers"]["month"] else {}
    return [bought["backstop_designations"].filter(~pl.col("inserted")).select("resource", "mw")] if bought else []


def _substitute(case: Case, names: list[str], intervals: Intervals, duty: Floats) -> None:
    """No more moves than the resource owes, or than the substitute has free."""
    rows = within(case["ra_substitutions"], intervals)
    giver, taker = indices(rows["resource"], names), indices(rows["substitute"], names)
    qualifying, mw = capacities(case)["qualifying_mw"].to_numpy(), rows["mw"].to_numpy()
    for row, t, share in zip(*overlaps(rows, intervals), strict=True):
        free = max(qualifying[taker[row]] - duty[taker[row], t], 0)
        moved = min(mw[row] * share, duty[giver[row], t], free)
        duty[giver[row], t] -= moved
        duty[taker[row], t] += moved
