"""Ramp rates that vary with output, and forbidden regions.

A unit's range is filled band by band. Each MW of a band is worth 1/rate minutes, so the ramp limit is that the
minutes from the minimum change by at most the interval's length.
"""

from typing import Any

import numpy as np

from data.series import Flags, Floats
from solvers.model.families.ramping import ramp_taken
from solvers.model.families.terms import awards, entries, exits, in_first_interval
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import Program
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope


def _layout(fleet: Fleet) -> tuple[Flags, Flags, Floats]:
    """By resource and band: whether there is one, whether it is forbidden, and its width."""
    shape = (fleet.size, max((len(bands.forbidden) for bands in fleet.bands.values()), default=1))
    exists, forbidden, width = np.zeros(shape, dtype=bool), np.zeros(shape, dtype=bool), np.zeros(shape)
    for r, bands in fleet.bands.items():
        span = slice(len(bands.forbidden))
        exists[r, span], forbidden[r, span], width[r, span] = True, bands.forbidden, np.diff(bands.edges)
    return exists, forbidden, width


def _minutes_moved(m: Any, fleet: Fleet, r: int, t: int, *, up: bool) -> Any:
    """Minutes of ramp, up or down, that lead from the output of the interval before to this one's."""
    rates = fleet.bands[r].up_rate if up else fleet.bands[r].down_rate
    gained = sum((m.fill[r, j, t] - m.fill[r, j, t - 1]) * float(1 / rate) for j, rate in enumerate(rates))
    return gained - m.initial_minutes_up[r, t] if up else m.initial_minutes_down[r, t] - gained


def _minutes_across(fleet: Fleet, r: int, *, up: bool) -> float:
    """Minutes of ramp over the unit's whole range."""
    return float(fleet.bands[r].minutes_to(fleet.span[r], up=up))


def declare(d: Declaration, system: System) -> None:
    fleet = system.fleet
    exists, forbidden, width = _layout(fleet)
    has_next = np.pad(exists[:, 1:], ((0, 0), (0, 1)))
    banded = exists[:, 0]
    d.variable("fill", exists, "MW of output that lie in a band.")
    d.variable("is_full", has_next, "1 where output is at or above the band's top.", binary=True)
    d.parameter("initial_minutes_up", fleet.size, "In the first interval, minutes of ramp up to the output before it.")
    d.parameter("initial_minutes_down", fleet.size, "The same for the ramp down from that output to the minimum.")

    @d.constraint(banded)
    def filling(m: Any, r: int, t: int) -> Any:
        """Output above the minimum is the sum of the bands."""
        return m.above[r, t] == sum(m.fill[r, j, t] for j in range(exists[r].sum()))

    @d.constraint(has_next)
    def full_band(m: Any, r: int, j: int, t: int) -> Any:
        """A band that counts as full holds its whole width."""
        return m.fill[r, j, t] - float(width[r, j]) * m.is_full[r, j, t] >= 0

    @d.constraint(has_next)
    def next_band(m: Any, r: int, j: int, t: int) -> Any:
        """A band is used only once the one below is full."""
        return m.fill[r, j + 1, t] <= float(width[r, j + 1]) * m.is_full[r, j, t]

    @d.constraint(has_next & (np.arange(exists.shape[1]) > 0))
    def band_order(m: Any, r: int, j: int, t: int) -> Any:
        """Bands fill in order, even those of no width."""
        return m.is_full[r, j, t] <= m.is_full[r, j - 1, t]

    @d.constraint(banded, only_where="the output before is known")
    def band_ramp_up(m: Any, r: int, t: int) -> Any:
        """A rise and the awards that share ramp take no longer than the interval, but for a transition."""
        rise = _minutes_moved(m, fleet, r, t, up=True)
        taken = ramp_taken(m, system, r, t, up=True) * float(1 / max(fleet.ramp_up[r], 1e-6))
        return rise + taken <= d.minutes + _minutes_across(fleet, r, up=True) * entries(m, fleet, r, t)

    @d.constraint(banded, only_where="the output before is known, and no derate forces a fall")
    def band_ramp_down(m: Any, r: int, t: int) -> Any:
        """The same for a fall, but for a trip or a transition."""
        fall = _minutes_moved(m, fleet, r, t, up=False)
        taken = ramp_taken(m, system, r, t, up=False) * float(1 / max(fleet.ramp_down[r], 1e-6))
        return fall + taken <= d.minutes + _minutes_across(fleet, r, up=False) * exits(m, fleet, r, t)

    _declare_forbidden(d, system, forbidden, width)


