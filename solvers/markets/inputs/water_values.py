"""Water values for the reservoirs that have none: a plan of each river against `expected_prices`."""

from datetime import date

import numpy as np
import polars as pl
from scipy import sparse

from data.calendar import describe
from data.case import Case
from data.problems import InputError, Problem
from data.series import Floats, in_force, indices, numbers, resample
from solvers.highs import Solver, SolverError, entries
from solvers.model.problem.rivers import HM3, Rivers

_HAIR = 1e-3
"""m³/s for an hour, taken off what is stored, so that the value is that of the last water and not of the next."""


def planned_values(case: Case, day: date, volume: tuple[float, ...]) -> Floats:
    """$/MWh by reservoir, from the volumes that the day starts with. NaN for one with no storage or no plant.

    The columns are, for each period of one price: each reservoir's volume, spill and missing release, and each plant's
    flow; then each reservoir's shortfall at the end.
    """
    plants = case["hydro_plants"].join(case["resources"], on="resource", maintain_order="left")
    rivers = Rivers(case, plants["resource"].to_list())
    price, hours, inflow, least = _periods(case, day, rivers)
    size, count, at = rivers.size, len(hours), indices(plants["reservoir"], rivers.names)
    own, each = sparse.eye_array(size), sparse.eye_array(count)
    draws = sparse.csr_array(1.0 * (at == np.arange(size)[:, None]))
    leaves = own - sparse.csr_array(1.0 * (rivers.downstream == np.arange(size)[:, None]))
    lasts, last = sparse.diags_array(hours), sparse.eye_array(1, count, k=count - 1)
    kron = sparse.kron
    matrix = sparse.block_array(
        [
            [
                kron(own, each - sparse.eye_array(count, k=-1)),
                kron(leaves, lasts),
                None,
                kron(leaves @ draws, lasts),
                None,
            ],
            [None, kron(own, each), kron(own, each), kron(draws, each), None],
            [kron(own, last), None, None, None, own],
        ],
        format="csr",
    )
    stored = np.maximum(np.array(volume) - _HAIR, rivers.least)
    gain = (inflow * hours + np.outer(stored, np.arange(count) == 0)).ravel()
    target = HM3 * numbers(case["reservoirs"]["initial_hm3"], (rivers.least + rivers.most) / 2 / HM3)
    yields, dear = rivers.mw_per_m3s[:, None], case.settings.pricing.price_cap * rivers.whole_yield
    margin = (price - numbers(plants["variable_cost"], 0)[:, None]) * yields * hours
    cost = np.concatenate([np.zeros(2 * size * count), np.outer(2 * dear, hours).ravel(), -margin.ravel(), dear])
    lower, upper = np.zeros(len(cost)), np.full(len(cost), np.inf)
    lower[: size * count], upper[: size * count] = rivers.least.repeat(count), rivers.most.repeat(count)
    upper[3 * size * count : -size] = (plants["pmax_mw"].to_numpy() / rivers.mw_per_m3s).repeat(count)
    needs = np.concatenate([least.ravel(), target])
    solver = Solver()
    solver.load(cost, (lower, upper), entries(matrix), (np.append(gain, needs), np.append(gain, needs + np.inf)))
    if not solver.solve():
        raise SolverError(f"the rivers have no plan from {day}")
    worth = np.append(-solver.duals()[: size * count : count], 0)
    # A plant's bid is for what its water loses in value by going on downstream.
    lost = np.maximum(worth[:-1] - worth[rivers.downstream], 0)
    valued = (rivers.own_yield > 0) & (rivers.most > rivers.least)
    return np.where(valued, np.round(lost / np.where(valued, rivers.own_yield, 1), 4), np.nan)


def _periods(case: Case, day: date, rivers: Rivers) -> tuple[Floats, Floats, Floats, Floats]:
    """Each stretch of one expected price: the price, its hours, and by reservoir the mean inflow and least release."""
    rows, today = case["expected_prices"].with_columns(of=pl.lit("system")), case.intervals(day, 60)
    ends = today.position(rows["interval_end"])
    grid = today.part(0, max(int(ends.max(initial=0)), today.count))
    price = resample(rows, "of", ["system"], "price", grid)[0]
    if np.isnan(price).any():
        when = describe(grid.at(int(np.isnan(price).argmax())), case.settings.timezone)
        raise InputError([Problem(f"has no price for {when}. Add a row for it.", case.file("expected_prices"))])
    starts = np.flatnonzero(np.diff(price, prepend=np.nan) != 0)
    hours = np.diff(starts, append=grid.count).astype(float)
    inflow = in_force(case["inflows"], "reservoir", rivers.names, "m3s", grid, "DA", uncovered_is_zero=False)
    if len(gaps := np.argwhere(np.isnan(inflow) & np.isfinite(inflow).any(axis=1, keepdims=True))):
        name, when = rivers.names[gaps[0, 0]], describe(grid.at(int(gaps[0, 1])), case.settings.timezone)
        message = f'"{name}" has no row for {when}, which expected_prices reaches. Add one, or end those prices sooner.'
        raise InputError([Problem(message, case.file("inflows"))])
    least = in_force(case["minimum_releases"], "reservoir", rivers.names, "m3s", grid)
    means = [np.add.reduceat(np.nan_to_num(flow), starts, axis=1) / hours for flow in (inflow, least)]
    return price[starts], hours, means[0], means[1]
