"""The case tables, columns and rows that only some settings use.

What describes the physical system is left out, as an importer fills it in for any study: resistances, emergency
limits, the AC tables and `planning_resources`.
"""

from dataclasses import dataclass

import polars as pl

from data.settings.bids import ON_BIDS, VIRTUAL
from data.settings.capacity import AUCTION, STANDARDISED, STUDY
from data.settings.forward import SHOWINGS
from data.settings.runs import REAL_TIME, RUC_LAST
from data.settings.scarcity import PERFORMANCE
from data.switches import Switch, has_rows, is_true, one_of, other_than


@dataclass(frozen=True, eq=False)
class Switched:
    table: str
    switches: tuple[Switch, ...]
    column: str | None = None
    """Only this column needs them."""
    rows: tuple[str, pl.Expr] | None = None
    """Only some rows do: what a message calls one, and how to find them."""


def _tables(names: str, *switches: Switch) -> list[Switched]:
    return [Switched(name, switches) for name in names.split()]


_TWO_PASSES = one_of("mitigation.method", "two-pass", "two-step") | has_rows("resources.rmr_price")
_VERIFIED = (
    one_of("bids.commitment_costs", "verified")
    | one_of("bids.basis", "cost")
    | is_true("mitigation.commitment_costs")
    | one_of("mitigation.method", "three-pivotal", "structure-conduct-impact")
)
_PRODUCT = pl.col("product")
_OF_THE_SYSTEM = pl.col("region").fill_null("system") == "system"
_FLEXIBLE_RAMP = "a row for flexible ramp", _PRODUCT.is_in(["flex_up", "flex_down"])
_SYSTEM_RESERVE = "a row for the system's spin or non_spin", _OF_THE_SYSTEM & _PRODUCT.is_in(["spin", "non_spin"])
_SYSTEM_SECONDARY = "a row for the system's secondary", _OF_THE_SYSTEM & (_PRODUCT == "secondary")
_SPIN_BID = "a bid for spin", _PRODUCT == "spin"
_SLOWER_BID = "a bid for non_spin or secondary", _PRODUCT.is_in(["non_spin", "secondary"])

SWITCHED = (
    *_tables("contingencies", one_of("network.contingencies", "listed")),
    *(Switched(name, (_TWO_PASSES,), "competitive") for name in ("branches", "interfaces", "nomograms")),
    *_tables("reference_costs", _VERIFIED),
    *_tables("virtual_bids spread_bids", ON_BIDS, VIRTUAL, REAL_TIME),
    *_tables("meters exceptional_dispatches contingency_dispatches load_biases", REAL_TIME),
    Switched("hydro_plants", (is_true("hydro.basin_bids"),), "basin"),
    *_tables("expected_prices", has_rows("hydro_plants")),
    *_tables("ruc_bids", RUC_LAST, REAL_TIME),
    Switched("ruc_bids", (is_true("ruc.availability_bids"),), "price"),
    Switched("reserve_requirements", (other_than("reserves.flexible_ramp", "none"),), rows=_FLEXIBLE_RAMP),
    Switched("reserve_requirements", (one_of("reserves.requirement", "table"),), "mw", _SYSTEM_RESERVE),
    Switched("reserve_requirements", (one_of("reserves.requirement", "table", "rule"),), "mw", _SYSTEM_SECONDARY),
    Switched("reserve_bids", (one_of("reserves.offers", "bids", "must-offer"),), "price", _SPIN_BID),
    Switched("reserve_bids", (one_of("reserves.offers", "bids"),), "price", _SLOWER_BID),
    *_tables("ordc_zones", one_of("pricing.scarcity", "ordc"), one_of("ordc.form", "co-optimised")),
    *_tables("regulation_resources regulation_performance", PERFORMANCE),
    Switched("crr_nominations", (one_of("crr.allocation", "least-squares"),), "weight"),
    Switched("crr_nominations", (one_of("crr.allocated", "arrs"),), "self_scheduled"),
    Switched("crr_eligibility", (one_of("crr.tiers", "stages"),), "base_load_mw"),
    *_tables("ra_plans supply_plans ra_requirements local_areas local_requirements ra_substitutions", SHOWINGS),
    *_tables("backstop_offers", SHOWINGS, other_than("adequacy.backstop", "none")),
    Switched("resources", (SHOWINGS,), "qualifying_mw"),
    *_tables("planning_profiles capacity_zones", STUDY),
    *_tables("capacity_peaks capacity_offers capacity_self_supply capacity_transfers", AUCTION),
    *_tables("capacity_seasonal_offers", AUCTION),
    Switched("planning_resources", (AUCTION, is_true("capacity.mitigate_pivotal")), "competitive_offer"),
    Switched("planning_resources", (AUCTION, is_true("capacity.minimum_offers")), "offer_floor"),
    *_tables("forward_reserve_offers", has_rows("forward_reserve_requirements")),
    Switched("planning_resources", (AUCTION, is_true("capacity.failure_to_cover")), "demonstrated_mw"),
    *_tables("contracts", is_true("contracts.differences")),
    *_tables("contract_bids contract_premiums", STANDARDISED),
)
