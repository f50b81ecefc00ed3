"""Costs and operating limits of an RTS-GMLC system's fuelled units."""

from typing import Any

from data.importers.common import Curve, Draft
from data.importers.rts_gmlc.source import Row

POUNDS_PER_TONNE = 2204.62
MOST_POINTS = 100
STATES = ("Hot", "Warm", "Cold")
NOTICE_MINUTES = {"CT": (10, 10, 10), "CC": (60, 120, 180), "NUCLEAR": (720, 720, 720)}
STEAM_NOTICE_MINUTES = (240, 360, 600)


def thermal_columns(draft: Draft, unit: Row, fuel: str) -> dict[str, Any]:
    """Add a unit's heat rates and colder starts, and return its columns of `resources`."""
    name, pmin, pmax = unit.text("GEN UID"), unit.number("PMin MW", 0), unit.number("PMax MW")
    price, variable_cost = unit.number("Fuel Price $/MMBTU", 0), unit.number("VOM", 0)
    heat = Curve.through(_heat_points(unit), pmin, pmax)
    draft.offer_at_cost(name, heat, price, variable_cost)
    full_heat, below = heat.at_minimum, pmin
    for to_mw, rate in heat.steps:
        draft.add("heat_rates", resource=name, to_mw=to_mw, heat_rate_mmbtu_per_mwh=rate)
        full_heat, below = full_heat + rate * (to_mw - below), to_mw
    draft.note("Units offer their cost, which follows fuel_prices. They start and stop at their minimum.")
    nuclear = unit.text("Unit Type").upper() == "NUCLEAR"
    if nuclear:
        draft.note("Nuclear units must run", name)
    return {
        "kind": "thermal",
        "fuel": fuel,
        "pmin_mw": pmin,
        "ramp_mw_per_minute": unit.optional("Ramp Rate MW/Min") or None,
        "startup_mw": pmin or None,
        "shutdown_mw": pmin or None,
        "min_up_minutes": round(unit.number("Min Up Time Hr", 0) * 60, 6),
        "min_down_minutes": round(unit.number("Min Down Time Hr", 0) * 60, 6),
        "shutdown_cost": unit.optional("Non Fuel Shutdown Cost $") or None,
        "min_load_mmbtu_per_hour": round(max(heat.at_minimum, 0), 6),
        "variable_cost": variable_cost,
        "must_run": nuclear or None,
        "co2_tonnes_per_mwh": _co2(draft, unit, full_heat / pmax),
        **_starts(draft, unit),
    }


def _heat_points(unit: Row) -> list[tuple[float, float]]:
    """(MW, MMBtu/h), from the average heat rate at the first point and the incremental ones after it."""
    pmax = unit.number("PMax MW")
    last = max((step for step in range(MOST_POINTS) if unit.optional(f"Output_pct_{step}")), default=0)
    mw = round(unit.number("Output_pct_0", None if last else 1) * pmax, 4)
    points = [(mw, mw * unit.number("HR_avg_0") / 1000)]
    for step in range(1, last + 1):
        (below, heat), mw = points[-1], round(unit.number(f"Output_pct_{step}") * pmax, 4)
        if mw < below:
            raise unit.problem(f"Output_pct_{step}", "is below the point before it. Put the points in order.")
        points.append((mw, heat + (mw - below) * unit.number(f"HR_incr_{step}") / 1000))
    # With a single point, the average heat rate holds at every output.
    return points if len(dict(points)) > 1 else [(0, 0), (pmax, pmax * unit.number("HR_avg_0") / 1000)]


def _starts(draft: Draft, unit: Row) -> dict[str, float]:
    """The hottest start that the minimum down time allows; colder ones go to `start_costs`."""
    notices = NOTICE_MINUTES.get(unit.text("Unit Type").upper(), STEAM_NOTICE_MINUTES)
    draft.note(
        '"Start Time" is read as hours off line. The source has no notice times, so hot, warm and cold starts need '
        "10 minutes (CT), 1, 2 and 3 hours (CC), 12 hours (nuclear), or 4, 6 and 10 hours (the rest)."
    )
    if unit.number("Start Time Hot Hr", 0) > unit.number("Min Down Time Hr", 0):
        draft.note('A start before "Start Time Hot Hr" is hot too', unit.text("GEN UID"))
    # Of states that begin at the same time, the coldest holds.
    states = {
        max(unit.number(f"Start Time {state} Hr", 0), unit.number("Min Down Time Hr", 0)): (heat, notice)
        for state, notice in zip(STATES, notices, strict=True)
        if (heat := unit.optional(f"Start Heat {state} MBTU")) is not None
    } or {0: (0, notices[0])}
    mmbtu, cost, starts = 0.0, unit.number("Non Fuel Start Cost $", 0), []
    for hours, (heat, notice) in sorted(states.items()):
        if heat < mmbtu:
            draft.note("A colder start that burns less than a hotter one is given its fuel", unit.text("GEN UID"))
        mmbtu = max(mmbtu, heat)
        starts.append(
            (round(hours * 60, 6), {"start_cost": cost, "start_mmbtu": mmbtu, "start_minutes": float(notice)})
        )
    for minutes, start in starts[1:]:
        draft.add("start_costs", resource=unit.text("GEN UID"), after_minutes=minutes, **start)
    return starts[0][1]


def _co2(draft: Draft, unit: Row, heat_rate: float) -> float | None:
    column = "Emissions CO2 Lbs/MMBTU"
    if unit.text(column, "unit-specific").lower() == "unit-specific":
        return None
    draft.note("CO2 rates are those at full output.")
    return round(unit.number(column) * heat_rate / POUNDS_PER_TONNE, 4)
