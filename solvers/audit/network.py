"""Balance, flows, and every network limit before and after each contingency."""

import numpy as np
import polars as pl

from data.series import Floats, Ints, indices, numbers
from solvers.audit.circuit import Wiring
from solvers.audit.limits import KnownLimits, limits_of
from solvers.audit.market import LEAST_LOAD_MW, Failures, Market

FLOW_MW = 0.02
"""Tolerance on flows, which gather the rounding of every injection."""
_CHUNK = 500


def power_flow(m: Market) -> Failures:
    """Kirchhoff's two laws: what leaves each bus is what it injects, less its share of losses; angles explain flows."""
    limits, circuit = limits_of(m), m.circuit
    flows = limits.flow[: len(circuit.lines)]
    shift = m.array(m["flows"], "branch", circuit.lines, "shift_degrees", np.nan)
    nominal, leeway = (numbers(circuit.table[name], 0)[:, None] for name in ("shift_degrees", "shift_range_degrees"))
    shift = np.where(np.isnan(shift), nominal, shift)
    moved = (np.abs(shift - nominal) - leeway) * limits.in_service
    yield from m.report(moved, circuit.lines, "has a phase shift {} degrees out of its range", 1e-4)
    pushed = np.where(circuit.is_dc[:, None], flows, -circuit.mw_per_radian[:, None] * np.radians(shift))
    pushed *= limits.in_service
    mismatch, (imbalance, misplaced) = np.zeros_like(flows), np.zeros((2, len(circuit.buses), m.intervals.count))
    for wiring, times in circuit.wirings(limits.in_service):
        natural = flows[:, times] - pushed[:, times]
        mismatch[:, times] = np.abs(wiring.flows(wiring.leaving @ natural) - natural)
        imbalance[:, times], misplaced[:, times] = _balance(m, wiring, times, flows[:, times])
    losses = m.settings.network.loss_tolerance_mw * (m.settings.network.losses == "marginal")
    yield from m.report(imbalance, circuit.buses, "is in an island that is {} MW out of balance", FLOW_MW + losses)
    yield from m.report(misplaced, circuit.buses, "injects {} MW more or less than its lines carry", FLOW_MW + losses)
    yield from m.report(mismatch, circuit.lines, "has a flow {} MW from the DC power flow's", FLOW_MW)


def _balance(m: Market, wiring: Wiring, times: Ints, flows: Floats) -> tuple[Floats, Floats]:
    """Each island's imbalance, at its first bus, and each bus's."""
    circuit = m.circuit
    absorbed = m.at_buses(m.mw)[:, times] - wiring.leaving @ flows
    losses = np.zeros_like(absorbed)
    np.add.at(losses, circuit.ends[0], circuit.loss_rate[:, None] * flows**2)
    gave_way = m.relaxed("surplus", ["system", *circuit.buses]) - m.relaxed("shortage", ["system", *circuit.buses])
    gave_way[1] += gave_way[0]
    due = wiring.by_island(losses + gave_way[1:, times])
    imbalance = np.zeros_like(absorbed)
    first = np.unique(wiring.island, return_index=True)[1]
    imbalance[first] = np.abs(wiring.by_island(absorbed) - due)[first]
    return imbalance, np.abs(absorbed - due * slack_of(m, wiring, times))


def slack_of(m: Market, wiring: Wiring, times: Ints) -> Floats:
    """Each bus's share of its island's losses and surplus: by the load forecast, whatever is bid or served."""
    forecast = m.at_buses(m.is_load * (np.nan_to_num(m.forecast) + m.scheduled("bias_mw")))[:, times]
    weights = np.where(wiring.by_island(forecast) > LEAST_LOAD_MW, forecast, 1)
    return weights / wiring.by_island(weights)


def base_case(m: Market) -> Failures:
    limits = limits_of(m)
    over = np.maximum(limits.flow + limits.reserved - limits.forward, -limits.flow - limits.reverse)
    yield from m.report(over - m.relaxed("branch", limits.names), limits.names, "is {} MW over its limit", FLOW_MW)


def contingencies(m: Market) -> Failures:
    limits, names = limits_of(m), list(m.circuit.contingencies)
    relaxed = m["relaxations"].filter(pl.col("kind") == "contingency")
    cells = zip(relaxed["contingency"], indices(relaxed["element"], limits.names), m.interval_of(relaxed), strict=True)
    allowed = dict(zip(cells, relaxed["mw"], strict=True))
    found = []
    for wiring, times in m.circuit.wirings(limits.in_service):
        for first in range(0, len(names), _CHUNK):
            for name, line, t, mw in _overloads(wiring, names[first : first + _CHUNK], limits, times):
                if (excess := mw - allowed.get((name, line, t), 0)) > FLOW_MW:
                    found.append((excess, name, line, t))
    if found:
        excess, name, line, t = max(found)
        wrong = f'is {excess:,.3f} MW over its emergency limit after the loss of "{name}"'
        yield m.failure(limits.names[line], t, wrong, len(found))


def _overloads(wiring: Wiring, names: list[str], limits: KnownLimits, times: Ints) -> list[tuple[str, int, int, float]]:
    flows, limit = limits.flow[: len(limits.emergency), times], limits.emergency[:, times]
    room, largest = (limit - np.abs(flows)).min(axis=1), np.abs(flows).max(axis=1)
    found = []
    outages = wiring.outage_factors([wiring.circuit.contingencies[name] for name in names])
    for name, outage in zip(names, outages, strict=True):
        if outage is None:
            continue
        lost, factors = outage
        suspects = np.flatnonzero(np.abs(factors) @ largest[lost] > np.maximum(room, FLOW_MW))
        moved = factors[suspects] @ flows[lost]
        # Where the contingency leaves a line as it was, that answers to its base-case limit.
        over = np.where(np.abs(moved) > FLOW_MW, np.abs(flows[suspects] + moved) - limit[suspects], 0)
        found += [(name, int(suspects[k]), int(times[t]), over[k, t]) for k, t in np.argwhere(over > FLOW_MW)]
    return found


def connections(m: Market) -> Failures:
    table = m.case["connections"]
    names = table["connection"].to_list()
    shares = (indices(m.resources["connection"], names) == np.arange(len(names))[:, None]) * 1.0
    limit = numbers(table["limit_mw"], np.inf)
    injection = shares @ (m.mw + m.holding(m.products.upward)) - limit[:, None]
    withdrawal = (
        shares @ (m.holding(m.products.downward) - m.mw) - numbers(table["withdrawal_limit_mw"], limit)[:, None]
    )
    over = np.maximum(injection, withdrawal) - m.relaxed("branch", names)
    yield from m.report(over, names, "is {} MW over its connection limit, awards included")


CHECKS = (power_flow, base_case, contingencies, connections)
