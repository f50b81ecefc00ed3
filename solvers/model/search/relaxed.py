"""A run whose units may be on by any share. What rules out the impossible stays whole, such as storage's mode."""

import numpy as np

from solvers.model.search.incumbent import Incumbent


class Relaxed(Incumbent):
    def run(self) -> None:
        dispatch = self.dispatch
        self.relax()
        if not (self.done or len(dispatch.commitments)) and dispatch.respects_modes():
            self._finish_as_linear()
        if not self.done:
            self.attempt(self.lp.x)
        if not self.done:
            self.solve_whole_milp()

    def _finish_as_linear(self) -> None:
        """Where no mode needs fixing, the finer losses leave it a linear program, which is its own bound."""
        if self.dispatch.settle(fine=True) and self.dispatch.respects_modes():
            self.best, self.holds_best = self.lp.x, True
            self.cost = self.bound = self.lp.objective(self.lp.x)

    def dispatch_best(self) -> bool:
        """A plant that is wanted on is steered by a penalty, which must not show in a price. So its shares stay."""
        if not super().dispatch_best():
            return False
        run, lp = self.dispatch.run, self.lp
        fleet = run.system.fleet
        steered = fleet.by_plant(run.commitment.wanted, np.logical_or) & fleet.is_configuration[:, None]
        columns = self.dispatch.program.columns["is_on"][steered]
        lp.set_bounds(columns, lp.x[columns], lp.x[columns])
        return True
