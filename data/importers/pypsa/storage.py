"""Storage units, as storage or as hydro with a daily energy limit."""

import math
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from data.importers.pypsa.costs import Cost, add_steps
from data.importers.pypsa.source import Item
from data.importers.pypsa.system import System


def add_storage(system: System, unit: Item, name: str) -> None:
    size = system.capacity(unit, "p_nom")
    if not 0 < size < math.inf:
        system.leave_out(unit, "Storage units with no capacity, or an infinite one, are left out")
        return
    low, high = size * unit.profile("p_min_pu", -1), size * unit.profile("p_max_pu", 1)
    pmin, pmax = float(low.min()), float(high.max())
    kept = system.mean(unit, "efficiency_store", 1) if pmin < 0 else 0
    given = system.mean(unit, "efficiency_dispatch", 1)
    if np.ptp(low) or np.ptp(high) or pmin > 0:
        system.draft.note("Storage has its widest p_min_pu and p_max_pu at all times, and no least output", name)
    steps = Cost.of(system, unit, size).steps(name, 0, pmax)
    if not kept and (inflow := system.mean(unit, "inflow")):
        system.draft.note("A reservoir is hydro that may use its mean inflow each day", name)
        system.add_resource(unit, name, "hydro", pmax_mw=pmax, must_run=True, max_daily_mwh=24 * inflow * given)
        add_steps(system, name, steps)
        return
    system.draft.note("Storage holds energy as it will be discharged", name)
    capacity, pmin = size * unit.number("max_hours", 1) * given, pmin if kept else 0.0
    cyclic = unit.flag("cyclic_state_of_charge")
    initial = None if cyclic else unit.number("state_of_charge_initial") * given
    columns: dict[str, Any] = {"capacity_mwh": capacity, "initial_mwh": initial}
    if kept:
        columns["charge_efficiency"] = kept * given
    ends_free = _add_set_charges(system, unit, name, given) or bool(initial and system.snapshots.is_one_day)
    if not ends_free:
        system.draft.note("Storage ends each day where it began, and cyclic storage begins half full", name)
    prices = np.array(list(steps.values()) or [np.zeros(1)])
    if prices.min() < 0:
        system.draft.note("Storage's bid may not fall from charging, at 0, so a negative marginal_cost is 0", name)
    if prices.max() > 0:
        columns["variable_cost"] = float(prices.clip(0).mean())
    # Without a bid, storage has one cost and ends each day where it began. In real time it keeps to that.
    if ends_free or np.ptp(prices):
        charging = {0.0: np.zeros(len(low))} if pmin else {}
        add_steps(system, name, charging | {to_mw: price.clip(0) for to_mw, price in steps.items()}, market="DA")
        if not ends_free:
            columns["final_mwh"] = capacity / 2 if initial is None else initial
    system.add_resource(unit, name, "storage", pmin_mw=pmin, pmax_mw=pmax, **columns)


def _add_set_charges(system: System, unit: Item, name: str, given: float) -> bool:
    """Returns whether they settle a one-day network's end. A case's limits hold only at the ends of hours."""
    if system.snapshots.minutes % 60:
        return False
    mwh = (unit.profile("state_of_charge_set", math.nan) * given).round(9)
    rows = system.snapshots.times.with_columns(
        interval_start=pl.col("interval_end") - timedelta(hours=1), min_mwh=mwh, max_mwh=mwh
    )
    if not np.isnan(mwh).all():
        system.draft.extend("storage_limits", rows.filter(~np.isnan(mwh)), resource=name)
    return system.snapshots.is_one_day and not np.isnan(mwh[-1])
