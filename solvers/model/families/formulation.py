"""All the families together: the one model that every run loads."""

from solvers.model.families import (
    awards,
    bands,
    blocks,
    budgets,
    commitment,
    connections,
    energy,
    off_line,
    plants,
    ramping,
    requirements,
    response,
    spreads,
    steadiness,
    storage,
    use_limits,
    water,
)
from solvers.model.matrix.cache import Compiler
from solvers.model.matrix.declaration import Declaration
from solvers.model.matrix.program import Program
from solvers.model.problem.run import Run, System
from solvers.model.problem.trajectory import Envelope

FAMILIES = (
    commitment,
    awards,
    response,
    off_line,
    requirements,
    energy,
    ramping,
    steadiness,
    bands,
    storage,
    plants,
    blocks,
    budgets,
    use_limits,
    water,
    spreads,
    connections,
)
"""A family may use the variables and parameters of those before it."""


def declare(d: Declaration, system: System) -> None:
    for family in FAMILIES:
        family.declare(d, system)


_COMPILER = Compiler(declare)


def load_program(run: Run, bounds: Envelope) -> Program:
    def load(p: Program) -> None:
        for family in FAMILIES:
            family.load(p, run, bounds)

    return Program(_COMPILER.template(run.system, run.intervals.minutes, run.intervals.count), load)
