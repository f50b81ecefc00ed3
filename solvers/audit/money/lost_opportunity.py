"""Payments for lost opportunity. A resource's best day-ahead profit is taken as the market stored it."""

import numpy as np

from data.kinds import Trait
from data.settings.reserve_rules import has_adders
from solvers.audit.money import uplift
from solvers.audit.money.books import Books, Party
from solvers.audit.money.day import Day
from solvers.audit.money.grid import DAY, HOURS, MINUTES, Laid
from solvers.audit.money.units import Fleet

CHARGES = ("da_lost_opportunity", "rt_lost_opportunity", "lost_opportunity_cost")


def recompute(day: Day, books: Books) -> None:
    if day.rules.lost_opportunity in ("day-ahead", "both"):
        _day_ahead(day, books)
    if day.rules.lost_opportunity in ("real-time", "both") and day.rtd.is_run:
        _real_time(day, books)


def _day_ahead(day: Day, books: Books) -> None:
    stage, unpaid = (
        day.stages.committing,
        day.is_demand | day.is_virtual | day.among(day.case["hydro_plants"]["resource"]),
    )
    sites = {
        plant or owner.resource: owner.participant
        for owner, plant, is_unpaid in zip(day.owners, day.resources["plant"], unpaid[:, 0], strict=True)
        if not is_unpaid
    }
    for name, profit, best in day.rows("opportunity_costs", stage.name)["resource", "profit", "best_profit"].rows():
        if name in sites:
            books.owe_once(
                "da_lost_opportunity", [Party(sites[name], name)], np.array([-max(best - max(profit, 0), 0)])
            )
    cost = -books.collected("da_lost_opportunity")
    books.share("lost_opportunity_cost", cost, DAY, uplift.scheduled_demand(day, stage), "DA")


def _real_time(day: Day, books: Books) -> None:
    fleet, dispatch, price = Fleet(day), day.scheduled(day.rtd), day.price(day.rtd)
    if has_adders(day.case.settings):
        adder = Laid(day.rows("ordc_prices", day.rtd.name), "market", [day.rtd.name], day.intervals)("on_line_price")
        price = price - day.averaged(day.rtd, adder)
    room = day.available(day.rtd) - day.held(day.products.upward)
    running = (day.scheduled(day.rtd, "committed") > 0) & ~day.metered_off
    kept = day.among(day.case["hydro_plants"]["resource"]) | day.among(day.case["use_limits"]["resource"])
    lost, step = np.zeros(day.shape), day.rtd.interval_minutes // MINUTES
    for n in np.flatnonzero(day.having(Trait.GENERATES) & ~kept).tolist():
        row = day.resources.row(n, named=True)
        if row["max_daily_mwh"] is not None or row["connection"] is not None:
            continue
        rates = [
            row["ramp_mw_per_minute"],
            *day.case["ramp_rates"].filter(resource=row["resource"])["ramp_mw_per_minute"],
        ]
        most = room[n].copy()
        if given := [rate for rate in rates if rate is not None]:
            ramped = np.maximum(dispatch[n, :-step], day.minimum(day.rtd)[n, step:]) + min(given) * step * MINUTES
            most = np.minimum(most, np.append(np.zeros(step), ramped))
        t, low, high, bid = fleet.steps(day.fmm, n)
        made = np.maximum(dispatch[n], day.meter[n])[t]
        mw, margin = np.clip(most[t], low, high) - np.clip(made, low, high), price[n, t] - bid
        lost[n] = np.bincount(t, mw * margin * ((mw > 1e-3) & (margin > 0.01)), len(most)) * running[n]
    books.owe("rt_lost_opportunity", day.owners, -lost * HOURS, carried=True)
    books.share("lost_opportunity_cost", -books.collected("rt_lost_opportunity"), DAY, None, "RT")
