"""The presets that `design` names. Each lists only what differs from the defaults, which are `caiso`."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel

Design = Literal["caiso", "chile", "ercot", "pjm", "iso-ne"]
Preset = dict[str, dict[str, Any]]

PRESETS: dict[str, Preset] = {
    "caiso": {},
    "chile": {},
    "ercot": {"mitigation": {"method": "two-pass"}},
    "pjm": {"pricing": {"method": "elmp"}},
    "iso-ne": {"mitigation": {"method": "conduct-impact"}},
}


def with_preset(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values, with their design's for each setting that they leave out. Wrong ones are left to be refused."""
    design, filled = values.get("design"), dict(values)
    for name, preset in (PRESETS.get(design, {}) if isinstance(design, str) else {}).items():
        given = values.get(name, {})
        if isinstance(given, BaseModel):
            given = given.model_dump(exclude_unset=True)
        if isinstance(given, dict):
            filled[name] = preset | given
    return filled
