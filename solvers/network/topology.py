"""DC power flow on the lines that are in service."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from data.series import Flags, Floats, Ints

_LEAST_LOAD_MW = 0.002468
"""Less can be shed without a trace in the results, so it counts as none. A load could tie with a round figure."""


class Topology:
    """One sparse factorisation, from which flows and only the shift factors asked for are solved.

    A line's *control* is MW that it carries whatever the angles: all of a DC line's flow, or a phase shifter's push.
    Shift factors here are to one bus of each island; callers move them to the slack that they need.
    """

    def __init__(self, buses: int, from_bus: Ints, to_bus: Ints, susceptance: Floats, in_service: Flags) -> None:
        lines = np.arange(len(from_bus))
        self.in_service = in_service
        self.susceptance = susceptance * in_service
        signs = np.concatenate([in_service, -1.0 * in_service])
        cells = (np.tile(lines, 2), np.concatenate([from_bus, to_bus]))
        self._incidence = sparse.csr_array((signs, cells), shape=(len(lines), buses))
        self._outflow = self._incidence.T.tocsr()
        joins = self.susceptance != 0
        links = sparse.csr_array((np.ones(joins.sum()), (from_bus[joins], to_bus[joins])), shape=(buses, buses))
        self.island_count, self.island = connected_components(links, directed=False)
        self.first_bus = np.unique(self.island, return_index=True)[1]
        self.members = (self.island == np.arange(self.island_count)[:, None]).astype(float)
        self.within_island = self.island[from_bus] == self.island[to_bus]
        self._free = np.setdiff1d(np.arange(buses), self.first_bus)
        admittance = self._outflow @ sparse.diags_array(self.susceptance) @ self._incidence if joins.any() else None
        self._factors = None if admittance is None else splu(admittance[self._free][:, self._free].tocsc())

    def _angles(self, injection: Floats) -> Floats:
        angles = np.zeros(injection.shape)
        if self._factors is not None:
            angles[self._free] = self._factors.solve(injection[self._free])
        return angles

    def flows(self, injection: Floats, control: Floats) -> Floats:
        """Flows (line × case) from injections (bus × case) and controls (line × case)."""
        angles = self._angles(injection - self._outflow @ control)
        return self.susceptance[:, None] * (self._incidence @ angles) + control * self.in_service[:, None]

    def sensitivities(self, weights: Floats) -> tuple[Floats, Floats]:
        """For weighted sums of flows (sum × line): their change per MW at each bus, and per MW of each control."""
        by_bus = self.bus_sensitivities(weights)
        return by_bus, weights * self.in_service - (self._incidence @ by_bus.T).T

    def bus_sensitivities(self, weights: Floats) -> Floats:
        return self._angles(self._outflow @ (weights * self.susceptance).T).T

    def slack(self, load: Floats) -> Floats:
        """Weights (bus × case) that add up to 1 in each island: by load, or evenly where it has none."""
        weights = np.where((self.members @ load)[self.island] > _LEAST_LOAD_MW, load, 1.0)
        return weights / (self.members @ weights)[self.island]

    def mean(self, values: Floats, slack: Floats) -> Floats:
        """The slack-weighted mean of each bus's island (bus × case)."""
        return (self.members @ (values * slack))[self.island]
