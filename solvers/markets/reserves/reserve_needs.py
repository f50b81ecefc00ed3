"""Requirements and demand curves that depend on the run: on its load, its offers, or a first clearing."""

from dataclasses import replace
from typing import Any

import numpy as np

from data.case import Case
from data.kinds import Trait
from data.products import Products
from data.series import Floats
from data.settings.reserve_rules import has_ordc
from solvers.markets.inputs import curves as stairs
from solvers.markets.inputs.system import offered_mw
from solvers.markets.inputs.voltage import with_voltage_support
from solvers.markets.reserves.ordc import of_zones, shifted, staircases
from solvers.model.clear import clear
from solvers.model.families.requirements import ORDC_STEPS, curve_products
from solvers.model.problem.run import Ordc, Run


def by_rule(products: Products) -> list[int]:
    """The two products whose system requirement `reserves.requirement = "rule"` sets."""
    return [products.index("spin"), products.index("non_spin")]


def _with_reserves(run: Run, **changes: Any) -> Run:
    return replace(run, reserves=replace(run.reserves, **changes))


def with_day_ahead_needs(case: Case, run: Run) -> Run:
    """The load that hydro serves, and the load left to RUC, each come from a first clearing without that rule."""
    run, settings = with_voltage_support(case, run), case.settings
    hydro, is_hydro = np.zeros(run.intervals.count), run.system.fleet.is_kind("hydro")
    if settings.reserves.requirement == "rule" and is_hydro.any():
        others = run.reserves.requirement.copy()
        others[0, by_rule(run.system.products)] = 0
        hydro = clear(_with_reserves(run, requirement=others)).outcome.mw[is_hydro].sum(axis=0)
    run = with_curves(with_requirements(run, hydro))
    if (ordc := run.reserves.ordc) and settings.ordc.ruc_shift:
        run = with_curves(_with_reserves(run, ordc=shifted(ordc, _left_to_ruc(run))))
    return run


def with_needs(case: Case, run: Run, hydro: Floats) -> Run:
    """For a later run on the day-ahead bids, which knows the load that hydro serves."""
    return with_curves(with_requirements(with_voltage_support(case, run), hydro))


def _left_to_ruc(run: Run) -> Floats:
    """The load forecast that physical supply is not scheduled for."""
    fleet, offers = run.system.fleet, run.offers
    buyers = fleet.is_load | fleet.is_virtual
    if stairs.has_bid(offers.curves)[buyers].any():
        scheduled = -clear(run).outcome.mw[buyers].sum(axis=0)
    else:
        scheduled = np.nansum(offers.self_mw[fleet.is_load], axis=0)
    return np.maximum(run.demand.sum(axis=0) - scheduled, 0)


def with_requirements(run: Run, hydro: Floats) -> Run:
    """Those that a rule sets, and the parts of the ORDC that follow from them."""
    rule, products, requirement = run.system.settings.reserves, run.system.products, run.reserves.requirement.copy()
    if rule.requirement == "rule":
        load = run.demand.sum(axis=0)
        hydro = np.minimum(hydro, load)
        total = np.maximum(rule.hydro_share * hydro + rule.other_share * (load - hydro), _losses(run).max(axis=0))
        requirement[0, by_rule(products)] = np.outer([rule.spinning_share, 1 - rule.spinning_share], total)
    elif rule.requirement == "contingency":
        first, second = _two_largest(run)
        primary = rule.contingency_primary * first
        total = np.maximum(primary + rule.contingency_second * second, rule.contingency_total_mw)
        cumulative = [rule.contingency_spin * first, primary, total]
        requirement[0, products.contingency] = np.diff(cumulative, axis=0, prepend=0)
    ordc = run.reserves.ordc and _sized(run, requirement, run.reserves.ordc)
    return _with_reserves(run, requirement=requirement, ordc=ordc)


def _losses(run: Run) -> Floats:
    """The most that the loss of each unit, store or import could take."""
    fleet = run.system.fleet
    on_offer = offered_mw(run)
    return on_offer * fleet.having(Trait.CONTINGENCY)[:, None]


