"""The operating reserve demand curves (Hogan, 2013): what a MW of reserves saves in load that would be shed.

The coming hour is split in two. Only on-line reserves answer in its first half, when the error has half its mean and
half its variance. All reserves answer in the second. Each half is worth half the value of scarcity.
"""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
from scipy.special import ndtr

from data.calendar import Intervals
from data.case import Case
from data.results import Results
from data.series import Floats, resample
from solvers.forecast.series import Series
from solvers.markets.reserves.flexible_ramp import net_load_errors
from solvers.model.families.requirements import curve_products
from solvers.model.problem.run import Ordc, Run, System

_TAIL_DEVIATIONS = 4.5
_LEAST_DEVIATION_MW = 0.01
_SLOTS_AN_HOUR = 12


def error_distribution(case: Case, day: date) -> tuple[float, float, str | None]:
    """The mean and standard deviation of the hour-ahead error, and a note if they had to be assumed."""
    rules, note = case.settings.ordc, None
    if rules.error_deviation_mw is not None:
        mean, deviation = 0.0, rules.error_deviation_mw
    elif np.isfinite(errors := net_load_errors(case, day, _SLOTS_AN_HOUR)).sum() > _SLOTS_AN_HOUR:
        mean, deviation = float(np.nanmean(errors)), float(np.nanstd(errors))
    else:
        load = np.nansum(Series(case, day, "load").day_ahead(case.intervals(day, 60)), axis=0).mean()
        mean, deviation = 0.0, rules.error_share * float(load)
        note = (
            f"There are no past forecast errors to fit the ORDC to, so it takes a deviation of {deviation:,.1f} MW, "
            f"{100 * rules.error_share:g}% of mean load. Set ordc.error_deviation_mw."
        )
    mean = mean if rules.error_mean_mw is None else rules.error_mean_mw
    return mean + rules.mean_shift * deviation, max(deviation, _LEAST_DEVIATION_MW), note


def curves(mean_mw: float, deviation_mw: float, count: int) -> Ordc:
    """For the hour's error. The minimum and the value are left for each run to give."""
    mean, deviation = (np.outer([half, 1], np.ones(count)) for half in (0.5, np.sqrt(0.5)))
    return Ordc(0 * mean, mean_mw * mean, deviation_mw * deviation, 0 * mean)


def shifted(ordc: Ordc, mw: Floats) -> Ordc:
    """The non-spinning curve's slope moved to the right. The premium for spinning stays as it was."""
    return replace(ordc, mean_mw=ordc.mean_mw + np.outer([0, 1], mw))


def of_zones(run: Run, ordc: Ordc) -> list[Ordc]:
    """Each zone's curves. Lost load is worth what it is on the system's."""
    zones, products, found = run.system.zones, run.system.products, []
    for g, given, mean, deviation in zip(
        zones.region, zones.minimum_mw, zones.mean_mw, zones.deviation_mw, strict=True
    ):
        needs = products.meets[curve_products(products)] @ run.reserves.requirement[g]
        own = curves(mean, deviation, run.intervals.count)
        own = replace(own, minimum_mw=np.where(np.isnan(given), needs, given), value=ordc.value)
        found.append(shifted(own, run.system.settings.ordc.augment * own.deviation_mw[1]))
    return found


def _worth(ordc: Ordc, reserves: Floats) -> Floats:
    """Each curve's value × the loss-of-load probability. The last two axes are curve and interval."""
    beyond = reserves - ordc.minimum_mw
    return ordc.value * np.where(beyond <= 0, 1, ndtr((ordc.mean_mw - beyond) / ordc.deviation_mw))


def prices(ordc: Ordc, on_line_mw: Floats, off_line_mw: Floats) -> tuple[Floats, Floats]:
    """Of on-line and of off-line reserves."""
    first, second = _worth(ordc, np.stack([on_line_mw, on_line_mw + off_line_mw]))
    return first + second, second


def staircases(ordc: Ordc, steps: int) -> tuple[Floats, Floats]:
    """MW and prices by curve, step and interval. The first step is the minimum; each other is priced at its middle."""
    minimum = ordc.minimum_mw
    slope = ordc.mean_mw + ordc.deviation_mw * np.array([-_TAIL_DEVIATIONS, _TAIL_DEVIATIONS])[:, None, None]
    edges = minimum + np.linspace(slope[0].clip(min=0), slope[1].clip(min=0), steps - 1)
    edges = np.concatenate([[0 * minimum, minimum], edges])
    return np.diff(edges, axis=0).swapaxes(0, 1), _worth(ordc, (edges[1:] + edges[:-1]) / 2).swapaxes(0, 1)


def firm_awards(results: Results, day: date, system: System, awards: Floats, intervals: Intervals) -> Floats:
    """The IFM's awards that RUC must keep: of those that the curves bought, the share that meets each minimum."""
    rows = results.read("ordc_prices", day).filter(market="IFM")
    if rows.is_empty():
        return awards
    rows = rows.with_columns(region=pl.lit("system"), import_room_mw=0.0)
    if len(system.zones.region):
        rows = pl.concat([rows, results.read("ordc_zone_prices", day).filter(market="IFM")], how="diagonal")
    on_line, whole, room = pl.col("on_line_mw"), pl.col("on_line_mw") + pl.col("off_line_mw"), pl.col("import_room_mw")
    slow = (pl.col("minimum_mw") - room) / whole.clip(1e-6)
    spin = (pl.col("on_line_minimum_mw") - room) / on_line.clip(1e-6)
    rows, firm = rows.with_columns(slow=slow, spin=pl.max_horizontal(slow, spin)), awards.copy()
    for p in system.products.contingency:
        shares = resample(rows, "region", system.regions, "slow" if system.products[p].offline else "spin", intervals)
        shares[1:] = np.nan_to_num(shares[1:])
        firm[:, p] *= np.fmin((system.in_region[:, :, None] * shares[:, None]).max(axis=0), 1)
    return firm
