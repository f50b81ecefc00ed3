"""Who funds bid cost recovery."""

import numpy as np
import polars as pl

from data.kinds import Trait
from data.series import Floats
from data.stages import Stage
from solvers.audit.money.books import CENT, Books, Party
from solvers.audit.money.day import Day
from solvers.audit.money.grid import DAY, HOUR, HOURS, LEAST_MW, mean_over, per, positive
from solvers.audit.money.ruc import first_tier
from solvers.audit.money.units import runs_with

Sites = dict[Party, list[int]]
"""The resources behind each payment."""


def recompute(day: Day, books: Books, stage: Stage, charge: str, sites: Sites, losses: Floats) -> None:
    """Share out one settlement's payments. `losses` are its costs less revenue, in dollars by resource and interval."""
    rows = books.ledger.filter(charge=charge)
    rows = rows.filter(market=stage.name) if stage.is_intraday else rows
    paid = rows.group_by("participant", "resource").agg(-pl.sum("amount").cast(pl.Float64))
    payments = {Party(*site): dollars for *site, dollars in paid.iter_rows() if Party(*site) in sites and dollars > 0}
    cost, rounding = -float(rows["amount"].sum()), 0.0
    if day.rules.virtual_uplift and day.stages.ruc.is_residual and not stage.is_day_ahead:
        for_ruc, rounding = _for_ruc(
            day, books, stage, [(sites[site], each) for site, each in payments.items()], losses
        )
        cost -= for_ruc
    if not cost and not rounding:
        return
    component = stage.name if stage.is_intraday else stage.bids_for
    weights = scheduled_demand(day, stage) if stage.is_day_ahead else None
    if day.rules.uplift == "demand":
        books.share("uplift", books.at_start(cost), DAY, weights, component, books.at_start(rounding))
        return
    short = positive(mean_over(HOUR, losses[[n for site in payments for n in sites[site]]].sum(axis=0)))
    shares = short / (short.sum() or 1)
    weights = _forecast_errors(day, stage) if weights is None else weights
    books.share("uplift", cost * shares, HOUR, weights, component, rounding * shares + CENT * HOURS * (short > 0))


def reasons(day: Day, books: Books, stage: Stage, sites: Sites, losses: Floats) -> None:
    """Each payment in `uplift_reasons`, by what the runs of each reason lost."""
    market, found = stage.name if stage.is_intraday else stage.bids_for, dict[str, float]()
    causes = {"voltage": day.lay(day.case["voltage_commitments"]).present}
    if stage.is_real_time:
        causes["exceptional_dispatch"] = day.lay(day.case["exceptional_dispatches"]).present
    if day.stages.ruc.is_residual and not stage.is_day_ahead:
        causes["ruc"] = (day.scheduled(day.stages.ruc, "committed") > 0) & (day.scheduled(day.ifm, "committed") == 0)
    on, names = day.scheduled(stage, "committed") > 0, [*causes, "economic"]
    for site, units in sites.items():
        if (payment := losses[units].sum()) > 0:
            lost = np.zeros(len(names))
            for n in units:
                applies = [flags[n] | runs_with(on[n], flags[n]) for flags in causes.values()]
                lost += np.bincount(np.argmax([*applies, np.ones_like(on[n])], axis=0), losses[n], len(names))
            shares = payment * positive(lost) / positive(lost).sum()
            found |= {f"{site.resource}/{name}": share for name, share in zip(names, shares, strict=True)}
    rows = day.table("uplift_reasons").filter(pl.col("reason").is_in(names), market=market)
    stored = dict(rows.select(pl.format("{}/{}", "resource", "reason"), "amount").iter_rows())
    books.agree(f"{market} uplift by reason", stored, found, 2 * CENT + 1e-9 * sum(found.values()))


def _for_ruc(
    day: Day, books: Books, stage: Stage, payments: list[tuple[list[int], float]], losses: Floats
) -> tuple[float, float]:
    """The first tier's part of what was paid for the runs that RUC added, and how far rounding may move it."""
    ruc = day.stages.ruc
    by_ruc = (day.scheduled(ruc, "committed") > 0) & (day.scheduled(day.ifm, "committed") == 0)
    cost, during, on = 0.0, np.zeros(day.intervals.count, dtype=bool), day.scheduled(stage, "committed") > 0
    for units, payment in payments:
        theirs = np.array([runs_with(on[n], by_ruc[n]) for n in units])
        if (part := min(round(losses[units][theirs].sum(), 2), payment)) > 0:
            cost, during = cost + part, during | (theirs & by_ruc[units]).any(axis=0)
    change = (day.scheduled(ruc) - day.scheduled(day.ifm)) * day.having(Trait.COMMITTABLE)
    added = positive(change.sum(axis=0)) * during
    if added.max() <= LEAST_MW:
        return 0, 0
    # Each payment's part is rounded, then each hour's, then the first tier's share of that.
    rounding = CENT * (len(payments) + 1)
    theirs = first_tier(day, books, "uplift", ruc.name, cost * added / added.sum(), added, rounding)
    return theirs.sum(), CENT * (len(payments) + 1.5 * np.count_nonzero(per(HOUR, theirs)))


def scheduled_demand(day: Day, stage: Stage) -> Floats:
    demand = day.by_participant(-day.scheduled(stage) * day.is_demand)
    virtual = day.by_participant(-day.scheduled(day.ifm) * day.is_virtual)
    return demand + positive(virtual) * day.rules.virtual_uplift


def _forecast_errors(day: Day, stage: Stage) -> Floats:
    """By participant: load that rose and VER that fell since the schedule before. Curtailment is no fall."""
    if stage.is_real_time:
        more = -day.surprise(day.forward[-1])
    else:
        more = -day.sold(stage)
        lost = positive(day.scheduled(stage) + more - day.scheduled(stage, "available_mw"))
        more = np.where(day.is_ver, np.minimum(more, lost), more)
    return day.by_participant(positive(mean_over(HOUR, more)) * day.having(Trait.FORECAST))
