"""The pricing run: commitment fixed, and each relaxation held to what the scheduling run did, at its pricing value."""

import numpy as np

from data.series import Flags, Floats, Ints
from solvers.highs import SolverError
from solvers.model.dispatch.dispatch import Dispatch

_EPSILON_MW = 0.001
_PROBE_MW = 0.0001
_USED_MW = 1e-5
_FINER = 0.1


def price(dispatch: Dispatch, scheduled: Floats) -> Floats:
    """The duals of the pricing run.

    Ramps and storage can pool the epsilons of many intervals, and so pay for a move of many MW in one. The prices are
    then those of another dispatch, so it tries again with finer epsilons.
    """
    lp = dispatch.lp
    columns = np.flatnonzero(np.isfinite(lp.price))
    columns = columns[lp.is_live(columns)]
    bounds = lp.lower[columns], lp.upper[columns]
    _solve(dispatch, scheduled, columns, 1)
    if _has_strayed(dispatch, scheduled):
        lp.set_bounds(columns, *bounds)
        _solve(dispatch, scheduled, columns, _FINER)
    return lp.duals()


def _has_strayed(dispatch: Dispatch, scheduled: Floats) -> bool:
    """Whether some row or bound has a price, yet the schedule is further from it than one epsilon of load is worth."""
    lp, worth = dispatch.lp, _EPSILON_MW * dispatch.run.system.settings.penalties.shortage
    count = min(len(scheduled), len(lp.x))
    moved = np.zeros(len(lp.lower))
    moved[:count] = scheduled[:count] - lp.x[:count]
    bid_moves = np.where(np.isfinite(lp.price), 0, moved)
    # Unless the move saves that much in all, no one part of it does. That test is the cheap one.
    if lp.is_by_interval or lp.cost @ bid_moves <= worth:
        return False
    at_rows = lp.duals()[:-1] * (lp.contents()[0] @ moved)
    return bool(np.abs(np.append(at_rows, lp.reduced_costs() * bid_moves)).max() > worth)


def _solve(dispatch: Dispatch, scheduled: Floats, columns: Ints, scale: float) -> None:
    """Demand and requirements are a shade lower, so a tie goes to the last MW served.

    Where no MW could be backed down, that would show a pricing value although nothing was relaxed. The next MW sets
    the price there, and if it can't be served either, the epsilon is withdrawn.
    """
    lp, net = dispatch.lp, dispatch.injections
    falling = np.append(dispatch.program.relaxed_by_falling, np.zeros(len(lp.price), dtype=bool))[columns]
    lower, upper, at = lp.lower[columns], lp.upper[columns], scheduled[columns]
    unused = np.where(falling, upper - at, at) < _USED_MW
    # An award that is free to give up needs the larger epsilon, so that the shortfall behind it is priced.
    epsilon = scale * np.where(lp.price[columns] == 0, np.where(unused & falling, 0, 2 * _EPSILON_MW), _EPSILON_MW)
    nudged = np.flatnonzero(lp.nudge)
    lp.set_costs(nudged, lp.cost[nudged])
    lp.set_costs(columns, lp.price[columns])
    _shade_requirements(dispatch, scale * _PROBE_MW)

    way, t = net.exists.astype(float), lp.interval[columns]
    bears_on = _islands(dispatch, columns)

    def allow(way: Floats) -> Floats:
        open_epsilon = epsilon * ~(unused & (bears_on & (way[:, t] == 0)).any(axis=0))
        low = np.where(falling, np.maximum(lower, at - open_epsilon), lower)
        lp.set_bounds(columns, low, np.where(falling, upper, np.minimum(upper, np.maximum(at, 0) + open_epsilon)))
        _probe(dispatch, way, scale * _PROBE_MW)
        return open_epsilon

    solved = None
    for _ in range(3):
        open_epsilon = allow(way)
        if not lp.solve_near_a_solution():
            # The schedule can lean on the solver's tolerance, and then needs its epsilon. And where a flow is so far
            # over its limit that a MW more loses many, the trickle outweighs the epsilon, so it must do without one.
            allow(np.zeros(way.shape) if solved is None else solved)
            if not lp.solve_admitting(scheduled if solved is None else lp.x):
                raise SolverError(f"the pricing run of {dispatch.run.market} has no solution")
            break
        solved = way.copy()
        taken = np.where(falling, at - lp.x[columns], lp.x[columns] - at)
        room = np.minimum(open_epsilon, np.where(falling, at - lower, upper - at))
        marginal = unused & (lp.price[columns] != 0) & (taken > 1e-7) & (taken < room - 1e-7)
        if not marginal.any():
            break
        blocked = np.zeros(way.shape, dtype=bool)
        for chosen, value in ((marginal, True), (~unused & (lp.price[columns] != 0), False)):
            island, column = np.nonzero(bears_on & chosen)
            blocked[island, t[column]] = value
        if not blocked.any():
            break
        way[blocked] = np.where(way[blocked] > 0, -1, 0)


def _islands(dispatch: Dispatch, columns: Ints) -> Flags:
    """By island and column: whether it belongs there. One with no place of its own belongs to all."""
    net, own = dispatch.injections, dispatch.program.columns
    exists = net.exists[:, dispatch.lp.interval[columns]]
    if len(exists) == 1:
        return exists
    place = np.full(len(dispatch.lp.lower), -1)
    place[net.surplus] = place[net.shortage] = np.arange(len(exists))[:, None]
    of_resource = net.island[net.grid.main_bus[dispatch.run.system.location]]
    place[own["cut"]] = of_resource
    place[own["step"]] = place[own["held"]] = of_resource[:, None]
    return exists & ((place[columns] < 0) | (place[columns] == np.arange(len(exists))[:, None]))


def _probe(dispatch: Dispatch, way: Floats, mw: float) -> None:
    """A trickle into (1) or out of (-1) each island. Its balance makes up where its way is not the interval's."""
    lp, net = dispatch.lp, dispatch.injections
    common = np.where(net.exists, way, -1).max(axis=0)
    lp.set_bounds(net.probe, common * mw, common * mw)
    if len(way) > 1:
        rows, share = net.balance.rows, net.balance.by_bus.mean(axis=1)
        level = lp.row_lower[rows] + share * (common - way)[net.exists] * mw
        lp.set_rows(rows, level, level)


def _shade_requirements(dispatch: Dispatch, probe_mw: float) -> None:
    """Lower each requirement a little, and each step down the cascade by more."""
    lp, rows = dispatch.lp, dispatch.program.rows["requirement"]
    place = lp.row_place[rows]
    depth = dispatch.run.system.products.meets_in_full_cascade.sum(axis=1)
    shade = np.broadcast_to(0.1 * probe_mw * depth[:, None], rows.shape)
    live = place[place >= 0]
    lp.set_rows(live, lp.row_lower[live] - shade[place >= 0], np.inf)
