"""The parts of a run that every market builds alike."""

from datetime import date, datetime

import numpy as np
import polars as pl

from data.calendar import Intervals, day_start
from data.case import Case
from data.products import Products
from data.series import Flags, Floats, Ints, indices, lowest, numbers, overlaps, within
from data.settings.reserve_rules import has_ordc
from data.summaries import required_regions
from solvers.markets.inputs import curves as stairs
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import Curves, Run, System, Zones
from solvers.network.grid import Grid, known_outages

REGION = pl.col("region").fill_null("system")


def regions(case: Case) -> list[str]:
    return list(dict.fromkeys(["system", *required_regions(case)["region"], *_ordc_zones(case)["region"]]))


def _ordc_zones(case: Case) -> pl.DataFrame:
    return case["ordc_zones"].filter(has_ordc(case.settings))


def _zones(case: Case, names: list[str], grid: Grid) -> Zones:
    rows = _ordc_zones(case)
    deviation = rows["error_deviation_mw"].to_numpy()
    mean = numbers(rows["error_mean_mw"], 0) + case.settings.ordc.mean_shift * deviation
    places = indices(rows["region"], names), indices(rows["interface"], grid.monitors)
    return Zones(*places, numbers(rows["minimum_mw"], np.nan), mean, deviation)


def build_system(case: Case, products: Products, fleet: Fleet, grid: Grid, steps: Ints, sells: Flags) -> System:
    location = indices(fleet.table["location"], grid.locations)
    names, zones = regions(case), case["buses"]["zone"].to_numpy()
    listed = case["reserve_regions"]
    buses = np.array([np.isin(zones, [name, *listed.filter(region=name)["zone"]]) for name in names])
    buses[0] = True
    in_region = buses[:, grid.main_bus[location]]
    encloses = np.asarray((buses[:, None] >= buses[None]).all(axis=2))
    intertie = indices(fleet.table["intertie"], grid.monitors)
    layout = location, names, in_region, encloses, np.maximum(steps, 1), sells, intertie
    return System(case.settings, products, grid, fleet, *layout, _zones(case, names, grid))


def step_counts(curves: Curves) -> Ints:
    return np.isfinite(curves.price).sum(axis=1).max(axis=1)


def flexible_mw(curves: Curves, pmin_mw: Floats) -> Floats:
    """The range that each energy bid spans."""
    return np.nan_to_num(stairs.top(curves) - pmin_mw, posinf=np.inf).clip(min=0)


def offered_mw(run: Run) -> Floats:
    """The highest level on offer."""
    return np.minimum(np.fmax(np.fmax(stairs.top(run.offers.curves), run.offers.self_mw), run.pmin_mw), run.available)


def capacity(
    case: Case, day: date, fleet: Fleet, pmax_mw: Floats, intervals: Intervals, known_at: datetime
) -> tuple[Floats, Flags]:
    """Each resource's maximum after the outages known by then, and where they are forced: not known day-ahead."""
    outages = known_outages(case, known_at)
    forced = outages.filter(pl.col("known_at") > case.day_ahead_close(day))
    left, sudden = (lowest(rows, "element", fleet.names, "available_mw", intervals) for rows in (outages, forced))
    most = np.maximum(pmax_mw, -fleet.pmin[:, None])
    return np.minimum(left, most), np.isfinite(sudden) | (fleet.is_ver | fleet.is_load)[:, None]


def with_weather(fleet: Fleet, available: Floats, forecast: Floats) -> Floats:
    return np.where(fleet.is_ver[:, None], np.minimum(available, forecast), available)


def day_numbers(case: Case, day: date, intervals: Intervals) -> Ints:
    days = intervals.count * intervals.minutes // (23 * 60) + 1
    midnights = [day_start(date.fromordinal(day.toordinal() + 1 + n), case.settings.timezone) for n in range(days)]
    return np.searchsorted(intervals.position(pl.Series(midnights)), np.arange(intervals.count), side="right")


def within_hour(intervals: Intervals) -> Flags:
    """Intervals that don't begin an hour, counted from the day's start."""
    return np.arange(intervals.count) * intervals.minutes % 60 != 0


def storage_limits(case: Case, fleet: Fleet, intervals: Intervals) -> tuple[Floats, Floats]:
    """The least and most state of charge at each interval's end. Timed rows replace standing ones."""
    rows = within(case["storage_limits"], intervals).with_columns(
        less=-pl.col("min_mwh").fill_null(0), most=pl.col("max_mwh").fill_null(1e12)
    )
    timed = pl.col("interval_start").is_not_null()
    ends_hour = ~np.roll(within_hour(intervals), -1)
    limits = []
    for value in ("less", "most"):
        first, second = (
            lowest(rows.filter(when), "resource", fleet.names, value, intervals) for when in (timed, ~timed)
        )
        limit = np.where(np.isfinite(first), first, second)
        limits.append(np.where(ends_hour & (limit < 1e11), limit, np.inf))
    return -limits[0], limits[1]


def covered(rows: pl.DataFrame, intervals: Intervals) -> Flags:
    """The intervals that any row touches."""
    return np.isin(np.arange(intervals.count), overlaps(rows, intervals)[1])
