"""The solver. No other module knows that it is HiGHS. Every problem is a minimisation."""

from dataclasses import dataclass
from enum import Enum, auto

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from data.series import Flags, Floats

# As in an LP. At HiGHS's 1e-6, which is also the last decimal of a stored schedule, it cuts off true solutions.
_MILP_FEASIBILITY = 1e-7
_LOOSE_FEASIBILITY = 1e-6
_Status = highspy.HighsModelStatus
_ANSWERS = (_Status.kOptimal, _Status.kInfeasible, _Status.kObjectiveBound)
_CHOOSE_SIMPLEX, _PRIMAL, _DEVEX_WEIGHTS, _NO_SCALING, _EQUILIBRATE = 0, 4, 1, 0, 2

Indices = NDArray[np.int32] | NDArray[np.int64]
Bounds = tuple[Floats, Floats]
"""Lower, then upper."""
Entries = tuple[Indices, Indices, Floats]
"""A sparse matrix by rows (or columns): where each begins, then each entry's column (or row) and value."""


class SolverError(RuntimeError):
    """The solver gave no answer to a problem that has one."""


@dataclass
class Basis:
    statuses: highspy.HighsBasis
    size: tuple[int, int]
    """Rows and columns."""


class Ending(Enum):
    """Why a MILP stopped."""

    FINISHED = auto()
    """Within the gap asked for."""
    CUT_SHORT = auto()
    """At its target cost or its limit on nodes."""
    TIME_LIMIT = auto()
    FAILED = auto()
    """It found the problem infeasible, or ran into an error."""


_ENDINGS = {
    _Status.kOptimal: Ending.FINISHED,
    _Status.kObjectiveTarget: Ending.CUT_SHORT,
    _Status.kSolutionLimit: Ending.CUT_SHORT,
    _Status.kTimeLimit: Ending.TIME_LIMIT,
}


@dataclass(frozen=True)
class MilpResult:
    x: Floats | None
    bound: float
    """Minus infinity where none was proven."""
    ending: Ending


def entries(matrix: sparse.csr_array) -> Entries:
    return matrix.indptr[:-1], matrix.indices, matrix.data


