"""A run's linear program together with the network rows that it grows."""

from dataclasses import replace

import numpy as np

from data.series import Flags, Floats, Ints
from solvers.highs import SolverError
from solvers.model.dispatch.injections import Injections
from solvers.model.dispatch.limits import Limits
from solvers.model.dispatch.losses import Losses
from solvers.model.dispatch.oversized import limit_oversized
from solvers.model.dispatch.responses import MARKET_ROWS
from solvers.model.families import bands, storage
from solvers.model.matrix.lp import Lp
from solvers.model.matrix.program import Program, Relaxable
from solvers.model.problem.run import Run

SHARED_ROWS = (*MARKET_ROWS, "injection_limit", "withdrawal_limit")
_PUMPED = ("is_pumping", "is_generating")
_COMMITMENTS = ("is_on", "moves", *_PUMPED)
_MODES = ("is_charging", "is_full", "rising", "falling")
_MOST_ROUNDS = 200
_FREE_PRICE = 1e-3


class Unsettled(SolverError):
    """Limits and losses were still moving after the last round."""


class Dispatch:
    """Binaries are of two kinds. *Commitments* cost money. *Modes* only rule out the impossible, such as charging and
    discharging at once, and most solutions respect them unasked.
    """

    def __init__(self, program: Program, run: Run, *, sparing: bool = False) -> None:
        self.run, self.program = run, program
        self.lp = Lp(program, is_easy=run.stage.is_real_time, by_interval=not (run.stage.is_real_time or run.limits))
        self.injections = Injections(self.lp, run)
        self.limits, self.losses = Limits(self.injections, sparing=sparing), Losses(self.injections)
        # A share of a pumped store could pump while the rest generates, so it stays whole.
        self.commitments = self._live(_PUMPED if run.stage.commits_shares else _COMMITMENTS)
        self.modes = self._live(_MODES)
        self.binaries = np.concatenate([self.commitments, self.modes])
        self.flows = np.zeros(run.ratings.in_service.shape)
        self._add_commitment_limits()
        self._oversized = limit_oversized(self.injections)
        if run.likely_flows is not None:
            self.limits.seed(run.likely_flows * run.ratings.in_service)
            self.losses.seed(run.likely_flows * run.ratings.in_service, run.loss_points)

    def _add_commitment_limits(self) -> None:
        """These give way before load is shed."""
        lp, settings, on = self.lp, self.run.system.settings, self.program.columns["is_on"]
        for limit in self.run.limits:
            t = np.array([limit.interval])
            excess = lp.add_columns(t, np.inf, settings.penalties.flex, settings.pricing.price_cap)
            lp.add_rows(np.append(on, excess)[None], np.append(limit.weights, -1)[None], -np.inf, limit.limit)
            columns = np.where(np.arange(on.shape[1]) == limit.interval, excess, 0)[None]
            self.program.relaxables.append(Relaxable(["ruc_limit"], [limit.name], columns))

    def restore_full_sizes(self) -> None:
        """For prices with units partly on, which spread each one's costs over all its MW."""
        self.lp.set_rows(self._oversized, -np.inf, np.inf)

    def restricted(self, columns: Ints, values: Floats, like: "Dispatch", spare: Flags | None = None) -> "Dispatch":
        """A smaller program: these columns fixed, no `spare` reserves, and network rows that start from `like`'s."""
        program = self.program.copy()
        program.lower[columns] = program.upper[columns] = values
        if spare is not None:
            awards = program.columns["bought"][:, spare]
            program.upper[awards[program.cost[awards] >= 0]] = 0
        return self._lighter(program, like, spare)

    def loosened(self) -> "Dispatch":
        """A relaxation that is quicker to solve. Unlike `restricted` it fixes nothing, so its cost is a bound."""
        return self._lighter(self.program.copy(), self, self.spare_reserves())

    def _lighter(self, program: Program, like: "Dispatch", spare: Flags | None) -> "Dispatch":
        """With no need for `spare` reserves, and only the network rows that bind in `like`."""
        program.needs_dual[self.shared_rows] = True
        if spare is not None:
            program.row_lower[program.rows["requirement"][:, spare]] = -np.inf
        program.nudge[program.columns["bought"]] = 0
        lighter = Dispatch(program, replace(self.run, likely_flows=None), sparing=True)
        lighter.learn(like)
        return lighter

    def interval_by_interval(self) -> "Dispatch":
        """A rough program: no row links two intervals, and no load is shed."""
        program = self.program.copy()
        row, column, _ = program.entries()
        t = program.template.interval_of_columns[column]
        links = row[1:][(row[1:] == row[:-1]) & (t[1:] != t[:-1])]
        program.row_lower[links], program.row_upper[links] = -np.inf, np.inf
        program.upper[program.columns["cut"][self.run.system.fleet.is_load]] = 0
        program.nudge[:] = 0
        return Dispatch(program, self.run, sparing=True)

    def spare_reserves(self) -> Flags:
        """By product and interval: the downward reserves, where they are free."""
        priced = (self.lp.duals()[self.lp.row_place[self.program.rows["requirement"]]] > _FREE_PRICE).any(axis=0)
        products = self.run.system.products
        down = products.mask(products.downward)
        return down[:, None] & ~priced[down].any(axis=0)

    def learn(self, other: "Dispatch") -> None:
        """State the limits and losses that hold another solved program of this run in place."""
        duals = other.lp.duals()
        self.limits.state([limit for limit, row in other.limits.stated.items() if row < len(duals) - 1 and duals[row]])
        self.losses.learn(other.losses, duals)

    def energy_prices(self) -> Floats:
        """By interval, at the load."""
        return (self.bus_prices() * self.injections.slack).sum(axis=0) / self.injections.slack.sum(axis=0)

    def highest_prices(self) -> Floats:
        """By interval, of energy at any bus or of any reserve."""
        reserves = self.lp.duals()[self.lp.row_place[self.program.rows["requirement"]]].max(axis=(0, 1))
        return np.maximum(self.bus_prices().max(axis=0), reserves)

    def bus_prices(self) -> Floats:
        net = self.injections
        return net.bus_prices([net.balance, *self.limits.parts, *self.losses.parts], self.lp.duals())

    def net_costs(self) -> Floats:
        """Each column's cost, less what it earns at the prices of the rows that resources share."""
        return self.lp.net_costs(self.shared_rows)

    @property
    def shared_rows(self) -> Ints:
        return np.concatenate([self.program.rows[name].ravel() for name in SHARED_ROWS])

    def _live(self, names: tuple[str, ...]) -> Ints:
        columns = np.concatenate([self.program.columns[name].ravel() for name in names])
        return columns[self.lp.is_live(columns)]

    @property
    def size(self) -> tuple[int, int]:
        """Changes whenever the network rows do."""
        return len(self.lp.row_lower), int(self.losses.exact.sum())

    def settle(self, *, fine: bool, rounds: int | None = None) -> bool:
        """Solve until no limit is broken and losses have settled. False where the binaries fixed leave no solution.

        After `rounds` it stops where it is, solved, which is still a relaxation.
        """
        for round_number in range(_MOST_ROUNDS):
            if not self.lp.solve():
                return False
            self.flows = self.injections.flows(self.lp.x)
            if round_number == rounds:
                return True
            # Losses go first: they read the duals, which new limits would leave behind.
            moved = self.losses.update(self.lp.x, self.flows, fine, round_number)
            if not (self.limits.update(self.lp.x, self.flows) or moved):
                return True
        raise Unsettled(f"limits and losses did not settle in {_MOST_ROUNDS} rounds")

    def settles(self) -> bool:
        """The same, finely, for one schedule among several: if its losses don't settle, another can be taken."""
        try:
            return self.settle(fine=True)
        except Unsettled:
            return False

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
                if not self.settles():
                    break
                if not len(broken := self.broken_modes()):
                    return True
            if not whole_modes:
                break
            self.fix(self.modes[np.isin(owner[self.modes], owner[broken])], x)
        return False
