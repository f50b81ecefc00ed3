"""Generators, storage units and loads. Each is its own participant, and bids its cost."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from data.importers.pypsa.source import Item
from data.importers.pypsa.system import System
from data.series import Floats

_QUADRATIC_STEPS = 10


def add_resources(system: System) -> None:
    taken: set[str] = set()
    for component, add in (("generators", _add_generator), ("storage_units", _add_storage), ("loads", _add_load)):
        for item in system.items(component):
            add(system, item, system.own_name(item, taken))


def _add(system: System, item: Item, name: str, kind: str, **columns: Any) -> None:
    columns = {key: round(value, 9) if isinstance(value, float) else value for key, value in columns.items()}
    fuel = None if kind == "load" else item.text("carrier") or None
    system.draft.add(
        "resources", resource=name, kind=kind, location=item.text("bus"), participant=name, fuel=fuel, **columns
    )


def _add_series(system: System, table: str, name: str, mw: Floats) -> None:
    rows = system.snapshots.rows(mw=mw) if table != "forecasts" else system.snapshots.times.with_columns(mw=mw.round(9))
    system.draft.extend(table, rows if table == "forecasts" else rows.filter(pl.col("mw") > 0), resource=name)


def _add_generator(system: System, unit: Item, name: str) -> None:
    size = system.capacity(unit, "p_nom")
    if unit.number("sign", 1) != 1 or not 0 < size < math.inf or unit.profile("p_max_pu", 1).max() <= 0:
        system.draft.note("Generators with no capacity, an infinite one or a sign other than 1 are left out", name)
        return
    low, high = size * unit.profile("p_min_pu"), size * unit.profile("p_max_pu", 1).clip(0)
    if low.min() < 0:
        system.draft.note("Generators draw no power, so a negative p_min_pu is 0", name)
    fixed = unit.profile("p_set", math.nan)
    if np.nansum(fixed):
        system.draft.note("A generator's p_set is a self-schedule, and the most that it makes", name)
        low, high = (np.where(np.isnan(fixed), limit, fixed.clip(0)) for limit in (low, high))
    low, pmin, pmax = low.clip(0, high), 0.0, float(high.max())
    if unit.varies("p_max_pu") and not unit.flag("committable"):
        pmax = max(pmax, size)
        _add(system, unit, name, "ver", pmax_mw=pmax)
        _add_series(system, "forecasts", name, high)
        system.note_unused(unit, "ramp_limit_up", "ramp_limit_down")
    else:
        pmin = float(low.min())
        _add_thermal(system, unit, name, size, pmin, pmax)
        system.add_derates(name, high)
    if low.max() > pmin and unit.flag("committable") and not np.nansum(fixed):
        system.draft.note("A committable unit's minimum is the lowest of its p_min_pu", name)
    elif low.max() > pmin:
        _add_series(system, "self_schedules", name, low)
    _add_bid(system, unit, name, pmin, pmax)
    system.note_unused(unit, "e_sum_min", "e_sum_max")


def _add_thermal(system: System, unit: Item, name: str, size: float, pmin: float, pmax: float) -> None:
    minutes = system.snapshots.minutes
    # With only one limit the other way is free, which a case says with a rate that spans the range at once.
    up, down = (float(unit.profile(f"ramp_limit_{way}", math.nan).mean()) * size / minutes for way in ("up", "down"))
    limited = not (math.isnan(up) and math.isnan(down))
    up, down = (pmax if math.isnan(rate) else rate for rate in (up, down))
    columns: dict[str, Any] = {"ramp_mw_per_minute": up, "ramp_down_mw_per_minute": down} if limited else {}
    cost = unit.profile("marginal_cost").mean() * pmin + unit.profile("marginal_cost_quadratic").mean() * pmin**2
    if pmin and unit.varies("marginal_cost"):
        system.draft.note("Minimum-load cost uses the mean of a marginal cost that varies", name)
    if unit.flag("committable"):
        cost += unit.profile("stand_by_cost").mean()
        columns |= _commitment(unit, size, pmin, minutes) | _initial_state(unit, pmin or pmax, limited, minutes)
    else:
        columns["must_run"] = True
    _add(system, unit, name, "thermal", pmin_mw=pmin, pmax_mw=pmax, min_load_cost=float(cost), **columns)


def _commitment(unit: Item, size: float, pmin: float, minutes: float) -> dict[str, Any]:
    start, stop = (unit.number(f"ramp_limit_{event}", 1) for event in ("start_up", "shut_down"))
    return {
        "start_cost": unit.number("start_up_cost"),
        "shutdown_cost": unit.number("shut_down_cost"),
        "min_up_minutes": unit.number("min_up_time") * minutes,
        "min_down_minutes": unit.number("min_down_time") * minutes,
        "startup_mw": max(start * size, pmin) if start < 1 else None,
        "shutdown_mw": max(stop * size, pmin) if stop < 1 else None,
    }


def _initial_state(unit: Item, any_output: float, ramp_limited: bool, minutes: float) -> dict[str, Any]:
    """PyPSA knows how long a unit has been on, but seldom at what output, which matters only to its ramp."""
    if not (on_for := unit.number("up_time_before", 1)):
        return {"initial_mw": 0.0, "initial_minutes": unit.number("down_time_before") * minutes or None}
    output = unit.number("p_init") or (None if ramp_limited else any_output)
    return {"initial_mw": output, "initial_minutes": on_for * minutes} if output else {}


def _add_bid(system: System, unit: Item, name: str, pmin: float, pmax: float) -> None:
    linear, quadratic = unit.profile("marginal_cost"), unit.profile("marginal_cost_quadratic")
    if quadratic.any():
        system.draft.note(f"A quadratic cost is {_QUADRATIC_STEPS} equal steps, exact at their ends", name)
    edges = np.linspace(pmin, pmax, _QUADRATIC_STEPS + 1 if quadratic.any() else 2).round(9)
    prices = {str(to_mw): linear + quadratic * (start + to_mw) for start, to_mw in pairwise(edges)}
    if pmax <= pmin:
        return
    rows = system.snapshots.rows(**prices)
    steps = rows.unpivot(
        list(prices), index=["interval_start", "interval_end"], variable_name="to_mw", value_name="price"
    )
    system.draft.extend("energy_bids", steps if len(rows) > 1 else steps.select("to_mw", "price"), resource=name)


def _add_storage(system: System, unit: Item, name: str) -> None:
    size = system.capacity(unit, "p_nom")
    if not 0 < size < math.inf:
        system.draft.note("Storage units with no capacity, or an infinite one, are left out", name)
        return
    pmin, pmax = float(size * unit.profile("p_min_pu", -1).min()), float(size * unit.profile("p_max_pu", 1).max())
    kept, given = (float(unit.profile(f"efficiency_{way}", 1).mean()) for way in ("store", "dispatch"))
    inflow = float(unit.profile("inflow").mean())
    if any(map(unit.varies, ("p_min_pu", "p_max_pu", "efficiency_store", "efficiency_dispatch"))):
        system.draft.note("Storage has its widest limits and its mean efficiency at all times", name)
    system.note_unused(unit, "standing_loss", "state_of_charge_set", "p_set")
    if inflow and (pmin >= 0 or not kept):
        system.draft.note("A reservoir is hydro that may use its mean inflow each day", name)
        _add(system, unit, name, "hydro", pmax_mw=pmax, must_run=True, max_daily_mwh=24 * inflow * given)
        _add_bid(system, unit, name, 0, pmax)
        return
    system.note_unused(unit, "inflow", "marginal_cost")
    system.draft.note("Storage holds energy as it will be discharged, and ends each day where it began", name)
    initial = None if unit.flag("cyclic_state_of_charge") else unit.number("state_of_charge_initial") * given
    energy = {"capacity_mwh": size * unit.number("max_hours", 1) * given, "initial_mwh": initial}
    limits = {"pmin_mw": pmin, "charge_efficiency": kept * given} if kept else {"pmin_mw": 0.0}
    _add(system, unit, name, "storage", pmax_mw=pmax, **limits, **energy)


def _add_load(system: System, load: Item, name: str) -> None:
    mw = -load.number("sign", -1) * load.profile("p_set")
    _add(system, load, name, "load")
    _add_series(system, "forecasts", name, mw.clip(0))
    if mw.min() < 0:
        system.draft.note("Negative load is must-take VER, named NAME injection", name)
        _add(system, load, f"{name} injection", "ver")
        for table in ("forecasts", "self_schedules"):
            _add_series(system, table, f"{name} injection", (-mw).clip(0))