class Solver:
    """A linear program that keeps its basis from one solve to the next."""

    def __init__(self, *, presolve: bool = True, primal_when_feasible: bool = False) -> None:
        """With `primal_when_feasible`, a change that leaves the last solution feasible gets the primal simplex."""
        self._highs, self._cutoff, self._is_plain = _new_highs(), np.inf, False
        if not presolve:
            self._highs.setOptionValue("presolve", "off")
        if primal_when_feasible:
            self._highs.setOptionValue("simplex_strategy", _CHOOSE_SIMPLEX)

    def solve_plainly(self) -> None:
        """Without presolve or scaling, which take most of the time of an easy program. `restart` brings them back."""
        self._is_plain = True
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_scale_strategy", _NO_SCALING)

    def load(self, cost: Floats, bounds: Bounds, rows: Entries, row_bounds: Bounds, offset: float = 0) -> None:
        sizes = len(cost), len(row_bounds[0]), len(rows[2])
        form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
        continuous = np.zeros(len(cost), dtype=np.int32)
        starts, columns, values = rows
        status = self._highs.passModel(
            *sizes, *form, offset, cost, *bounds, *row_bounds, starts, columns, values, continuous
        )
        _check(status, "a model")

    def add_columns(self, cost: Floats, bounds: Bounds, columns: Entries | None = None) -> None:
        starts, rows, values = columns or (np.zeros(len(cost), np.int32), np.zeros(0, np.int32), np.zeros(0))
        _check(self._highs.addCols(len(cost), cost, *bounds, len(values), starts, rows, values), "new columns")

    def add_rows(self, rows: Entries, bounds: Bounds) -> None:
        (lower, upper), (starts, columns, values) = bounds, rows
        _check(self._highs.addRows(len(lower), lower, upper, len(values), starts, columns, values), "new rows")

    def set_coefficient(self, row: int, column: int, value: float) -> None:
        _check(self._highs.changeCoeff(row, column, value), "a coefficient")

    def set_costs(self, columns: Indices, cost: Floats) -> None:
        _check(self._highs.changeColsCost(len(columns), columns, cost), "new costs")

    def set_bounds(self, columns: Indices, bounds: Bounds) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns, *bounds), "new bounds")

    def set_row_bounds(self, rows: Indices, bounds: Bounds) -> None:
        _check(self._highs.changeRowsBounds(len(rows), rows, *bounds), "new row bounds")  # type: ignore[attr-defined]

    def contents(self) -> tuple[sparse.csc_array, Floats]:
        """The matrix and the costs."""
        self._highs.ensureColwise()  # type: ignore[attr-defined]
        lp = self._highs.getLp()
        matrix = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
        return sparse.csc_array(matrix, shape=(lp.num_row_, lp.num_col_)), np.array(lp.col_cost_)

    def solve(self, cutoff: float = np.inf) -> bool:
        """False where there is no solution, or it is seen to cost over `cutoff`. The last one can still be read."""
        highs = self._highs
        if cutoff != self._cutoff:
            self._cutoff = cutoff
            highs.setOptionValue("objective_bound", cutoff)
        highs.run()
        if highs.getModelStatus() not in _ANSWERS:
            self._solve_afresh()
        status = highs.getModelStatus()
        if status in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible, _Status.kObjectiveBound):
            return False
        if status != _Status.kOptimal:
            raise SolverError(f"HiGHS stopped with status {highs.modelStatusToString(status)}")
        self._solution = highs.getSolution()
        return True

    def _solve_afresh(self) -> None:
        """Numerical trouble belongs to one start and one method, so try the others in turn."""
        highs, usual = self._highs, self._highs.getOptions()
        for method, strategy in ((usual.solver, usual.simplex_strategy), ("simplex", _PRIMAL), ("ipm", _PRIMAL)):
            self.restart()
            highs.setOptionValue("solver", method)
            highs.setOptionValue("simplex_strategy", strategy)
            highs.run()
            if highs.getModelStatus() in _ANSWERS:
                break
        highs.setOptionValue("solver", usual.solver)
        highs.setOptionValue("simplex_strategy", usual.simplex_strategy)

    def values(self) -> Floats:
        return _array(self._solution.col_value)

    def duals(self) -> Floats:
        return _array(self._solution.row_dual)

    def reduced_costs(self) -> Floats:
        return _array(self._solution.col_dual)

    def basis(self) -> Basis:
        return Basis(self._highs.getBasis(), self.size())

    def start_from(self, basis: Basis) -> None:
        """Go back to a basis. Rows added since then start slack, and columns at their lower bound."""
        # Steepest-edge weights would be worked out afresh, which takes longer than the solve.
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX_WEIGHTS)
        if basis.size != (size := self.size()):
            statuses, kinds = basis.statuses, highspy.HighsBasisStatus
            statuses.row_status = statuses.row_status + [kinds.kBasic] * (size[0] - basis.size[0])
            if size[1] > basis.size[1]:
                statuses.col_status = statuses.col_status + [kinds.kLower] * (size[1] - basis.size[1])
            basis.size = size
        self._highs.setBasis(basis.statuses)

    def size(self) -> tuple[int, int]:
        return self._highs.getNumRow(), self._highs.getNumCol()

    def loosen_tolerance(self) -> None:
        """Accept a row that is broken by ten times the usual tolerance, as an earlier solution's may be once scaled."""
        self._highs.setOptionValue("primal_feasibility_tolerance", _LOOSE_FEASIBILITY)

    def admit(self, x: Floats) -> None:
        """Move each bound that `x` breaks within the tolerance, so that it meets that bound exactly."""
        lp, (matrix, _) = self._highs.getLp(), self.contents()
        self.set_bounds(*_stretched(x, lp.col_lower_, lp.col_upper_))
        self.set_row_bounds(*_stretched(matrix @ x, lp.row_lower_, lp.row_upper_))

    def restart(self) -> None:
        """Drop the basis."""
        if self._is_plain:
            self._is_plain = False
            self._highs.setOptionValue("presolve", "choose")
            self._highs.setOptionValue("simplex_scale_strategy", _EQUILIBRATE)
        self._highs.clearSolver()

    def solve_milp(
        self,
        integers: Indices,
        *,
        gap: float,
        seconds: float = np.inf,
        fixed: tuple[Indices, Floats] | None = None,
        start: Floats | None = None,
        target_cost: float = -np.inf,
        nodes: int | None = None,
    ) -> MilpResult:
        """Solve a copy with whole `integers`, so that this one keeps its basis. `start` has a value for each."""
        highs, model = _new_highs(), self._highs.getLp()
        highs.passModel(model)
        _check(highs.changeColsIntegrality(len(integers), integers, np.ones(len(integers), np.uint8)), "integers")
        if fixed is not None:
            columns, values = fixed
            _check(highs.changeColsBounds(len(columns), columns, values, values), "new bounds")
        options = {
            "mip_rel_gap": gap,
            "time_limit": max(seconds, 1e-3),
            "objective_target": target_cost,
            "mip_feasibility_tolerance": _milp_feasibility(model),
            "mip_heuristic_run_feasibility_jump": False,
            "mip_find_analytic_centre": False,
        }
        if nodes is not None:
            options["mip_max_nodes"] = nodes
        for name, value in options.items():
            highs.setOptionValue(name, value)
        if start is not None:
            highs.setSolution(len(integers), integers, start)
        highs.run()
        info, ending = highs.getInfo(), _ENDINGS.get(highs.getModelStatus(), Ending.FAILED)
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        x = _array(highs.getSolution().col_value) if found else None
        return MilpResult(x, -np.inf if ending is Ending.FAILED else info.mip_dual_bound, ending)


