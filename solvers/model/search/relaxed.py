"""A run whose units may be on by any share. What rules out the impossible stays whole, such as storage's mode."""

import numpy as np

from solvers.model.search.incumbent import Incumbent


class Relaxed(Incumbent):
    def run(self) -> None:
        self.relax()
        if not self.done:
            self.attempt(self.lp.x)
        if not self.done:
            self.solve_whole_milp()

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
