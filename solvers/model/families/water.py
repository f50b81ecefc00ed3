"""Hydro cascades: each reservoir's water balance, with travel times, spill and minimum releases (ECCO, 8.11.2).

A plant's bid is the cost of the water that it turbines. Spill costs the same water's value, so a plant whose water
must leave anyway runs at any positive price.
"""

from typing import Any

import numpy as np

from data.series import Floats
from solvers.model.families.terms import in_first_interval, level
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import NUDGE, Program
from solvers.model.problem import rivers as quantity
from solvers.model.problem.rivers import SLOT_MINUTES
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope

_TOKEN = 0.01  # $/h for a m³/s: decides whether to spill where the day-ahead plan left it a tie.


def declare(d: Declaration, system: System) -> None:
    fleet, rivers, hours = system.fleet, system.fleet.rivers, d.minutes / 60
    if not rivers.size:
        return
    each = np.ones(rivers.size, dtype=bool)
    plants = [np.flatnonzero(rivers.reservoir == k).tolist() for k in range(rivers.size)]
    d.variable("release", each, "m³/s that leave the reservoir.")
    d.variable("spill", each, "m³/s that pass the turbines by, at the water's value.")
    d.variable("planned_spill", each, "m³/s of the spill that the day-ahead market planned.")
    d.variable("water_lacking", each, "m³/s that the balance lacks, at a penalty.")
    d.variable("release_lacking", each, "m³/s that the minimum release lacks, at a penalty.")
    d.variable("volume", each, "Water above the reservoir's least at the interval's end, in hours of 1 m³/s.")
    d.variable("under_final", each, "The volume below `final`, at a penalty.")
    d.variable("under_plan", each, "The volume below `planned`, at `real_time.energy_deviation_price`.")
    d.parameter("inflow", rivers.size, "m³/s of natural inflow, and of what was released upstream before the run.")
    d.parameter("initial_volume", rivers.size, "In the first interval, the volume before the run. Later 0.")
    d.parameter("minimum_release", rivers.size, "m³/s that must leave the reservoir.")
    d.parameter("final", rivers.size, "The least volume at the interval's end, day-ahead.")
    d.parameter("planned", rivers.size, "The volume that the day-ahead market planned for the interval's end.")

    def spilled(m: Any, k: int, t: int) -> Any:
        """All the spill."""
        return m.spill[k, t] + m.planned_spill[k, t]

    def arrival(m: Any, k: int, t: int) -> Any:
        """A release is even through its interval, so it reaches two intervals downstream."""
        total = 0
        for above in np.flatnonzero(rivers.downstream == k).tolist():
            lag, late = divmod(int(rivers.travel_slots[above]) * SLOT_MINUTES, d.minutes)
            shares = ((t - lag, 1 - late / d.minutes), (t - lag - 1, late / d.minutes))
            total += sum(share * m.release[above, s] for s, share in shares if s >= 0 and share)
        return total

    @d.constraint(each)
    def outflow(m: Any, k: int, t: int) -> Any:
        """What leaves a reservoir is turbined or spilled."""
        turbined = sum(level(m, fleet, r, t) / float(rivers.mw_per_m3s[r]) for r in plants[k])
        return m.release[k, t] == turbined + spilled(m, k, t)

    @d.constraint(each)
    def water_balance(m: Any, k: int, t: int) -> Any:
        """The volume carries over, with what flows in and out."""
        gain = m.inflow[k, t] + arrival(m, k, t) + m.water_lacking[k, t] - m.release[k, t]
        return m.volume[k, t] == m.volume[k, t - 1] + m.initial_volume[k, t] + hours * gain

    @d.constraint(each, only_where="there is a minimum")
    def least_release(m: Any, k: int, t: int) -> Any:
        """The release keeps to its minimum."""
        return m.release[k, t] + m.release_lacking[k, t] >= m.minimum_release[k, t]

    @d.constraint(each)
    def final_volume(m: Any, k: int, t: int) -> Any:
        """The day leaves at least the final volume."""
        return m.volume[k, t] + m.under_final[k, t] >= m.final[k, t]

    @d.constraint(each)
    def planned_volume(m: Any, k: int, t: int) -> Any:
        """Real time keeps the planned volume, or pays for the difference."""
        return m.volume[k, t] + m.under_plan[k, t] >= m.planned[k, t]

    upward = system.products.upward
    sustain = np.array([product.sustain_minutes / 60 for product in system.products])
    calls = np.unique(sustain[upward])
    sold = np.array([system.sells[own][:, upward].any(axis=0) for own in plants])

    @d.constraint(sold @ (sustain[upward, None] == calls) & (calls > 0))
    def water_behind_awards(m: Any, k: int, call: int, t: int) -> Any:
        """For a call of each length, upward awards are bought only against stored water, or spill to turbine."""
        lasts = np.minimum(sustain, calls[call]).tolist()
        offers = ((r, p) for r in plants[k] for p in upward if system.sells[r, p])
        needed = sum(lasts[p] * (m.bought[r, p, t] / float(rivers.mw_per_m3s[r])) for r, p in offers)
        return m.volume[k, t] + float(calls[call]) * spilled(m, k, t) - needed >= 0


