"""The operating reserve demand curves: the reserves counted, and the prices that follow from them."""

from datetime import date
from statistics import NormalDist

import numpy as np
import polars as pl

from data.case import Case
from data.results import Results
from data.series import Floats, resample
from data.settings.reserve_rules import has_adders, has_ordc
from solvers.audit import zonal_scarcity
from solvers.audit.leeway import margin_mw
from solvers.audit.market import DOLLARS, MW, Failures, Market

_SYSTEM = ["system"]


class _BeforeAdders:
    """Results with the prices that the dispatch saw."""

    def __init__(self, results: Results) -> None:
        self._results = results

    def read(self, table: str, first: date, last: date | None = None) -> pl.DataFrame:
        rows = self._results.read(table, first, last)
        return rows.with_columns(pl.col("lmp", "energy") - pl.col("adder").fill_null(0)) if table == "lmp" else rows


def before_adders(case: Case, day: date, results: Results, name: str, real_time_hours: int | None = None) -> Market:
    m = Market(case, day, _BeforeAdders(results) if has_adders(case.settings) else results, name, real_time_hours)
    rules = case.settings.pricing
    may_differ = (rules.method, rules.demand_response, rules.voltage_support) != ("lmp", "scheduled", "uplift")
    m.priced_at_dispatch = not (may_differ and m["schedules"]["priced_mw"].count())
    return m


def _column(m: Market, name: str) -> Floats:
    return m.array(m["ordc_prices"], "market", [m.name], name, np.nan)


def _worth(m: Market, more_mw: Floats | float = 0, deviations: float = 0) -> tuple[Floats, Floats]:
    """Of on-line and off-line reserves, were there so many MW and standard deviations more of them."""
    on_line, mean, deviation = (_column(m, name) for name in ("on_line_mw", "error_mean_mw", "error_deviation_mw"))

    def half(spare: Floats, mean: Floats, deviation: Floats) -> Floats:
        spare = spare + more_mw + deviations * deviation
        exceeds = np.vectorize(NormalDist().cdf)((mean - spare) / deviation)
        return _column(m, "scarcity_value") / 2 * np.where(spare > 0, exceeds, 1)

    first = half(on_line - _column(m, "on_line_minimum_mw"), mean / 2, deviation / 2**0.5)
    spare = on_line + _column(m, "off_line_mw") - _column(m, "minimum_mw")
    second = half(spare, mean + _column(m, "shift_mw"), deviation)
    return first + second, second


def _off_the_curves(m: Market, mw: Floats | float, deviations: float) -> Failures:
    lows, highs = _worth(m, mw, deviations), _worth(m, -mw, -deviations)
    for name, low, high in zip(("on_line_price", "off_line_price"), lows, highs, strict=True):
        price = _column(m, name) - np.nan_to_num(_column(m, "deployment_price")) * (name == "on_line_price")
        gap = np.maximum((low - price) * ~zonal_scarcity.is_capped(m), price - high)
        yield from m.report(gap, _SYSTEM, f"has an {name} that is {{}} off its demand curve", 3 * DOLLARS)


def curves(m: Market) -> Failures:
    """Each interval has its place on the curves, with the reserves that were awarded."""
    buys_reserves = m.stage.is_real_time or (m.stage.commits and not m.residual)
    if not (has_ordc(m.settings) and buys_reserves):
        return
    yield from m.report(np.isnan(_column(m, "on_line_mw")), _SYSTEM, "has no row in ordc_prices")
    products = m.products
    on_line = products.meets[[p for p in products.contingency if not products[p].offline]].any(axis=0)
    off_line = products.meets[products.contingency].any(axis=0) & ~on_line
    for name, counted in (("on_line_mw", on_line), ("off_line_mw", off_line)):
        gap = np.abs(_column(m, name) - m.holding(np.asarray(counted)).sum(axis=0))
        yield from m.report(gap, _SYSTEM, f"has an {name} that is {{}} MW from the awards", 10 * MW)
    if m.priced_at_dispatch and not m.case["reserve_requirements"]["max_mw"].count():
        yield from _off_the_curves(m, margin_mw(m), zonal_scarcity.STEP_DEVIATIONS)
    yield from zonal_scarcity.curves(m, np.asarray(on_line), np.asarray(off_line))


def adders(m: Market) -> Failures:
    """The reserves counted are there, and every price has the adder that they give."""
    if not (has_adders(m.settings) and m.real_time):
        return
    yield from m.report(np.isnan(_column(m, "on_line_mw")), _SYSTEM, "has no row in ordc_prices")
    at_hand = {
        name: m.array(m["available_reserves"], "resource", m.names, name) for name in ("on_line_mw", "off_line_mw")
    }
    room = np.where(m.sign > 0, m.available - m.level, 0)
    yield from m.report(sum(at_hand.values()) - room, m.names, "is counted for {} MW of reserves that it lacks")
    yield from m.report(at_hand["off_line_mw"] * m.on, m.names, "is on, but counted for {} MW off line")
    for name, mw in at_hand.items():
        gap = np.abs(_column(m, name) - mw.sum(axis=0))
        yield from m.report(gap, _SYSTEM, f"has an {name} that is {{}} MW from its resources'", 10 * MW)
    yield from _off_the_curves(m, MW, 0)
    gap = np.abs(m.priced("adder") - _column(m, "on_line_price"))
    yield from m.report(gap, m.circuit.locations, "has an adder {} from the on-line price", DOLLARS)
    beyond = _column(m, "scarcity_value") + m.priced("energy").min(axis=0) - m.settings.ordc.value_of_lost_load
    beyond *= _column(m, "scarcity_value") > 0
    yield from m.report(beyond, _SYSTEM, "could be priced {} above the value of lost load", DOLLARS)


def deployment(m: Market) -> Failures:
    """That adder needs a unit that the IFM left off, and stops at the value of lost load."""
    if not (has_adders(m.settings) and m.real_time and m.settings.ordc.deployment_adder):
        return
    price, ahead = (
        _column(m, "deployment_price"),
        m.results.read("schedules", m.day).filter(market=m.stages.committing.name),
    )
    planned = ahead.with_columns(on=pl.coalesce("committed_share", pl.col("committed").cast(pl.Float64)))
    added = (m.on & (m.pmin > 0) & ~(resample(planned, "resource", m.names, "on", m.intervals) > 0.5)).any(axis=0)
    most = np.maximum(_column(m, "scarcity_value") - _column(m, "on_line_price") + price, 0)
    # An intraday market may have dropped a unit of the IFM's since.
    most = most * (added | m.settings.real_time.intraday_commitment | (m.settings.settlement.design == "multi"))
    yield from m.report(np.maximum(price - most, -price), _SYSTEM, "has a deployment adder {} out of bounds", DOLLARS)


CHECKS = (curves, adders, deployment)
