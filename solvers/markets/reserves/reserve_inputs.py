"""A market's reserve offers and requirements."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.kinds import Trait
from data.products import Products
from data.series import Flags, Floats, in_force, indices, numbers, within
from data.settings import Settings
from data.settings.reserve_rules import has_adders, has_ordc
from data.stages import Stage
from solvers.markets.inputs.system import REGION, regions
from solvers.markets.reserves import ordc
from solvers.markets.reserves.flexible_ramp import error_curves
from solvers.markets.reserves.reserve_needs import by_rule
from solvers.model.families.requirements import CURVE_STEPS, curve_steps
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import (
    Reserves,
    System,
)
from solvers.regulation import Regulators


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
    """By product, step and interval: the system's demand curves for flexible ramp."""
    curve_price: Floats
    needed: Flags
    """By product: some requirement could take it."""
    effect: Floats
    mileage_cost: Floats
    error_mw: tuple[float, float] | None
    """The ORDC's mean and standard deviation."""
    notes: tuple[str, ...]

    def sells(self) -> Flags:
        """Those with an offer of a product that is needed, or who provide it themselves."""
        return ((self.offered > 0).any(axis=2) & self.needed) | (self.self_provided > 0).any(axis=2)


def read_reserves(
    case: Case,
    day: date,
    products: Products,
    fleet: Fleet,
    intervals: Intervals,
    stage: Stage,
    flexible: Floats,
    pmin_mw: Floats,
) -> ReserveInputs:
    """`flexible` is the MW that each resource's energy bid spans, from its `pmin_mw`."""
    settings, flex, regulation = case.settings.reserves, products.flexible_ramp, products.regulation

    def read(rows: pl.DataFrame, key: str, value: str, *, is_mw: bool = True) -> Floats:
        """By resource or region, product and interval."""
        names = regions(case) if key == "region" else fleet.names
        market = stage.bids_for if "market" in rows.columns else None
        values = np.full((len(names), len(products), intervals.count), np.nan)
        for (product,), own in within(rows, intervals).partition_by("product", as_dict=True).items():
            found = in_force(own, key, names, value, intervals, market, uncovered_is_zero=is_mw)
            values[:, products.index(product)] = found
        return values

    bids = case["reserve_bids"].with_columns(pl.col("contingency_only").fill_null(False))
    offered = _with_standing_offers(
        case.settings, products, fleet, stage, read(bids, "resource", "mw"), flexible, pmin_mw
    )
    price, last = (np.nan_to_num(read(bids, "resource", name, is_mw=False)) for name in ("price", "contingency_only"))
    off_line = [p for p in products.contingency if products[p].offline]
    price[:, {"bids": [], "must-offer": off_line, "unpriced": products.contingency}[settings.offers]] = 0
    regulators = Regulators.of(case, fleet.names)
    notes = _price_regulation(case, regulation, fleet, regulators, offered, price)
    offered, provided = (
        np.nan_to_num(offered, posinf=1e6),
        np.nan_to_num(read(case["reserve_self_provision"], "resource", "mw")),
    )
    if settings.certification or len(case["reserve_certifications"]):
        most = _certified_mw(case, products, fleet)[..., None]
        cut = np.flatnonzero((provided > most).any(axis=(1, 2)))
        notes += [f'The self-provision of "{fleet.names[r]}" was cut to what it is certified for.' for r in cut]
        provided = np.minimum(provided, most)
        offered = np.minimum(offered, most - provided)
    needs = case["reserve_requirements"].with_columns(REGION, pl.col("max_mw").fill_null(1e12))
    requirement, maximum = np.nan_to_num(read(needs, "region", "mw")), read(needs, "region", "max_mw", is_mw=False)
    if case.settings.regulation.symmetric:
        requirement[:, regulation] = requirement[:, regulation].max(axis=1, keepdims=True)
    curve_mw, curve_price = np.zeros((2, len(products), CURVE_STEPS, intervals.count))
    if settings.flexible_ramp == "none":
        requirement[:, flex] = 0
    elif settings.flexible_ramp == "forecast-error":
        if (curves := error_curves(case, day, intervals, stage)) is None:
            notes += [
                "There are no past forecast errors to size flexible ramp from, so the table's requirement stands."
            ]
        else:
            curve_mw[flex], curve_price[flex] = curves
            requirement[0, flex] = curve_mw[flex].sum(axis=1)
    if settings.requirement == "rule":
        # Stands in until a run knows its load.
        requirement[0, by_rule(products)] = 1
    required = np.asarray((requirement > 0).any(axis=(0, 2)))
    required[products.contingency] |= settings.requirement == "contingency" or has_ordc(case.settings)
    error_mw = None
    if has_ordc(case.settings) or (has_adders(case.settings) and stage.is_real_time):
        mean, deviation, note = ordc.error_distribution(case, day)
        error_mw, notes = (mean, deviation), notes + ([note] if note else [])
    return ReserveInputs(
        offered=offered,
        price=price,
        contingency_only=last > 0.5,
        self_provided=provided,
        requirement=requirement,
        maximum=np.where(maximum < 1e11, maximum, np.inf),
        curve_mw=curve_mw,
        curve_price=curve_price,
        needed=required @ products.meets,
        effect=regulators.effect,
        mileage_cost=regulators.mileage_cost,
        error_mw=error_mw,
        notes=tuple(notes),
    )