def solve_once(
    cost: Floats, bounds: Bounds, matrix: Floats | sparse.csr_array, row_bounds: Bounds, integer: Flags | None = None
) -> Floats:
    """The optimum of a small problem that is sure to have one, by the HiGHS that SciPy carries."""
    from scipy import optimize  # Slow to import, and most days never get here.

    rows = optimize.LinearConstraint(matrix, *row_bounds) if matrix.shape[0] else ()
    found = optimize.milp(
        cost, constraints=rows, integrality=integer, bounds=optimize.Bounds(*bounds), options={"mip_rel_gap": 0}
    )
    if not found.success:
        raise SolverError(f"HiGHS found no optimum: {found.message}")
    return np.asarray(found.x)


def _milp_feasibility(model: highspy.HighsLp) -> float:
    """No finer than floats can tell at the largest row, or HiGHS would reject each solution and search for ever."""
    bounds = np.abs(np.append(_array(model.row_lower_), _array(model.row_upper_)))
    return max(_MILP_FEASIBILITY, 4 * float(np.spacing(bounds[np.isfinite(bounds)].max(initial=0))))


def _new_highs() -> highspy.Highs:
    """Silent, and on one thread. A process has one pool of threads, and HiGHS refuses to run with another size."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    return highs


def _check(status: highspy.HighsStatus, what: str) -> None:
    """HiGHS ignores a change that it can't take, and would go on to solve another problem than the one meant."""
    if status == highspy.HighsStatus.kError:
        raise SolverError(f"HiGHS refused {what}")


def _stretched(level: Floats, lower: list[float], upper: list[float]) -> tuple[Indices, Bounds]:
    """Where `level` is outside its bounds by no more than the tolerance, and bounds that take it in."""
    low, high = _array(lower), _array(upper)
    outside = np.maximum(low - level, level - high)
    places = np.flatnonzero((outside > 0) & (outside <= _LOOSE_FEASIBILITY))
    return places, (np.minimum(low, level)[places], np.maximum(high, level)[places])


def _array(values: list[float]) -> Floats:
    return np.fromiter(values, float, len(values))
