import lzma
import subprocess
import sys
from pathlib import Path

import highspy
import numpy as np
import pytest
from scipy import sparse

from solvers.highs import Ending, Solver, SolverError, entries

SCRIPT = """
from pathlib import Path
from data.reader import read_case
from data.results import MemoryResults
from solvers.chain import clear_day
from solvers.crr import run_crr_monthly_auction

case = read_case(Path("tests/examples/crr-market"))
day = case.settings.first_day
print(len(run_crr_monthly_auction(case, day.replace(day=1), MemoryResults())["crr_awards"]))
print(clear_day(case, day, through="ifm").read("solves", day)["status"].to_list())
"""


@pytest.mark.slow
def test_a_market_clears_after_an_auction_in_a_new_process():
    # HiGHS sizes its pool of threads at the first solve, so the order matters only in a process of its own.
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=root, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["2", "['optimal', 'optimal']"], done.stderr


def knapsack(weights, values, least, most):
    solver, count = Solver(), len(values)
    rows, limits = sparse.csr_array(np.array(weights, float)), (np.array(least, float), np.array(most, float))
    solver.load(-np.array(values, float), (np.zeros(count), np.ones(count)), entries(rows), limits)
    return solver


def test_a_milp_says_why_it_stopped():
    finished = knapsack([[3, 4, 5]], [4, 5, 7], [0], [7]).solve_milp(np.arange(3), gap=0)
    assert (finished.ending, finished.x.round().tolist(), finished.bound) == (Ending.FINISHED, [1, 1, 0], -9)

    weights = np.random.default_rng(0).integers(20, 100, (4, 40))
    hard = knapsack(weights, weights.sum(axis=0) + 7, [0] * 4, weights.sum(axis=1) // 2)
    assert hard.solve_milp(np.arange(40), gap=0, nodes=1).ending is Ending.CUT_SHORT

    impossible = knapsack([[2, 2]], [1, 1], [3], [3]).solve_milp(np.arange(2), gap=0)
    assert (impossible.ending, impossible.x, impossible.bound) == (Ending.FAILED, None, -np.inf)


def test_a_row_that_highs_refuses_is_an_error_and_not_left_out():
    solver = knapsack([[3, 4]], [4, 5], [0], [7])
    with pytest.raises(SolverError, match="refused new rows"):
        solver.add_rows(entries(sparse.csr_array([[1e30, 1.0]])), (np.zeros(1), np.ones(1)))


def test_a_row_that_is_a_shade_beyond_the_tolerance_can_be_accepted():
    solver, one = Solver(presolve=False), np.ones(1)
    solver.load(one, (0 * one, one), (np.zeros(1, int), np.zeros(1, int), one), (one + 5e-7, one * np.inf))
    assert not solver.solve()
    solver.loosen_tolerance()
    assert solver.solve()


@pytest.mark.parametrize(("off", "solves"), [(5e-8, True), (5e-5, False)])
def test_only_a_solution_within_the_tolerance_is_admitted(off, solves):
    """MW <= 1,000 x a binary that is fixed at 0, and MW >= 1,000 x `off`."""
    solver = Solver()
    rows = entries(sparse.csr_array([[1.0, -1000.0]]))
    solver.load(np.ones(2), (np.array([1000 * off, 0]), np.array([9.0, 0])), rows, (np.array([-np.inf]), np.zeros(1)))
    solver.loosen_tolerance()
    assert not solver.solve()
    solver.admit(np.array([1000 * off, off]))
    solver.restart()
    assert solver.solve() == solves


def test_a_program_that_the_dual_simplex_gives_up_on_is_solved_by_another_method(tmp_path):
    """A run with a unit of 1,000,000 MW. The cost is that which the interior point method finds."""
    packed = Path(__file__).with_name("soaked") / "huge-unit-stuc.mps.xz"
    (file := tmp_path / "run.mps").write_bytes(lzma.decompress(packed.read_bytes()))
    (reader := highspy.Highs()).readModel(str(file))
    lp, solver = reader.getLp(), Solver()
    matrix = sparse.csc_array(
        (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_), (lp.num_row_, lp.num_col_)
    )
    bounds, row_bounds = np.array([lp.col_lower_, lp.col_upper_]), np.array([lp.row_lower_, lp.row_upper_])
    solver.load(lp.col_cost_, bounds, entries(matrix.tocsr()), row_bounds)
    assert solver.solve()
    assert solver.values() @ lp.col_cost_ + lp.offset_ == pytest.approx(863_093.40425, abs=1e-4)
