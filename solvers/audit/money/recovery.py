"""Bid cost recovery, unit by unit: each settlement's costs less its revenue over the day."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from data.hybrids import hybrid_parts
from data.series import Floats
from data.stages import Stage
from solvers.audit.money import uplift
from solvers.audit.money.books import Books, Party
from solvers.audit.money.day import Day
from solvers.audit.money.grid import HOURS, LEAST_MW, over, positive
from solvers.audit.money.units import Fleet, Unit, runs, runs_with

CHARGES = ("da_bid_cost_recovery", "id_bid_cost_recovery", "rt_bid_cost_recovery", "uplift")


class Account(NamedTuple):
    """In $/h by interval."""

    min_load: Floats
    energy: Floats
    revenue: Floats

    @property
    def loss(self) -> Floats:
        return self.min_load + self.energy - self.revenue


def recompute(day: Day, books: Books) -> None:
    markets = [*(stage for stage in day.forward if stage.commits), day.rtd]
    margins = {stage: np.zeros(day.shape) for stage in markets}
    for stage, margin in day.margins.items():
        ahead = stage.is_day_ahead and not stage.is_residual
        margins[markets[0] if ahead else stage if stage in markets else day.rtd] += margin

    losses = {stage: np.zeros(day.shape) for stage in markets}
    for unit in Fleet(day).units():
        for stage, loss in _losses(unit, markets, {stage: each[unit.n] for stage, each in margins.items()}).items():
            losses[stage][unit.n] = loss * HOURS

    # A plant's configurations are netted, and so are a hybrid's parts.
    whole = dict(hybrid_parts(day.case).select("resource", "hybrid").iter_rows())
    sites: dict[Party, list[int]] = defaultdict(list)
    for n, (owner, plant) in enumerate(zip(day.owners, day.resources["plant"], strict=True)):
        sites[Party(owner.participant, plant or whole.get(owner.resource, owner.resource))].append(n)
    for stage, loss in losses.items():
        charge = f"{'id' if stage.is_intraday else stage.bids_for.lower()}_bid_cost_recovery"
        owed = np.array([max(loss[units].sum(), 0) for units in sites.values()])
        books.owe_once(charge, list(sites), -owed)
        uplift.recompute(day, books, stage, charge, sites, loss)
        uplift.reasons(day, books, stage, sites, loss)


def _losses(unit: Unit, markets: list[Stage], margins: dict[Stage, Floats]) -> dict[Stage, Floats]:
    """In $/h, by the market that ends each settlement."""
    first, last = markets[0], markets[-2]
    accounts = [_day_ahead(unit, first), *(_intraday(unit, *pair) for pair in pairwise(markets[:-1]))]
    accounts.append(_real_time(unit, last))
    min_load, energy, revenue = np.stack(accounts, axis=1) * [unit.counts(stage) for stage in markets]
    if unit.day.rules.eligible_costs == "incurred":
        min_load, energy, starts = _as_incurred(min_load), _as_incurred(energy), _incurred_starts(unit, markets)
    else:
        starts = np.diff([unit.starts(stage) for stage in markets[:-1]], axis=0, prepend=0)
        planned = unit.starts(last) * ~runs_with(unit.on(last), unit.own_in_real_time) * (not unit.is_block)
        starts = np.vstack([starts, unit.starts(markets[-1]) - planned])
    # What its own outage makes it lose on reserves is not recovered.
    derated = unit.forced_off | (unit.most + LEAST_MW < unit.day.available(first)[unit.n])
    losses = {}
    for stage, loss in zip(markets, starts + min_load + energy - revenue, strict=True):
        margin = margins[stage] if stage is first else np.where(derated, positive(margins[stage]), margins[stage])
        losses[stage] = loss - margin * unit.counts(stage)
    return losses


def _lesser(scheduled: Account, delivered: Account) -> Floats:
    """Failing in a profitable interval never raises the payment."""
    return np.where(delivered.loss < scheduled.loss, delivered, scheduled)


def _undelivered(unit: Unit, mw: Floats) -> Floats:
    """Of a schedule, what RTD asked for too and the meter does not show."""
    return positive(np.minimum(mw, unit.dispatch) - positive(unit.meter))


def _day_ahead(unit: Unit, stage: Stage) -> Floats:
    """Where RUC runs first, the IFM's MW earn the IFM's price, and the rest of RUC's schedule earns RUC's."""
    ifm, mw, price = unit.day.ifm, unit.mw(stage), unit.price(stage)
    revenue = unit.mw(ifm) * unit.price(ifm) + (mw - unit.mw(ifm)) * price
    made = np.minimum(mw, unit.available) * ~unit.forced_off
    made = made - _undelivered(unit, made)
    min_load, energy = unit.cost(stage, "min_load_cost"), unit.cost(stage, "energy_cost")
    return _lesser(
        Account(min_load, unit.energy_cost(energy, unit.above_minimum(stage, mw) * price), revenue),
        Account(
            min_load * unit.share_of_minimum(stage, made) * ~unit.forced_off,
            unit.energy_cost(energy + unit.bid_cost(stage, mw, made), unit.above_minimum(stage, made) * price),
            made * price + (revenue - mw * price) * over(made, mw, 1),
        ),
    )


def _intraday(unit: Unit, before: Stage, stage: Stage) -> Floats:
    """The change from the market before, on the IFM's bids, as far as outages left the unit able to make it."""
    start, end = (np.minimum(unit.mw(each), unit.available) * ~unit.forced_off for each in (before, stage))
    min_load = (unit.cost(stage, "min_load_cost") - unit.cost(before, "min_load_cost")) * ~unit.forced_off

    def moved_to(mw: Floats, min_load: Floats) -> Account:
        earned = (unit.above_minimum(stage, mw) - unit.above_minimum(stage, start)) * unit.price(stage)
        energy = unit.energy_cost(unit.bid_cost(unit.day.ifm, start, mw), earned)
        return Account(min_load, energy, (mw - start) * unit.price(stage))

    made = end - np.minimum(_undelivered(unit, end), positive(end - start))
    return _lesser(
        moved_to(end, min_load), moved_to(made, np.minimum(min_load, min_load * unit.share_of_minimum(stage, made)))
    )