def _certified_mw(case: Case, products: Products, fleet: Fleet) -> Floats:
    """By resource and product."""
    most, rows = np.full((fleet.size, len(products)), np.inf), case["reserve_certifications"]
    if case.settings.reserves.certification:
        most[:, products.operating] = 0
    r, p = indices(rows["resource"], fleet.names), indices(rows["product"], products.names)
    minutes = np.array([product.response_minutes or 0 for product in products])[p]
    most[r, p] = np.fmin(rows["mw"].to_numpy(), numbers(rows["ramp_mw_per_minute"], np.nan) * minutes)
    return most


def _with_standing_offers(
    settings: Settings, products: Products, fleet: Fleet, stage: Stage, bid: Floats, flexible: Floats, pmin_mw: Floats
) -> Floats:
    """What each resource bid (NaN: nothing), or else what the rules offer for it."""
    rules, standing, flex = settings.reserves, np.zeros(bid.shape), products.flexible_ramp
    dispatchable, spinning = fleet.having(Trait.DISPATCHABLE), products.contingency[0]
    standing[:, flex] = np.where(dispatchable[:, None], flexible, 0)[:, None]
    if rules.offers != "bids" or has_ordc(settings):
        # An ORDC values whatever could answer. Counting only what was bid would price a scarcity that isn't there.
        obliged = fleet.is_kind("thermal") if rules.offers == "must-offer" and not has_ordc(settings) else dispatchable
        for p in products.contingency:
            product = products[p]
            minutes = product.start_minutes or product.response_minutes or 0
            starts = fleet.is_unit & (fleet.start_notice[:, 0] <= minutes) & product.offline
            able = np.minimum(flexible + pmin_mw * starts[:, None], (fleet.ramp_up * minutes)[:, None])
            # While a unit runs, the spinning reserve that it offers by default stands in for this product already.
            covered = (
                (products[spinning].substitutes_for == product.name) & ~starts[:, None] & np.isnan(bid[:, spinning])
            )
            standing[:, p] = np.where(obliged[:, None] & ~covered, able, 0)
    if has_ordc(settings) and settings.pricing.demand_response != "scheduled" and stage.is_real_time:
        # As spinning: were it worth less than the room that it frees on a unit, calling it would lower the price.
        on_call = fleet.is_emergency_response
        standing[on_call, spinning] = fleet.pmax[on_call, None]
    offered = np.where(np.isnan(bid), standing, bid)
    offered[:, flex] = np.minimum(offered[:, flex], flexible[:, None])
    return offered


def _price_regulation(
    case: Case, regulation: list[int], fleet: Fleet, regulators: Regulators, offered: Floats, price: Floats
) -> list[str]:
    """Add mileage to the offers, and hold them to the market's limits, in place. Returns notes."""
    rules, notes = case.settings.regulation, []
    price[:, regulation] += regulators.mileage_cost[:, None, None]
    if rules.response_minutes:
        reach = np.stack([fleet.ramp_up, fleet.ramp_down], axis=1) * rules.response_minutes
        offered[:, regulation] = np.minimum(offered[:, regulation], reach[:, :, None])
    if rules.offer_cap:
        cut = np.flatnonzero(((price > rules.offer_cap) & (offered > 0))[:, regulation].any(axis=(1, 2)))
        notes += [f'The regulation offer of "{fleet.names[r]}" was cut to {rules.offer_cap:g}.' for r in cut]
        price[:, regulation] = np.minimum(price[:, regulation], rules.offer_cap)
    if not rules.performance and len(case["regulation_resources"]):
        notes.append("regulation_resources has no effect without regulation.performance.")
    return notes


def make_reserves(system: System, inputs: ReserveInputs, span: slice, held: Floats) -> Reserves:
    """Awards that are `held` can be given up at their product's penalty; the shortfall left sets the price."""
    provided, count = inputs.self_provided[..., span], held.shape[2]
    curves = np.zeros((2, len(system.regions), len(system.products), curve_steps(system.settings), count))
    curves[:, 0, :, :CURVE_STEPS] = inputs.curve_mw[..., span], inputs.curve_price[..., span]
    return Reserves(
        offered=np.maximum(inputs.offered[..., span] - np.maximum(held - provided, 0), 0),
        price=inputs.price[..., span],
        held=held,
        release_penalty=np.broadcast_to(system.products.penalty[:, None], held.shape),
        release_price=np.zeros(held.shape),
        requirement=inputs.requirement[..., span].copy(),
        maximum=inputs.maximum[..., span],
        self_provided=np.tensordot(system.in_region.astype(float), np.minimum(provided, held), 1),
        curve_mw=curves[0],
        curve_price=curves[1],
        effect=inputs.effect,
        mileage_cost=inputs.mileage_cost,
        ordc=None if inputs.error_mw is None else ordc.curves(*inputs.error_mw, count),
    )


def release_terms(system: System, contingency_only: Flags) -> tuple[Floats, Floats]:
    """The penalty and pricing value of turning an award into energy in RTD, which has no requirement for it."""
    settings, products = system.settings, system.products
    return (
        np.where(contingency_only, settings.penalties.emergency, products.penalty[:, None]),
        np.where(contingency_only, settings.pricing.price_cap, products.shortage_price[:, None]),
    )
