"""The relaxation of a large fleet, solved with only what is near the margin left to decide.

Whatever the resources do alike at all recent prices is fixed, and the small program that remains gives new prices
(after Bienstock and Zuckerberg, 2010). The bound is Lagrangian: at those prices, no solution can save more than the
resources could gain, each by itself.
"""

import time

import numpy as np

from data.series import Floats
from solvers.model.dispatch import Dispatch
from solvers.model.lp import SolverError
from solvers.model.price_takers import PriceTakers

_PRICE_DOUBT = 0.05
_HOURS_PER_START = 12
_FIRST_STEP = 0.15
_REMEMBERED = 4
_MOST_ROUNDS = 60


def sift(whole: Dispatch, deadline: float) -> tuple[Dispatch, float]:
    """A solved small program, and a true bound of the whole one."""
    takers, run, interval = PriceTakers(whole), whole.run, whole.program.template.interval_of_columns
    columns, prices = takers.columns, _merit_order_prices(whole)
    seen = [takers.at(_net_costs(whole, prices, doubt)) for doubt in (-_PRICE_DOUBT, _PRICE_DOUBT)]
    centre, x, small, bound = _net_costs(whole, prices, 0), seen[-1], whole, -np.inf
    step, last_move = np.full(len(prices), _FIRST_STEP * max(np.abs(prices).mean(), 1e-3)), np.zeros(len(prices))
    per_mw = np.vstack([whole.program.columns["above"], *whole.program.columns["bought"]])
    for _ in range(_MOST_ROUNDS):
        fixed = np.all([np.abs(each - x) < 1e-7 for each in seen[-_REMEMBERED:]], axis=0)
        small = whole.restricted(columns[fixed], seen[-1][fixed], small)
        if not small.settle(fine=False):
            raise SolverError(f"the {run.market} run has no solution")
        x, cost, net_cost = small.lp.x[columns], small.lp.objective(small.lp.x), small.net_costs()
        # A small program's prices swing to the penalties, where every resource would change. Follow them in steps.
        change = (net_cost - centre)[per_mw] * whole.lp.is_live(per_mw)
        move = np.take_along_axis(change, np.abs(change).argmax(axis=0)[None], axis=0)[0]
        step = np.where((np.abs(move) > step) & (move * last_move > 0), 2 * step, step)
        share, last_move = step / np.maximum(np.abs(move), step), move
        centre = centre + share[interval] * (net_cost - centre)
        seen.append(takers.at(centre))
        if (share == 1).all():
            bound = max(bound, cost - net_cost[columns] @ (x - seen[-1]))
        close = cost - bound <= run.system.settings.solver.mip_gap / 10 * abs(cost) + 1e-6
        if close or time.monotonic() > deadline:
            break
    return small, bound if close else max(bound, cost - net_cost[columns] @ (x - takers.at(net_cost)))


def _merit_order_prices(whole: Dispatch) -> Floats:
    """By interval: the average cost of the last supplier that demand needs."""
    program, run, fleet = whole.program, whole.run, whole.run.system.fleet
    on, steps = program.columns["is_on"], program.columns["step"]
    above = program.upper[program.columns["above"]]
    mw = np.where(fleet.is_unit[:, None], program.upper[on], 1) * (fleet.pmin[:, None] + above)
    cost = (program.cost[steps] * program.upper[steps]).sum(axis=1) + program.cost[on]
    cost += fleet.start_cost[:, :1] * ~run.state.on[:, None] / _HOURS_PER_START
    average = np.where(program.lower[on] > 0.5, (cost - program.cost[on]) / above.clip(1e-6), cost / mw.clip(1e-6))
    supplies = fleet.sign > 0
    average, supply = average[supplies], mw[supplies]
    order = np.argsort(average, axis=0, kind="stable")
    short = np.take_along_axis(supply, order, axis=0).cumsum(axis=0) < mw[~supplies].sum(axis=0)
    last = short.sum(axis=0, keepdims=True).clip(max=len(order) - 1)
    return np.take_along_axis(average, np.take_along_axis(order, last, axis=0), axis=0)[0]


def _net_costs(whole: Dispatch, prices: Floats, doubt: float) -> Floats:
    """With energy dearer by the share `doubt`, and reserves at that share of its price."""
    fleet, columns, net_cost = whole.run.system.fleet, whole.program.columns, whole.program.cost.copy()
    margin = doubt * np.abs(prices).mean()
    net_cost[columns["above"]] -= fleet.sign[:, None] * (prices + margin)
    net_cost[columns["is_on"]] -= fleet.pmin[:, None] * (prices + margin)
    net_cost[columns["bought"]] -= max(margin, 0)
    return net_cost
