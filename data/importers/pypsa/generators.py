"""Generators, as VER or as thermal units."""

import math
from typing import Any

import numpy as np

from data.importers.pypsa.commitment import commitment_columns, minimum_columns
from data.importers.pypsa.costs import Cost, add_steps
from data.importers.pypsa.source import Item
from data.importers.pypsa.system import System
from data.series import Floats


def add_generator(system: System, unit: Item, name: str) -> None:
    size = system.capacity(unit, "p_nom")
    if unit.number("sign", 1) != 1 or not 0 < size < math.inf or unit.profile("p_max_pu", 1).max() <= 0:
        system.leave_out(unit, "Generators with no capacity, an infinite one or a sign other than 1 are left out")
        return
    low, high = size * unit.profile("p_min_pu"), size * unit.profile("p_max_pu", 1).clip(0)
    if low.min() < 0:
        system.draft.note("Generators draw no power, so a negative p_min_pu is 0", name)
    committable, low, fixed = unit.flag("committable"), low.clip(0), _set_points(system, unit, name)
    high = np.where(np.isnan(fixed), high, fixed)
    if committable:
        # It must be off where its maximum is below its minimum.
        high = np.where(high < low, 0, high)
        low = np.where(high > 0, low, low[high > 0].min() if high.any() else 0)
    floor = np.where(np.isnan(fixed), 0 if committable else low, fixed).clip(0, high)
    cost, pmax = Cost.of(system, unit, size), float(high.max())
    # A snapshot with no ramp limit has one of the whole capacity.
    up, down = (size * system.mean(unit, f"ramp_limit_{way}", math.nan, 1) for way in ("up", "down"))
    columns, minutes = _energy_and_emissions(system, unit), system.snapshots.minutes
    if unit.varies("p_max_pu") and not committable:
        kind, pmin, pmax = "ver", 0.0, max(pmax, size)
        high = _within_reach(system, unit, name, high, up, down)
        system.add_series("forecasts", name, high)
        minutes = min(minutes, system.snapshots.interval_minutes)
    else:
        kind, pmin = "thermal", float((low if committable else floor).min())
        system.add_derates(name, high)
        if committable:
            columns |= commitment_columns(system, unit, name, cost, size, (low, pmax), (up, down), floor)
        else:
            # A case's ramps count from its minimum, so with ramp limits one that moves stays a self-schedule.
            moves = math.isnan(up) and math.isnan(down) and np.isnan(fixed).all()
            low, floor = (floor, np.zeros_like(floor)) if moves else (np.full_like(floor, pmin), floor)
            columns |= {"must_run": True} | minimum_columns(system, name, low, cost.at(low))
    if not (math.isnan(up) and math.isnan(down)):
        # With only one limit the other way is free, which a case says with a rate that spans the range at once.
        rates = (pmax if math.isnan(mw) else mw / minutes for mw in (up, down))
        columns |= dict(zip(("ramp_mw_per_minute", "ramp_down_mw_per_minute"), rates, strict=True))
        if not committable and not math.isnan(before := unit.number("p_init", math.nan)):
            columns["initial_mw"] = system.initial_output(unit, before, pmin, pmax)
        if minutes != system.snapshots.interval_minutes:
            system.draft.note("A snapshot's ramp limit is spread evenly over the market's intervals", name)
    if floor.max() > (0 if committable else pmin):
        system.add_series("self_schedules", name, floor.clip(0, high))
        system.draft.note("A least output is a self-schedule, whose cost is not in the market's objective", name)
    system.add_resource(unit, name, kind, pmax_mw=pmax, **columns)
    add_steps(system, name, cost.steps(name, pmin, pmax))


def _set_points(system: System, unit: Item, name: str) -> Floats:
    """NaN where there is none. Before version 1 PyPSA wrote 0 for that."""
    fixed = unit.profile("p_set", math.nan)
    if not np.nansum(np.abs(fixed)) and system.network.version[:1] in ("", "0"):
        if not np.isnan(fixed).all():
            system.draft.note("A p_set of 0 is taken as none, as it was before PyPSA 1.0", name)
        return np.full_like(fixed, math.nan)
    if not np.isnan(fixed).all():
        system.draft.note("A generator's p_set, if above 0, is a self-schedule. It is the most that it makes", name)
    return fixed.clip(0)


def _within_reach(system: System, unit: Item, name: str, high: Floats, up: float, down: float) -> Floats:
    """The most that it can make, given that it must ramp from and to what is available in the other snapshots."""
    index, reach = np.arange(len(high)), high
    if not math.isnan(up):
        reach = np.fmin(reach, unit.number("p_init", math.nan) + up * (index + 1))
        reach = np.minimum.accumulate(reach - up * index) + up * index
    if not math.isnan(down):
        reach = np.minimum.accumulate((reach + down * index)[::-1])[::-1] - down * index
    if (reach < high - 1e-9).any():
        system.draft.note("The forecast is the part of p_max_pu that the ramp limits can reach", name)
    if system.snapshots.minutes > system.snapshots.interval_minutes and not (math.isnan(up) and math.isnan(down)):
        system.draft.note("Below its forecast, VER may make a whole snapshot's ramp in each interval", name)
    return np.minimum(reach, high).clip(0)


def _energy_and_emissions(system: System, unit: Item) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    if system.snapshots.is_one_day and math.isfinite(most := unit.number("e_sum_max", math.inf)):
        columns["max_daily_mwh"] = most
    carrier = next((each for each in system.network.items("carriers") if each.name == unit.text("carrier")), None)
    if carrier and (tonnes := carrier.number("co2_emissions")) > 0:
        columns["co2_tonnes_per_mwh"] = tonnes / (system.mean(unit, "efficiency", 1) or 1)
    return columns
