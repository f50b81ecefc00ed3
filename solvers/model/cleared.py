"""What a run decided, read out of its solution. The last axis of every array is the interval."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from data.series import Flags, Floats
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.dispatch.limits import BASE_CASE
from solvers.model.families import water
from solvers.model.families.energy import Ladder, idle_cost
from solvers.model.families.requirements import is_elastic
from solvers.model.problem.run import Run

_SEEN_MW = 1e-3
_SEEN_PRICE = 1e-3
_SEEN_SHARE = 1e-9


@dataclass(frozen=True)
class Solve:
    market: str
    run_at: datetime
    status: str
    objective: float
    bound: float
    gap: float
    seconds: float
    hull_gap: float | None


@dataclass(frozen=True)
class Binding:
    interval: int
    element: str
    contingency: str | None
    flow_mw: float
    limit_mw: float
    shadow_price: float
    direction: int
    shift_factors: Floats | None
    """By bus, in the binding direction, against the load served; None for a limit that is in no bus's price."""


@dataclass(frozen=True)
class Relaxation:
    interval: int
    kind: str
    element: str
    contingency: str | None
    mw: float


@dataclass(frozen=True)
class Outcome:
    mw: Floats
    on: Flags
    share: Floats
    """How much of it is on: 0 or 1, unless the stage commits shares."""
    above: Floats
    soc: Floats
    step_mw: Floats
    cut_mw: Floats
    start_cost: Floats
    min_load_cost: Floats
    energy_cost: Floats
    bought: Floats
    held: Floats
    award_price: Floats
    region_price: Floats
    region_part: Floats
    """The part of `region_price` that the region's own requirements give."""
    energy: Floats
    """This and the next two are the parts of each bus's price."""
    congestion: Floats
    loss: Floats
    flows: Floats
    controls: Floats
    """By line in `grid.controlled`."""
    water: Floats
    """By quantity (see `solvers.model.problem.rivers`) and reservoir."""

    @property
    def lmp(self) -> Floats:
        return self.energy + self.congestion + self.loss


@dataclass(frozen=True)
class Priced:
    """The dispatch that prices come from, where it is not the schedule."""

    outcome: Outcome
    x: Floats
    share: Floats
    """How much of each resource is on, or of demand response that was called."""
    slack_value: float
    """$/h: what the pricing run's probe and the network's relaxations are worth in it."""


@dataclass(frozen=True)
class Cleared:
    solve: Solve
    outcome: Outcome
    bindings: list[Binding]
    relaxations: list[Relaxation]
    loss_points: Floats | None
    """For the next run."""
    x: Floats
    """The schedule, by column of the compiled model."""
    slack_value: float
    """$/h: the network's relaxations, at their pricing values."""
    priced: Priced | None = None
    ex_post: "Cleared | None" = None
    """The same with the prices to publish, where meters change them. No decision may read it."""
    deployment_price: Floats | None = None
    """By bus: how much higher the energy price would be, had the operator's units no minimum."""
    step_prices: Floats | None = None
    """By column of the compiled model: the most that stepped pricing leaves of its pricing value."""
    unstepped_lmp: Floats | None = None
    """Only where stepped pricing lowered a pricing value."""
    ruled: Run | None = None
    """The run as it was last cleared, only where the rules on ramps changed it."""

    @property
    def scarcity_lmp(self) -> Floats:
        """The prices that tell an operator where supply is short, however little it is."""
        return self.outcome.lmp if self.unstepped_lmp is None else self.unstepped_lmp