def load(p: Program, run: Run, bounds: Envelope) -> None:
    rivers, settings, hours = run.system.fleet.rivers, run.system.settings, run.intervals.hours
    if not rivers.size:
        return
    water, stock, least = run.water, run.state.water, rivers.least[:, None]
    assert water is not None
    assert stock is not None
    p.fill(
        inflow=water.inflow + stock.arrivals(run.intervals.count, run.intervals.minutes),
        initial_volume=in_first_interval(run, stock.volume - rivers.least),
        minimum_release=water.least_release,
        final=water.final - least,
        planned=water.planned_volume - least,
    )
    p.enforce("least_release", water.least_release > 0)
    p.bound("volume", 0, rivers.most[:, None] - least)

    # A residual run buys capacity, and puts no price on energy or water.
    wasted = np.nan_to_num(water.value) * rivers.own_yield[:, None] * (not run.stage.is_residual)
    release_cost = np.maximum(water.release_cost, np.minimum(_TOKEN - wasted, 0))
    p.charge("release", release_cost)
    p.charge("spill", wasted)
    p.nudge[p.columns["spill"]] = 100 * NUDGE
    p.bound("planned_spill", 0, water.planned_spill)
    p.charge("planned_spill", np.minimum(wasted, -release_cost - _TOKEN))

    mw, penalties, cap = rivers.whole_yield[:, None], settings.penalties, settings.pricing.price_cap
    p.relax("water_lacking", 2 * penalties.shortage * mw, cap * mw, "water", rivers.names)
    p.bound("release_lacking", 0, water.least_release)
    p.relax("release_lacking", 1.5 * penalties.shortage * mw, cap * mw, "minimum_release", rivers.names)
    p.bound("under_final", 0, np.maximum(water.final - least, 0))
    p.relax("under_final", penalties.state_of_charge * mw / hours, cap * mw / hours, "final_volume", rivers.names)
    p.bound("under_plan", 0, np.maximum(water.planned_volume - least, 0))
    p.charge("under_plan", settings.real_time.energy_deviation_price * rivers.own_yield[:, None] / hours)


def read(p: Program, run: Run, x: Floats, row_duals: Floats) -> Floats:
    """By quantity (see `solvers.model.problem.rivers`), reservoir and interval."""
    rivers = run.system.fleet.rivers
    found = np.zeros((len(quantity.QUANTITIES), rivers.size, run.intervals.count))
    if run.water is None or run.state.water is None:
        return found
    release, spill = x[p.columns["release"]], x[p.columns["spill"]] + x[p.columns["planned_spill"]]
    found[quantity.VOLUME] = volume = x[p.columns["volume"]] + rivers.least[:, None]
    gain = np.diff(volume, prepend=run.state.water.volume[:, None]) / run.intervals.hours
    found[quantity.INFLOW], found[quantity.VALUE] = run.water.inflow, run.water.value
    found[quantity.LACKING] = x[p.columns["water_lacking"]]
    found[quantity.ARRIVAL] = gain + release - run.water.inflow - found[quantity.LACKING]
    found[quantity.TURBINED], found[quantity.SPILL] = release - spill, spill
    found[quantity.RELEASE_PRICE] = row_duals[p.rows["outflow"]]
    found[quantity.MINIMUM_PRICE] = row_duals[p.rows["least_release"]]
    return found
