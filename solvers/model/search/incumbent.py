"""The best commitment found so far for a run, the bound proven so far, and the search of last resort."""

import time
from typing import Literal

import numpy as np

from data.series import Floats
from solvers.highs import Ending, SolverError
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.search.branching import INTEGER_TOLERANCE
from solvers.model.search.scarcity import Shortfall, only, shortfalls

MOST_ROUNDS = 30
PROGRESS = 0.85
"""A round of search that leaves more than this share of the excess gap has stalled."""
GAP_SHARE = 0.97
"""A search aims at this share of the gap, since the final dispatch can cost a little more than its estimate."""
FINE_SHARE = 0.2
"""Of the gap: near enough to the bound that a search for a still better commitment would not pay."""
_SHORTFALL_ROUNDS = 3
_LOSS_PRECISION = 1e-5  # Of the cost: a bound can't be closer than the losses' own tolerance.
_MILP_PRECISION = 1e-4  # Of the cost: what the final dispatch may add to the answer of a finished MILP.

Status = Literal["optimal", "time_limit", "stalled", "near_base"]


class Incumbent:
    def __init__(self, dispatch: Dispatch) -> None:
        self.dispatch, self.lp = dispatch, dispatch.lp
        settings = dispatch.run.system.settings
        self.gap = settings.solver.mip_gap
        self.deadline = time.monotonic() + settings.solver.time_limit_seconds
        self.best: Floats | None = None
        self.cost, self.bound = np.inf, -np.inf
        self.holds_best = False
        """Whether `dispatch` stands solved with the best commitment."""
        self._least_gap = _LOSS_PRECISION if dispatch.injections.grid.loss_per_mw2.any() else 1e-9
        self._milp_finished = False
        self._tried: list[tuple[float, Floats]] = []
        """The cost and the dispatch of every commitment so far."""
        self._relaxed = self.lp.x

    def run(self) -> None:
        """Search for a commitment. This plainest search hands the whole problem to the solver."""
        self.relax()
        if not self.done:
            self.solve_whole_milp()
        self.avoid_shortfalls()

    @property
    def excess(self) -> float:
        """How far the best commitment is outside the gap asked for."""
        if self.best is None:
            return np.inf
        return self.cost - self.bound - max(self.gap, self._least_gap) * abs(self.cost) - 1e-6

    @property
    def done(self) -> bool:
        return self.best is not None and self.excess <= 0

    @property
    def status(self) -> Status:
        """It goes by the gap that is proven, whatever ended the search."""
        if self.done or (self._milp_finished and self.excess <= _MILP_PRECISION * max(abs(self.cost), 1) < np.inf):
            return "optimal"
        return "time_limit" if self.seconds_left <= 0 else "stalled"

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def target_cost(self) -> float:
        """A cost that is within the gap of the bound."""
        return self.bound + GAP_SHARE * self.gap * abs(self.bound)

    def attempt(self, x: Floats, *, whole_modes: bool = True, keep_modes: bool = False) -> None:
        """Dispatch the commitment in `x`, and keep it if it is the cheapest so far."""
        feasible = self.dispatch.complete(x, whole_modes=whole_modes, keep_modes=keep_modes)
        cost = self.lp.objective(self.lp.x) if feasible else np.inf
        if feasible:
            self._tried.append((cost, self.lp.x))
        self.holds_best = cost < self.cost
        if self.holds_best:
            self.best, self.cost = self.lp.x, cost

    def dispatch_best(self) -> bool:
        """Leave `dispatch` solved with the best commitment. False where there is none."""
        if self.best is not None and not self.holds_best:
            self.holds_best = self.dispatch.complete(self.best, whole_modes=True)
        return self.holds_best

    def reopen(self) -> None:
        self.dispatch.free(self.dispatch.binaries)
        self.dispatch.losses.drop_lifts()
        self.holds_best = False

    def relax(self) -> bool:
        """Solve the relaxation, which is a bound. Returns whether its commitment is whole."""
        dispatch, run = self.dispatch, self.dispatch.run
        is_linear = not len(dispatch.binaries)
        if not dispatch.settle(fine=is_linear):
            raise SolverError(f"the {run.market} run at {run.run_at:%Y-%m-%d %H:%M} UTC has no solution")
        self.bound, self._relaxed = max(self.bound, self.lp.objective(self.lp.x)), self.lp.x
        if is_linear:
            self.best, self.cost, self.holds_best = self.lp.x, self.bound, True
        x = self.lp.x[dispatch.commitments]
        return bool(np.abs(x - np.round(x)).max(initial=0) <= INTEGER_TOLERANCE)

    def solve_whole_milp(self) -> None:
        """Again for as long as the MILP's commitment brings in limits or losses that it had not seen."""
        for _ in range(MOST_ROUNDS):
            self.reopen()
            size = self.dispatch.size
            # Without a commitment there is no market, so the time limit waits for the first.
            overtime = self.best is None and self.seconds_left <= 0
            gap, seconds = (np.inf, np.inf) if overtime else (GAP_SHARE * self.gap, self.seconds_left)
            found = self.lp.solve_milp(self.dispatch.binaries, gap=gap, seconds=seconds, start=self.best)
            timed_out = found.ending is Ending.TIME_LIMIT
            self._milp_finished = found.ending is Ending.FINISHED and not overtime
            self.bound = max(self.bound, found.bound)
            if found.x is not None and not (self.done and self.lp.objective(found.x) >= self.cost):
                self.attempt(found.x)
            if self.done or (self.best is not None and (overtime or timed_out)):
                break
            if size == self.dispatch.size and not timed_out:
                break

    def keep_wanted_plants(self) -> None:
        """Only a penalty keeps a plant where an earlier market put it, and an unfinished search may have paid it."""
        run, lp, on = self.dispatch.run, self.lp, self.dispatch.program.columns["is_on"]
        if self.best is None or self.done or run.stage.commits_shares:
            return
        in_plant = run.system.fleet.is_configuration[:, None]
        wanted, others = (on[cells & lp.is_live(on)] for cells in (run.commitment.wanted & in_plant, ~in_plant))
        if (self.best[wanted] > 0.5).all():
            return
        self.reopen()
        fixed = np.append(wanted, others), np.append(np.ones(len(wanted)), np.round(self.best[others]))
        if (x := lp.solve_milp(self.dispatch.binaries, gap=np.inf, seconds=np.inf, fixed=fixed).x) is not None:
            cost, self.cost = self.cost, np.inf
            self.attempt(x)
            self.cost = self.cost if self.holds_best else cost

    def avoid_shortfalls(self) -> None:
        """Prefer any commitment within the gap that is short only where the relaxation is, even a dearer one.

        Where none is found, the costliest shortfalls are taken to pay, and the search is for one without the others.
        """
        if self.best is None or not (self.gap and self.done and len(self.dispatch.commitments)):
            return
        if not (paid := shortfalls(self.dispatch, self.best)):
            return
        allowed = self._unavoidable()
        for _ in range(_SHORTFALL_ROUNDS):
            paid = {each: cost for each, cost in paid.items() if each not in allowed}
            if not paid or self._prefer(allowed, prove=False) or self.seconds_left <= 0:
                return
            self._search_only(allowed)
            if self._prefer(allowed, prove=True):
                return
            allowed = allowed | {each for each, cost in paid.items() if cost >= max(paid.values()) / 2}

    @property
    def ceiling(self) -> float:
        """No dearer commitment can be within the gap, however high the bound is raised."""
        return self.cost / (1 - np.sign(self.cost) * self.gap)

    def _unavoidable(self) -> set[Shortfall]:
        return set(shortfalls(self.dispatch, self._relaxed))

    def _prefer(self, allowed: set[Shortfall], *, prove: bool) -> bool:
        """Take the cheapest commitment tried that has no other shortfall, if it is within the gap."""
        fitting = [each for each in self._tried if shortfalls(self.dispatch, each[1]).keys() <= allowed]
        return self._take_cheapest(fitting, prove=prove)

    def _take_cheapest(self, fitting: list[tuple[float, Floats]], *, prove: bool) -> bool:
        """Of these commitments, with their costs, if it is within the gap. With `prove`, the bound may be raised."""
        if not fitting:
            return False
        cost, x = min(fitting, key=lambda each: each[0])
        # With room for the losses, which settle a little differently when it is dispatched again.
        needed = cost - max(self.gap - 2 * self._least_gap, 0) * abs(cost)
        if prove and self.bound < needed < self.cost:
            self._prove(needed)
        if self.bound < needed:
            return False
        self.best, self.cost, self.holds_best = x, cost, self.holds_best and x is self.best
        return True

    def _search_only(self, allowed: set[Shortfall]) -> None:
        """Try the best commitment that has no other shortfall. A search of its own keeps its bound apart."""
        other = type(self)(self.dispatch)
        other.deadline, other.gap, other.cost = self.deadline, FINE_SHARE * self.gap, self.ceiling
        self.reopen()
        with only(self.dispatch, allowed):
            try:
                other.relax()
            except SolverError:
                return  # Without those shortfalls there is no solution, or none whose losses settle.
            if other.bound < other.cost:
                other._search_on()
        if other.best is not None:
            self.attempt(other.best)

    def _prove(self, bound: float) -> None:
        """Try to raise the bound this far."""
        asked, self.gap = self.gap, (self.cost - bound) / max(abs(self.cost), 1)
        self._search_on()
        self.gap = asked

    def _search_on(self) -> None:
        """From the relaxation, or from the best commitment, towards the gap."""
        self.solve_whole_milp()
