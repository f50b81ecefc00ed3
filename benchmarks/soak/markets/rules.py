"""A random design, with some of its settings changed."""

from functools import cache
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

from benchmarks.soak.markets.sketch import Sketch
from data.settings import Settings
from data.settings.designs import PRESETS

_NOT_DRAWN = ("files", "network", "ac")
"""The first is of no use in memory, the second goes with the tables, and the third needs tables of its own."""
_NUMBERS: dict[str, tuple[object, ...]] = {
    "bids.real_time_cap": (60,),
    "hydro.bid_band": (0.05,),
    "day_ahead.lookahead_hours": (6, 24),
    "ruc.horizon_hours": (30, 48),
    "ruc.min_load_energy_share": (0.9,),
    "ruc.short_start_share": (0.5,),
    "real_time.fmm_lead_minutes": (0, 22.5, 75),
    "real_time.rtd_intervals": (1, 2, 13),
    "real_time.stuc_intervals": (0, 8),
    "reserves.ramp_sharing": (0.5, 1),
    "reserves.ramp_rule_minutes": (20,),
    "regulation.energy_up": (0.15,),
    "regulation.energy_down": (0.15,),
    "reserves.storage_minutes": (0, 60),
    "pricing.price_cap": (500, 2000),
    "pricing.price_floor": (-30, -500),
    "pricing.overload_steps": ([[1, 100], [5, 400]], [[50, 10]]),
    "pricing.shortfall_steps": ([[2, 150]], [[1, 5], [100, 300]]),
    "settlement.deviation_penalty_share": (0.5,),
    "solver.mip_gap": (0.0001, 0.05),
}


@cache
def _choices() -> dict[str, tuple[object, ...]]:
    """Every switch and every choice that the settings declare, so that a new one is soaked without being listed."""
    found = dict(_NUMBERS)
    for name, section in Settings.model_fields.items():
        if (
            isinstance(section.annotation, type)
            and issubclass(section.annotation, BaseModel)
            and name not in _NOT_DRAWN
        ):
            for key, setting in section.annotation.model_fields.items():
                if setting.annotation is bool or get_origin(setting.annotation) is Literal:
                    found[f"{name}.{key}"] = get_args(setting.annotation) or (False, True)
    return found


def add_rules(s: Sketch) -> None:
    s.overrides |= {"design": s.one("caiso", "caiso", *PRESETS), "capacity.samples": 500}
    # Proving the gap can take minutes for a tiny pumped store. Ending at the limit must work too, even at once.
    share, seed = s.one(0, 0.1, 0.3), s.random()
    s.overrides["solver.time_limit_seconds"] = 1e-9 if s.chance(0.1) else 1
    for key, choices in _choices().items():
        # Each has a stream of its own, so that a new setting leaves the others as they were drawn.
        s.seed(f"{seed} {key}")
        if s.chance(share):
            s.overrides[key] = s.choice(choices)
