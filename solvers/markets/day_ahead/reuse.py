"""Where mitigation changed nothing, the market's run is MPM's, and is not solved twice."""

from dataclasses import replace

from solvers.context import StepContext
from solvers.model.clear import clear
from solvers.model.cleared import Cleared
from solvers.model.matrix.digest import digest
from solvers.model.problem.run import Run


def clear_and_keep(run: Run, context: StepContext) -> Cleared:
    cleared = context.solved[_key(run)] = clear(run)
    return cleared


def clear_or_reuse(run: Run, context: StepContext) -> Cleared:
    cleared: Cleared | None = context.solved.pop(_key(run), None)
    if cleared is None:
        return clear(run)
    return replace(cleared, solve=replace(cleared.solve, market=run.stage.name, seconds=0))


def _key(run: Run) -> str:
    """Equal for runs that differ only in their stage."""
    system = run.system
    inputs = {name: value for name, value in vars(run).items() if name not in ("stage", "system")}
    fleet = {name: value for name, value in vars(system.fleet).items() if name != "table"}
    layout = system.location, system.in_region, system.steps, system.sells, system.intertie, system.zones
    return digest(inputs, fleet, layout, list(system.products), system.settings.model_dump(), system.grid.content())
