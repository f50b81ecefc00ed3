"""Flows after contingencies, without ever holding a lines × contingencies array."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import sparse

from data.series import Floats, Ints
from solvers.network.topology import Topology

_SMALL_FACTOR = 0.02  # Distribution factors below this are bounded, not stored.
_CHUNK = 256


class Contingencies:
    """Line outage distribution factors of the contingencies that split nothing in one topology.

    Opening lines is the same as moving their controls until they carry nothing, which also covers several at once.
    """

    def __init__(self, topology: Topology, elements: Mapping[int, Sequence[int]]) -> None:
        self._topology = topology
        self._rows: dict[int, Floats] = {}
        ids, lost, inverses, blocks = [], [], [], []
        for contingency, lines, response in self._responses(elements):
            own = response[lines]
            if abs(np.linalg.det(own)) > 1e-8 and topology.within_island[lines].all():
                inverse = -np.linalg.inv(own)
                factors = np.abs(response @ inverse)
                factors[lines] = 0
                ids.append(contingency)
                lost.append(lines)
                inverses.append(inverse)
                blocks.append(factors)
                if len(blocks) > _CHUNK:
                    blocks = [self._keep_large(blocks)]
        self.ids = np.array(ids, dtype=np.int64)
        self._sizes = np.array([len(lines) for lines in lost], dtype=np.int64)
        self._first = np.cumsum(self._sizes) - self._sizes
        self._place = {contingency: place for place, contingency in enumerate(ids)}
        if ids:
            self._lost = np.concatenate(lost)
            self._inverse = sparse.block_diag(inverses, format="csc").T
            self._large = self._keep_large(blocks).tocsr()

    @staticmethod
    def _keep_large(blocks: list) -> sparse.csc_array:
        kept = [block for block in blocks if sparse.issparse(block)]
        if dense := [block for block in blocks if not sparse.issparse(block)]:
            factors = np.hstack(dense)
            kept.append(sparse.csc_array(np.where(factors >= _SMALL_FACTOR, factors, 0)))
        return sparse.hstack(kept, format="csc")

    def _responses(self, elements: Mapping[int, Sequence[int]]) -> Iterator[tuple[int, Ints, Floats]]:
        """Each contingency's lines in service, and every flow's change per MW of their controls."""
        topology = self._topology
        live = [(key, np.array([k for k in lines if topology.in_service[k]])) for key, lines in elements.items()]
        live = [(key, lines) for key, lines in live if len(lines)]
        for start in range(0, len(live), _CHUNK):
            chunk = live[start : start + _CHUNK]
            moved = np.concatenate([lines for _, lines in chunk])
            control = np.zeros((len(topology.in_service), len(moved)))
            control[moved, np.arange(len(moved))] = 1
            response = topology.flows(np.zeros((len(topology.island), len(moved))), control)
            ends = np.cumsum([len(lines) for _, lines in chunk])
            for (key, lines), end in zip(chunk, ends, strict=True):
                yield key, lines, response[:, end - len(lines) : end]

    def __contains__(self, contingency: int) -> bool:
        return contingency in self._place

    def _factors(self, lines: Ints) -> Floats:
        """The share of each lost element's flow that moves onto these lines."""
        if new := [line for line in lines.tolist() if line not in self._rows]:
            weights = np.zeros((len(new), len(self._topology.in_service)))
            weights[np.arange(len(new)), new] = 1
            by_control = self._topology.sensitivities(weights)[1]
            self._rows.update(zip(new, (self._inverse @ by_control[:, self._lost].T).T, strict=True))
        return np.array([self._rows[line] for line in lines.tolist()])

    def weights(self, line: int, contingency: int) -> Floats:
        """A line's flow after a contingency, as weights on the flows before it."""
        place = self._place[contingency]
        span = slice(self._first[place], self._first[place] + self._sizes[place])
        factors = self._rows[line] if line in self._rows else self._factors(np.array([line]))[0]
        weights = np.zeros(len(self._topology.in_service))
        weights[self._lost[span]] = factors[span]
        weights[line] += 1
        return weights

    def above(self, flows: Floats, threshold: Floats) -> tuple[Ints, Ints, Ints, Floats]:
        """Line, contingency, case and flow wherever a flow after a contingency passes `threshold` (line × case).

        Lines that a contingency leaves as they were are not listed: their base-case limit covers them.
        """
        nothing = np.zeros(0, dtype=np.int64)
        if not len(self.ids):
            return nothing, nothing, nothing, np.zeros(0)
        room = (threshold - np.abs(flows)).min(axis=1)
        moved = np.abs(flows[self._lost]).max(axis=1)
        reach = np.full(len(room), _SMALL_FACTOR * moved.max())
        filled = np.flatnonzero(np.diff(self._large.indptr))
        if len(filled):
            largest = np.maximum.reduceat(self._large.data * moved[self._large.indices], self._large.indptr[filled])
            reach[filled] = np.maximum(reach[filled], largest)
        suspects = np.flatnonzero(reach * self._sizes.max() > room)
        if not len(suspects):
            return nothing, nothing, nothing, np.zeros(0)
        factors = self._factors(suspects)
        worst = np.add.reduceat(np.abs(factors) * moved, self._first, axis=1)
        suspect, place = np.nonzero(worst > np.maximum(room[suspects, None], 1e-6))
        after = flows[suspects[suspect]]
        for nth in range(self._sizes.max()):
            column = self._first[place] + np.minimum(nth, self._sizes[place] - 1)
            after = after + (factors[suspect, column] * (nth < self._sizes[place]))[:, None] * flows[self._lost[column]]
        pair, case = np.nonzero(np.abs(after) > threshold[suspects[suspect]])
        return suspects[suspect[pair]], self.ids[place[pair]], case, after[pair, case]
