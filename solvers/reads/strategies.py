"""What the bidding strategies read: the day-ahead market's inputs, and earlier days' public results."""

from datetime import date

from data.case import Case
from solvers.reads import markets
from solvers.reads.declaration import Earlier
from solvers.reads.periods import days_before, yesterday

REAL_TIME_LAG_DAYS = 3
"""Real-time prices are seen up to this many days before. A backfill clears day-ahead markets two days early."""


def day_ahead_days(case: Case, day: date) -> list[date]:
    rules = case.settings.strategies
    return days_before(day, rules.history_days if rules.storage or rules.virtual or rules.own else 1)


def real_time_days(case: Case, day: date) -> list[date]:
    rules = case.settings.strategies
    return day_ahead_days(case, day)[: 1 - REAL_TIME_LAG_DAYS] if rules.virtual or rules.own else []


RESULTS = (
    *(read for read in markets.day_ahead_results() if read != markets.STRATEGY_BIDS),
    Earlier(("strategies",), ("strategy_memory",), yesterday, by_table=True),
    Earlier(("ifm",), ("lmp", "schedules"), day_ahead_days),
    Earlier(("fmm", "rtd"), ("lmp",), real_time_days, by_table=True),
)
