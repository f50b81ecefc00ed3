"""Buses, lines, transformers and links."""

import math
from typing import Any

import numpy as np

from data.importers.common import Draft
from data.importers.pypsa.source import Item, Network
from data.importers.pypsa.system import System

_ELECTRICITY = ("ac", "dc", "electricity", "low voltage")
_OHMS_PER_KM = {
    "Al/St 240/40 2-bundle 220.0": (0.06, 0.301),
    "Al/St 240/40 3-bundle 300.0": (0.04, 0.265),
    "Al/St 240/40 4-bundle 380.0": (0.03, 0.246),
}
"""Resistance and reactance of the standard types of European transmission models (Oeding and Oswald)."""
_UNLIMITED_MW = 1e15
_APPLY_TYPES = "In PyPSA, call n.calculate_dependent_values() and export again."


def add_buses(network: Network, draft: Draft) -> dict[str, Item]:
    wired = {
        line.text(end) for kind in ("lines", "transformers") for line in network.items(kind) for end in ("bus0", "bus1")
    }
    buses = {}
    for bus in network.items("buses"):
        if bus.text("carrier", "AC").lower() not in _ELECTRICITY and bus.name not in wired:
            draft.note("Buses that carry no electricity are left out", bus.name)
            continue
        x, y = bus.number("x"), bus.number("y")
        place = {"longitude": x, "latitude": y} if (x or y) and abs(x) <= 180 and abs(y) <= 90 else {}
        draft.add("buses", bus=bus.name, zone=bus.text("country") or None, **place)
        buses[bus.name] = bus
    return buses


def add_branches(system: System) -> None:
    taken = {item.name for kind in ("generators", "storage_units", "loads") for item in system.network.items(kind)}
    for component, add in (("lines", _add_line), ("transformers", _add_transformer), ("links", _add_link)):
        for item in system.items(component):
            add(system, item, system.own_name(item, taken))


def _add_line(system: System, line: Item, name: str) -> None:
    resistance, reactance = line.number("r"), line.number("x")
    if kind := line.text("type"):
        own = {each.name: each for each in system.network.items("line_types")}.get(kind)
        per_km = (own.number("r_per_length"), own.number("x_per_length")) if own else _OHMS_PER_KM.get(kind)
        circuits = line.number("num_parallel", 1)
        if per_km and circuits:
            resistance, reactance = (ohms * line.number("length") / circuits for ohms in per_km)
        elif circuits and not reactance:
            raise line.refusal(f'has the type "{kind}" and no reactance. {_APPLY_TYPES}', "type")
    bus = system.buses[line.text("bus0")]
    to_100_mva = 100 / (bus.number("v_nom", 1) or 1) ** 2
    # In a DC grid, resistance divides the flows as reactance does in an AC one.
    reactance = resistance if bus.text("carrier") == "DC" else reactance
    _add_branch(system, line, name, reactance_pu=reactance * to_100_mva, resistance_pu=resistance * to_100_mva)


def _add_transformer(system: System, item: Item, name: str) -> None:
    if item.text("type") and not item.number("x"):
        raise item.refusal(f"has a type and no reactance. {_APPLY_TYPES}", "type")
    to_100_mva = 100 / (item.number("s_nom") or math.inf)
    low, high = item.number("phase_shift_min"), item.number("phase_shift_max")
    shift, reach = ((low + high) / 2, (high - low) / 2) if low < high else (system.mean(item, "phase_shift"), None)
    if reach is None and (low or high):
        system.draft.note("With no phase_shift_min below its phase_shift_max, the shift is fixed", item.name)
    tap = item.number("tap_ratio", 1)
    _add_branch(
        system,
        item,
        name,
        reactance_pu=item.number("x") * to_100_mva,
        resistance_pu=item.number("r") * to_100_mva,
        tap_ratio=None if tap == 1 else tap,
        shift_degrees=shift or None,
        shift_range_degrees=reach,
    )


def _add_branch(system: System, item: Item, name: str, **columns: Any) -> None:
    rating = system.capacity(item, "s_nom")
    if not rating:
        system.leave_out(item, "Branches with no capacity are left out")
        return
    limit, limits = None, min(rating, _UNLIMITED_MW) * item.profile("s_max_pu", 1)
    if item.component == "lines" and columns["reactance_pu"]:
        # On a DC network, a limit on the angle across a line is one on its flow.
        limits = np.fmin(limits, 100 * math.radians(item.number("v_ang_max", math.inf)) / abs(columns["reactance_pu"]))
    if limits.min() < _UNLIMITED_MW / 1e3:
        limit = round(float(limits.max()), 9)
        system.add_derates(name, limits)
    ends = {"from_bus": item.text("bus0"), "to_bus": item.text("bus1")}
    system.draft.add("branches", branch=name, limit_mw=limit, **ends, **columns)


def _add_link(system: System, link: Item, name: str) -> None:
    rating = min(system.capacity(link, "p_nom"), 1e6)
    forward, back = rating * link.profile("p_max_pu", 1), -rating * link.profile("p_min_pu")
    limits = {"limit_mw": max(float(forward.max()), 0), "reverse_limit_mw": max(float(back.max()), 0)}
    system.draft.add("dc_lines", dc_line=name, from_bus=link.text("bus0"), to_bus=link.text("bus1"), **limits)
    system.draft.note("Links are lossless DC lines between their first two buses", link.name)
    if np.ptp(forward) or np.ptp(back) or back.min() < 0 or forward.min() < 0:
        system.draft.note("Links have their widest p_min_pu and p_max_pu at all times, and no least flow", link.name)
