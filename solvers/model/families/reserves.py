"""Reserve awards and the cascaded, nested requirements that they meet."""

from typing import Any

import numpy as np

from data.catalogue.schema import RESERVE_PRODUCTS
from data.series import Flags, Floats
from data.settings import Settings
from solvers.model.families.terms import awards
from solvers.model.fleet import whole_intervals
from solvers.model.program import NUDGE, Program
from solvers.model.run import FLEX_DOWN, FLEX_UP, MEETS, NON_SPIN, OPERATING_UP, REG_DOWN, Run, System
from solvers.model.template import Declaration
from solvers.model.trajectory import Envelope, minutes_off

CURVE_STEPS = 5
_PRODUCTS = range(len(RESERVE_PRODUCTS))
_SETTING = ("regulation", "spin", "non_spin", "regulation", "flex", "flex", "non_spin")[: len(RESERVE_PRODUCTS)]


def penalties(settings: Settings) -> Floats:
    """By product."""
    return np.array([getattr(settings.penalties, name) for name in _SETTING])


def pricing_values(settings: Settings) -> Floats:
    return np.array([getattr(settings.pricing, name) for name in _SETTING])


def _starts_quickly(system: System) -> Flags:
    fleet = system.fleet
    quick = fleet.start_notice[:, 0] <= system.settings.reserves.response_minutes
    return system.sells[:, NON_SPIN] & fleet.is_unit & quick & ~fleet.is_configuration


def declare(d: Declaration, system: System) -> None:
    fleet, settings = system.fleet, system.settings.reserves
    needs = np.ones((len(system.regions), len(RESERVE_PRODUCTS)), dtype=bool)
    curved = np.isin(_PRODUCTS, (FLEX_UP, FLEX_DOWN)) & (settings.flexible_ramp == "forecast-error")
    down, quick = whole_intervals(fleet.min_down, d.minutes), _starts_quickly(system)
    sellers = [[np.flatnonzero(inside & system.sells[:, p]).tolist() for p in _PRODUCTS] for inside in system.in_region]
    d.variable("bought", system.sells)
    d.variable("held", system.sells)
    d.variable("off_line", _starts_quickly(system))
    d.variable("provided", needs)
    d.variable("shortfall", needs)
    d.variable("forgone", np.repeat(curved[:, None], CURVE_STEPS, axis=1))

    @d.constraint(system.sells[:, OPERATING_UP].any(axis=1) & np.isfinite(fleet.ramp_up))
    def response_up(m: Any, r: int, t: int) -> Any:
        return awards(m, system, r, OPERATING_UP, t) <= float(fleet.ramp_up[r] * settings.response_minutes)

    @d.constraint(system.sells[:, OPERATING_UP].any(axis=1) & fleet.is_unit)
    def response_on_line(m: Any, r: int, t: int) -> Any:
        """Implied where a unit is wholly on or off, as is the next. They keep part of a unit from selling it all."""
        waiting = m.off_line[r, t] if quick[r] else 0
        return awards(m, system, r, OPERATING_UP, t) - waiting - m.is_on[r, t] <= 0

    @d.constraint(
        system.sells & fleet.is_unit[:, None] & ~np.outer(_starts_quickly(system), np.equal(_PRODUCTS, NON_SPIN))
    )
    def offer_on_line(m: Any, r: int, p: int, t: int) -> Any:
        return awards(m, system, r, [p], t) - m.is_on[r, t] <= 0

    @d.constraint(system.sells[:, REG_DOWN] & np.isfinite(fleet.ramp_down))
    def response_down(m: Any, r: int, t: int) -> Any:
        return awards(m, system, r, [REG_DOWN], t) <= float(fleet.ramp_down[r] * settings.response_minutes)

    @d.constraint(_starts_quickly(system))
    def off_line_award(m: Any, r: int, t: int) -> Any:
        return m.off_line[r, t] - awards(m, system, r, [NON_SPIN], t) <= 0

    @d.constraint(_starts_quickly(system))
    def off_line_ready(m: Any, r: int, t: int) -> Any:
        """Only a unit that is off, and has been for its minimum down time, can answer with a start."""
        resting = sum(m.stops[r, s] for s in d.window(t, down[r])) if fleet.min_down[r] else 0
        return m.off_line[r, t] / float(max(fleet.pmax[r], 1e-6)) + m.is_on[r, t] + resting <= 1

    @d.constraint(needs)
    def provision(m: Any, g: int, p: int, t: int) -> Any:
        return m.provided[g, p, t] - sum(m.bought[r, p, t] + m.held[r, p, t] for r in sellers[g][p]) == 0

    @d.constraint(needs)
    def requirement(m: Any, g: int, p: int, t: int) -> Any:
        """A shortfall cascades as an award would, so each missing MW is charged once."""
        met = sum(m.provided[g, q, t] + m.shortfall[g, q, t] for q in _PRODUCTS if MEETS[p, q])
        return met + (sum(m.forgone[p, k, t] for k in range(CURVE_STEPS)) if g == 0 and curved[p] else 0) >= 0

    @d.constraint(needs)
    def maximum(m: Any, g: int, p: int, t: int) -> Any:
        return sum(m.provided[g, q, t] for q in _PRODUCTS if MEETS[p, q]) <= 0

    @d.constraint(np.isin(np.arange(len(system.grid.monitors)), system.intertie[system.sells[:, OPERATING_UP].any(1)]))
    def intertie_reserves(m: Any, monitor: int, t: int) -> Any:
        """Exports give reserves no counterflow; the network rows hold them together with imports."""
        return (
            sum(awards(m, system, r, OPERATING_UP, t) for r in np.flatnonzero(system.intertie == monitor).tolist()) <= 0
        )


