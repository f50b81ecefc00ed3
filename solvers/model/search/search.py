"""Finding a commitment within the gap asked for, against a true bound of the whole problem.

Each stage runs for a set number of solves, so that no result hangs on the clock unless the time limit is reached.
"""

from dataclasses import dataclass

from solvers.highs import SolverError
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.search.incumbent import Incumbent, Status
from solvers.model.search.long_search import LongSearch
from solvers.model.search.near_base import keep_to_base
from solvers.model.search.relaxed import Relaxed
from solvers.model.search.short_search import ShortSearch

_LONG_BINARIES = 500
_LONG_MINUTES = 12 * 60


@dataclass(frozen=True)
class Found:
    bound: float
    status: Status


def search(dispatch: Dispatch) -> Found:
    """Leaves `dispatch` solved, with the best commitment fixed."""
    run, incumbent = dispatch.run, _search_for(dispatch)
    incumbent.run()
    incumbent.keep_wanted_plants()
    if not incumbent.dispatch_best():
        raise SolverError(f"the {run.market} run at {run.run_at:%Y-%m-%d %H:%M} UTC found no commitment")
    status = incumbent.status
    if run.base_on is not None and not run.stage.commits_shares:
        keep_to_base(incumbent, run.base_on)
        status = "optimal" if incumbent.status == "optimal" else "near_base" if status == "optimal" else status
    return Found(incumbent.bound, status)


def _search_for(dispatch: Dispatch) -> Incumbent:
    run = dispatch.run
    if run.stage.commits_shares:
        return Relaxed(dispatch)
    if run.system.settings.solver.search == "milp":
        return Incumbent(dispatch)
    horizon_minutes = run.intervals.count * run.intervals.minutes
    if len(dispatch.commitments) > _LONG_BINARIES and horizon_minutes > _LONG_MINUTES:
        return LongSearch(dispatch)
    return ShortSearch(dispatch)
