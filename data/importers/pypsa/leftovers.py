"""What a network sets that the import did not read."""

import math
from typing import Any

from data.importers.pypsa.source import Item
from data.importers.pypsa.system import System
from data.importers.unused import NO_EFFECT, note_unused

_IMPORTED = ("buses", "lines", "transformers", "links", "generators", "storage_units", "loads", "snapshots")
_LEFT_OUT = ("stores", "processes", "global_constraints", "shunt_impedances")
_LABELS = "name|carrier|type|unit|location|length|color|nice_name"
_OUTPUTS = (
    r"[pq]\d*|p_dispatch|p_store|state_of_charge|spill|status|start_up|shut_down|maintenance(_start)?|mu_.*|.*_opt"
    "|v_mag_pu|v_ang|marginal_price|generator|sub_network|[xrgb]_pu(_eff)?"
)
_REASONS = {
    # A bus's voltage counts only for the lines that start there, which read it.
    NO_EFFECT: f"{_LABELS}|{_OUTPUTS}|v_nom",
    "capacities are fixed": "._nom(_m..|_set)?|(capital|overnight|fom)_cost|discount_rate|build_year|lifetime"
    "|terrain_factor|max_(relative_)?growth|.*_per_period",
    "the AC power flow's data is not imported": "control|q_set|v_mag_pu_.*|g|b|model",
}
_ONES = (
    *("p_max_pu", "s_max_pu", "efficiency", "efficiency_store", "efficiency_dispatch", "up_time_before", "weight"),
    *("maintenance_pu", "maintenance_events", "terrain_factor", "num_parallel", "tap_ratio", "v_mag_pu_set"),
    *("sign", "max_hours", "cyclic_delay"),
)
_BLANKS = (
    *("p_set", "p_init", "p_dispatch_set", "p_store_set", "state_of_charge_set", "e_sum_min", "e_sum_max"),
    *("ramp_limit_up", "ramp_limit_down", "ramp_limit_start_up", "ramp_limit_shut_down", "v_ang_max"),
)
_DEFAULTS = dict.fromkeys(_ONES, 1.0) | dict.fromkeys(_BLANKS, math.nan)
"""Any other is 0."""
_WORDS = {"none": math.nan, "false": 0.0, "true": 1.0}


def note_leftovers(system: System) -> None:
    network, draft = system.network, system.draft
    for component in _LEFT_OUT:
        for item in network.items(component):
            draft.note(f"Left out, as a case has no {component}", item.name)
    for component in _IMPORTED:
        for item in network.items(component):
            if item not in system.left_out and (component != "buses" or item.name in system.buses):
                _note_attributes(system, item)
    for (component, name), attributes in network.series.items():
        for attribute in attributes:
            draft.note(f"The {attribute} of names that are not in {component} is left out", name)
    about_the_file = "(sub_networks|shapes|investment_periods|transformer_types)(_.*)?"
    note_unused(draft, "the network", network.other_parts, {NO_EFFECT: about_the_file})


def _note_attributes(system: System, item: Item) -> None:
    names = [name for name, value in item.values.unread().items() if _is_set(name, value)]
    names += [name for name, values in item.series.unread().items() if any(_is_set(name, v) for v in set(values))]
    note_unused(system.draft, item.component, [*names, *item.curves.unread()], _REASONS, item.name)


def _is_set(attribute: str, value: Any) -> bool:
    text = str(value).strip().lower()
    if not text or (attribute == "control" and text in ("pq", "slack")):
        return False
    try:
        number = float(_WORDS.get(text, text))
    except ValueError:
        return True
    return math.isfinite(number) and number != _DEFAULTS.get(attribute, 0)
