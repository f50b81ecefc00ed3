"""Who funds bid cost recovery."""

import numpy as np

from data.kinds import Trait
from data.series import Flags, Floats, Ints
from data.stages import Stage
from solvers.cents import split
from solvers.settlement.clock import HOUR, NOISE_MW, averaged, firsts, summed
from solvers.settlement.day import Day
from solvers.settlement.earnings import recovered_in
from solvers.settlement.ledger import Charge, Ledger
from solvers.settlement.ruc import charge_first_tier


def fund_uplift(day: Day, ledger: Ledger, stage: Stage, collected: Ints, shortfall: Floats) -> None:
    """By causation, the payments go to the hours in which their units fell short, as Herrero (C.17)."""
    recovery = recovered_in(stage)
    if day.rules.uplift == "demand":
        weights = scheduled_demand(day) if stage.is_day_ahead else None
        ledger.allocate(Charge("uplift", component=recovery), collected, weights)
    else:
        weights = scheduled_demand(day) if stage.is_day_ahead else _called_for(day, stage)
        ledger.allocate(Charge("uplift", HOUR, recovery), _over_hours(collected.sum(), shortfall), weights)


def fund_ruc_starts(day: Day, ledger: Ledger, collected: int, committed: Flags) -> int:
    """Charge RUC's first tier its share of what RUC's units were paid (ECCO 10.4). Returns the cents handed on.

    `committed` marks the ticks in which RUC had any of those units on. What RUC had to add there is net, so that a
    unit's minimum time, in which others only make room for it, dilutes no one's share.
    """
    change = (day.standing("schedules", day.stages.ruc)["mw"] - day.ifm["mw"]) * day.having(Trait.COMMITTABLE)
    added_mw = change.sum(axis=0).clip(min=0) * committed
    if not collected or added_mw.max() <= NOISE_MW:
        return 0
    charge = Charge("uplift", HOUR, day.stages.ruc.name)
    return int(charge_first_tier(day, ledger, charge, _over_hours(collected, added_mw), added_mw).sum())


def _over_hours(cents: int, weights: Floats) -> Ints:
    """A day's cents, in the first tick of each hour, by the hours' positive weights."""
    by_hour = np.zeros(len(weights), dtype=np.int64)
    by_hour[firsts(len(weights), HOUR)] = split(np.array([cents]), summed(weights, HOUR).clip(min=0)[:, None])[:, 0]
    return by_hour


def scheduled_demand(day: Day) -> Floats:
    scheduled = day.by_participant(-day.positions[day.stages.committing] * day.is_demand)
    if not day.rules.virtual_uplift:
        return scheduled
    return scheduled + day.by_participant(-day.ifm["mw"] * day.is_virtual).clip(min=0)


def _called_for(day: Day, stage: Stage) -> Floats:
    """By participant: load above the schedule before, and VER that fell below it."""
    if stage.is_real_time:
        more = -day.unexpected_mw(day.ahead)
    else:
        before, after = day.schedules[day.before(stage)], day.schedules[stage]
        more = before["mw"] - after["mw"]
        # Curtailment is the market's doing, not the forecast's.
        more = np.where(day.is_ver, np.minimum(more, (before["mw"] - after["available_mw"]).clip(min=0)), more)
    return day.by_participant(averaged(more, HOUR).clip(min=0) * day.having(Trait.FORECAST))
