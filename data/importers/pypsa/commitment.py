"""What a committable generator adds: its minimum, starts, stops and initial state."""

import math
from typing import Any

import numpy as np

from data.importers.common import BARELY_ON_MW
from data.importers.pypsa.costs import Cost
from data.importers.pypsa.source import Item
from data.importers.pypsa.system import System
from data.series import Floats


def minimum_columns(
    system: System, name: str, mw: Floats, hourly_cost: Floats, start_cost: Floats | None = None
) -> dict[str, Any]:
    """Those of `resources`. What varies goes to `commitment_bids` too."""
    columns = {"pmin_mw": mw, "min_load_cost": hourly_cost} | ({} if start_cost is None else {"start_cost": start_cost})
    if varying := {column: values for column, values in columns.items() if np.ptp(values)}:
        system.draft.extend("commitment_bids", system.snapshots.rows(**varying), resource=name)
    return {column: float(values[mw.argmin()]) for column, values in columns.items()}


def commitment_columns(
    system: System,
    unit: Item,
    name: str,
    cost: Cost,
    size: float,
    limits: tuple[Floats, float],
    ramps: tuple[float, float],
    floor: Floats,
) -> dict[str, Any]:
    """`limits` are the minimum in each snapshot and the maximum. `floor` is raised where the unit has to stay on."""
    (low, pmax), minutes = limits, system.snapshots.minutes
    pmin = float(low.min())
    columns = minimum_columns(
        system, name, low, cost.at(low) + unit.profile("stand_by_cost"), unit.profile("start_up_cost")
    )
    start, stop = (size * unit.number(f"ramp_limit_{event}", 1) for event in ("start_up", "shut_down"))
    if min(start, stop) < pmin:
        system.draft.note("A ramp_limit_start_up or ramp_limit_shut_down below the minimum is raised to it", name)
    if any(min(edge, pmax) > pmin + ramp + 1e-9 for edge, ramp in zip((start, stop), ramps, strict=True)):
        system.draft.note("Next to a start or a stop, a unit makes its minimum plus one interval's ramp at most", name)
    columns |= {
        "shutdown_cost": system.mean(unit, "shut_down_cost"),
        "min_up_minutes": unit.number("min_up_time") * minutes,
        "min_down_minutes": unit.number("min_down_time") * minutes,
        "startup_mw": max(start, pmin) if start < size else None,
        "shutdown_mw": max(stop, pmin) if stop < size else None,
    }
    off_for, on_for = unit.number("down_time_before"), unit.number("up_time_before", 1)
    if off_for > 0 or not on_for:
        return columns | {"initial_mw": 0.0, "initial_minutes": off_for * minutes or None}
    before = unit.number("p_init", math.nan)
    if math.isnan(before):
        before = _binding_nothing(pmin, pmax, ramps, stop)
    if not math.isnan(before):
        before = system.initial_output(unit, before, pmin, pmax) or BARELY_ON_MW
        return columns | {"initial_mw": before, "initial_minutes": on_for * minutes}
    owed = slice(max(math.ceil(unit.number("min_up_time") - on_for), 0))
    floor[owed] = np.maximum(floor, low.clip(BARELY_ON_MW))[owed]
    system.draft.note(
        "With ramp limits and no p_init the first interval is free, and a stop in it costs nothing. What "
        "up_time_before leaves of min_up_time is a self-schedule at the minimum",
        name,
    )
    return columns


def _binding_nothing(pmin: float, pmax: float, ramps: tuple[float, float], stop: float) -> float:
    """An output before the first snapshot from which every other, and a stop, is in reach. NaN if there is none."""
    up, down = (math.inf if math.isnan(mw) else mw for mw in ramps)
    lowest, highest = max(pmin, pmax - up), min(pmax, pmin + down, max(stop, pmin))
    return (lowest or highest) if lowest <= highest else math.nan
