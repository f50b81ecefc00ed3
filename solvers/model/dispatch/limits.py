"""Limits on flows, which enter the model only when they come close to binding, and then stay."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from data.series import Floats, Ints
from solvers.model.dispatch.injections import Injections, NetworkRows

BASE_CASE = -1
_OVER_MW = 1e-5
_FEW = 15  # For each interval.


@dataclass(frozen=True)
class Loadings:
    """Flows on monitors, each in one interval and contingency."""

    monitor: Ints
    contingency: Ints
    interval: Ints
    direction: Ints
    loading: Floats
    """In that direction."""
    limit: Floats

    def __getitem__(self, chosen: np.ndarray) -> "Loadings":
        return Loadings(*(values[chosen] for values in vars(self).values()))

    @property
    def excess(self) -> Floats:
        return self.loading - self.limit


class Limit(NamedTuple):
    monitor: int
    contingency: int
    interval: int
    direction: int


class Limits:
    """One penalty covers a line's worst overload over all contingencies, so that many alike don't multiply it."""

    def __init__(self, injections: Injections, *, sparing: bool = False) -> None:
        """A `sparing` program, which only serves a search, takes just the worst few broken limits at a time."""
        self._sparing = sparing
        self._net, self._lp, self._run = injections, injections.lp, injections.run
        grid, system, ratings = injections.grid, injections.run.system, injections.run.ratings
        self.parts: list[NetworkRows] = []
        self.stated: dict[Limit, int] = {}
        """The row of each limit in the model."""
        self.slack = np.zeros((2, len(grid.monitors), len(injections.topology)), dtype=np.int64)
        """The column of each overload, in the base case and after contingencies, by monitor and interval."""
        self._by_resource = np.zeros((len(grid.sums), system.fleet.size))
        for monitor, resource, coefficient in grid.resource_terms:
            self._by_resource[monitor - len(grid.lines), system.fleet.names.index(resource)] = coefficient
        self._monitored = any(
            np.isfinite(limits).any() for limits in (ratings.forward, ratings.reverse, ratings.emergency)
        )
        self._importers = np.flatnonzero(system.intertie >= 0)
        columns, upward = self._lp.program.columns, system.products.operating_up
        self._awards = np.hstack([columns[name][self._importers][:, upward] for name in ("bought", "held")])
        self._on_tie = system.intertie[self._importers] == np.arange(len(grid.monitors))[:, None]
        tied = system.zones.interface >= 0
        self._room = columns["import_room"][system.zones.region[tied]]
        self._into_zone = system.zones.interface[tied] == np.arange(len(grid.monitors))[:, None]

    def loadings(self, x: Floats | None, flows: Floats, share: float) -> Loadings:
        """Every limit that is loaded beyond `share`. Without `x`, only the terms that flows give are counted."""
        grid, ratings = self._net.grid, self._run.ratings
        base = np.vstack([np.where(grid.is_dc[:, None], 0, flows), grid.sums @ flows])
        forward = base
        if x is not None:
            base[len(flows) :] += self._by_resource @ self._net.mw(x)
            forward = base + self._on_tie @ x[self._awards].sum(axis=1) + self._into_zone @ x[self._room]
        found = []
        for flow, limit, way in ((forward, ratings.forward, 1), (-base, ratings.reverse, -1)):
            monitor, t = np.nonzero(flow > _near(limit, share))
            found.append((monitor, 0 * t + BASE_CASE, t, 0 * t + way, flow[monitor, t], limit[monitor, t]))
        for topology, span in self._net.spans.items() if grid.contingency_names else ():
            threshold = _near(ratings.emergency[:, span], share)
            line, lost, case, flow = grid.contingencies(topology).above(flows[:, span], threshold)
            t = span[case]
            found.append((line, lost, t, np.where(flow > 0, 1, -1), np.abs(flow), ratings.emergency[line, t]))
        return Loadings(*map(np.concatenate, zip(*found, strict=True)))

    def seed(self, flows: Floats) -> None:
        if self._monitored:
            self._add(self._new(self.loadings(None, flows, self._run.system.settings.network.activation_loading)))

    def update(self, x: Floats, flows: Floats) -> bool:
        """Add the limits near these flows if any is broken. False once none is."""
        if not self._monitored:
            return False
        over = self.loadings(x, flows, 1)
        if not len(over.monitor) or not (broken := self._new(over[self._beyond_slack(over, x)])):
            return False
        if self._sparing:
            self._add(broken[: _FEW * len(self._net.topology)])
            return True
        near = self.loadings(x, flows, self._run.system.settings.network.activation_loading)
        self._add(self._new(near[self._beyond_slack(near, x) | (near.excess <= 0)]))
        return True

    def _beyond_slack(self, near: Loadings, x: Floats) -> np.ndarray:
        return near.excess > x[self.slack[1 * (near.contingency != BASE_CASE), near.monitor, near.interval]] + _OVER_MW

    def any_relaxed(self, x: Floats) -> bool:
        return bool((x[self.slack] > _OVER_MW).any())

    def _new(self, near: Loadings) -> list[Limit]:
        """The worst limit not yet stated, for each monitor and interval, in the base case and after contingencies."""
        near = near[np.argsort(-near.excess, kind="stable")]
        place = (near.monitor * len(self._net.topology) + near.interval) * 2 + (near.contingency != BASE_CASE)
        worst = near[np.sort(np.unique(place, return_index=True)[1])]
        keys = zip(
            *(v.tolist() for v in (worst.monitor, worst.contingency, worst.interval, worst.direction)), strict=True
        )
        return [limit for key in keys if (limit := Limit(*key)) not in self.stated]

    def weights(self, limit: Limit) -> Floats:
        """A limit's flow in its own direction, as weights on the base-case flows."""
        grid = self._net.grid
        if limit.contingency == BASE_CASE:
            return limit.direction * grid.weights(limit.monitor)
        contingencies = grid.contingencies(self._net.topology[limit.interval])
        return limit.direction * contingencies.weights(limit.monitor, limit.contingency)

    def rating(self, limit: Limit) -> float:
        ratings = self._run.ratings
        base = ratings.forward if limit.direction > 0 else ratings.reverse
        return float((base if limit.contingency == BASE_CASE else ratings.emergency)[limit.monitor, limit.interval])

    def loading(self, limit: Limit, x: Floats, flows: Floats) -> float:
        """All that counts against a limit."""
        t, other = limit.interval, limit.monitor - len(flows)
        loading = self.weights(limit) @ flows[:, t]
        if other >= 0:
            loading += limit.direction * self._by_resource[other] @ self._net.mw(x)[:, t]
            loading += (limit.direction > 0) * self._on_tie[limit.monitor] @ x[self._awards[:, :, t]].sum(axis=1)
        return float(loading) + self.kept_free(limit, x)

    def kept_free(self, limit: Limit, x: Floats) -> float:
        """MW of an interface that count as the reserve of the zone behind it."""
        return float((limit.direction > 0) * self._into_zone[limit.monitor] @ x[self._room[:, limit.interval]])

    def state(self, limits: list[Limit]) -> None:
        """Add limits that another program of this run needed. Those that share a penalty must go in one at a time."""
        left = [limit for limit in limits if limit not in self.stated]
        while left:
            self._add(
                list({(each.monitor, each.interval, each.contingency == BASE_CASE): each for each in left}.values())
            )
            left = [limit for limit in left if limit not in self.stated]

    def _add(self, limits: list[Limit]) -> None:
        if not limits:
            return
        settings, lines = self._run.system.settings, len(self._net.grid.lines)
        monitor, lost, t, way = np.array(limits).T
        after = 1 * (lost != BASE_CASE)
        new = self.slack[after, monitor, t] == 0
        penalty = np.where(after, settings.penalties.contingency, settings.penalties.branch)[new]
        self.slack[after[new], monitor[new], t[new]] = self._lp.add_columns(
            t[new], np.inf, penalty, settings.pricing.price_cap
        )
        kinds: dict[Limit, int] = {}
        alike = np.column_stack([monitor, lost, self._net.first_alike[t], way]).tolist()
        which = np.array([kinds.setdefault(Limit(*key), len(kinds)) for key in alike])
        by_line = np.array([self.weights(limit) for limit in kinds])
        by_resource = np.zeros((len(t), self._by_resource.shape[1]))
        by_resource[monitor >= lines] = (
            self._by_resource[(monitor - lines)[monitor >= lines]].T * way[monitor >= lines]
        ).T
        reserves = np.repeat(self._on_tie[monitor] & (way > 0)[:, None], self._awards.shape[1], axis=1)
        own = np.column_stack([self.slack[after, monitor, t], self._awards[:, :, t].reshape(-1, len(t)).T])
        own = np.column_stack([own, self._room[:, t].T])
        weights = np.column_stack([-np.ones(len(t)), reserves, self._into_zone[monitor] & (way > 0)[:, None]])
        by_bus, ratings = self._net.shift_factors(t, by_line, which), [self.rating(limit) for limit in limits]
        by_control = by_line[:, self._net.grid.controlled][which]
        part = self._net.add_rows(t, by_bus, by_control, own, weights, -np.inf, np.array(ratings), by_resource)
        self.parts.append(part)
        self.stated.update(zip(limits, part.rows.tolist(), strict=True))


def _near(limit: Floats, share: float) -> Floats:
    """The loading from which a limit counts. A nomogram's may be negative."""
    return np.minimum(limit * max(share, 1e-9), limit) + _OVER_MW
