"""Storage: state of charge, the energy behind awards, and never charging and discharging at once."""

from typing import Any

import numpy as np

from data.series import Floats
from solvers.model.families.terms import awards, in_first_interval
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import NUDGE, Program
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope

_ENDS = np.ones(2, dtype=bool)
_DELAY = 300 * NUDGE
"""$/MWh: more than the other tie-breaks, and less than the cent for which a store leaves its plan."""


def declare(d: Declaration, system: System) -> None:
    fleet, products, hours = system.fleet, system.products, d.minutes / 60
    storage = fleet.is_storage
    reg_up, reg_down = products.regulation
    called_up, called_down = system.settings.regulation.energy_up, system.settings.regulation.energy_down
    backed = system.sells & np.array([product.sustain_minutes > 0 for product in products])
    d.variable("charge", storage, "MW withdrawn.")
    d.variable("discharge", storage, "MW injected.")
    d.variable("soc", storage, "MWh stored at the interval's end.")
    d.variable("soc_below", storage, "MWh below `soc_min`, at a penalty.")
    d.variable("soc_beyond", storage, "MWh above `soc_max`, at a penalty.")
    d.variable("soc_under", storage, "MWh below `soc_target`, at the deviation price or its opportunity cost.")
    d.variable("soc_over", storage, "MWh above `soc_target`, at the same price, or less what it is worth.")
    d.variable("is_charging", storage & ~fleet.is_pumped, "1 where it may charge, 0 where discharge.", binary=True)
    d.variable("is_pumping", fleet.is_pumped, "1 while pumped storage pumps.", binary=True)
    d.variable("is_generating", fleet.is_pumped, "1 while pumped storage generates.", binary=True)
    d.parameter("initial_soc", fleet.size, "In the first interval, MWh stored before the run. Later 0.")
    d.parameter("soc_min", fleet.size, "The least MWh at the interval's end.")
    d.parameter("soc_max", fleet.size, "The most MWh at the interval's end.")
    d.parameter("soc_target", fleet.size, "The MWh that an earlier market planned for the interval's end.")

    def stored(m: Any, r: int, end: int, t: int) -> Any:
        """MWh at the interval's start (`end` is 0) or at its end (1)."""
        return m.soc[r, t] if end else m.soc[r, t - 1] + m.initial_soc[r, t]

    def called_mwh(m: Any, r: int, group: list[int], t: int) -> Any:
        """The energy of these awards, if each is called for as long as it must be sustained."""
        return sum(products[p].sustain_minutes / 60 * awards(m, system, r, [p], t) for p in group)

    @d.constraint(storage)
    def net_output(m: Any, r: int, t: int) -> Any:
        """Output is what is discharged less what is charged."""
        return m.discharge[r, t] - m.charge[r, t] == float(fleet.pmin[r]) + m.above[r, t]

    @d.constraint(storage)
    def energy_balance(m: Any, r: int, t: int) -> Any:
        """The state of charge carries over, with the energy of regulation. The loss is on charging."""
        absorbed = called_down * awards(m, system, r, [reg_down], t) if called_down else 0
        delivered = called_up * awards(m, system, r, [reg_up], t) if called_up else 0
        gain = hours * (float(fleet.efficiency[r]) * (m.charge[r, t] + absorbed) - m.discharge[r, t] - delivered)
        return m.soc[r, t] == stored(m, r, 0, t) + gain

    @d.constraint(storage)
    def charging_mode(m: Any, r: int, t: int) -> Any:
        """Storage charges only in its charging mode."""
        mode = m.is_pumping[r, t] if fleet.is_pumped[r] else m.is_charging[r, t]
        return m.charge[r, t] <= float(-fleet.pmin[r]) * mode

    @d.constraint(storage)
    def discharging_mode(m: Any, r: int, t: int) -> Any:
        """Storage discharges only in its discharging mode."""
        mode = m.is_generating[r, t] if fleet.is_pumped[r] else 1 - m.is_charging[r, t]
        return m.discharge[r, t] <= float(fleet.pmax[r]) * mode

    @d.constraint(storage)
    def least_charge(m: Any, r: int, t: int) -> Any:
        """The state of charge keeps to its least."""
        return m.soc[r, t] + m.soc_below[r, t] >= m.soc_min[r, t]

    @d.constraint(storage)
    def most_charge(m: Any, r: int, t: int) -> Any:
        """The state of charge keeps to its most."""
        return m.soc[r, t] - m.soc_beyond[r, t] <= m.soc_max[r, t]

    @d.constraint(storage, only_where="there is a target")
    def planned_charge(m: Any, r: int, t: int) -> Any:
        """The state of charge meets its target, or pays for the difference."""
        return m.soc[r, t] + m.soc_under[r, t] - m.soc_over[r, t] == m.soc_target[r, t]

    @d.constraint(np.outer(storage & backed[:, products.upward].any(axis=1), _ENDS))
    def energy_behind_awards(m: Any, r: int, end: int, t: int) -> Any:
        """Storage can sustain its upward awards at both ends of the interval, and so all through it."""
        return stored(m, r, end, t) - called_mwh(m, r, products.upward, t) >= 0

    @d.constraint(np.outer(storage & backed[:, products.downward].any(axis=1), _ENDS))
    def space_behind_awards(m: Any, r: int, end: int, t: int) -> Any:
        """It has the space to sustain its downward awards, too."""
        absorbed = float(fleet.efficiency[r]) * called_mwh(m, r, products.downward, t)
        return stored(m, r, end, t) + absorbed <= float(fleet.capacity_mwh[r])

    _declare_pumped(d, system)


