"""An independent check of stored results against the case. It shares no code with the engine that made them."""

from datetime import date

from data.case import Case
from data.catalogue.sessions import INTRADAY
from data.holidays import month_end
from data.results import Results
from data.stages import Stages
from data.strategy_bids import with_strategy_bids
from solvers.audit import (
    bid_rules,
    commitment,
    credit,
    dispatch,
    ledger,
    money,
    network,
    offers,
    output,
    price_flags,
    prices,
    reserves,
    scarcity,
    shares,
    spreads,
    storage,
    strategies,
    trajectories,
    use_limits,
    water,
)
from solvers.audit.completeness import incomplete
from solvers.audit.market import Market

_CHECKS = (
    *network.CHECKS,
    *output.CHECKS,
    *offers.CHECKS,
    *bid_rules.CHECKS,
    *commitment.CHECKS,
    *shares.CHECKS,
    *trajectories.CHECKS,
    *use_limits.CHECKS,
    *storage.CHECKS,
    *water.CHECKS,
    *spreads.CHECKS,
    *credit.CHECKS,
    *reserves.CHECKS,
    *scarcity.CHECKS,
    *prices.CHECKS,
    *dispatch.CHECKS,
)
_MONEY = {"settlement": money.of_the_day, "crr_balancing": money.of_rights, "month_close": money.of_the_close}


def audit(case: Case, day: date, results: Results, step: str, real_time_hours: int | None = None) -> list[str]:
    """What is wrong with a step's results for a day: a line for each rule broken, with its worst instance.

    `real_time_hours` says that real time was cleared for only the first hours of the day. `settlement` covers
    the whole ledger, with whatever `crr_balancing` and `month_close` have added to it.
    """
    case = case.in_force(day.replace(day=1), month_end(day)) if step == "month_close" else case.in_force(day)
    if step == "strategies":
        return list(strategies.failures(case, day, results))
    if step == "price_validation":
        return list(price_flags.failures(case, day, results))
    if step not in ("crr_balancing", "month_close"):
        case = with_strategy_bids(case, day, results)
    if step in _MONEY:
        posted = month_end(day) if step == "month_close" else day
        return [*ledger.failures(posted, results), *_MONEY[step](case, day, results)]
    names = _markets_of(case, day, results, step)
    markets = (scarcity.before_adders(case, day, results, name, real_time_hours) for name in names)
    return [failure for market in markets for failure in _failures(market)]


def _markets_of(case: Case, day: date, results: Results, step: str) -> list[str]:
    """The markets that a step clears. A RUC that comes before the IFM is in the IFM's step."""
    stages = Stages(case.settings)
    cleared = {
        "mpm": [stages.mpm],
        "ifm": [stages.ifm] if stages.ruc.is_residual else [stages.ruc, stages.ifm],
        "ruc": [stages.ruc] if stages.ruc.is_residual else [],
        "fmm": [stages.fmm],
        "rtd": [stages.rtd],
    }
    ran = set(results.read("solves", day)["market"].unique()) if step == "fmm" else set()
    return [
        *(name for name in INTRADAY if name in ran),
        *(stage.name for stage in cleared.get(step, []) if stage.is_run),
    ]


def _failures(market: Market) -> list[str]:
    return list(incomplete(market)) or [failure for check in _CHECKS for failure in check(market)]
