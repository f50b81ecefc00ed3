"""The presets that `design` names. Each lists only what differs from the defaults, which are `caiso`."""

import json
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel

Design = Literal["caiso", "chile", "ercot", "pjm", "iso-ne"]
Preset = dict[str, dict[str, Any]]

PRESETS: dict[str, Preset] = {
    "caiso": {},
    "chile": {
        "network": {"activation_loading": 0.8},
        "hydro": {"bid_band": 0.05, "basin_bids": True},
        "mitigation": {"frequent_adder": 24},
        "reserves": {"flexible_ramp": "none"},
        "pricing": {"scarcity": "ordc"},
        "ordc": {"form": "adders"},
        "settlement": {"virtual_uplift": True, "loss_surplus": "crr_balancing", "reservoir_recovery": True},
        "adequacy": {"showings": False},
        "capacity": {
            "market": "sealed-bid",
            "price_cap": 85_000,
            "reliability_options": True,
            "availability_penalty": 1.5,
        },
        "contracts": {"differences": True, "standardised": True},
    },
    "ercot": {
        "bids": {"soft_cap": 5000, "hard_cap": 5000, "real_time_cap": 2000},
        "mitigation": {"method": "two-step", "day_ahead": False, "min_shift_factor": 0.02},
        "ruc": {"hourly": True, "availability_bids": False},
        "real_time": {"stuc_intervals": 0, "rtd_intervals": 1},
        "reserves": {"cascade": "none", "flexible_ramp": "none"},
        "pricing": {"scarcity": "ordc", "price_cap": 5000, "price_floor": -250},
        "ordc": {"form": "adders", "mean_shift": 0.5, "margin_threshold": 315_000},
        # The usual order, above the higher caps.
        "penalties": {
            "secondary": 5050,
            "non_spin": 5100,
            "spin": 5200,
            "regulation": 5300,
            "state_of_charge": 5500,
            "contingency": 6000,
            "branch": 7000,
        },
        "settlement": {
            "design": "two",
            "real_time_prices": "15-minute",
            "real_time_floor": -251,
            "load_prices": "interval",
        },
        "crr": {
            "shortfall": "short-pay-refund",
            "monthly_capacity": 0.9,
            "seasonal_capacity": 0.7,
            "season_months": 6,
        },
        "adequacy": {"showings": False},
    },
    "pjm": {
        "bids": {"spread_cap": 50},
        "mitigation": {"method": "three-pivotal", "frequent_adder": 40},
        "ruc": {"availability_bids": False},
        "real_time": {"stuc_intervals": 8, "rtd_intervals": 3},
        "reserves": {
            "requirement": "contingency",
            "cascade": "reserves",
            "offers": "must-offer",
            "five_minute": True,
            "flexible_ramp": "none",
        },
        "regulation": {"symmetric": True, "performance": True, "offer_cap": 100},
        "pricing": {"method": "elmp", "scarcity": "factors"},
        "penalty_factors": {"extended_share": 0.1},
        "settlement": {"design": "two", "load_prices": "interval"},
        "crr": {
            "allocated": "arrs",
            "allocation": "pro-rata",
            "tiers": "stages",
            "season_months": 12,
            "first_month": 6,
            "auction_rounds": 4,
            "long_term_capacity": 1,
            "seasonal_capacity": 1,
            "long_term_eligibility": 1,
            "seasonal_eligibility": 1,
            "shortfall": "planning-period",
        },
        "adequacy": {"showings": False},
        "capacity": {"market": "sealed-bid", "accreditation": "average-elcc", "first_month": 6},
    },
    "iso-ne": {
        "mitigation": {"method": "structure-conduct-impact"},
        "ruc": {"hourly": True, "availability_bids": False, "horizon_hours": 36},
        "real_time": {"stuc_intervals": 0, "rtd_intervals": 3},
        "reserves": {
            "requirement": "contingency",
            "contingency_spin": 0.25,
            "contingency_primary": 1,
            "contingency_second": 0.5,
            "cascade": "reserves",
            "offers": "unpriced",
            "five_minute": True,
            "day_ahead_paid": False,
            "storage_minutes": 60,
            "flexible_ramp": "none",
        },
        "regulation": {"symmetric": True, "performance": True, "response_minutes": 5},
        "pricing": {"scarcity": "factors"},
        "penalty_factors": {
            "spin": 50,
            "non_spin": 1500,
            "secondary": 1000,
            "local": 250,
            "extended": "secondary",
            "extended_share": 0.1,
            "extended_price": 250,
        },
        "settlement": {"design": "two", "load_prices": "interval"},
        "crr": {"allocated": "arrs", "season_months": 12, "auction_rounds": 2},
        "adequacy": {"showings": False},
        "capacity": {
            "market": "descending-clock",
            "accreditation": "historical",
            "first_month": 6,
            "pay_for_performance": True,
            "failure_to_cover": True,
        },
    },
}


FURTHER_RULES: dict[str, Preset] = {
    "caiso": {
        "bids": {"load_shift_rule": True},
        "reserves": {"ramp_rule_minutes": 20},
        "settlement": {"validate_prices": True},
    },
    "chile": {"reserves": {"ramp_rule_minutes": 20}, "settlement": {"validate_prices": True}},
    "ercot": {"ordc": {"deployment_adder": True}},
    "pjm": {"ruc": {"hold_reserves": True}, "capacity": {"mitigate_pivotal": True}},
    "iso-ne": {
        "ruc": {"hold_reserves": True},
        "settlement": {"lost_opportunity": "real-time"},
        "crr": {"virtual_cap": True},
        "capacity": {"mitigate_pivotal": True},
    },
}
"""A preset keeps its meaning for the cases that name it, so new cases spell out these rules of their design."""


def further_rules(design: str) -> list[str]:
    """As `--set` takes them."""
    rules = FURTHER_RULES[design].items()
    return [f"{section}.{key}={json.dumps(value)}" for section, values in rules for key, value in values.items()]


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
