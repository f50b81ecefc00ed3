"""Units and lines that come, go or change between one day and the next."""

from collections.abc import Callable
from datetime import timedelta

from benchmarks.soak.markets.sketch import Row, Sketch


def add_dates(s: Sketch) -> None:
    """On the second day. Where only one is run, that falls in its look-ahead."""
    if not s.chance(0.6 if s.days > 1 else 0.1):
        return
    until, since = {"last_day": s.first_day}, {"first_day": s.first_day + timedelta(days=1)}
    changes: dict[str, Callable[[Sketch, Row], Row]] = {
        "resources": _changed_resource,
        "branches": _changed_branch,
        "dc_lines": lambda s, row: {"limit_mw": row["limit_mw"] / 2},
        "aggregates": lambda s, row: {"weight": s.one(1, 3)},
    }
    for table, change in changes.items():
        rows = s.rows[table]
        # All the rows of an aggregate are one version of it.
        for row in s.some(rows, s.one(0, 1) if table == "aggregates" else 0.3):
            if table != "aggregates" and "plant" not in row and s.chance(0.5):
                row |= s.one(until, since)
            else:
                rows.append(row | change(s, row) | since)
                row |= until


def _changed_resource(s: Sketch, row: Row) -> Row:
    choices: list[Row] = [{} if "plant" in row else {"participant": s.participant()}]
    if not row.keys() & {"plant", "connection"}:
        choices.append({"location": s.location()})
    if row["kind"] == "thermal":
        choices += [
            {"pmin_mw": row["pmin_mw"] * s.one(0, 0.5), "pmax_mw": row["pmax_mw"] * s.one(1, 1.3)},
            {"ramp_mw_per_minute": row["pmax_mw"] * s.one(0.001, 0.05)},
            {"min_up_minutes": s.one(0, 600), "min_down_minutes": s.one(0, 600)},
            {"must_run": not row.get("must_run") and "plant" not in row},
            {"pmax_mw": (row["pmin_mw"] + row["pmax_mw"]) / 2, "initial_mw": None},
            {"pmin_mw": min((3 * row["pmin_mw"] + row["pmax_mw"]) / 4, row["pmin_mw"] + s.mw(50)), "initial_mw": None},
        ]
    if "capacity_mwh" in row:
        choices.append({"capacity_mwh": row["capacity_mwh"] * s.one(0.6, 2), "initial_mwh": None, "final_mwh": None})
    return s.choice(choices)


def _changed_branch(s: Sketch, row: Row) -> Row:
    return s.one({"limit_mw": s.mw(20, 200), "emergency_limit_mw": None}, {"reactance_pu": 2 * row["reactance_pu"]})