def _two_largest(run: Run) -> Floats:
    """A plant counts once. Real time knows what is running, and leaves out the rest."""
    fleet, losses = run.system.fleet, _losses(run)
    if run.stage.is_real_time:
        losses *= (run.state.on | ~fleet.is_unit)[:, None] | run.commitment.wanted
    plants = [losses[members].max(axis=0) for members in fleet.plants]
    return -np.sort(-np.vstack([losses[~fleet.is_configuration], *plants, 0 * losses[0]]), axis=0)[:2]


def _sized(run: Run, needs: Floats, ordc: Ordc) -> Ordc:
    system, rules, products = run.system, run.system.settings.ordc, run.system.products
    # Regions that hold no other are apart, so the system needs at least their sum.
    listed = np.flatnonzero(needs.any(axis=(1, 2)) | ~np.isin(np.arange(len(needs)), system.zones.region))
    listed = listed[listed > 0]
    local = needs[listed][system.encloses[np.ix_(listed, listed)].sum(axis=1) == 1].sum(axis=0)
    meets = products.meets if has_ordc(system.settings) else products.meets_in_full_cascade
    minimum = meets[curve_products(products)] @ np.maximum(needs[0], local)
    if rules.minimum_mw is not None:
        minimum[:] = rules.minimum_mw
    # When reserves run out the dearest offer is marginal, so energy then costs just the value of lost load.
    sells = system.fleet.having(Trait.CONTINGENCY)[:, None] & (run.available > 0)
    dearest = np.fmax.reduce(np.where(sells[:, None], run.offers.curves.price, 0), axis=(0, 1), initial=0)
    value = np.tile(np.maximum(rules.value_of_lost_load - dearest, 0) / 2, (2, 1))
    return shifted(replace(ordc, minimum_mw=minimum, value=value), rules.augment * ordc.deviation_mw[1])


def with_curves(run: Run) -> Run:
    """The run with the demand curves that stand for requirements."""
    settings, reserves = run.system.settings, run.reserves
    if settings.pricing.scarcity == "factors":
        return _with_penalty_factors(run)
    if not (reserves.ordc and has_ordc(settings)):
        return run
    mw, price, on_curves = reserves.curve_mw.copy(), reserves.curve_price.copy(), curve_products(run.system.products)
    for g, ordc in zip([0, *run.system.zones.region], [reserves.ordc, *of_zones(run, reserves.ordc)], strict=True):
        mw[g, on_curves], price[g, on_curves] = staircases(ordc, ORDC_STEPS)
    shed = np.where(run.system.fleet.is_load[:, None], settings.ordc.value_of_lost_load, run.offers.cut_price)
    return replace(_with_reserves(run, curve_mw=mw, curve_price=price), offers=replace(run.offers, cut_price=shed))


def _with_penalty_factors(run: Run) -> Run:
    """Each contingency requirement is a first step at its factor. The system's may have a second, extended one."""
    settings, reserves, products = run.system.settings, run.reserves, run.system.products
    factors, contingency = settings.penalty_factors, products.contingency
    own = reserves.requirement[:, contingency]
    stated = own > 0
    if settings.reserves.requirement == "contingency" and settings.reserves.cascade != "none":
        # The rule states all three, even where two are the same MW.
        stated[0] |= own[0].any(axis=0)
    needed = np.einsum("pq,gqt->gpt", products.meets[contingency], reserves.requirement) * stated
    names = products.named(contingency)
    worth = np.tile([getattr(factors, name) for name in names], (len(own), 1)).astype(float)
    if factors.local is not None:
        worth[1:] = factors.local
    extends = np.array([factors.extended in ("all", name) for name in names])[:, None] & stated[0]
    mw, price = reserves.curve_mw.copy(), reserves.curve_price.copy()
    mw[:, contingency, 0], price[:, contingency, 0] = needed, worth[:, :, None]
    mw[0, contingency, 1] = (factors.extended_mw + factors.extended_share * needed[0]) * extends
    price[0, contingency, 1] = np.minimum(factors.extended_price, worth[0])[:, None]
    return _with_reserves(run, curve_mw=mw, curve_price=price)
