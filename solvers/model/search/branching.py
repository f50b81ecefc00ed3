"""A branch and bound of our own, on the warm linear program.

It does two things that HiGHS's search can't. A real-time run's few binaries are settled in milliseconds, without the
cost of starting a search. And it branches first on *how many* like units are on: told only that one is off, a
relaxation just runs a part of the next, and the bound doesn't move.
"""

import heapq
import time
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from data.series import Floats, Ints
from solvers.highs import Basis
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import Run

INTEGER_TOLERANCE = 1e-6
_SINGLE_UNIT_WEIGHT = 0.3  # Of branching on one unit, where a count of like units weighs 1.
_UNSOLVED_FRACTIONALITY = 1.2  # Times its parent's, for a node that is not solved yet.
_TRIES = 4  # Candidates that strong branching tries at a node.
_FAILURE_DISCOUNT = 0.4  # Of a candidate's score, each time that it fails to raise the bound.

Choice = int | tuple[int, int]
"""A binary's column, or a class of units and an interval."""


def classes(fleet: Fleet) -> Ints:
    """A number that units of the same size share."""
    return np.unique(np.round(fleet.pmin) + 1j * np.round(fleet.pmax.clip(max=1e9)), return_inverse=True)[1]


def class_members(dispatch: Dispatch, units: Ints) -> Floats:
    """Class × unit: each class of several of these units, as a whole and within each reserve region."""
    system = dispatch.run.system
    like = classes(system.fleet)[units]
    members = (like == np.unique(like)[:, None, None]) & system.in_region[:, units]
    members = np.unique(members.reshape(len(members) * len(system.regions), len(units)), axis=0)
    return 1.0 * members[members.sum(axis=1) > 1]


def _run_costs(run: Run) -> Floats:
    """About what each unit's shortest run costs."""
    bids, hours = run.commitment_bids, np.maximum(run.system.fleet.min_up / 60, 1)
    return np.abs(bids.min_load_cost.max(axis=1) * hours + bids.start_cost[:, -1].max(axis=1)) + 1


class _Candidate(NamedTuple):
    choices: list[Choice]
    value: float
    row: int = -1
    """Its class or unit."""
    score: float = 0


@dataclass(order=True)
class _Node:
    bound: float
    ranges: dict[Choice, tuple[float, float]] = field(compare=False)
    fractionality: float = field(default=0, compare=False)
    """How far each unit is from being wholly on or off, weighted by the cost of its shortest run."""
    closed: bool = field(default=False, compare=False)
    candidates: list[_Candidate] = field(default_factory=list, compare=False)
    """What to branch on, once the node has been solved: the most promising first."""
    basis: Basis | None = field(default=None, compare=False)
    """In a heuristic search: its own or its parent's, which is nearer to its solution than the last node's."""