def read_outcome(
    dispatch: Dispatch, steps: Ladder, x: Floats, duals: Floats, scheduled_mw: Floats | None = None
) -> tuple[Outcome, list[Binding]]:
    """Prices are split around the load served: that of `scheduled_mw`, where `x` is only the dispatch behind them."""
    run, net, columns = dispatch.run, dispatch.injections, dispatch.program.columns
    fleet, hours = run.system.fleet, run.intervals.hours
    mw, share = net.mw(x), np.where(fleet.is_unit[:, None], x[columns["is_on"]], 1)
    share = _shares(share) if run.stage.commits_shares else np.where(share > 0.5, 1.0, 0.0)
    served = net.slack_for(-(mw if scheduled_mw is None else scheduled_mw) * fleet.is_load[:, None])
    congestion, loss = net.bus_prices(dispatch.limits.parts, duals), net.bus_prices(dispatch.losses.parts, duals)
    lmp = net.bus_prices([net.balance], duals) + congestion + loss
    flows = net.flows(x)

    def spent(*names: str) -> Floats:
        parts = (dispatch.program.cost[columns[name]] * x[columns[name]] for name in names)
        return sum((part.sum(axis=1) if part.ndim > 2 else part for part in parts), np.zeros(mw.shape)) * hours

    start_cost = spent("starts", "warm_start", "stops")
    for move, cost in zip(
        fleet.transitions, dispatch.program.cost[columns["moves"]] * x[columns["moves"]], strict=True
    ):
        start_cost[move.target] += cost * hours
    row_duals = duals[dispatch.lp.row_place]
    award_price, region_part = _reserve_prices(dispatch, duals)
    outcome = Outcome(
        mw=mw,
        on=share > 0,
        share=share,
        above=x[columns["above"]],
        soc=x[columns["soc"]],
        step_mw=x[columns["step"]],
        cut_mw=x[columns["cut"]],
        start_cost=start_cost,
        min_load_cost=run.commitment_bids.min_load_cost * share * hours + spent("is_pumping"),
        energy_cost=(fleet.sign[:, None] * (x[columns["step"]] * steps.price).sum(1) - idle_cost(run, steps)) * hours,
        bought=x[columns["bought"]],
        held=x[columns["held"]],
        award_price=award_price,
        region_price=np.tensordot(run.system.encloses.T, region_part, 1),
        region_part=region_part,
        energy=net.mean(lmp, served),
        congestion=congestion - net.mean(congestion, served),
        loss=loss - net.mean(loss, served),
        flows=flows,
        controls=x[net.control],
        water=water.read(dispatch.program, run, x, row_duals),
    )
    return outcome, _bindings(dispatch, x, flows, duals, served) + _connections(dispatch, x, row_duals)


def _shares(values: Floats) -> Floats:
    """Without the solver's noise around 0 and 1."""
    return np.where(values < _SEEN_SHARE, 0, np.where(values > 1 - _SEEN_SHARE, 1, values))


def _reserve_prices(dispatch: Dispatch, duals: Floats) -> tuple[Floats, Floats]:
    """By resource: the requirements that an award meets, less the intertie that it comes over. Then each region's."""
    system, products = dispatch.run.system, dispatch.run.system.products
    rules, regulation = system.settings.regulation, products.regulation
    needed, capped = (duals[dispatch.lp.row_place[dispatch.program.rows[name]]] for name in ("requirement", "maximum"))
    if rules.symmetric:
        # Only the sum of the two is determined.
        needed[:, regulation] = needed[:, regulation].mean(axis=1, keepdims=True)
    shadow = np.einsum("pq,gpt->gqt", products.meets, needed + capped)
    prices = np.tensordot(system.in_region.T, shadow, 1)
    if rules.performance:
        beyond = (dispatch.run.reserves.effect - 1)[:, None, None]
        prices[:, regulation] += beyond * np.tensordot(system.in_region.T, needed[:, regulation], 1)
    if len(importers := np.flatnonzero(system.intertie >= 0)):
        tie = duals[dispatch.lp.row_place[dispatch.program.rows["intertie_reserves"]]]
        for limit, row in dispatch.limits.stated.items():
            if limit.contingency == BASE_CASE and limit.direction > 0:
                tie[limit.monitor, limit.interval] += duals[row]
        prices[importers[:, None], products.operating_up] += tie[system.intertie[importers], None]
    return prices, shadow


def _bindings(dispatch: Dispatch, x: Floats, flows: Floats, duals: Floats, served: Floats) -> list[Binding]:
    net, limits, grid = dispatch.injections, dispatch.limits, dispatch.injections.grid
    factors = (by_bus for part in limits.parts for by_bus in part.by_bus)
    found = []
    for (limit, row), by_bus in zip(limits.stated.items(), factors, strict=True):
        if duals[row] < -_SEEN_PRICE:
            t, lost = limit.interval, limit.contingency
            found.append(
                Binding(
                    t,
                    grid.monitors[limit.monitor],
                    None if lost == BASE_CASE else grid.contingency_names[lost],
                    limit.direction * (limits.loading(limit, x, flows) - limits.kept_free(limit, x)),
                    limits.rating(limit),
                    -duals[row],
                    limit.direction,
                    by_bus - net.topology[t].mean(by_bus, served[:, t]),
                )
            )
    # A DC line at its limit separates prices through the AC limits, or the islands' balances, around it.
    value = dispatch.lp.reduced_costs()[net.control] * dispatch.run.ratings.in_service[grid.controlled]
    for index, t in np.argwhere(grid.is_dc[grid.controlled, None] & (np.abs(value) > _SEEN_PRICE)).tolist():
        name, mw, way = grid.lines[grid.controlled[index]], x[net.control[index, t]], -int(np.sign(value[index, t]))
        found.append(Binding(t, name, None, mw, abs(mw), abs(value[index, t]), way, None))
    return found


