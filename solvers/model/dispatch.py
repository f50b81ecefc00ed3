"""A run's linear program together with the network rows that it grows."""

import numpy as np

from data.series import Floats, Ints
from solvers.model.families import bands, storage
from solvers.model.injections import Injections
from solvers.model.limits import Limits
from solvers.model.losses import Losses
from solvers.model.lp import Lp, SolverError
from solvers.model.program import Program
from solvers.model.run import Run

_COMMITMENTS = ("is_on", "moves", "is_pumping", "is_generating")
_MODES = ("is_charging", "is_full", "rising", "falling")
_MOST_ROUNDS = 200


class Dispatch:
    """Binaries are of two kinds. *Commitments* cost money. *Modes* only rule out the impossible, such as charging and
    discharging at once, and most solutions respect them unasked.
    """

    def __init__(self, program: Program, run: Run) -> None:
        self.run, self.program = run, program
        self.lp = Lp(program)
        self.injections = Injections(self.lp, run)
        self.limits, self.losses = Limits(self.injections), Losses(self.injections)
        self.commitments, self.modes = self._live(_COMMITMENTS), self._live(_MODES)
        self.binaries = np.concatenate([self.commitments, self.modes])
        self.flows = np.zeros(run.ratings.in_service.shape)
        if run.likely_flows is not None:
            self.limits.seed(run.likely_flows * run.ratings.in_service)
            self.losses.seed(run.likely_flows * run.ratings.in_service, run.loss_points)

    def _live(self, names: tuple[str, ...]) -> Ints:
        columns = np.concatenate([self.program.columns[name].ravel() for name in names])
        return columns[self.lp.is_live(columns)]

    @property
    def size(self) -> tuple[int, int]:
        """Changes whenever the network rows do."""
        return len(self.lp.row_lower), int(self.losses.exact.sum())

    def settle(self, *, fine: bool) -> bool:
        """Solve until no limit is broken and losses have settled. False where the binaries fixed leave no solution."""
        for round_number in range(_MOST_ROUNDS):
            if not self.lp.solve():
                return False
            self.flows = self.injections.flows(self.lp.x)
            # Losses go first: they read the duals, which new limits would leave behind.
            moved = self.losses.update(self.lp.x, self.flows, fine, round_number)
            if not (self.limits.update(self.lp.x, self.flows) or moved):
                return True
        raise SolverError(f"limits and losses did not settle in {_MOST_ROUNDS} rounds")

    def fix(self, columns: Ints, x: Floats) -> None:
        self.lp.set_bounds(columns, np.round(x[columns]), np.round(x[columns]))

    def free(self, columns: Ints) -> None:
        self.lp.set_bounds(columns, 0, 1)

    def broken_modes(self) -> Ints:
        """The fractional modes of resources that use them to do the impossible. With none, all are made whole."""
        lp = self.lp
        fractional = self.modes[np.abs(lp.x[self.modes] - np.round(lp.x[self.modes])) > 1e-6]
        if not len(fractional):
            return fractional
        x = lp.x.copy()
        storage.round_modes(x, self.program, self.run)
        bands.round_modes(x, self.program, self.run)
        x[0] = 0
        if not len(touched := lp.in_broken_rows(x)):
            lp.x = x
            return fractional[:0]
        owner = self.program.template.owner_of_columns
        to_blame = fractional[np.isin(owner[fractional], owner[touched])]
        for suspects in (to_blame[np.isin(lp.interval[to_blame], lp.interval[touched])], to_blame):
            if len(suspects):
                return suspects
        return fractional

    def respects_modes(self) -> bool:
        return not len(self.broken_modes())

    def complete(self, x: Floats, *, whole_modes: bool, keep_modes: bool = False) -> bool:
        """Dispatch the commitment in `x`. Modes are fixed only where they must be, so idle storage can set a price."""
        self.fix(self.commitments, x)
        if not keep_modes:
            self.free(self.modes)
        owner = self.program.template.owner_of_columns
        while self.lp.solve():
            if not len(broken := self.broken_modes()):
                if not self.settle(fine=True):
                    break
                if not len(broken := self.broken_modes()):
                    return True
            if not whole_modes:
                break
            self.fix(self.modes[np.isin(owner[self.modes], owner[broken])], x)
        return False
