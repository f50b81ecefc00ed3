"""A Pyomo solver, `highs_lp`, that lets Prescient and Egret use HiGHS unpatched.

It goes through an LP file, as they do for CBC. That is faster for them than Pyomo's appsi interface.
"""

import tempfile
import time
from pathlib import Path

import highspy
from pyomo.opt import OptSolver, SolverFactory, SolverResults, SolverStatus, TerminationCondition
from pyomo.repn.plugins.lp_writer import LPWriter

LOG = []  # One record for each run of HiGHS.
ENDINGS = {"kOptimal": TerminationCondition.optimal, "kTimeLimit": TerminationCondition.maxTimeLimit}
FEASIBLE = 2


@SolverFactory.register("highs_lp")
class HighsLp(OptSolver):
    def __init__(self, **options):
        super().__init__(type="highs_lp", **options)

    def available(self, exception_flag=True):
        return True

    def solve(self, model, tee=False, warmstart=False, **_):
        began, highs = time.perf_counter(), highspy.Highs()
        for name, value in {"output_flag": bool(tee), **self.options}.items():
            assert highs.setOptionValue(name, value) == highspy.HighsStatus.kOk, name
        with tempfile.TemporaryDirectory() as scratch:
            path = Path(scratch, "model.lp")
            with path.open("w") as file:
                symbols = LPWriter().write(model, file).symbol_map.bySymbol
            highs.readModel(str(path))
        lp = highs.getLp()
        columns = [symbols[name] for name in lp.col_names_]
        is_mip = any(kind != highspy.HighsVarType.kContinuous for kind in lp.integrality_)
        if warmstart and is_mip:
            start = highspy.HighsSolution()
            start.col_value = [column.value or 0.0 for column in columns]
            highs.setSolution(start)
        results = _run(highs)
        if results.solver.termination_condition != TerminationCondition.error:
            solution = highs.getSolution()
            for column, value in zip(columns, solution.col_value, strict=True):
                column.set_value(value, skip_validation=True)
            if hasattr(model, "dual") and not is_mip:
                _load_duals(model, symbols, lp.row_names_, solution.row_dual)
        results.solver.wallclock_time = time.perf_counter() - began
        return results


def _run(highs):
    began = time.perf_counter()
    highs.run()
    info, status = highs.getInfo(), highs.getModelStatus().name
    bounds = {"objective": info.objective_function_value, "bound": info.mip_dual_bound, "gap": info.mip_gap}
    LOG.append({"seconds": time.perf_counter() - began, "status": status, **bounds})
    results = SolverResults()
    results.solver.status = SolverStatus.ok
    ending = ENDINGS.get(status) if info.primal_solution_status == FEASIBLE else None
    results.solver.termination_condition = ending or TerminationCondition.error
    return results


def _load_duals(model, symbols, names, values):
    model.dual.clear()
    for name, value in zip(names, values, strict=True):
        if name in symbols:
            model.dual[symbols[name]] = model.dual.get(symbols[name], 0.0) + value
