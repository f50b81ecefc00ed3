"""Solved one interval at a time, a program is the same program."""

import numpy as np
import pytest
from scipy import sparse

from solvers.highs import Solver, entries
from solvers.model.matrix.apart import IntervalsApart


@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize(("beyond", "is_admitted"), [(9e-7, True), (1e-3, False)])
def test_a_solution_is_admitted_only_within_the_tolerance(apart, beyond, is_admitted):
    """One column in each of two intervals, at most 1. The second interval's row needs a little more."""
    solver = IntervalsApart(2, lambda columns: columns) if apart else Solver(presolve=False)
    needs = np.array([0.5, 1 + beyond]), np.full(2, np.inf)
    solver.load(np.ones(2), (np.zeros(2), np.ones(2)), entries(sparse.csr_array(np.eye(2))), needs)
    assert not solver.solve()
    solver.admit(np.ones(2))
    solver.restart()
    assert solver.solve() == is_admitted
    if is_admitted:
        assert solver.values().tolist() == [0.5, 1]