def load(p: Program, run: Run, bounds: Envelope) -> None:
    system, reserves, settings = run.system, run.reserves, run.system.settings
    required = reserves.requirement > 0
    counts = np.tensordot(system.in_region.T, MEETS.T @ required, 1)
    p.bound("bought", 0, reserves.offered * counts)
    p.charge("bought", reserves.price)
    p.nudge[p.columns["bought"]] = NUDGE
    held = p.columns["held"]
    p.bound("held", 0, reserves.held)
    p.cost[held], p.price[held], p.relaxed_by_falling[held] = -reserves.release_penalty, -reserves.release_price, True
    p.offset += (reserves.release_penalty * reserves.held * (held > 0)).sum()
    if p.has("off_line"):
        fleet, state = system.fleet, run.state
        off = minutes_off(state, run.intervals.count, run.intervals.minutes)
        ready = fleet.notice(off) <= settings.reserves.response_minutes
        ready &= (off >= fleet.min_down[:, None] - 1e-6) & (run.available >= fleet.pmin[:, None])
        p.bound("off_line", 0, np.where(ready, run.available, 0))

    _load_on_line(p, run, bounds)
    spare = np.maximum(reserves.self_provided - reserves.requirement, 0)
    cascaded = np.einsum("pq,gqt->gpt", MEETS, reserves.requirement + spare) - spare
    p.at_least("requirement", np.where(required, cascaded, -np.inf))
    p.at_most("maximum", reserves.maximum)
    # A total that no row reads needn't be kept.
    read = np.einsum("pq,gpt->gqt", MEETS, required | np.isfinite(reserves.maximum))
    p.equal("provision", np.where(read, 0, np.nan))
    p.bound("provided", 0, np.where(read, np.inf, 0))
    p.bound("shortfall", 0, np.where(required, np.inf, 0))
    p.charge("shortfall", penalties(settings)[:, None])
    p.price[p.columns["shortfall"]] = pricing_values(settings)[:, None]
    p.bound("forgone", 0, reserves.curve_mw)
    p.charge("forgone", reserves.curve_price)
    p.at_most("intertie_reserves", run.ratings.forward)


def _load_on_line(p: Program, run: Run, bounds: Envelope) -> None:
    """These rows matter only while a unit is undecided, and only where its room isn't the tighter limit."""
    fleet, minutes = run.system.fleet, run.system.settings.reserves.response_minutes
    undecided = bounds.may_be_on & ~bounds.must_be_on
    most = p.upper[p.columns["bought"]] + run.reserves.held
    most[:, REG_DOWN] = np.minimum(most[:, REG_DOWN], fleet.ramp_down[:, None] * minutes)
    upward = np.minimum(most[:, OPERATING_UP].sum(axis=1), fleet.ramp_up[:, None] * minutes)
    limit = np.repeat(bounds.headroom[:, None], most.shape[1], axis=1)
    limit[:, OPERATING_UP] = np.minimum(bounds.headroom, upward)[:, None]
    p.weigh("response_on_line", "is_on", -np.minimum(upward, 1e6))
    p.at_most("response_on_line", np.where(undecided & (upward < bounds.headroom), 0, np.inf))
    p.weigh("offer_on_line", "is_on", -np.minimum(most, 1e6))
    p.at_most("offer_on_line", np.where(undecided[:, None] & (most < limit), 0, np.inf))
    p.at_most(
        "response_up",
        np.where(undecided & ~p.columns["off_line"].astype(bool), np.inf, fleet.ramp_up[:, None] * minutes),
    )