def _declare_forbidden(d: Declaration, system: System, forbidden: Flags, width: Floats) -> None:
    """A unit is inside a region only while it crosses at its full rate, without turning or holding reserves."""
    fleet = system.fleet
    d.variable("rising", forbidden, "1 while the unit is in a forbidden band on its way up.", binary=True)
    d.variable("falling", forbidden, "1 while it is there on its way down.", binary=True)
    # A derate or a stop can leave a unit no way through, so these two give way, at a penalty.
    d.variable("dwell", forbidden, "The band's width where the unit is in it without crossing, at a penalty.")
    d.variable("turn", forbidden, "The band's width where the unit turns back in it, at a penalty.")
    d.parameter("initially_rising", forbidden.shape, "In the first interval, 1 if it was rising through the band.")
    d.parameter("initially_falling", forbidden.shape, "In the first interval, 1 if it was falling through the band.")

    def inside(m: Any, r: int, j: int, t: int) -> Any:
        """1 where output is within the band."""
        return m.is_full[r, j - 1, t] - m.is_full[r, j, t]

    @d.constraint(forbidden)
    def crossing(m: Any, r: int, j: int, t: int) -> Any:
        """A unit that is inside a forbidden band is rising or falling."""
        return inside(m, r, j, t) == m.rising[r, j, t] + m.falling[r, j, t] + m.dwell[r, j, t] / float(width[r, j])

    @d.constraint(forbidden)
    def full_rate_up(m: Any, r: int, j: int, t: int) -> Any:
        """A unit that is rising through the band has ramped up for the whole interval."""
        across = _minutes_across(fleet, r, up=True)
        return _minutes_moved(m, fleet, r, t, up=True) - (d.minutes + across) * m.rising[r, j, t] >= -across

    @d.constraint(forbidden)
    def full_rate_down(m: Any, r: int, j: int, t: int) -> Any:
        """A unit that is falling through the band has ramped down for the whole interval."""
        across = _minutes_across(fleet, r, up=False)
        return _minutes_moved(m, fleet, r, t, up=False) - (d.minutes + across) * m.falling[r, j, t] >= -across

    @d.constraint(forbidden)
    def keep_rising(m: Any, r: int, j: int, t: int) -> Any:
        """A unit that was rising goes on, or is through."""
        before = m.rising[r, j, t - 1] + m.initially_rising[r, j, t]
        through = m.is_full[r, j, t]
        return m.rising[r, j, t] + through + m.turn[r, j, t] / float(width[r, j]) - before >= 0

    @d.constraint(forbidden)
    def keep_falling(m: Any, r: int, j: int, t: int) -> Any:
        """A unit that was falling goes on, or is through."""
        before = m.falling[r, j, t - 1] + m.initially_falling[r, j, t]
        through = 1 - m.is_full[r, j - 1, t]
        return m.falling[r, j, t] + through + m.turn[r, j, t] / float(width[r, j]) - before >= 0

    @d.constraint(forbidden & system.sells[:, system.products.operating].any(axis=1, keepdims=True))
    def no_reserves_inside(m: Any, r: int, j: int, t: int) -> Any:
        """A unit holds no operating reserve inside a forbidden band."""
        return awards(m, system, r, system.products.operating, t) <= 2 * float(fleet.pmax[r]) * (1 - inside(m, r, j, t))


def load(p: Program, run: Run, bounds: Envelope) -> None:
    fleet, state, settings, minutes = run.system.fleet, run.state, run.system.settings, run.intervals.minutes
    if not fleet.bands:
        return
    _, forbidden, width = _layout(fleet)
    p.bound("fill", 0, width[:, :, None])
    known = in_first_interval(run, np.isnan(state.above)) == 0
    p.enforce("band_ramp_up", known)
    p.enforce("band_ramp_down", known & ~(bounds.override > 0))
    minutes_up, minutes_down = np.zeros((2, fleet.size))
    heading = np.zeros(forbidden.shape)
    before = state.above_mw
    for r, bands in fleet.bands.items():
        above, count = before[r], len(bands.forbidden)
        minutes_up[r], minutes_down[r] = bands.minutes_to(above, up=True), bands.minutes_to(above, up=False)
        for variable, clock in (("rising", bands.up_clock), ("falling", bands.down_clock)):
            outlasts_interval = np.diff(clock) > minutes + 1e-9
            p.upper[p.columns[variable][r, :count]] = outlasts_interval[:, None] & known[r]
        inside = (bands.edges[:-1] + 1e-6 < above) & (above < bands.edges[1:] - 1e-6)
        heading[r, :count] = state.heading[r] * (inside & bounds.may_be_on[r, 0])
    p.fill(
        initial_minutes_up=in_first_interval(run, minutes_up),
        initial_minutes_down=in_first_interval(run, minutes_down),
        initially_rising=in_first_interval(run, heading > 0),
        initially_falling=in_first_interval(run, heading < 0),
    )
    if forbidden.any():
        for variable in ("dwell", "turn"):
            p.bound(variable, 0, width[:, :, None])
            p.relax(variable, settings.penalties.shortage, settings.pricing.price_cap, "forbidden_region", fleet.names)


def round_modes(x: Floats, p: Program, run: Run) -> None:
    """Set the binaries to what each unit's output implies, supposing that it is outside every region."""
    for r, bands in run.system.fleet.bands.items():
        above, count = x[p.columns["above"][r]], len(bands.forbidden)
        x[p.columns["fill"][r, :count]] = np.clip(above - bands.edges[:-1, None], 0, np.diff(bands.edges)[:, None])
        margin = np.where(bands.forbidden[1:], 1e-7, -1e-7)
        x[p.columns["is_full"][r, : count - 1]] = above > (bands.edges[1:-1] + margin)[:, None]
        x[p.columns["rising"][r]] = x[p.columns["falling"][r]] = 0
