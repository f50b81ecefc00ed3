"""The demand curves of `ordc_zones`: the reserves and the room counted, and the prices that follow from them."""

from statistics import NormalDist

import numpy as np

from data.series import Flags, Floats, in_force, indices, numbers
from data.settings.reserve_rules import has_ordc
from solvers.audit.leeway import margin_mw
from solvers.audit.limits import limits_of
from solvers.audit.market import DOLLARS, MW, Failures, Market
from solvers.audit.reserves import membership

STEP_DEVIATIONS = 0.1
"""Half a step of a co-optimised curve, rounded up."""


def _names(m: Market) -> list[str]:
    return m.case["ordc_zones"]["region"].to_list() if has_ordc(m.settings) else []


def _column(m: Market, name: str) -> Floats:
    return m.array(m["ordc_zone_prices"], "region", _names(m), name, np.nan)


def _system(m: Market, name: str) -> Floats:
    return m.array(m["ordc_prices"], "market", [m.name], name, np.nan)


def _beyond_the_cap(m: Market) -> Floats:
    """By curve, zone and interval: its price with those of the curves around it, less half the value of scarcity."""
    listed = m.case["reserve_regions"]
    parts = [set(listed.filter(region=name)["zone"]) or {name} for name in _names(m)]
    around = np.array([[inner <= outer for outer in parts] for inner in parts])
    on_line, off_line = (around @ _column(m, name) + _system(m, name) for name in ("on_line_price", "off_line_price"))
    return np.stack([on_line - off_line, off_line]) - _system(m, "scarcity_value") / 2


def is_capped(m: Market) -> Flags:
    """By interval: some zone's prices add up to the value of lost load, which may hold any curve's below its own."""
    if not _names(m):
        return np.zeros(m.intervals.count, dtype=bool)
    return np.asarray((_beyond_the_cap(m) > -3 * DOLLARS).any(axis=(0, 1)))


def curves(m: Market, on_line: Flags, off_line: Flags) -> Failures:
    """Given the products that count on each curve."""
    if not (names := _names(m)):
        return
    yield from m.report(np.isnan(_column(m, "on_line_mw")), names, "has no row in ordc_zone_prices")
    zones, limits, inside = m.case["ordc_zones"], limits_of(m), membership(m, names)
    tie = indices(zones["interface"], limits.names)
    room = np.zeros((len(names), m.intervals.count))
    room[tie >= 0] = (limits.forward - limits.flow - limits.reserved)[tie[tie >= 0]].clip(min=0)
    found = {"on_line_mw": inside @ m.holding(on_line), "off_line_mw": inside @ m.holding(off_line)}
    for name, counted in (("on_line_minimum_mw", on_line), ("minimum_mw", on_line | off_line)):
        given = numbers(zones["minimum_mw"], np.nan)[:, None]
        # A contingency dispatch has no requirements.
        needs = _column(m, name) if m.stage.deploys_reserves else _required(m, counted)
        found[name] = np.where(np.isnan(given), needs, given)
    for name, mw in (found | {"import_room_mw": room}).items():
        yield from m.report(np.abs(_column(m, name) - mw), names, f"is {{}} MW out in its {name}", 10 * MW)
    if m.priced_at_dispatch and not m.case["reserve_requirements"]["max_mw"].count():
        yield from _prices(m, room)


def _required(m: Market, counted: Flags) -> Floats:
    by_product = (m.case["reserve_requirements"].filter(product=name) for name in m.products.names)
    needs = np.nan_to_num(
        [in_force(rows, "region", _names(m), "mw", m.intervals, m.stage.bids_for) for rows in by_product]
    )
    if m.settings.regulation.symmetric:
        needs[m.products.regulation] = needs[m.products.regulation].max(axis=0)
    return needs[counted].sum(axis=0)


def _prices(m: Market, room: Floats) -> Failures:
    names, zones, rules = _names(m), m.case["ordc_zones"], m.settings.ordc
    deviation = zones["error_deviation_mw"].to_numpy()[:, None]
    mean = numbers(zones["error_mean_mw"], 0)[:, None] + rules.mean_shift * deviation
    on_line, off_line, spinning = _column(m, "on_line_price"), _column(m, "off_line_price"), _column(m, "on_line_mw")
    halves = (
        (on_line - off_line, spinning - _column(m, "on_line_minimum_mw"), mean / 2, deviation / 2**0.5),
        (
            off_line,
            spinning + _column(m, "off_line_mw") - _column(m, "minimum_mw"),
            mean + rules.augment * deviation,
            deviation,
        ),
    )
    for price, own, centre, width in halves:
        spare = own + room + np.array([1, -1])[:, None, None] * (margin_mw(m) + STEP_DEVIATIONS * width)
        chance = np.where(spare > 0, np.vectorize(NormalDist().cdf)((centre - spare) / width), 1)
        low, high = _system(m, "scarcity_value") / 2 * chance
        gap = np.maximum((low - price) * ~is_capped(m), price - high)
        yield from m.report(gap, names, "has a price that is {} off its demand curve", 3 * DOLLARS)
    yield from m.report(_beyond_the_cap(m).max(axis=0), names, "is priced {} above the value of lost load", 3 * DOLLARS)
    binding = m["binding_constraints"].filter(direction=1).join(zones, left_on="element", right_on="interface")
    gap = np.abs(m.array(binding, "region", names, "shadow_price") - on_line) * (room > margin_mw(m))
    yield from m.report(gap, names, "values room on its interface at {} from its on-line reserves", 3 * DOLLARS)
