"""Good commitments for a long horizon, from a restricted program that has only the marginal decisions left."""

import time
from contextlib import nullcontext
from itertools import cycle

import numpy as np

from data.series import Flags, Floats, Ints
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.search.branching import INTEGER_TOLERANCE, BranchAndBound, classes
from solvers.model.search.regret import regrets
from solvers.model.search.scarcity import Shortfall, only

_FREED = 400  # Unit-intervals of least regret that are left to decide, beside the fractional ones.
_LIKE_UNITS = 3
_PEAKERS = 5  # Idle ones that are left to decide in each interval.
_PEAKER_MINUTES = 180
_FAR = 0.1  # Of the mean price: a bid this far from its own price is not marginal.
_WINDOW_HOURS = 10
_HORIZON_SOLVES, _WINDOW_SOLVES, _CLASS_SOLVES = 70, 25, 15
_MOST_CLASSES = 5
_FRACTIONALITY_WEIGHT = 0.2
_RETRIES = 8  # Further tries of a search that has found no commitment.
_ROUNDING_SHARE = 0.2  # Of the gap, that one batch may use.


class Neighbourhood:
    """Units keep the relaxation's commitment, except where prices make the other choice nearly as good.

    Costs here are estimates: losses are rough, and downward reserves that were free are left out until `recentre`.
    """

    def __init__(self, whole: Dispatch, relaxed: Dispatch, deadline: float, *, large: bool) -> None:
        self._large, self._weights = large, cycle(_FRACTIONALITY_WEIGHT * np.array([1, 0.5, 2, 0.25, 1.4]))
        self._whole, self._deadline, self._fleet = whole, deadline, whole.run.system.fleet
        self._gap = whole.run.system.settings.solver.mip_gap
        self._on = whole.program.columns["is_on"]
        self._live = whole.lp.is_live(self._on)
        self._relaxed, self._spare = relaxed.lp.x[self._on], relaxed.spare_reserves()
        self._size = np.sqrt(self._fleet.pmax.clip(1, 1e6))[:, None]
        off, on = regrets(whole.program, whole.run, relaxed.net_costs())
        self._regret = np.where(self._relaxed > 0.5, off, on) / self._size
        self._free = (
            np.abs(self._relaxed - np.round(self._relaxed)) > INTEGER_TOLERANCE
        ) | self._fleet.is_configuration[:, None]
        self.best: Floats | None = None
        self.cost = np.inf
        self.allowed: set[Shortfall] | None = None
        """If set, a search looks only at commitments that have no other shortfall."""
        self.restricted = relaxed
        self._note_dispatch(relaxed)
        # Rounding can leave any interval short, whatever its price was.
        idle = (self._relaxed < 0.5) & (self._fleet.min_up <= _PEAKER_MINUTES)[:, None]
        score = self._scores(np.where(idle, self._regret / self._size, np.inf))
        peakers = np.isfinite(score) & (score.argsort(axis=0, kind="stable").argsort(axis=0) < _PEAKERS)
        self._widen(peakers | _least(self._scores(self._regret), _FREED))

    def _scores(self, score: Floats) -> Floats:
        """For what is still fixed. Of many like units that are off, the cheapest few stand for all."""
        score, like, is_unit = (
            np.where(self._live & ~self._free, score, np.inf),
            classes(self._fleet),
            self._fleet.is_unit,
        )
        for number in np.flatnonzero(np.bincount(like[is_unit]) > _LIKE_UNITS):
            members = np.flatnonzero((like == number) & is_unit)
            idle = np.where(self._relaxed[members] < 0.5, score[members], np.inf)
            rank = idle.argsort(axis=0, kind="stable").argsort(axis=0)
            score[members] = np.where(np.isfinite(idle) & (rank >= _LIKE_UNITS), np.inf, score[members])
        return score

    def _widen(self, more: Flags) -> None:
        self._free |= more
        fixed, columns = self._live & ~self._free, self._whole.program.columns
        resource, t = np.nonzero(self._far & ~(self._free & self._live).any(axis=1, keepdims=True))
        held = np.concatenate([columns[name][resource, ..., t].ravel() for name in ("above", "cut", "step", "bought")])
        values = np.append(np.round(self._relaxed[fixed]), self._dispatch[held])
        self.restricted = self._whole.restricted(np.append(self._on[fixed], held), values, self.restricted, self._spare)

    def _note_dispatch(self, solved: Dispatch) -> None:
        """In a large fleet, output also stays as it is wherever a resource's bids are all far from the price."""
        columns, net_cost, live = solved.program.columns, solved.net_costs(), self._whole.lp.is_live
        margin = np.abs(net_cost[columns["step"]] + net_cost[columns["above"]][:, None])
        near = (margin < _FAR * np.abs(solved.energy_prices()).mean()) & live(columns["step"])
        self._far = ~near.any(axis=1) & ~self._fleet.is_storage[:, None] & self._large
        self._dispatch = solved.lp.x[: len(net_cost)].copy()
        self._dispatch[columns["bought"][:, self._spare]] = 0

    def recentre(self, solved: Dispatch, x: Floats, tight: Flags | None = None) -> None:
        """Go on from the commitment that the whole program holds, and reopen what its prices speak against.

        In `tight` intervals every bid is far from the price, yet output must be free to make room for another unit.
        """
        self._spare, self.restricted = np.zeros_like(self._spare), solved
        self._free |= np.abs(x[self._on] - self._relaxed) > INTEGER_TOLERANCE
        off, on = regrets(self._whole.program, self.restricted.run, self.restricted.net_costs())
        gain = np.where(x[self._on] > 0.5, on, off) / self._size**2
        self._note_dispatch(self.restricted)
        if tight is not None:
            self._far[:, tight] = False
        self._widen(_least(self._scores(np.where(gain > 0, -gain, np.inf)), _FREED // 4))
        self.best, self.cost = None, np.inf
        self._keep(x)

    def search_around(self, hours: Flags, ceiling: float) -> None:
        """Decide these hours again, and take any commitment that costs less than `ceiling`, even a dearer one."""
        centre, self.cost = self.best, ceiling
        self.fix_and_optimise(-np.inf, hours)
        if self.best is centre:
            self.best_estimate(-np.inf)
        if self.best is centre:
            self.best, self.cost = None, np.inf

    def start_from(self, on: Flags | Floats) -> None:
        """Start from the units that are wholly on or off here, with whatever else is binary left to decide."""
        self._widen(np.abs(on - self._relaxed) > INTEGER_TOLERANCE)
        decided = np.minimum(on, 1.0 - on) <= INTEGER_TOLERANCE
        self.restricted.lp.set_bounds(self._on[decided], on[decided] > 0.5, on[decided] > 0.5)
        open_ = np.setdiff1d(self.restricted.binaries, self._on[decided])
        self._search(open_, _WINDOW_SOLVES, np.inf if decided.all() else -np.inf, _FRACTIONALITY_WEIGHT)

    def round_up(self) -> None:
        """Commit many units at a time, the most nearly on first. In a large fleet few of them matter much.

        A batch that costs too much is halved, until the one unit to blame can be tried off instead.
        """
        restricted, lp, batch = self.restricted, self.restricted.lp, len(self._on)
        cost = self._rough_cost()
        while np.isfinite(cost) and time.monotonic() < self._deadline:
            on = lp.x[self._on]
            share = np.where(np.abs(on - np.round(on)) > INTEGER_TOLERANCE, on, 0)
            if not len(fractional := np.flatnonzero(most := share.max(axis=1))):
                restricted.fix(self._on, lp.x)
                self._search(np.setdiff1d(restricted.binaries, self._on), _WINDOW_SOLVES, np.inf, _FRACTIONALITY_WEIGHT)
                break
            units = fractional[np.argsort(-most[fractional], kind="stable")][: min(batch, (len(fractional) + 1) // 2)]
            while True:
                cells = self._on[units][share[units] >= most[units, None] / 2]
                raised = self._rough_cost(cells, 1)
                cheap = raised - cost <= _ROUNDING_SHARE * self._gap * abs(cost)
                if cheap or len(units) == 1:
                    break
                restricted.free(cells)
                units = units[: len(units) // 2]
            if not cheap and self._rough_cost(cells, 0) > raised:
                lp.set_bounds(cells, 1, 1)
            cost, batch = self._rough_cost(), 2 * len(units)
        restricted.free(restricted.binaries)

    def _rough_cost(self, cells: Ints | None = None, on: int = 1) -> float:
        restricted = self.restricted
        if cells is not None:
            restricted.lp.set_bounds(cells, on, on)
        return restricted.lp.objective(restricted.lp.x) if restricted.settle(fine=False, rounds=1) else np.inf

    def best_estimate(self, target_cost: float, solves: int = _HORIZON_SOLVES, weight: float | None = None) -> None:
        """Search the whole horizon. Unless it is given, each call weighs fractionality against bound in another way."""
        if self.cost > target_cost:
            self._search(self.restricted.binaries, solves, target_cost, weight or next(self._weights))

    def fix_and_optimise(self, target_cost: float, around: Flags | None = None) -> None:
        """Decide again a few hours at a time, with the rest as in the best commitment."""
        restricted, intervals = self.restricted, self.restricted.run.intervals
        half, times = _WINDOW_HOURS * 30 // intervals.minutes, restricted.lp.interval[restricted.commitments]
        left = np.ones(intervals.count, dtype=bool) if around is None else around.copy()
        while left.any() and self.best is not None and self.cost > target_cost:
            middle = int(left.argmax()) + half // 2
            left[: middle + half // 2 + 1] = False
            restricted.fix(restricted.commitments, self.best)
            columns = np.append(restricted.commitments[np.abs(times - middle) <= half], restricted.modes)
            self._search(columns, _WINDOW_SOLVES, target_cost, _FRACTIONALITY_WEIGHT)

    def refine(self, target_cost: float) -> None:
        """Decide again what no window of hours can, such as which units stay on through a night.

        First whatever differs from the relaxation (as in RINS), then each class of like units that does. Peakers are
        always free to make up the difference.
        """
        if self.best is None:
            return
        fleet, like = self._fleet, classes(self._fleet)
        quick = fleet.min_up <= _PEAKER_MINUTES
        differs = self._live & (np.abs(self.best[self._on] - self._relaxed) > INTEGER_TOLERANCE)
        self._decide_again(differs | (quick[:, None] & differs[quick].any(axis=0)), _HORIZON_SOLVES, target_cost)
        for number in np.unique(like[differs.any(axis=1) & ~quick])[::-1][:_MOST_CLASSES]:
            self._decide_again(self._live & ((like == number) | quick)[:, None], _CLASS_SOLVES, target_cost)

    def _decide_again(self, cells: Flags, solves: int, target_cost: float) -> None:
        if self.best is not None and self.cost > target_cost:
            restricted, kept = self.restricted, self._on[~cells]
            restricted.fix(kept, self.best)
            self._search(np.setdiff1d(restricted.binaries, kept), solves, target_cost, _FRACTIONALITY_WEIGHT / 2)

    def _search(self, columns: Ints, solves: int, target_cost: float, fractionality_weight: float) -> None:
        tree = BranchAndBound(self.restricted, columns, -np.inf, 0, heuristic=True)
        tree.cutoff = self.cost if self.best is None else self.cost - self._gap / 100 * abs(self.cost)
        with nullcontext() if self.allowed is None else only(self.restricted, self.allowed):
            found = tree.best_estimate(solves, self._deadline, min(target_cost, 1e300), fractionality_weight)
            for _ in range(_RETRIES if self.allowed is None else 1):
                if found is None and self.best is None:
                    fractionality_weight *= 1.5
                    found = tree.best_estimate(solves, self._deadline, 1e300, fractionality_weight)
        tree.release()
        if found is not None:
            self._keep(found)

    def _keep(self, x: Floats) -> None:
        restricted = self.restricted
        if restricted.complete(x, whole_modes=True) and (cost := restricted.lp.objective(restricted.lp.x)) < self.cost:
            self.best, self.cost = restricted.lp.x, cost
        restricted.losses.drop_lifts()


def _least(score: Floats, count: int) -> Flags:
    chosen = np.zeros(score.size, dtype=bool)
    chosen[np.argsort(score, axis=None, kind="stable")[:count]] = True
    return chosen.reshape(score.shape) & np.isfinite(score)