class BranchAndBound:
    """Binaries other than `columns` keep their bounds. Call `release` before the program is used for anything else.

    A `heuristic` search decides a whole fractional stretch at once. It finds commitments sooner, but proves no bound.
    """

    def __init__(self, dispatch: Dispatch, columns: Ints, bound: float, gap: float, *, heuristic: bool = False) -> None:
        self._heuristic = heuristic
        self._small_rise = dispatch.run.system.settings.solver.mip_gap / 20
        """A rise in a node's bound by less than this share counts as none."""
        self._dispatch, self._lp, self._columns, self._gap = dispatch, dispatch.lp, columns, gap
        self._open = [_Node(bound, {})]
        self._rows: dict[Choice, int] = {}
        self._solves = 0
        self._last_basis: Basis | None = None
        self._discount: dict[int, float] = defaultdict(lambda: 1.0)
        self.cutoff = np.inf
        self._closed_bound = np.inf
        """The least cost of any node that is closed. A solution's true cost, with all limits, may be more."""
        self._found: Floats | None = None
        on = dispatch.program.columns["is_on"]
        units = np.flatnonzero(self._lp.is_live(on).any(axis=1))
        self._on = on[units]
        self._run_cost = _run_costs(dispatch.run)[units]
        self._classes = class_members(dispatch, units)

    @property
    def bound(self) -> float:
        return min(self._open[0].bound if self._open else np.inf, self._closed_bound)

    @property
    def closed(self) -> bool:
        return not self._open or self._open[0].bound >= self.cutoff - (
            self._gap * abs(self.cutoff) if self.cutoff < np.inf else 0
        )

    def dive(self, solves: int, deadline: float) -> Floats | None:
        """Go down from the most promising node, always to the cheaper side, until a whole solution is found."""
        self._found, last = None, self._solves + solves
        while self._found is None and not self.closed and self._solves < last and time.monotonic() < deadline:
            node: _Node | None = heapq.heappop(self._open)
            while node is not None and self._solves < last and time.monotonic() < deadline:
                node = self._expand(node, both=False)
            if node is not None:
                heapq.heappush(self._open, node)
        return self._found

    def best_estimate(
        self, solves: int, deadline: float, target_cost: float, fractionality_weight: float
    ) -> Floats | None:
        """Always go on from the node with the least sum of its bound and its weighted fractionality."""
        best, last = None, self._solves + solves
        while self._open and self.cutoff > target_cost and self._solves < last and time.monotonic() < deadline:
            self._found = None
            node = self._open.pop(
                int(np.argmin([each.bound + fractionality_weight * each.fractionality for each in self._open]))
            )
            heapq.heapify(self._open)
            child = self._expand(node, both=False) if node.bound < self.cutoff else None
            # With the units decided, what is left costs little and has no fractionality, so it is settled at once.
            while child is not None and not child.fractionality and time.monotonic() < deadline:
                child = self._expand(child, both=False)
            if child is not None:
                heapq.heappush(self._open, child)
            best = best if self._found is None else self._found
        return best

    def best_bound(self, solves: int, deadline: float) -> Floats | None:
        """Raise the bound, lowest node first. Returns any better solution that turns up."""
        self._found, last = None, self._solves + solves
        while self._found is None and not self.closed and self._solves < last and time.monotonic() < deadline:
            if (child := self._expand(heapq.heappop(self._open), both=True)) is not None:
                heapq.heappush(self._open, child)
        return self._found

    def release(self) -> None:
        self._lp.set_rows(np.array(list(self._rows.values()), dtype=np.int64), -np.inf, np.inf)

    def _expand(self, node: _Node, *, both: bool) -> _Node | None:
        """The cheaper child that is still open; the other joins the queue."""
        if not node.candidates:
            return node if self._solve(node) else None
        if both and not self._heuristic:
            alive = self._strong_branch(node)
        else:
            first, second = self._children(node, node.candidates[0])
            alive = [first] if self._solve(first) else []
            cheap = alive and first.bound - node.bound <= self._small_rise * abs(node.bound)
            if (cheap and not both) or self._found is not None or self._solve(second):
                alive.append(second)
        alive.sort(key=lambda child: (not child.candidates, child.bound))
        for other in alive[1:]:
            heapq.heappush(self._open, other)
        if alive and self._found is not None:
            heapq.heappush(self._open, alive.pop(0))
            return None
        return alive[0] if alive else None

    def _children(self, node: _Node, candidate: _Candidate) -> tuple[_Node, _Node]:
        """The nearer side first, though running a unit is usually cheaper than doing without it."""
        now = {each: node.ranges.get(each, (0, np.inf if isinstance(each, tuple) else 1)) for each in candidate.choices}
        more = {each: (np.ceil(candidate.value), high) for each, (_, high) in now.items()}
        fewer = {each: (low, np.floor(candidate.value)) for each, (low, _) in now.items()}
        up, down = (
            _Node(node.bound, node.ranges | side, _UNSOLVED_FRACTIONALITY * node.fractionality, basis=node.basis)
            for side in (more, fewer)
        )
        return (up, down) if candidate.value % 1 >= 0.3 else (down, up)

    def _strong_branch(self, node: _Node) -> list[_Node]:
        """The open children of the first candidate that raises the bound on both sides, or else of the best."""
        worthwhile, tried = self._small_rise * abs(node.bound), []
        ranked = sorted(node.candidates, key=lambda each: -each.score * self._discount[each.row])
        for candidate in ranked[:_TRIES]:
            children = self._children(node, candidate)
            for child in children:
                if self._solve(child) and child.bound - node.bound < worthwhile / 5 and len(node.candidates) > 1:
                    break
            gain = min(child.bound for child in children) - node.bound
            if not gain and not all(child.candidates or child.closed for child in children):
                gain = (children[0].bound - node.bound) / 10
            tried.append((gain, children))
            if gain >= worthwhile or self._found is not None:
                break
            self._discount[candidate.row] *= _FAILURE_DISCOUNT
        children = max(tried, key=lambda pair: pair[0])[1]
        return [child for child in children if not child.closed]

    def _solve(self, node: _Node) -> bool:
        """Whether the node stays open."""
        lp = self._lp
        if node.bound >= self.cutoff:
            return self._close(node)
        self._restrict(node.ranges)
        if node.basis is not None and node.basis is not self._last_basis:
            lp.start_from(node.basis)
        self._last_basis = None
        self._solves += 1
        solved = lp.solve(self.cutoff if self._heuristic else np.inf)
        # A commitment that only just covers the load may not, once its own limits and losses are stated.
        if solved and self._heuristic and lp.objective(lp.x) < self.cutoff and not self._candidates():
            solved = self._dispatch.settles()
            self._dispatch.losses.drop_lifts()
        node.bound = max(node.bound, cost := lp.objective(lp.x) if solved else np.inf)
        if node.bound >= self.cutoff:
            return self._close(node)
        if self._heuristic:
            node.basis = self._last_basis = lp.basis()
        node.candidates, on = self._candidates(), lp.x[self._on]
        node.fractionality = self._run_cost @ np.sqrt(np.abs(on - np.round(on)).max(axis=1, initial=0).round(6))
        if not node.candidates:
            self._found, self.cutoff = lp.x, cost
            return self._close(node)
        return True

    def _close(self, node: _Node) -> bool:
        self._closed_bound, node.closed = min(self._closed_bound, node.bound), True
        return False

    def _restrict(self, ranges: dict[Choice, tuple[float, float]]) -> None:
        lp = self._lp
        lower, upper = np.zeros(len(lp.lower)), np.ones(len(lp.lower))
        for choice, (low, high) in ranges.items():
            if not isinstance(choice, tuple):
                lower[choice], upper[choice] = low, high
            elif choice not in self._rows:
                self._rows[choice] = lp.add_rows(
                    self._on[None, :, choice[1]], self._classes[None, choice[0]], 0, np.inf
                )[0]
        lp.set_bounds(self._columns, lower[self._columns], upper[self._columns])
        if self._rows:
            rows = np.array(list(self._rows.values()))
            limits = np.array([ranges.get(choice, (-np.inf, np.inf)) for choice in self._rows])
            # A row was made with a lower bound of 0, so that bound now shows what its fixed units take.
            lp.set_rows(rows, limits[:, 0] + lp.row_lower[rows], limits[:, 1] + lp.row_lower[rows])

    def _candidates(self) -> list[_Candidate]:
        """Units first, the dearest to run; then other commitments; then the earliest mode that is broken."""
        dispatch, x = self._dispatch, self._lp.x
        on = x[self._on]
        if (np.abs(on - np.round(on)) > INTEGER_TOLERANCE).any():
            values = np.vstack([self._classes @ on, on])
            run_cost = np.append(
                self._classes @ self._run_cost / self._classes.sum(axis=1), _SINGLE_UNIT_WEIGHT * self._run_cost
            )
            part = np.abs(values - np.round(values))
            # The middle of an fractional stretch decides most of it.
            times = np.arange(part.shape[1])
            around = part @ np.maximum(4 - np.abs(times[:, None] - times), 0)
            score = (part > INTEGER_TOLERANCE) * np.sqrt(part * around) * run_cost[:, None]
            candidates = []
            for row in np.argsort(-score.max(axis=1), kind="stable")[: 1 if self._heuristic else 2 * _TRIES].tolist():
                t, unit = int(score[row].argmax()), row - len(self._classes)
                alike = (np.abs(values[row] - values[row, t]) < part[row, t] / 2) if self._heuristic else times == t
                stretch = np.flatnonzero(alike & (np.cumsum(~alike) == np.cumsum(~alike)[t])).tolist()
                choices: list[Choice] = [(row, s) if unit < 0 else int(self._on[unit, s]) for s in stretch]
                if score[row, t] > 0:
                    candidates.append(_Candidate(choices, float(values[row, t]), row, score[row, t]))
            return candidates
        columns = dispatch.commitments
        if len(open_ := columns[np.abs(x[columns] - np.round(x[columns])) > INTEGER_TOLERANCE]):
            column = open_[np.argmax(x[open_])]
        elif len(broken := dispatch.broken_modes()):
            column = broken[np.argmin(self._lp.interval[broken])]
        else:
            return []
        return [_Candidate([int(column)], x[column])]
