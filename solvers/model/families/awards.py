"""Reserve awards: those that a run buys, and those that are held from before it."""

import numpy as np

from data.series import Flags, Floats
from solvers.model.families.requirements import is_required
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import NUDGE, Program
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope

_TOKEN = 0.01  # $/MWh: enough to keep an award wherever it fits, too little to sway a commitment.
_ROUNDING_MW = 1e-5  # An earlier run's award may be this far beyond what its resource can hold.


def starts_in_time(system: System, notice: Floats) -> Flags:
    """By resource, product and interval, given the notice that a start needs by resource and interval."""
    fleet = system.fleet
    minutes = np.array([each.start_minutes if each.offline and each.is_upward else -1.0 for each in system.products])
    sells = system.sells & (fleet.is_unit & ~fleet.is_configuration)[:, None]
    return sells[:, :, None] & (notice[:, None] <= minutes[:, None])


def sold_off_line(system: System) -> Flags:
    """By resource and product: the unit can start in time for it, at least while it is hot."""
    return starts_in_time(system, system.fleet.start_notice[:, :1])[:, :, 0]


def yields_to_stop(run: Run, bounds: Envelope) -> Flags:
    """By resource, product and interval: the off-line awards of the units that this run may start or stop."""
    undecided = (bounds.may_be_on & ~bounds.must_be_on).any(axis=1, keepdims=True)
    # An import's would yield its room on the intertie to any energy.
    local = (run.system.intertie < 0)[:, None]
    units = sold_off_line(run.system) & undecided & local & run.reserves.yields_to_stop
    return np.asarray(units[:, :, None] & (run.reserves.held > 0))


def most_awarded(p: Program, run: Run) -> Floats:
    """By resource, product and interval, once this family is loaded."""
    return np.asarray(p.upper[p.columns["bought"]] + run.reserves.held)


def declare(d: Declaration, system: System) -> None:
    quick = np.asarray(sold_off_line(system).any(axis=1))
    d.variable("bought", system.sells, "MW of a product that this run awards, up to the offer.")
    d.variable("held", system.sells, "MW that are self-provided or awarded earlier. They are released at a penalty.")
    d.variable("off_line", quick, "MW of a unit's awards that it provides while it is off.")


def load(p: Program, run: Run, bounds: Envelope) -> None:
    system, reserves = run.system, run.reserves
    counts = np.tensordot(system.in_region.T, system.products.meets.T @ is_required(system, reserves), 1)
    p.bound("bought", 0, reserves.offered * counts)
    p.charge("bought", reserves.price)
    p.nudge[p.columns["bought"]] = NUDGE
    held = p.columns["held"]
    p.bound("held", np.maximum(reserves.held - _ROUNDING_MW, 0) * reserves.is_firm, reserves.held)
    # The penalty of an award that yields to a stop is on `released`, in the off-line family.
    yields = yields_to_stop(run, bounds)
    penalty, price = np.where(yields, _TOKEN, reserves.release_penalty), np.where(yields, 0, reserves.release_price)
    p.cost[held], p.price[held], p.relaxed_by_falling[held] = -penalty, -price, True
    p.offset += (penalty * reserves.held * (held > 0)).sum()
