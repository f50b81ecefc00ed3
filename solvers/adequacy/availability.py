"""How much of its duty each RA resource had available, and the incentive that follows."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.holidays import in_hours, month_end
from data.results import Results
from data.series import Floats, Ints, lowest
from solvers.adequacy.duty import must_offer_mw
from solvers.cents import split, to_cents


def _assessed(case: Case, intervals: Intervals) -> Floats:
    """The assessment hours in each interval."""
    assessed = in_hours(case, intervals, case.settings.adequacy.assessment_hours, days_a_week=5)
    return np.where(assessed, intervals.hours, 0.0)


def daily_availability(case: Case, day: date) -> pl.DataFrame:
    """Only outages count against a resource: missing bids are generated, and the weather is no one's fault."""
    intervals, names = case.intervals(day, 5), case["resources"]["resource"].to_list()
    hours, duty = _assessed(case, intervals), must_offer_mw(case, names, intervals)
    outages = case["outages"].with_columns(pl.col("available_mw").fill_null(0))
    available = np.minimum(duty, lowest(outages, "element", names, "available_mw", intervals))
    rows = case["resources"].select(
        "resource", "participant", assessed_hours=hours.sum(), duty_mwh=duty @ hours, available_mwh=available @ hours
    )
    return rows.filter(pl.col("duty_mwh") > 0)


@dataclass(frozen=True)
class Incentive:
    rows: pl.DataFrame
    """`ra_availability`, but for `amount`."""
    price: Floats
    """$/MW-month, by row."""
    cents: Ints
    """Positive: the resource pays."""


def monthly_incentive(case: Case, month: date, results: Results) -> Incentive:
    """Resources below the band are charged; those above it share the charges, up to a capped price."""
    rules = case.settings.adequacy
    first, last = case.intervals(month, 60), case.intervals(month_end(month), 60)
    month_hours = _assessed(
        case, Intervals(first.start, 60, int((last.end - first.start).total_seconds()) // 3600)
    ).sum()
    days = results.read("ra_daily_availability", month, month_end(month)).sort("trade_date")
    rows = days.group_by("resource").agg(pl.col("participant").last(), pl.col(pl.Float64).sum()).sort("resource")
    availability = (pl.col("available_mwh") / pl.col("duty_mwh")).clip(0, 1)
    low, high = (rules.availability_standard + sign * rules.availability_band for sign in (-1, 1))
    outside = (availability - availability.clip(low, high)) * pl.col("duty_mwh") / month_hours
    rows = rows.with_columns(availability=availability, incentive_mw=outside)
    below, above = (np.maximum(sign * rows["incentive_mw"].to_numpy(), 0) for sign in (-1, 1))
    price = rules.soft_cap * rules.incentive_share
    charged = to_cents((below * price)[:, None])[:, 0]
    pot = min(charged.sum(), round(100 * above.sum() * price * rules.incentive_cap))
    paid = split(np.array([pot]), above[:, None])[:, 0]
    return Incentive(rows, np.where(above > 0, pot / 100 / (above.sum() or 1), price), charged - paid)
