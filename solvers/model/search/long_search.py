"""The search of a day-ahead run, whose whole program is too slow to solve hundreds of times.

Commitments come from a restricted program, with most units fixed. The bound comes from branches of the whole one or, in
a large fleet, where no one unit moves it, from the relaxation alone.
"""

from itertools import count, islice

import numpy as np

from data.series import Floats
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.search.branching import BranchAndBound
from solvers.model.search.incumbent import FINE_SHARE, GAP_SHARE, PROGRESS, Incumbent
from solvers.model.search.neighbourhood import Neighbourhood
from solvers.model.search.scarcity import Shortfall, shortfalls, with_one_more_unit
from solvers.model.search.sifting import sift
from solvers.model.search.strong_branching import StrongBranching

_LARGE_BINARIES = 5000
_FIRST_SOLVES, _LEAST_SOLVES, _MOST_SOLVES = 4, 20, 120
_STALLS = 6
# Solves, and the weight on fractionality. With less weight, a search finds a commitment later, but a cheaper one.
_BROAD, _BROADER = (100, 0.05), (300, 0.02)
_RELIEFS = 6
_GUARDED_ROUNDS = 2  # In which no shortfall is allowed that the relaxation does not have.
_SPIKE = 4  # Times the day's mean price, above the relaxation's highest in that interval.


