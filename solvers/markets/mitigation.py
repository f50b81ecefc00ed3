"""Finding local market power in one run, and the prices that its bids are cut to."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.series import Flags, Floats
from solvers.markets import curves as stairs
from solvers.markets.tables import tidy
from solvers.model.clear import clear
from solvers.model.cleared import Binding, Cleared
from solvers.model.families.energy import ladder
from solvers.model.fleet import Fleet
from solvers.model.run import Curves, Run
from solvers.model.trajectory import envelope
from solvers.network.grid import Ratings

_MOVED_MW = 0.01
_CENT = 0.005


@dataclass(frozen=True)
class Assessment:
    interval: int
    element: str
    contingency: str | None
    rsi: float | None
    competitive: bool


@dataclass(frozen=True)
class Screening:
    caps: Floats
    """By resource, step and interval: the most that a step may ask; infinite where it is left alone."""
    unpriced: Flags
    """By resource and interval: would have been mitigated, but has no default energy bid."""
    assessments: list[Assessment] = field(default_factory=list)
    rmr_mw: Floats | None = None


def _subject(fleet: Fleet) -> Flags:
    return ((fleet.sign > 0) & ~fleet.is_kind("demand_response", "virtual_supply"))[:, None]


def screen(run: Run, cleared: Cleared, default_price: Floats, on_forecast: Callable[[], Run] | None) -> Screening:
    """Apply the case's method to a run with every constraint and the bids as submitted.

    `on_forecast` gives the same run against the load forecast, where RMR needs are wanted too. Without it, an RMR
    unit is screened like any other, with its contract price as its default bid.
    """
    method, fleet = run.system.settings.mitigation.method, run.system.fleet
    none = Screening(np.full(default_price.shape, np.inf), np.zeros(run.available.shape, dtype=bool))
    contract = fleet.column("rmr_price", np.nan)
    is_rmr = np.isfinite(contract)
    reference = np.where(is_rmr[:, None, None], contract[:, None, None], default_price)
    if on_forecast is None:
        default_price = reference
    if method == "decomposition":
        found = _decomposition(run, cleared, default_price)
    else:
        found = _conduct_and_impact(run, cleared, default_price) if method == "conduct-impact" else none
    if method == "two-pass" or (on_forecast and is_rmr.any()):
        first, second = _two_passes(on_forecast() if on_forecast else run, cleared)
        moved = (second > first + _MOVED_MW) & _subject(fleet)
        cut = moved & ((is_rmr[:, None] & (method != "none")) | (method == "two-pass"))
        caps = _above_schedule(run.offers.curves, fleet, first, cut, reference)
        unpriced = found.unpriced | (cut & np.isnan(reference[:, 0]) & stairs.has_bid(run.offers.curves))
        found = Screening(np.minimum(found.caps, caps), unpriced, found.assessments, second * moved * is_rmr[:, None])
    return found


def _decomposition(run: Run, cleared: Cleared, default_price: Floats) -> Screening:
    system, fleet = run.system, run.system.fleet
    part, assessments = np.zeros(run.available.shape), []
    bindings = [binding for binding in cleared.bindings if binding.shift_factors is not None]
    if bindings:
        bounds = envelope(run)
        steps = ladder(run, bounds)
        could = (fleet.pmin[:, None] + steps.base + steps.width.sum(axis=1)) * bounds.may_be_on
        could = np.where(fleet.is_virtual[:, None], cleared.outcome.mw, could)
        owners = np.unique(fleet.table["participant"].to_numpy().astype(str), return_inverse=True)[1]
    for binding in bindings:
        t, relief = binding.interval, -_shift_factors(run, binding)
        counter = np.where((relief > 1e-6) & (fleet.sign > 0), relief, 0)
        scheduled = counter @ np.maximum(cleared.outcome.mw[:, t], 0)
        supply = counter * _one_configuration(fleet, np.maximum(could[:, t], 0))
        fringe = np.sort(np.bincount(owners, supply))[: -system.settings.mitigation.pivotal_suppliers].sum()
        rsi = float(fringe / scheduled) if scheduled > 1e-6 else None
        competitive = rsi is None or rsi >= 1 - 1e-9
        assessments.append(Assessment(t, binding.element, binding.contingency, rsi, competitive))
        part[:, t] += 0 if competitive else binding.shadow_price * relief
    competitive_price = system.spread @ cleared.outcome.lmp - part
    exposed = (part > _CENT) & _subject(fleet)
    caps = np.where(exposed[:, None], np.maximum(default_price, competitive_price[:, None]), np.inf)
    dearest = np.fmax.reduce(run.offers.curves.price, axis=1)
    unpriced = exposed & np.isnan(default_price[:, 0]) & (dearest > competitive_price + _CENT)
    return Screening(np.nan_to_num(caps, nan=np.inf, posinf=np.inf), unpriced, assessments)


def _one_configuration(fleet: Fleet, mw: Floats) -> Floats:
    """A plant can give only what its largest configuration can."""
    mw = mw.copy()
    for members in fleet.plants:
        mw[members] *= np.arange(len(members)) == mw[members].argmax()
    return mw


def _shift_factors(run: Run, binding: Binding) -> Floats:
    """By resource, against the reference bus where it is in the same island."""
    grid, name, by_bus = run.system.grid, run.system.settings.mitigation.reference_bus, binding.shift_factors
    assert by_bus is not None
    if name is not None:
        bus, island = grid.buses.index(name), grid.topology(run.ratings.in_service[:, binding.interval]).island
        by_bus = by_bus - by_bus[bus] * (island == island[bus])
    return run.system.spread @ by_bus


def _two_passes(run: Run, likely: Cleared) -> tuple[Floats, Floats]:
    """Injections with only the competitive limits, then with all. The second pass protects the first's schedules."""
    grid, fleet, offers, ratings = run.system.grid, run.system.fleet, run.offers, run.ratings
    kept = grid.competitive[:, None]
    some = Ratings(
        ratings.in_service,
        np.where(kept, ratings.forward, np.inf),
        np.where(kept, ratings.reverse, np.inf),
        np.where(kept[: len(grid.lines)], ratings.emergency, np.inf),
    )
    run = replace(run, likely_flows=likely.outcome.flows)
    first = clear(replace(run, ratings=some)).outcome
    protected = ((fleet.sign > 0) & (fleet.pmin >= 0))[:, None] & first.on
    offers = replace(offers, self_mw=np.where(protected, np.fmax(first.mw, offers.self_mw), offers.self_mw))
    commitment = replace(run.commitment, wanted=run.commitment.wanted | first.on)
    second = clear(replace(run, offers=offers, commitment=commitment)).outcome
    # Covering a change in losses is no local need, so a move counts only where some limit had to be relieved.
    return first.mw, np.where(_overloaded(run, first.flows), second.mw, first.mw)


