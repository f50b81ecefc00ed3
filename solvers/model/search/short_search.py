"""The search of a real-time run or a small system, whose whole program solves in milliseconds.

Its relaxation is nearly whole, so the cheap ways come first: the relaxation itself, a commitment that is handed in, a
branch and bound, and a small MILP over the units that the relaxation left fractional.
"""

import numpy as np

from data.series import Floats, Ints
from solvers.model.search.branching import INTEGER_TOLERANCE, BranchAndBound
from solvers.model.search.incumbent import GAP_SHARE, MOST_ROUNDS, PROGRESS, Incumbent

_FEW_UNITS = 30  # With more fractional than this, each matters little, and HiGHS finds a commitment sooner.
_SOLVES = 80
_TREE_ROUNDS = 5
_SUB_MILP_NODES = 300


class ShortSearch(Incumbent):
    def run(self) -> None:
        whole, relaxed = self.relax(), self.lp.x
        if not len(self.dispatch.binaries):
            return
        if whole:
            self.attempt(relaxed, whole_modes=False)
        elif self.dispatch.run.likely_on is not None:
            self._try_start(relaxed)
        if not self.done:
            self._improve(relaxed)
        if not self.done:
            self.solve_whole_milp()
        self._lessen_penalties(relaxed)
        self.avoid_shortfalls()

    def _search_on(self) -> None:
        self._improve(self._relaxed)

    def _try_start(self, relaxed: Floats) -> None:
        """The run's likely commitment, if it is good enough."""
        dispatch, columns = self.dispatch, self.dispatch.program.columns["is_on"]
        start = relaxed.copy()
        start[columns] = dispatch.run.likely_on
        dispatch.fix(columns, start)
        tree = BranchAndBound(dispatch, np.setdiff1d(dispatch.binaries, columns), -np.inf, 0)
        tree.cutoff = self.target_cost
        found = tree.dive(_SOLVES // 4, self.deadline)
        tree.release()
        if found is not None:
            self.attempt(found, keep_modes=True)

    def _branch(self, tree: BranchAndBound, *, dive: bool) -> None:
        """Search until the gap is closed, or for a set number of solves, so that no result hangs on the clock."""
        for _ in range(_TREE_ROUNDS):
            self.reopen()
            tree.cutoff = self.cost
            found = (tree.dive if dive else tree.best_bound)(_SOLVES, self.deadline)
            self.bound = max(self.bound, tree.bound)
            tree.release()
            if found is not None:
                self.attempt(found, keep_modes=True)
            if self.done or found is None or (dive and self.best is not None):
                return

    def _solve_sub_milp(self, relaxed: Floats, fixed: Ints) -> None:
        """The best commitment that agrees with the relaxation on the `fixed` columns (as in RENS and RINS)."""
        for _ in range(MOST_ROUNDS):
            self.reopen()
            size = self.dispatch.size
            found = self.lp.solve_milp(
                self.dispatch.binaries,
                gap=self.gap / 5,
                seconds=self.seconds_left,
                fixed=(fixed, np.round(relaxed[fixed])),
                start=self.best,
                target_cost=self.target_cost,
                nodes=_SUB_MILP_NODES,
            )
            if found.x is None:
                return
            promised = self.lp.objective(found.x)
            self.attempt(found.x)
            # Only limits that the MILP had not seen make another try worthwhile.
            if self.done or size == self.dispatch.size or self.cost - promised <= self.gap / 5 * abs(promised):
                return

    def _improve(self, relaxed: Floats, *, prove: bool = True) -> None:
        """With `prove` it goes on branching after the small MILP, which raises the bound but seldom lowers the cost."""
        dispatch = self.dispatch
        on = dispatch.program.columns["is_on"]
        fractional = np.abs(relaxed[on] - np.round(relaxed[on])).max(axis=1) > INTEGER_TOLERANCE
        tree = (
            BranchAndBound(dispatch, dispatch.binaries, self.bound, GAP_SHARE * self.gap)
            if fractional.sum() <= _FEW_UNITS
            else None
        )
        for dive in (True, False):
            if tree is not None and not self.done:
                self._branch(tree, dive=dive)
        if self.done or not self.gap or self.bound >= self.cost != np.inf:
            return
        if self.best is not None:
            fractional |= (np.abs(relaxed[on] - self.best[on]) > INTEGER_TOLERANCE).any(axis=1)
        fixed = on[dispatch.run.system.fleet.by_plant(fractional, np.logical_or) == 0].ravel()
        if len(fixed := fixed[self.lp.is_live(fixed)]):
            self._solve_sub_milp(relaxed, fixed)
        while prove and tree is not None and self.best is not None and not self.done:
            excess = self.excess
            for dive in (False, True, False):
                if not self.done:
                    self._branch(tree, dive=dive)
            # Where branching has stopped paying, it takes HiGHS's cutting planes.
            if self.excess > PROGRESS * excess:
                break

    def _lessen_penalties(self, relaxed: Floats) -> None:
        """A gap can hide a little more shortage than is needed. Search on for as long as that lowers it."""
        asked, before = self.gap, np.inf
        for _ in range(_TREE_ROUNDS):
            extra = 0 if self.best is None else self._penalties(self.best) - self._penalties(relaxed)
            if not 1 <= extra <= before - 1:
                break
            self.gap, before = min(asked, extra / 2 / max(abs(self.cost), 1)), extra
            if not self.done:
                self._improve(relaxed, prove=False)
        self.gap = asked

    def _penalties(self, x: Floats) -> float:
        """What `x` pays, up to a constant, for the relaxations that are dearer than any price."""
        dear = np.isfinite(self.lp.price) & (np.abs(self.lp.cost) > self.dispatch.run.system.settings.pricing.price_cap)
        return float((self.lp.cost * dear)[: len(x)] @ x)