class LongSearch(Incumbent):
    def __init__(self, dispatch: Dispatch) -> None:
        super().__init__(dispatch)
        self._awards = dispatch.program.columns["bought"].ravel()
        self._award_nudges = self.lp.nudge[self._awards]
        self._branching: StrongBranching | None = None
        self._near: Neighbourhood
        self._short_anyway: set[Shortfall] = set()
        self._large = len(dispatch.commitments) > _LARGE_BINARIES

    def run(self) -> None:
        relaxed, large = self.dispatch, self._large
        if large:
            relaxed, self.bound = sift(self.dispatch, self.deadline)
        else:
            self._nudge_awards(wanted=False)
            self.relax()
        usual = relaxed.highest_prices() + _SPIKE * np.abs(relaxed.energy_prices()).mean() + 1e-6
        self._short_anyway = set(shortfalls(relaxed, relaxed.lp.x))
        near = self._near = Neighbourhood(self.dispatch, relaxed, self.deadline, large=large)
        if self.dispatch.run.likely_on is not None:
            near.start_from(self.dispatch.run.likely_on)
        if large and near.cost > self.target_cost:
            near.round_up()
        if not large and self.gap and not self.dispatch.run.stage.is_residual:
            self._steady(near)
        self._close_gap(near, branch=not large)
        self._nudge_awards(wanted=True)
        if not self.done:
            self.solve_whole_milp()
        self._polish(near, usual)
        self.avoid_shortfalls()
        self._avoid_spike(usual)

    def _steady(self, near: Neighbourhood) -> None:
        """Search on past the gap, unless the run was handed a commitment to keep to.

        Commitments within the gap can differ in price by far more than in cost, and which comes first is chance. The
        cheapest few are much the same after a small change of input.
        """
        near.allowed = self._short_anyway
        if near.best is not None:
            return
        fine = self.bound + FINE_SHARE * self.gap * abs(self.bound)
        near.best_estimate(fine, *_BROAD)
        if near.best is None:
            near.best_estimate(fine)
        if near.best is None:
            near.allowed = None
            return
        near.fix_and_optimise(fine)
        if _has_surplus(self.dispatch.energy_prices()):
            cost = near.cost
            near.best_estimate(fine, *_BROADER)
            near.refine(fine)
            if near.cost < cost:
                near.fix_and_optimise(fine)

    def _close_gap(self, near: Neighbourhood, *, branch: bool) -> None:
        """Each round tries for a better commitment, over the whole horizon or by hours in turn, and a higher bound."""
        stalls = 0
        # A few branches usually raise the bound by a third of the gap, which is sooner than a better commitment.
        near.best_estimate(self.target_cost + (self.gap / 3 * abs(self.bound) if branch else 0))
        found = self._branch_in_place(near.cost) if branch else None
        for attempt in count():
            excess = self.excess
            if attempt == _GUARDED_ROUNDS:
                near.allowed = None
            if attempt or branch:
                (near.fix_and_optimise if attempt % 2 else near.best_estimate)(self.target_cost)
            if branch and found is None:
                self._raise_bound(min(_LEAST_SOLVES * 2**attempt, _MOST_SOLVES), near)
            if near.best is not None and near.cost < self.cost - self.gap / 100 * abs(near.cost):
                self._finish(near.restricted, near.best)
            if found is not None and not self.done:
                self._finish(self.dispatch, found)
            found = None
            stalls = 0 if self.excess < PROGRESS * excess else stalls + 1
            if self.done or stalls >= (_STALLS if self.gap else 1) or self.seconds_left <= 0:
                break
            if self.holds_best:
                near.recentre(self.dispatch, self.lp.x)
        near.allowed = None

    def _branch_in_place(self, estimate: float) -> Floats | None:
        """On most days these few solves are enough, and they need no second program."""
        tree = BranchAndBound(self.dispatch, self.dispatch.binaries, self.bound, GAP_SHARE * self.gap)
        tree.cutoff = estimate
        found = tree.best_bound(_FIRST_SOLVES, self.deadline)
        self.bound = max(self.bound, tree.bound)
        tree.release()
        return found

    def _raise_bound(self, solves: int, near: Neighbourhood) -> None:
        """Where the bound stays too low, the node that holds it down may be near a cheaper commitment."""
        cost = min(near.cost, self.cost)
        target = cost - GAP_SHARE * self.gap * abs(cost) if cost < np.inf else -np.inf
        if self.bound < target and self.seconds_left > 0:
            branching = self._branch_to(target, solves)
            if self.bound < target:
                near.start_from(branching.on)

    def _branch_to(self, bound: float, solves: int) -> StrongBranching:
        branching = self._branching = self._branching or StrongBranching(self.dispatch.loosened())
        branching.raise_to(bound, solves, self.deadline)
        self.bound = max(self.bound, branching.bound)
        return branching

    def _polish(self, near: Neighbourhood, usual: Floats) -> None:
        """A commitment can be within the gap and still leave an hour so tight that its price is far too high."""
        if not self.dispatch_best():
            return
        if (tight := self.dispatch.highest_prices() > usual).any():
            near.recentre(self.dispatch, self.lp.x, tight)
            estimate = near.cost
            near.fix_and_optimise(-np.inf, tight)
            if near.best is not None and near.cost < estimate:
                self._finish(near.restricted, near.best)

    def _avoid_spike(self, usual: Floats) -> None:
        """Ramps can make a spike with nothing short. Prefer one more unit in those hours, if that is within the gap."""
        if not (self.gap and self.done and self.dispatch_best()) or self.dispatch.run.stage.is_residual:
            return
        x, tight = self.lp.x, self.dispatch.highest_prices() > usual
        if not tight.any():
            return
        short, calm = shortfalls(self.dispatch, x).keys(), []
        for trial in islice(with_one_more_unit(self.dispatch, x, tight), _RELIEFS):
            if self.seconds_left <= 0:
                break
            self.holds_best = False
            if not self.dispatch.complete(trial, whole_modes=True):
                continue
            if (self.dispatch.highest_prices() <= usual).all() and shortfalls(self.dispatch, self.lp.x).keys() <= short:
                calm.append((self.lp.objective(self.lp.x), self.lp.x))
        self._take_cheapest(calm, prove=True)

    def _unavoidable(self) -> set[Shortfall]:
        return self._short_anyway

    def _search_only(self, allowed: set[Shortfall]) -> None:
        if not self.dispatch_best():
            return
        near, x = self._near, self.lp.x
        short = [interval for interval, _ in shortfalls(self.dispatch, x).keys() - allowed]
        tight = np.isin(np.arange(self.dispatch.run.intervals.count), short)
        near.recentre(self.dispatch, x, tight)
        near.allowed = allowed
        near.search_around(tight, self.ceiling)
        if near.best is not None:
            self._finish(near.restricted, near.best)

    def _prove(self, bound: float) -> None:
        if not self._large:
            self._branch_to(bound, _MOST_SOLVES)

    def _finish(self, source: Dispatch, x: Floats) -> None:
        """Dispatch a commitment under every rule."""
        if source is not self.dispatch:
            self.dispatch.learn(source)
            self.lp.restart()
        self._nudge_awards(wanted=True)
        self.attempt(x)

    def _nudge_awards(self, *, wanted: bool) -> None:
        """Free awards are far quicker to solve for without their nudge, which only the final dispatch needs."""
        if (self.lp.nudge[self._awards] != wanted * self._award_nudges).any():
            self.lp.nudge[self._awards] = wanted * self._award_nudges
            self.lp.set_costs(self._awards, (self.lp.cost + self.lp.nudge)[self._awards])


def _has_surplus(prices: Floats) -> bool:
    """In over a tenth of the intervals. One unit more or less can then move the mean price by a tenth."""
    return bool(np.mean(prices < np.quantile(prices, 0.75) / 2) > 0.1)