def _connections(dispatch: Dispatch, x: Floats, row_duals: Floats) -> list[Binding]:
    fleet, found = dispatch.run.system.fleet, []
    excess = x[dispatch.program.columns["connection_excess"]]
    for name, limits, way in (
        ("injection_limit", fleet.connection_mw, 1),
        ("withdrawal_limit", fleet.withdrawal_mw, -1),
    ):
        shadow = -row_duals[dispatch.program.rows[name]]
        for c, t in np.argwhere(shadow > _SEEN_PRICE).tolist():
            flow = way * (limits[c] + excess[c, t])
            found.append(Binding(t, fleet.connections[c], None, flow, limits[c], shadow[c, t], way, None))
    return found


def _below_first_step(dispatch: Dispatch, x: Floats) -> Floats:
    system, curve_mw, columns = dispatch.run.system, dispatch.run.reserves.curve_mw, dispatch.program.columns
    if not len(system.zones.region):
        return np.maximum(x[columns["forgone"]].sum(axis=2) - curve_mw[:, :, 1:].sum(axis=2), 0)
    # A zone's load may have stood in for the steps that were not bought.
    met = np.einsum("pq,gqt->gpt", system.products.meets, x[columns["provided"]]) + x[columns["import_room"]][:, None]
    return np.maximum(curve_mw[:, :, 0] - met, 0)


def _above_ceiling(run: Run, steps: Ladder) -> Floats:
    """MW of self-schedules that the run never saw: an operator's maximum, or a stop to come, keeps the unit lower."""
    wanted = np.minimum(run.offers.self_mw, run.available) - run.pmin_mw
    return np.where(np.isfinite(run.ceiling), np.nan_to_num(wanted - steps.base), 0)


def _lost_while_off(run: Run, outcome: Outcome) -> Floats:
    """MW of self-schedules whose unit could not be on, beyond their cuts, which begin above the minimum."""
    wanted = np.nan_to_num(np.minimum(run.offers.self_mw, run.available))
    counts = run.system.fleet.is_unit[:, None] & (run.available >= run.pmin_mw) & (not run.stage.is_residual)
    return np.where(counts, wanted - np.abs(outcome.mw) - outcome.cut_mw, 0)


def read_relaxations(dispatch: Dispatch, steps: Ladder, x: Floats, outcome: Outcome) -> list[Relaxation]:
    system, net, grid = dispatch.run.system, dispatch.injections, dispatch.injections.grid
    found: dict[tuple[int, str, str, str | None], float] = {}

    def note(t: int, kind: str, element: str, mw: float, contingency: str | None = None) -> None:
        found[t, kind, element, contingency] = found.get((t, kind, element, contingency), 0) + mw

    for relaxable in dispatch.program.relaxables:
        used = x[relaxable.columns] if relaxable.columns.ndim == 2 else x[relaxable.columns].sum(axis=1)
        for i, t in np.argwhere(used > _SEEN_MW).tolist():
            note(t, relaxable.kinds[i], relaxable.elements[i], used[i, t])
    held_back = np.where(outcome.on, _above_ceiling(dispatch.run, steps), _lost_while_off(dispatch.run, outcome))
    for r, t in np.argwhere(held_back > _SEEN_MW).tolist():
        note(t, "self_schedule", system.fleet.names[r], held_back[r, t])
    # A curve's first step is the requirement itself.
    shortfall = (
        x[dispatch.program.columns["shortfall"]] + _below_first_step(dispatch, x) * is_elastic(system)[:, :, None]
    )
    for g, p, t in np.argwhere(shortfall > _SEEN_MW).tolist():
        note(t, "reserve", f"{system.regions[g]}/{system.products.names[p]}", shortfall[g, p, t])
    for kind, used in (("surplus", x[net.surplus]), ("shortage", x[net.shortage])):
        for island, t in np.argwhere(used > _SEEN_MW).tolist():
            topology = net.topology[t]
            name = grid.buses[topology.first_bus[island]] if topology.island_count > 1 else "system"
            note(t, kind, name, used[island, t])
    if dispatch.limits.any_relaxed(x):
        over = dispatch.limits.loadings(x, outcome.flows, 1)
        for monitor, lost, t, mw in zip(over.monitor, over.contingency, over.interval, over.excess, strict=True):
            if mw > _SEEN_MW and lost == BASE_CASE:
                note(int(t), "branch", grid.monitors[monitor], mw)
            elif mw > _SEEN_MW:
                note(int(t), "contingency", grid.monitors[monitor], mw, grid.contingency_names[lost])
    return [Relaxation(*key, float(mw)) for key, mw in found.items()]
