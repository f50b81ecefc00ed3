"""Finding a commitment within the gap asked for, against a true bound of the whole problem.

The relaxation of a tight formulation is nearly whole, so the cheap ways come first: the relaxation itself, a
commitment that is handed in, a branch and bound, a small MILP over the units that the relaxation left undecided, and
only then the whole MILP.
"""

import time
from dataclasses import dataclass

import numpy as np

from data.series import Floats, Ints
from solvers.model.branching import WHOLE, Tree
from solvers.model.dispatch import Dispatch
from solvers.model.lp import SolverError

_FEW_UNITS = 30  # With more undecided than this, each matters little, and HiGHS finds a commitment sooner.
_SOLVES = 80
_TREE_ROUNDS = 5
_PROGRESS = 0.85
_NEIGHBOURHOOD_NODES = 300
_MOST_ROUNDS = 30


@dataclass(frozen=True)
class Found:
    bound: float
    timed_out: bool


class _Search:
    def __init__(self, dispatch: Dispatch) -> None:
        self.dispatch, self.lp = dispatch, dispatch.lp
        settings = dispatch.run.system.settings
        self.gap = settings.solver.mip_gap
        self.deadline = time.monotonic() + settings.solver.time_limit_seconds
        self.best: Floats | None = None
        self.cost, self.bound = np.inf, -np.inf
        self.holds_best = False
        # A bound can't be closer than the losses' own tolerance.
        self.noise = 1e-5 if dispatch.injections.grid.loss_per_mw2.any() else 1e-9

    @property
    def excess(self) -> float:
        """How far the best commitment is outside the gap asked for."""
        return self.cost - self.bound - max(self.gap, self.noise) * abs(self.cost) - 1e-6

    @property
    def done(self) -> bool:
        return self.best is not None and self.excess <= 0

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    @property
    def good_enough(self) -> float:
        """A cost that is within the gap of the bound, with a margin for the final dispatch."""
        return self.bound + 0.97 * self.gap * abs(self.bound)

    def attempt(self, x: Floats, *, whole_modes: bool = True, keep_modes: bool = False) -> None:
        feasible = self.dispatch.complete(x, whole_modes=whole_modes, keep_modes=keep_modes)
        self.holds_best = feasible and self.lp.objective(self.lp.x) < self.cost
        if self.holds_best:
            self.best, self.cost = self.lp.x, self.lp.objective(self.lp.x)

    def try_guess(self, relaxed: Floats) -> None:
        """The run's likely commitment, if it is good enough."""
        dispatch, columns = self.dispatch, self.dispatch.program.columns["is_on"]
        guess = relaxed.copy()
        guess[columns] = dispatch.run.likely_on
        dispatch.fix(columns, guess)
        tree = Tree(dispatch, np.setdiff1d(dispatch.binaries, columns), -np.inf, 0)
        tree.cutoff = self.good_enough
        found = tree.dive(_SOLVES // 4, self.deadline)
        tree.release()
        if found is not None:
            self.attempt(found, keep_modes=True)

    def grow(self, tree: Tree, *, dive: bool) -> None:
        """Search until the gap is closed, or for a set number of solves, so that no result hangs on the clock."""
        for _ in range(_TREE_ROUNDS):
            self.reopen()
            tree.cutoff = self.cost
            found = (tree.dive if dive else tree.prove)(_SOLVES, self.deadline)
            self.bound = max(self.bound, tree.bound)
            tree.release()
            if found is not None:
                self.attempt(found, keep_modes=True)
            if self.done or found is None or (dive and self.best is not None):
                return

    def reopen(self) -> None:
        self.dispatch.free(self.dispatch.binaries)
        self.dispatch.losses.drop_lifts()
        self.holds_best = False

    def neighbourhood(self, relaxed: Floats, fixed: Ints) -> None:
        """The best commitment that agrees with the relaxation on the `fixed` columns."""
        for _ in range(_MOST_ROUNDS):
            self.reopen()
            size = self.dispatch.size
            found = self.lp.solve_mip(
                self.dispatch.binaries,
                gap=self.gap / 5,
                seconds=self.seconds_left,
                fixed=(fixed, np.round(relaxed[fixed])),
                start=self.best,
                good_enough=self.good_enough,
                nodes=_NEIGHBOURHOOD_NODES,
            )
            if found.x is None:
                return
            promised = self.lp.objective(found.x)
            self.attempt(found.x)
            # Only limits that the MILP had not seen make another try worthwhile.
            if self.done or size == self.dispatch.size or self.cost - promised <= self.gap / 5 * abs(promised):
                return

    def improve(self, relaxed: Floats) -> None:
        dispatch = self.dispatch
        on = dispatch.program.columns["is_on"]
        undecided = np.abs(relaxed[on] - np.round(relaxed[on])).max(axis=1) > WHOLE
        tree = Tree(dispatch, dispatch.binaries, self.bound, 0.97 * self.gap) if undecided.sum() <= _FEW_UNITS else None
        for dive in (True, False):
            if tree is not None and not self.done:
                self.grow(tree, dive=dive)
        if self.done or not self.gap:
            return
        if self.best is not None:
            undecided |= (np.abs(relaxed[on] - self.best[on]) > WHOLE).any(axis=1)
        fixed = on[dispatch.run.system.fleet.by_plant(undecided, np.logical_or) == 0].ravel()
        if len(fixed := fixed[self.lp.is_live(fixed)]):
            self.neighbourhood(relaxed, fixed)
        while tree is not None and self.best is not None and not self.done:
            excess = self.excess
            for dive in (False, True, False):
                if not self.done:
                    self.grow(tree, dive=dive)
            # Where branching has stopped paying, it takes HiGHS's cutting planes.
            if self.excess > _PROGRESS * excess:
                break

    def avoid_relaxations(self, relaxed: Floats) -> None:
        """A gap can hide a little shortage, and so a price at the cap. Search on until it is gone or shown to pay."""
        asked = self.gap
        for _ in range(_TREE_ROUNDS):
            if self.best is None or (extra := self._penalties(self.best) - self._penalties(relaxed)) < 1:
                break
            self.gap, cost = min(asked, extra / 2 / max(abs(self.cost), 1)), self.cost
            if not self.done:
                self.improve(relaxed)
            if self.cost >= cost:
                break
        self.gap = asked

    def _penalties(self, x: Floats) -> float:
        """What `x` pays, up to a constant, for the relaxations that are dearer than any price."""
        dear = np.isfinite(self.lp.price) & (np.abs(self.lp.cost) > self.dispatch.run.system.settings.pricing.price_cap)
        return float((self.lp.cost * dear)[: len(x)] @ x)

    def whole_problem(self) -> bool:
        """Returns whether time ran out."""
        for _ in range(_MOST_ROUNDS):
            self.reopen()
            size = self.dispatch.size
            # Without a commitment there is no market, so the time limit waits for the first.
            first = self.best is None and self.seconds_left <= 0
            gap, seconds = (np.inf, np.inf) if first else (0.97 * self.gap, self.seconds_left)
            found = self.lp.solve_mip(self.dispatch.binaries, gap=gap, seconds=seconds, start=self.best)
            if found.x is not None or found.timed_out:
                self.bound = max(self.bound, found.bound)
            if found.x is not None and not (self.done and self.lp.objective(found.x) >= self.cost):
                self.attempt(found.x)
            if self.done or (self.best is not None and (first or found.timed_out)):
                break
            if size == self.dispatch.size and not found.timed_out:
                break
        return not self.done and self.seconds_left <= 0


def search(dispatch: Dispatch) -> Found:
    """Leaves `dispatch` solved, with the best commitment fixed."""
    state, lp, run = _Search(dispatch), dispatch.lp, dispatch.run
    if not dispatch.settle(fine=not len(dispatch.binaries)):
        raise SolverError(f"the {run.market} run at {run.run_at:%Y-%m-%d %H:%M} UTC has no solution")
    relaxed = lp.x
    state.bound = lp.objective(relaxed)
    if not len(dispatch.binaries):
        return Found(state.bound, timed_out=False)
    if np.abs(relaxed - np.round(relaxed))[dispatch.commitments].max(initial=0) <= WHOLE:
        state.attempt(relaxed, whole_modes=False)
    elif run.likely_on is not None:
        state.try_guess(relaxed)
    if not state.done:
        state.improve(relaxed)
    timed_out = not state.done and state.whole_problem()
    state.avoid_relaxations(relaxed)
    if state.best is None or not (state.holds_best or dispatch.complete(state.best, whole_modes=True)):
        raise SolverError(f"the {run.market} run at {run.run_at:%Y-%m-%d %H:%M} UTC found no commitment")
    return Found(state.bound, timed_out)