def _declare_pumped(d: Declaration, system: System) -> None:
    """Pumped storage is off, generating or pumping, with a minimum each way."""
    fleet, products = system.fleet, system.products
    spinning = [p for p in products.upward if not products[p].offline]

    @d.constraint(fleet.is_pumped)
    def one_mode(m: Any, r: int, t: int) -> Any:
        """Pumped storage never pumps and generates at once."""
        return m.is_pumping[r, t] + m.is_generating[r, t] <= 1

    @d.constraint(fleet.is_pumped)
    def least_pumping(m: Any, r: int, t: int) -> Any:
        """Pumps that run take at least their minimum."""
        return m.charge[r, t] - float(fleet.min_pump[r]) * m.is_pumping[r, t] >= 0

    @d.constraint(fleet.is_pumped)
    def least_generation(m: Any, r: int, t: int) -> Any:
        """Turbines that run give at least their minimum."""
        return m.discharge[r, t] - float(fleet.min_generation[r]) * m.is_generating[r, t] >= 0

    @d.constraint(fleet.is_pumped & system.sells[:, spinning].any(axis=1))
    def pumped_headroom(m: Any, r: int, t: int) -> Any:
        """Upward awards stay within the mode: it can generate more, or drop its pumps."""
        room = float(fleet.pmax[r]) * m.is_generating[r, t] - m.discharge[r, t] + m.charge[r, t]
        return awards(m, system, r, spinning, t) <= room

    @d.constraint(fleet.is_pumped & system.sells[:, products.downward].any(axis=1))
    def pumped_footroom(m: Any, r: int, t: int) -> Any:
        """Downward awards stay within the mode: it can generate less, or pump more."""
        generating = m.discharge[r, t] - float(fleet.min_generation[r]) * m.is_generating[r, t]
        pumping = -float(fleet.pmin[r]) * m.is_pumping[r, t] - m.charge[r, t]
        return awards(m, system, r, products.downward, t) <= generating + pumping


def load(p: Program, run: Run, bounds: Envelope) -> None:
    fleet, limits, settings = run.system.fleet, run.energy, run.system.settings
    if not fleet.is_storage.any():
        return
    capacity = fleet.capacity_mwh[:, None]
    p.fill(
        initial_soc=in_first_interval(run, run.state.soc),
        soc_min=limits.soc_min,
        soc_max=limits.soc_max,
        soc_target=limits.soc_target,
    )
    p.bound("soc", 0, capacity)
    p.bound("charge", 0, np.minimum(-fleet.pmin[:, None], run.available))
    p.bound("discharge", 0, run.available)
    p.nudge[p.columns["charge"]] = 10 * NUDGE
    if limits.soc_prices is not None:
        # A spike is forecast to last, so every interval ties. Left to an advisory one, the move might never be made.
        by_value = ~np.isnan(limits.soc_target[:, -1])
        for variable in ("charge", "discharge"):
            p.nudge[p.columns[variable][by_value, run.binding :]] += _DELAY
    p.charge("is_pumping", fleet.pump_cost[:, None])

    per_mwh, penalty, prices = 1 / run.intervals.hours, settings.penalties.state_of_charge, settings.pricing
    p.bound("soc_below", 0, np.maximum(limits.soc_min, 0))
    p.bound("soc_beyond", 0, np.maximum(capacity - limits.soc_max, 0))
    p.relax("soc_below", penalty * per_mwh, prices.price_cap * per_mwh, "state_of_charge", fleet.names)
    p.relax("soc_beyond", penalty * per_mwh, -prices.price_floor * per_mwh, "state_of_charge", fleet.names)
    p.enforce("planned_charge", ~np.isnan(limits.soc_target))
    missed = settings.real_time.energy_deviation_price
    under, over = (missed, -missed) if limits.soc_prices is None else limits.soc_prices[:, :, None]
    for variable, price in (("soc_under", under), ("soc_over", -over)):
        p.bound(variable, 0, np.where(np.isnan(limits.soc_target), 0, np.inf))
        p.charge(variable, price * per_mwh)


def round_modes(x: Floats, p: Program, run: Run) -> None:
    x[p.columns["is_charging"]] = x[p.columns["charge"]] > x[p.columns["discharge"]]