def _overloaded(run: Run, flows: Floats) -> Flags:
    """The intervals in which these flows break a limit. A nomogram on outputs is taken to be broken."""
    grid, ratings = run.system.grid, run.ratings
    base = np.vstack([flows, grid.sums @ flows])
    broken = np.maximum(base - ratings.forward, -base - ratings.reverse).max(axis=0, initial=0) > _MOVED_MW
    for t in np.flatnonzero(~broken) if grid.contingency_names else ():
        contingencies = grid.contingencies(grid.topology(ratings.in_service[:, t]))
        broken[t] = len(contingencies.above(flows[:, [t]], ratings.emergency[:, [t]] + _MOVED_MW)[0]) > 0
    return broken | bool(grid.resource_terms)


def _above_schedule(curves: Curves, fleet: Fleet, schedule: Floats, cut: Flags, reference: Floats) -> Floats:
    """Caps on the steps above a schedule, never below the dearest step that the schedule cleared."""
    accepted = stairs.starts(curves, fleet.pmin) < schedule[:, None] - _MOVED_MW
    dearest = np.fmax.reduce(np.where(accepted, curves.price, -np.inf), axis=1, keepdims=True)
    return np.where(cut[:, None] & ~accepted & np.isfinite(reference), np.fmax(reference, dearest), np.inf)


def _conduct_and_impact(run: Run, cleared: Cleared, default_price: Floats) -> Screening:
    system, rules, curves = run.system, run.system.settings.mitigation, run.offers.curves
    threshold = default_price + np.minimum(rules.conduct_share * np.abs(default_price), rules.conduct_dollars)
    failed = (curves.price > threshold) & _subject(system.fleet)[:, None]
    caps = np.full(default_price.shape, np.inf)
    if failed.any():
        # The whole bid of a resource that fails is replaced, so that it still never falls.
        tried = np.where(failed.any(axis=1, keepdims=True) & np.isfinite(default_price), default_price, np.inf)
        offers = replace(run.offers, curves=Curves(curves.to_mw, np.minimum(curves.price, tried)))
        without = clear(replace(run, offers=offers, likely_flows=cleared.outcome.flows)).outcome.lmp
        before, after = (system.spread @ lmp for lmp in (cleared.outcome.lmp, without))
        matters = before - after > np.minimum(rules.impact_share * np.abs(after), rules.impact_dollars)
        caps = np.where(matters[:, None], tried, np.inf)
    lacking = np.isnan(default_price[:, 0]) & _subject(system.fleet) & (np.fmax.reduce(curves.price, axis=1) > 0)
    return Screening(caps, lacking)


def mitigate(curves: Curves, caps: Floats) -> Curves:
    """No step is raised, and none is cut by less than a cent."""
    return Curves(curves.to_mw, np.where(caps < curves.price - _CENT, np.round(caps, 6), curves.price))


def mitigated_rows(market: str, fleet: Fleet, intervals: Intervals, submitted: Curves, cut: Curves) -> pl.DataFrame:
    submitted, cut = (stairs.window(curves, slice(intervals.count)) for curves in (submitted, cut))
    changed = cut.price < submitted.price
    # A step that was split only to follow the default bid is shown whole where its parts were cut alike.
    changed[:, :-1] &= (np.diff(cut.price, axis=1) != 0) | (np.diff(submitted.price, axis=1) != 0)
    r, _, t = np.nonzero(changed)
    return intervals.frame(t).with_columns(
        market=pl.lit(market),
        resource=fleet.table["resource"].gather(r),
        to_mw=pl.Series(submitted.to_mw[changed]),
        submitted_price=tidy(submitted.price[changed]),
        price=tidy(cut.price[changed]),
    )


def unpriced_notes(fleet: Fleet, unpriced: Flags) -> list[str]:
    return [
        f'"{fleet.names[r]}" has no default energy bid and no cost data, so mitigation left its bid alone.'
        for r in np.flatnonzero(unpriced.any(axis=1))
    ]
