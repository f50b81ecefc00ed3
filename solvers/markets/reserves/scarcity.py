"""Where a run stands on the operating reserve demand curves, and ERCOT's adders."""

from dataclasses import dataclass, replace

import numpy as np

from data.kinds import Trait
from data.series import Floats
from data.settings.reserve_rules import has_adders
from solvers.markets.inputs.system import offered_mw
from solvers.markets.reserves import ordc as curves
from solvers.model.cleared import Outcome
from solvers.model.families.requirements import curve_products
from solvers.model.problem.run import Ordc, Run
from solvers.model.problem.trajectory import is_out, minutes_off

_HALF_HOUR, _HOUR = 30, 60
ZONE_COLUMNS = (
    *("on_line_mw", "off_line_mw", "import_room_mw", "on_line_minimum_mw", "minimum_mw"),
    *("on_line_price", "off_line_price"),
)


@dataclass(frozen=True)
class Scarcity(Ordc):
    reserves_mw: Floats
    """On line and off line, by resource and interval."""
    prices: Floats
    """On line and off line, by interval."""
    deployment: Floats
    """By interval: the part of the on-line price that is the reliability deployment adder."""
    zones: Floats
    """By zone, each of `ZONE_COLUMNS`, and interval."""


def scarcity(run: Run, outcome: Outcome, deployment_price: Floats | None = None) -> Scarcity | None:
    """None for a run without the curves."""
    ordc, settings = run.reserves.ordc, run.system.settings
    if ordc and has_adders(settings):
        return _adders(run, outcome, ordc, deployment_price)
    on_curves = curve_products(run.system.products)
    if ordc is None or not run.reserves.curve_mw[0, on_curves[0]].any():
        return None
    spins, counts = run.system.products.meets[on_curves]
    held = np.einsum("cp,rpt->crt", [spins, counts & ~spins], np.maximum(outcome.bought + outcome.held, 0))
    # Not `region_price`, which has the part of any zone that covers the whole system.
    prices = outcome.region_part[0, on_curves]
    zones = _zones(run, outcome, ordc, held)
    return Scarcity(**vars(ordc), reserves_mw=held, prices=prices, deployment=0 * prices[0], zones=zones)


def _zones(run: Run, outcome: Outcome, ordc: Ordc, held: Floats) -> Floats:
    system, zones = run.system, run.system.zones
    found = np.zeros((len(zones.region), len(ZONE_COLUMNS), run.intervals.count))
    for z, own in enumerate(curves.of_zones(run, ordc)):
        g, tie, room = zones.region[z], zones.interface[z], np.zeros(run.intervals.count)
        if tie >= 0:
            imported = (outcome.bought + outcome.held)[system.intertie == tie][:, system.products.operating_up]
            room = run.ratings.forward[tie] - system.grid.weights(tie) @ outcome.flows - imported.sum(axis=(0, 1))
        prices = outcome.region_part[g, curve_products(system.products)]
        found[z] = np.vstack([system.in_region[g] @ held, room.clip(min=0), own.minimum_mw, prices])
    return found


def _adders(run: Run, outcome: Outcome, ordc: Ordc, deployment_price: Floats | None) -> Scarcity:
    """They value what the dispatch left, and take the energy price to the value of lost load at most."""
    rules, (on_line, off_line) = run.system.settings.ordc, _at_hand(run, outcome)
    emergency = ordc.minimum_mw[0] if rules.emergency_mw is None else rules.emergency_mw
    off_line *= on_line.sum(axis=0) > emergency
    weights = run.system.gather @ run.demand + 1e-9
    system_lambda = (outcome.energy * weights).sum(axis=0) / weights.sum(axis=0)
    ordc = replace(ordc, value=np.tile(np.maximum(rules.value_of_lost_load - system_lambda, 0) / 2, (2, 1)))
    prices, deployment = np.stack(curves.prices(ordc, on_line.sum(axis=0), off_line.sum(axis=0))), 0 * system_lambda
    if deployment_price is not None:
        room = np.maximum(ordc.value.sum(axis=0) - prices[0], 0)
        deployment = ((deployment_price * weights).sum(axis=0) / weights.sum(axis=0)).clip(0, room)
        prices[0] += deployment
    held = np.stack([on_line, off_line])
    zones = _zones(run, outcome, ordc, held)
    return Scarcity(**vars(ordc), reserves_mw=held, prices=prices, deployment=deployment, zones=zones)


def _at_hand(run: Run, outcome: Outcome) -> tuple[Floats, Floats]:
    """What each resource could add within half an hour; and what a unit that needs up to an hour to start could."""
    fleet, minutes = run.system.fleet, run.intervals.minutes
    counts = fleet.having(Trait.RESPONDS) & ~fleet.is_emergency_response
    top = offered_mw(run) * counts[:, None]
    if run.system.settings.pricing.demand_response != "scheduled":
        top = np.where(fleet.is_emergency_response[:, None], run.available, top)
    top = np.where(fleet.is_storage[:, None], np.minimum(top, outcome.soc * _HOUR / _HALF_HOUR), top)
    running = np.minimum(top - outcome.mw, fleet.ramp_up[:, None] * _HALF_HOUR) * (counts[:, None] | (top > 0))

    off = minutes_off(run.state, run.intervals.count, minutes)
    notice, rested = fleet.notice(off), off >= fleet.min_down[:, None] - 1e-6
    idle = fleet.is_unit & ~fleet.transition_only & (run.state.starts < fleet.max_starts)
    ready = (
        idle[:, None] & rested & ~fleet.by_plant(outcome.on, np.logical_or) & ~is_out(fleet, run.available, run.pmin_mw)
    )
    ready &= run.ceiling >= np.maximum(run.pmin_mw, 1e-6)
    for members in fleet.plants:
        # A plant starts into one configuration.
        ready[members] &= ready[members].cumsum(axis=0) == 1
    left = np.where(notice <= _HALF_HOUR, _HALF_HOUR, _HOUR) - notice
    started = np.minimum(top, run.pmin_mw + np.minimum(fleet.ramp_up, 1e6)[:, None] * left) * (left >= 0)
    if run.trajectory_mw is not None:
        started = np.maximum(started - fleet.by_plant(outcome.mw, np.add), 0)
    on_line = np.where(outcome.on, running, started * (ready & (notice <= _HALF_HOUR)))
    awarded = (outcome.bought + outcome.held)[:, run.system.products.operating_up].sum(axis=1)
    return np.maximum(on_line, awarded).clip(min=0), started * (ready & (notice > _HALF_HOUR))
