"""One resource's best use of what its limits have left, as a linear program over the hours of `use_values`."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import polars as pl
from scipy import sparse

from data.series import Floats
from solvers.highs import Solver, SolverError, entries

_HAIR = 1e-5
"""Off each limit, so that its price is that of the last MWh, hour or start; and on each, so that none is idled away."""


@dataclass(frozen=True)
class Limit:
    measure: int
    remaining: float
    end: datetime


@dataclass(frozen=True)
class Plan:
    """By limit."""

    later: Floats
    """What is used from tomorrow on."""
    price: Floats


def best_use(
    values: pl.DataFrame, limits: list[Limit], tomorrow: datetime, up_hours: int, down_hours: int, *, is_on: bool
) -> Plan:
    """The columns are each hour's commitment, then its start, then the share taken of each block above the minimum."""
    if values.is_empty():
        return Plan(*np.zeros((2, len(limits))))
    hours, blocks = values.filter(block=0), values.filter(pl.col("block") > 0)
    times, count, size = hours["interval_start"], len(hours), len(blocks)
    hour = np.concatenate([np.arange(count), np.arange(count), times.search_sorted(blocks["interval_start"])])
    part = np.repeat([0, 1, 2], [count, count, size])
    on, start, share = (sparse.eye_array(len(hour), format="csr")[part == k] for k in range(3))

    def recent(length: int) -> sparse.csr_array:
        lags = range(min(length, count))
        return sparse.diags_array([1.0] * len(lags), offsets=[-lag for lag in lags], shape=(count, count)).tocsr()

    def before(lag: int) -> sparse.csr_array:
        return sparse.eye_array(count, k=-min(lag, count), format="csr") @ on

    mw = np.concatenate([hours["mw"], np.zeros(count), blocks["mw"]])
    use = np.array([mw, part == 0, part == 1], dtype=float)
    counted = np.array([use[each.measure] * (times < each.end).to_numpy()[hour] for each in limits])
    rows = [
        (on - before(1) - start, 1.0 * is_on * (np.arange(count) == 0)),
        (recent(up_hours) @ start - on, np.zeros(count)),
        (recent(down_hours) @ start + before(down_hours), np.ones(count)),
        (share - on[hour[part == 2]], np.zeros(size)),
        (sparse.csr_array(counted), np.array([max(each.remaining - _HAIR, _HAIR) for each in limits])),
    ]
    cost = np.concatenate([-hours["saving"], hours["start_cost"].fill_null(0), -blocks["saving"]])
    upper = 1.0 * hours["start_cost"].is_not_null().to_numpy()[hour]
    most, solver = np.concatenate([side for _, side in rows]), Solver()
    matrix = sparse.vstack([row for row, _ in rows], format="csr")
    solver.load(cost + _HAIR * use.sum(axis=0), (0 * upper, upper), entries(matrix), (most - np.inf, most))
    if not solver.solve():
        raise SolverError("a use-limited resource has no plan")
    later = counted @ (solver.values()[: len(hour)] * (times >= tomorrow).to_numpy()[hour])
    return Plan(later, np.maximum(-solver.duals()[len(most) - len(limits) : len(most)], 0))
