"""LMPs: their parts, and the shadow prices and losses behind them."""

from collections.abc import Generator

import numpy as np
import polars as pl

from data.series import Floats, Ints, indices
from solvers.audit.circuit import Wiring
from solvers.audit.leeway import EPSILON_MW, allowance, margin_mw
from solvers.audit.limits import KnownLimits, limits_of
from solvers.audit.market import DOLLARS, LEAST_LOAD_MW, Failures, Market
from solvers.audit.network import slack_of


def parts(m: Market) -> Failures:
    locations, buses = m.circuit.locations, len(m.circuit.buses)
    lmp = m.priced("lmp")
    rest = np.abs(lmp - m.priced("energy") - m.priced("congestion") - m.priced("loss"))
    yield from m.report(rest, locations, "has an LMP {} from the sum of its parts", 1e-4)
    gap = np.abs(m.circuit.spread @ lmp[:buses] - lmp)
    yield from m.report(gap, locations, "has an LMP {} from the weighted mean of its buses'", DOLLARS)


def explained(m: Market) -> Failures:
    """Within an island, the energy part is one price, congestion follows from shadow prices, and loss from flows."""
    limits, buses = limits_of(m), m.circuit.buses
    energy, congestion, loss = (m.priced(part)[: len(buses)] for part in ("energy", "congestion", "loss"))
    load = m.at_buses(m.level * m.is_load)
    lmp, at_slack = energy + congestion + loss, np.zeros_like(energy)
    gaps = np.zeros((4, *energy.shape))
    for wiring, times in m.circuit.wirings(limits.in_service):
        served = wiring.by_island(load[:, times]) > LEAST_LOAD_MW
        weights = np.where(served, load[:, times], 1)

        def from_mean(values: Floats, wiring: Wiring = wiring, weights: Floats = weights) -> Floats:
            return np.abs(values - wiring.by_island(values * weights) / wiring.by_island(weights))

        costs = yield from _binding(m, limits, wiring, times)
        marginal = 2 * m.circuit.loss_rate[:, None] * limits.flow[: len(m.circuit.lines), times]
        # Losses are drawn by the load forecast. Where less is served, that is at another price than the energy part.
        at_slack[:, times] = wiring.by_island(lmp[:, times] * slack_of(m, wiring, times))
        extra = congestion[:, times] + loss[:, times]
        gaps[:, :, times] = [
            from_mean(energy[:, times]),
            np.abs(wiring.by_island(extra * weights) / wiring.by_island(weights)) * served,
            from_mean(congestion[:, times] + wiring.shift_factors(costs)),
            from_mean(loss[:, times] + at_slack[:, times] * wiring.shift_factors(marginal)),
        ]
    scale = DOLLARS + 1e-5 * np.abs(congestion).max(axis=0)
    yield from m.report(gaps[0], buses, "has an energy part {} from its island's", DOLLARS)
    yield from m.report(gaps[1], buses, "has an energy part {} from the load-weighted mean price", scale)
    yield from m.report(gaps[2], buses, "has a congestion part {} from what the shadow prices give", scale)
    yield from m.report(
        gaps[3] * m.priced_at_dispatch,
        buses,
        "has a loss part {} from what the flows give",
        DOLLARS + _loss_doubt(m, at_slack, loss),
    )


def _loss_doubt(m: Market, price: Floats, loss: Floats) -> Floats:
    """Loss factors come from tangents near the final flows, not at them, so only their sign and size can be checked."""
    factor = 2 * np.sqrt(m.settings.network.loss_tolerance_mw * m.circuit.loss_rate.sum())
    return factor * np.abs(price) + (factor > 0) * 0.5 * np.abs(loss).max(axis=0)


def _binding(m: Market, limits: KnownLimits, wiring: Wiring, times: Ints) -> Generator[str, None, Floats]:
    """Check each binding constraint, and return the cost that they put on each MW of each line's flow."""
    rows, count = m["binding_constraints"], len(m.circuit.lines)
    element, t = indices(rows["element"], limits.names), m.interval_of(rows)
    direction, shadow_price = rows["direction"].to_numpy(), rows["shadow_price"].to_numpy()
    costs, slack = np.zeros((count, m.intervals.count)), np.zeros(limits.flow.shape)
    contingency = rows["contingency"].fill_null("").to_numpy()
    ours = np.isin(t, times) & (element >= 0)
    for name in sorted(set(contingency[ours])):
        own = np.flatnonzero(ours & (contingency == name))
        e, when, way = element[own], t[own], direction[own]
        weights, flow = limits.weights[e].toarray(), limits.flow[e, when]
        limit = np.where(way > 0, limits.forward[e, when] - limits.most_reserved[e, when], limits.reverse[e, when])
        if name:
            outage = next(wiring.outage_factors([m.circuit.contingencies.get(name, [])]))
            if outage is None or (e >= count).any():
                yield m.failure(name, int(when[0]), "has a shadow price, but is not one of the case's contingencies")
                continue
            lost, factors = outage
            weights[:, lost] += factors[e]
            flow, limit = (weights * limits.flow[:count, when].T).sum(axis=1), limits.emergency[e, when]
        np.add.at(costs.T, when, weights * (way * shadow_price[own])[:, None])
        inside = limit - way * flow
        np.maximum.at(slack, (e, when), np.where(inside * shadow_price[own] > allowance(m)[when], inside, 0))
    yield from m.report(
        np.where(m.priced_at_dispatch, slack, 0),
        limits.names,
        "has a shadow price, but is {} MW inside its limit",
        margin_mw(m),
    )
    return costs[:, times]


def overload_steps(m: Market) -> Failures:
    """With stepped pricing, a limit that is overloaded is worth at least the step that its overload is on."""
    rules, rows, binding = m.settings.pricing, m["relaxations"], m["binding_constraints"]
    if not (rules.overload_steps and m.priced_at_dispatch):
        return
    # A day's real time may have cleared under the lower cap.
    is_capped = m.real_time and m.settings.ordc.margin_threshold is not None
    cap = min(rules.price_cap, m.settings.ordc.low_cap) if is_capped else rules.price_cap
    for kind, in_case in (
        ("branch", pl.col("contingency").is_null()),
        ("contingency", pl.col("contingency").is_not_null()),
    ):
        worst = rows.filter(kind=kind).group_by("element", "interval_start").agg(pl.max("mw"))
        total = binding.filter(in_case).group_by("element", "interval_start").agg(pl.sum("shadow_price"))
        names = worst["element"].unique().sort().to_list()
        over = m.array(worst, "element", names, "mw")
        due = np.full(over.shape, cap)
        for mw, price in reversed(rules.overload_steps):
            due[over <= mw + EPSILON_MW] = min(price, cap)
        # The pricing run's epsilons elsewhere can do away with an overload that is hardly larger than they are.
        lacking = (due - m.array(total, "element", names, "shadow_price")) * (over > 100 * EPSILON_MW)
        yield from m.report(lacking, names, "is overloaded, but its shadow price is {} below its step's", DOLLARS)


CHECKS = (parts, explained, overload_steps)
