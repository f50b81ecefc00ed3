"""The audit's own DC power flow."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from data.case import Case
from data.series import Flags, Floats, Ints, indices, numbers


class Circuit:
    """The case's network. Lines are branches, then DC lines; locations are buses, then aggregates."""

    def __init__(self, case: Case) -> None:
        self.buses: list[str] = case["buses"]["bus"].to_list()
        self.table = pl.concat([case["branches"], case["dc_lines"].rename({"dc_line": "branch"})], how="diagonal")
        self.lines: list[str] = self.table["branch"].to_list()
        self.ends = np.array([indices(self.table[end], self.buses) for end in ("from_bus", "to_bus")])
        self.is_dc = self.table["reactance_pu"].is_null().to_numpy()
        reactance = numbers(self.table["reactance_pu"], np.inf) * numbers(self.table["tap_ratio"], 1)
        self.mw_per_radian = 100 / reactance
        self.loss_rate = numbers(self.table["resistance_pu"], 0) / 100 * (case.settings.network.losses == "marginal")
        shares = case["aggregates"].with_columns(pl.col("weight") / pl.col("weight").sum().over("location"))
        shares = pl.concat([case["buses"].select("bus", location="bus", weight=1.0), shares], how="diagonal")
        self.locations: list[str] = shares["location"].unique(maintain_order=True).to_list()
        cells = (indices(shares["location"], self.locations), indices(shares["bus"], self.buses))
        self.spread = sparse.csr_array((shares["weight"].to_numpy(), cells), (len(self.locations), len(self.buses)))
        self.contingencies: dict[str, list[int]] = {}
        if case.settings.network.contingencies == "n-1":
            self.contingencies = {name: [line] for line, name in enumerate(self.lines)}
        elif case.settings.network.contingencies == "listed":
            listed = case["contingencies"]
            for name, line in zip(listed["contingency"], indices(listed["element"], self.lines), strict=True):
                self.contingencies.setdefault(name, []).append(int(line))
        self._states: dict[bytes, Wiring] = {}

    def wirings(self, in_service: Flags) -> Iterator[tuple["Wiring", Ints]]:
        """Each distinct network of the day (from line × interval), with its intervals."""
        spells: dict[bytes, list[int]] = {}
        for t, lines in enumerate(in_service.T):
            spells.setdefault(lines.tobytes(), []).append(t)
        for key, times in spells.items():
            if key not in self._states:
                self._states[key] = Wiring(self, in_service[:, times[0]])
            yield self._states[key], np.array(times)


class Wiring:
    """The network with some lines in service. Each island's last bus takes up whatever does not balance."""

    def __init__(self, circuit: Circuit, in_service: Flags) -> None:
        self.circuit, self.in_service = circuit, in_service
        count, (start, end) = len(circuit.buses), circuit.ends
        buses = sparse.eye_array(count, format="csr")
        self.leaving = (buses[start] - buses[end]).T.tocsr()
        """By bus and line: 1 where a positive flow leaves the bus, -1 where it arrives."""
        self._by_angle = sparse.diags_array(circuit.mw_per_radian * in_service) @ self.leaving.T
        self.island = self._islands(in_service)
        self.members = sparse.eye_array(self.island.max() + 1, format="csr")[self.island].T
        grounded = np.zeros(count)
        grounded[count - 1 - np.unique(self.island[::-1], return_index=True)[1]] = 100
        self._solver = splu((self.leaving @ self._by_angle + sparse.diags_array(grounded)).tocsc())

    def _islands(self, in_service: Flags) -> Ints:
        count, (start, end) = len(self.circuit.buses), self.circuit.ends[:, in_service & ~self.circuit.is_dc]
        return connected_components(sparse.coo_array((np.ones(len(start)), (start, end)), (count, count)), False)[1]

    def flows(self, injection: Floats) -> Floats:
        return self._by_angle @ self._solver.solve(np.asarray(injection, dtype=float))

    def shift_factors(self, weights: Floats) -> Floats:
        """For weights on the lines (line × case): the weighted flow per MW injected at each bus."""
        return self._solver.solve(self._by_angle.T @ weights)

    def by_island(self, by_bus: Floats) -> Floats:
        """Each bus's island's total."""
        return (self.members @ by_bus)[self.island]

    def outage_factors(self, groups: list[list[int]]) -> Iterator[tuple[list[int], Floats] | None]:
        """For each group of lines: those in service, and where their flows go when they open (line × lost line).

        None where opening them splits an island, or takes out a tie between two.
        """
        groups = [[line for line in group if self.in_service[line]] for group in groups]
        transfers = self.flows(self.leaving[:, [line for group in groups for line in group]].toarray())
        first = 0
        for lost in groups:
            moved, first = transfers[:, first : first + len(lost)], first + len(lost)
            detour = np.eye(len(lost)) - moved[lost]
            start, end = self.island[self.circuit.ends[:, lost]]
            if not lost or (start != end).any() or abs(np.linalg.det(detour)) < 1e-7:
                yield None
                continue
            factors = moved @ np.linalg.inv(detour)
            factors[lost] = -np.eye(len(lost))
            yield lost, factors
