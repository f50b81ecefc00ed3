"""A market's reserve offers and requirements."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.catalogue.schema import RESERVE_PRODUCTS
from data.series import Flags, Floats, in_force, within
from data.settings import Settings
from solvers.markets.flexible_ramp import error_curves
from solvers.model.families.reserves import CURVE_STEPS, penalties, pricing_values
from solvers.model.fleet import Fleet
from solvers.model.run import FLEX_DOWN, FLEX_UP, NON_SPIN, SPIN, Reserves, System

FLEX = [FLEX_UP, FLEX_DOWN]
_DISPATCHABLE = ("thermal", "hydro", "storage", "pumped_storage")
_SYSTEM = pl.col("region").fill_null("system")


def regions(case: Case) -> list[str]:
    named = case["reserve_requirements"].select(_SYSTEM)["region"].unique().sort().to_list()
    return ["system", *(region for region in named if region != "system")]


def _by_product(
    rows: pl.DataFrame,
    key: str,
    names: list[str],
    value: str,
    intervals: Intervals,
    market: str | None,
    *,
    is_mw: bool = True,
) -> Floats:
    values = np.full((len(names), len(RESERVE_PRODUCTS), intervals.count), np.nan)
    for (product,), own in within(rows, intervals).partition_by("product", as_dict=True).items():
        found = in_force(own, key, names, value, intervals, market, uncovered_is_zero=is_mw)
        values[:, RESERVE_PRODUCTS.index(product)] = found
    return values


@dataclass(frozen=True)
class ReserveInputs:
    """Offers by resource, product and interval; requirements by region, product and interval."""

    offered: Floats
    price: Floats
    contingency_only: Flags
    self_provided: Floats
    requirement: Floats
    maximum: Floats
    curve_mw: Floats
    curve_price: Floats
    notes: tuple[str, ...] = ()

    def sells(self) -> Flags:
        """Those with an offer of a product that some requirement could take, or who provide it themselves."""
        needed = np.asarray((self.requirement > 0).any(axis=(0, 2)))
        needed[:NON_SPIN] = [needed[: NON_SPIN + 1].any(), needed[SPIN : NON_SPIN + 1].any()]
        return ((self.offered > 0).any(axis=2) & needed) | (self.self_provided > 0).any(axis=2)


def read_reserves(
    case: Case, day: date, fleet: Fleet, intervals: Intervals, market: str, flexible: Floats
) -> ReserveInputs:
    """For `DA`, `FMM` or `RTD`. `flexible` is the MW that each resource's energy bid spans."""
    settings, column = case.settings.reserves, "DA" if market == "DA" else "RT"
    bids = case["reserve_bids"].with_columns(pl.col("contingency_only").fill_null(False))
    offered = _by_product(bids, "resource", fleet.names, "mw", intervals, column)
    by_default = np.where(fleet.is_kind(*_DISPATCHABLE)[:, None], flexible, 0)
    offered[:, FLEX] = np.minimum(
        np.where(np.isnan(offered[:, FLEX]), by_default[:, None], offered[:, FLEX]), flexible[:, None]
    )
    price, last = (
        np.nan_to_num(_by_product(bids, "resource", fleet.names, name, intervals, column, is_mw=False))
        for name in ("price", "contingency_only")
    )
    needs = case["reserve_requirements"].with_columns(_SYSTEM, pl.col("max_mw").fill_null(1e12))
    requirement = np.nan_to_num(_by_product(needs, "region", regions(case), "mw", intervals, column))
    maximum = _by_product(needs, "region", regions(case), "max_mw", intervals, column, is_mw=False)
    curve_mw, curve_price = np.zeros((2, len(RESERVE_PRODUCTS), CURVE_STEPS, intervals.count))
    notes: tuple[str, ...] = ()
    if settings.flexible_ramp == "forecast-error":
        if (curves := error_curves(case, day, intervals, market)) is None:
            notes = (
                "There are no past forecast errors to size flexible ramp from, so the table's requirement stands.",
            )
        else:
            curve_mw[FLEX], curve_price[FLEX] = curves
            requirement[0, FLEX] = curve_mw[FLEX].sum(axis=1)
    if settings.requirement == "rule":
        # Stands in until a run knows its load, so that the model has the rows.
        requirement[0, [SPIN, NON_SPIN]] = 1
    own = _by_product(case["reserve_self_provision"], "resource", fleet.names, "mw", intervals, None)
    return ReserveInputs(
        offered=np.nan_to_num(offered, posinf=1e6),
        price=price,
        contingency_only=last > 0.5,
        self_provided=np.nan_to_num(own),
        requirement=requirement,
        maximum=np.where(maximum < 1e11, maximum, np.inf),
        curve_mw=curve_mw,
        curve_price=curve_price,
        notes=notes,
    )


def by_rule(settings: Settings, fleet: Fleet, load: Floats, hydro: Floats, capacity: Floats) -> Floats:
    """Spin and non_spin by interval: shares of load, or the largest unit or import on offer if that is more."""
    rule = settings.reserves
    hydro = np.minimum(hydro, load)
    largest = (capacity * fleet.is_kind(*_DISPATCHABLE, "import")[:, None]).max(axis=0)
    total = np.maximum(rule.hydro_share * hydro + rule.other_share * (load - hydro), largest)
    return np.outer([rule.spinning_share, 1 - rule.spinning_share], total)


def make_reserves(system: System, inputs: ReserveInputs, span: slice, held: Floats) -> Reserves:
    """Awards that are `held` can be given up at their product's penalty; the shortfall left sets the price."""
    provided = inputs.self_provided[..., span]
    return Reserves(
        offered=np.maximum(inputs.offered[..., span] - np.maximum(held - provided, 0), 0),
        price=inputs.price[..., span],
        held=held,
        release_penalty=np.broadcast_to(penalties(system.settings)[:, None], held.shape),
        release_price=np.zeros(held.shape),
        requirement=inputs.requirement[..., span].copy(),
        maximum=inputs.maximum[..., span],
        self_provided=np.tensordot(system.in_region.astype(float), np.minimum(provided, held), 1),
        curve_mw=inputs.curve_mw[..., span],
        curve_price=inputs.curve_price[..., span],
    )


def release_terms(settings: Settings, contingency_only: Flags) -> tuple[Floats, Floats]:
    """The penalty and pricing value of turning an award into energy in RTD, which has no requirement for it."""
    return (
        np.where(contingency_only, settings.penalties.emergency, penalties(settings)[:, None]),
        np.where(contingency_only, settings.pricing.price_cap, pricing_values(settings)[:, None]),
    )
