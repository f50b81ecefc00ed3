"""PJM's proration: a limit is shared out by the MW requested, so awards vary inversely with effect (ECCO 5.7.4)."""

import numpy as np
import polars as pl

from data.series import Floats
from solvers.crr.clearing import best_controls, in_period, islanded
from solvers.crr.feasibility import Room, TermNetwork, injections

_MOST_CUTS = 500


def prorate(network: TermNetwork, rooms: dict[str, Room], steps: pl.DataFrame) -> Floats:
    """Cut for the worst overload, until there is none. Counterflow is never cut, and makes room."""
    paths, requested = injections(network.grid, steps), steps["mw"].to_numpy()
    mw = requested * ~islanded(network, paths)
    for _ in range(_MOST_CUTS):
        overloads = []
        for period, room in rooms.items():
            flows = room.held_mw + network.loading(paths.T @ (mw * in_period(steps, period)))
            control = best_controls(network, Room(flows, room.limit_mw))
            excess = flows + network.loading(np.zeros(paths.shape[1]), control) - room.limit_mw
            overloads.append((excess.max(initial=0), period, excess))
        worst, period, excess = max(overloads, key=lambda overload: overload[0])
        if worst < 1e-6:
            break
        way, monitor, state = map(int, np.unravel_index(excess.argmax(), excess.shape))
        effect = (paths @ network.sensitivities([(way, monitor, state)])[0][0]) * in_period(steps, period)
        loads = (effect > 1e-9) & (mw > 0)
        if not loads.any():
            break
        flow = (mw * effect)[loads]
        mw[loads] = _share(max(flow.sum() - worst, 0), requested[loads], flow) / effect[loads]
    return mw


def _share(total: float, weights: Floats, most: Floats) -> Floats:
    """By weight; what one can't use goes to the others."""
    levels = np.concatenate([[0], np.sort(most / weights)])
    used = [np.minimum(level * weights, most).sum() for level in levels]
    return np.minimum(np.interp(total, used, levels) * weights, most)