def _real_time(unit: Unit, last: Stage) -> Floats:
    """The change from the last forward schedule, on the real-time bid."""
    day = unit.day
    able = [np.minimum(unit.mw(stage), unit.most) * ~unit.forced_off for stage in (last, *day.real_time[:-1])]
    path, prices = np.array([*able, unit.dispatch]), [unit.price(stage) for stage in day.real_time]
    above = [unit.above_minimum(stage, mw) for stage, mw in zip((last, *day.real_time), path, strict=True)]
    revenue, earned = ((np.diff(mw, axis=0) * prices).sum(axis=0) for mw in (path, above))
    min_load = unit.cost(day.rtd, "min_load_cost") - unit.cost(last, "min_load_cost") * ~unit.forced_off
    start = path[0]
    made = np.median([start, unit.meter, unit.dispatch], axis=0)
    share = over(made - start, unit.dispatch - start, 1)
    # Between the two markets' minimums, one counts MW as energy and the other in its minimum-load cost.
    was, now = (np.minimum(start, day.minimum(stage)[unit.n]) for stage in (last, day.rtd))
    recounted = unit.bid_cost(day.fmm, now, was) - unit.bid_cost(day.ifm, was, now) - unit.scaled_cost(last, start)
    return _lesser(
        Account(min_load, unit.energy_cost(unit.scaled_cost(day.rtd, unit.dispatch) + recounted, earned), revenue),
        Account(
            np.minimum(min_load, min_load * unit.share_of_minimum(day.rtd, unit.meter)),
            unit.energy_cost(unit.scaled_cost(day.rtd, made) + recounted, earned * share),
            revenue * share,
        ),
    )


def _as_incurred(changes: Floats) -> Floats:
    """By settlement. Each counts the cost so far, up to what real time ends with, less what those before counted."""
    counted, so_far, found = 0, 0, []
    for change in changes:
        so_far = so_far + change
        found.append(np.minimum(so_far, changes.sum(axis=0)) - counted)
        counted = counted + found[-1]
    return np.array(found)


def _incurred_starts(unit: Unit, markets: list[Stage]) -> Floats:
    """A start that real time makes counts in the first settlement that has its run, spread over that run."""
    found, real = np.zeros((len(markets), len(unit.meter))), unit.on(markets[-1])
    planned, paid_for = np.zeros((2, len(real)), dtype=bool)
    for spread, stage in zip(found, markets, strict=True):
        on, costs = unit.on(stage), unit.starts(stage)
        if stage.is_real_time:
            # A stop before the day's first run belongs to none.
            spread += costs * ~np.logical_or.accumulate(on)
        for run in runs(on):
            made = np.flatnonzero((on & real)[run])
            if len(made) and not (on & (paid_for if stage.is_real_time else planned))[run].any():
                cost = costs[run].sum()
                spread[run] = cost * on[run] / on[run].sum()
                # An intraday market may only have found the unit on, after real time started it.
                planned[run] |= on[run] & (stage.is_day_ahead or cost > 0)
                # A planned start stands for one real start. A restart within its run is real time's.
                paid_for[run.start + made[0]] |= cost > 0
    return found
