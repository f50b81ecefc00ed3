"""Equal bids at one location share a tie pro rata."""

import numpy as np

from data.series import Ints
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.matrix.program import NUDGE


def share_ties(dispatch: Dispatch) -> None:
    """Shares of units stay as they are meanwhile. The pricing run frees them again, and goes on from the same basis."""
    lp, on = dispatch.lp, dispatch.program.columns["is_on"].ravel()
    if not (dispatch.run.stage.commits_shares and len(on := on[lp.is_live(on)])):
        _share(dispatch)
        return
    basis, bounds = lp.basis(), (lp.lower[on], lp.upper[on])
    lp.set_bounds(on, lp.x[on], lp.x[on])
    _share(dispatch)
    lp.set_bounds(on, *bounds)
    lp.start_from(basis)


def _share(dispatch: Dispatch) -> None:
    system, fleet, columns = dispatch.run.system, dispatch.run.system.fleet, dispatch.program.columns
    # Load is shed alike everywhere, as far as the network allows.
    _level(dispatch, np.where(fleet.is_load, 0, -1), columns["cut"][:, None], moves_flows=True)
    side = 2 * system.location + (fleet.sign > 0)
    # A nomogram that names a resource sets it apart from the others at its location.
    alike = (np.bincount(side)[side] > 1) & ~np.isin(fleet.names, [name for _, name, _ in system.grid.resource_terms])
    offers = np.hstack([columns["cut"][:, None], columns["step"]])
    _level(dispatch, np.where(alike & (fleet.pmin >= 0) & ~fleet.is_configuration, side, -1), offers, moves_flows=False)
    for product in (*system.products.operating_up, *system.products.operating_down):
        if (
            not dispatch.run.stage.deploys_reserves
            and (sellers := alike & system.sells[:, product] & (system.intertie < 0)).any()
        ):
            _level(dispatch, np.where(sellers, side, -1), columns["bought"][:, [product]], moves_flows=False)


def _level(dispatch: Dispatch, group: Ints, offers: Ints, *, moves_flows: bool) -> None:
    """Move tied columns towards their share, as far as ramps and awards allow, keeping each tie's total."""
    lp, x = dispatch.lp, dispatch.lp.x
    columns, tie = _ties(dispatch, group, offers)
    if not len(columns):
        return
    width, total = lp.upper[columns], np.bincount(tie, x[columns])
    target = width * (total / np.bincount(tie, width))[tie]
    uneven = np.bincount(tie, np.abs(x[columns] - target)) > 1e-5
    if not uneven.any():
        return
    moved = uneven[tie]
    columns, target, width, tie = columns[moved], target[moved], width[moved], tie[moved]
    tie, total = np.cumsum(uneven)[tie] - 1, total[uneven]
    members = np.zeros((len(total), np.bincount(tie).max()), dtype=np.int64)
    members[tie, np.arange(len(tie)) - np.searchsorted(tie, tie)] = columns
    rows = lp.add_rows(members, np.ones(members.shape), total, total)
    cost = (lp.cost + lp.nudge)[columns]
    lp.set_bounds(columns, np.minimum(x[columns], target), np.maximum(x[columns], target))
    lp.set_costs(columns, cost + 50 * NUDGE * np.sign(x[columns] - target))
    # At one location nothing else needs to move, so flows and losses stand.
    others = columns[:0] if moves_flows else _others(dispatch, columns)
    bounds = lp.lower[others], lp.upper[others]
    lp.set_bounds(others, x[others], x[others])
    if dispatch.run.stage.commits_shares:
        # So little is left free that presolve is far quicker than pivoting through all that is fixed.
        lp.restart()
    if not (dispatch.settles() if moves_flows else lp.solve()) or not dispatch.respects_modes():
        lp.x = np.pad(x, (0, len(lp.lower) - len(x)))
    lp.set_bounds(others, *bounds)
    lp.set_bounds(columns, 0, width)
    lp.set_costs(columns, cost)
    lp.set_rows(rows, -np.inf, np.inf)


def _others(dispatch: Dispatch, tied: Ints) -> Ints:
    """Columns with which a resource outside the ties could move in a binding interval."""
    columns, binding = dispatch.program.columns, dispatch.run.binding
    parts = [columns["step"][..., :binding], columns["cut"][:, :binding], dispatch.injections.control[:, :binding]]
    return np.setdiff1d(np.concatenate([part.ravel() for part in parts]), tied)


def _ties(dispatch: Dispatch, group: Ints, offers: Ints) -> tuple[Ints, Ints]:
    """Columns that have the same group, interval and cost as another resource's, sorted, and the tie of each."""
    lp, binding, members = dispatch.lp, dispatch.run.binding, np.flatnonzero(group >= 0)
    on = ~dispatch.run.system.fleet.is_unit[:, None] | (lp.x[dispatch.program.columns["is_on"]] > 1 - 1e-5)
    stacked = (offers * on[:, None])[members, :, :binding]
    member, _, t = np.nonzero(usable := lp.is_live(stacked))
    columns = stacked[usable]
    if not (lp.x[columns] > 1e-6).any():
        return columns[:0], columns[:0]
    keys = np.stack([np.round(lp.cost[columns] + lp.nudge[columns], 6), t, group[members[member]]])
    order = np.lexsort(keys)
    tie = np.cumsum(np.append(0, (np.diff(keys[:, order]) != 0).any(axis=0)))
    owner = member[order]
    several = np.bincount(tie, owner != owner[np.searchsorted(tie, tie)]) > 0
    return columns[order][several[tie]], (np.cumsum(several) - 1)[tie[several[tie]]]
