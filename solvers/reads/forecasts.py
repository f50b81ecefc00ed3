"""What the forecast steps read, and what a market depends on through their results."""

from datetime import date, datetime, timedelta

import polars as pl

from data import summaries
from data.case import Case
from data.settings import Settings
from data.stages import HOURLY_INTERVALS, Stages
from solvers.forecast.series import HISTORY_DAYS
from solvers.forecast.timetable import day_ahead_horizon
from solvers.reads.declaration import CaseReads, During, Picked, Rows, Summary
from solvers.reads.periods import edges, of_the_day, overlapping

STAGE_SETTINGS = (
    "day_ahead",
    "ruc",
    "real_time",
    "reserves.five_minute",
    "reserves.reoptimise",
    "pricing.scarcity",
    "ordc.form",
    "settlement.design",
    "solver.commitment",
)
"""Those that `data.stages.Stages` is derived from."""
_BEFORE_MIDNIGHT = timedelta(hours=6)
"""The day's first real-time runs are made the evening before, on what was known then."""


def however_started(settings: Settings) -> Settings:
    """`solver.start_from_base` acts through the base's results alone, so the base stays current when it is set."""
    return settings.model_copy(update={"solver": settings.solver.model_copy(update={"start_from_base": False})})


def however_settled(settings: Settings) -> Settings:
    """A market clears alike whichever stages are settled, so it is always told the default."""
    default = type(settings.settlement)().design
    settlement = settings.settlement.model_copy(update={"design": default})
    return however_started(settings).model_copy(update={"settlement": settlement})


def with_intraday_markets(settings: Settings) -> Settings:
    """The same, for the steps that must know that `multi` settlement brings intraday markets."""
    has_them = settings.real_time.intraday_commitment or settings.settlement.design == "multi"
    real_time = settings.real_time.model_copy(update={"intraday_commitment": has_them})
    return however_settled(settings).model_copy(update={"real_time": real_time})


def day_ahead_end(case: Case, day: date) -> datetime:
    """Of the longest day-ahead horizon, RUC's."""
    return day_ahead_horizon(case, day, Stages(case.settings).ruc).end


def _short_term_end(case: Case, day: date) -> datetime:
    """The end of the last run's horizon, and the hours after it that a forecast is smoothed towards."""
    rules = case.settings.real_time
    longest_hours = max(rules.stuc_intervals / 4, 2) if Stages(case.settings).fmm.is_run else HOURLY_INTERVALS
    return edges(case, day)[1] + timedelta(hours=longest_hours + 2)


def issued_day_ahead(case: Case, day: date) -> pl.Expr:
    return (pl.col("issued_at") <= case.day_ahead_close(day)).fill_null(True)


def _day_ahead_forecasts(case: Case, day: date) -> During:
    return overlapping(edges(case, day)[0], day_ahead_end(case, day)) & issued_day_ahead(case, day)


def _short_term_forecasts(case: Case, day: date) -> During:
    return overlapping(edges(case, day)[0] - _BEFORE_MIDNIGHT, _short_term_end(case, day))


def _actuals(case: Case, day: date) -> Picked:
    if not Stages(case.settings).rtd.is_run:
        return False
    start, end = edges(case, day)
    sees_ahead = case.settings.real_time.forecast == "perfect"
    return overlapping(start - _BEFORE_MIDNIGHT, _short_term_end(case, day) if sees_ahead else end)


def _actuals_to_build_from(case: Case, day: date) -> Picked:
    close = case.day_ahead_close(day)
    lacking = summaries.resources_without_forecast(case, day)["resource"].to_list()
    return bool(lacking) and overlapping(close - timedelta(days=HISTORY_DAYS + 1), close) & pl.col("resource").is_in(
        lacking
    )


DAY_AHEAD_ROWS = (Rows(("forecasts",), _day_ahead_forecasts), Rows(("actuals",), _actuals_to_build_from))
"""All that the day-ahead forecast is made from."""
WITHOUT_FORECAST = Summary(summaries.resources_without_forecast, summaries.resources_without_forecast)

FORECASTS = CaseReads(
    settings=STAGE_SETTINGS,
    rows=(
        Rows(("resources",)),
        *DAY_AHEAD_ROWS,
        Rows(("forecasts",), _short_term_forecasts),
        Rows(("actuals",), _actuals),
        # These are checked for gaps with the other series.
        Rows(("inflows", "water_values"), of_the_day),
    ),
    summaries=(Summary(summaries.resources_with_actuals), WITHOUT_FORECAST),
    restated=with_intraday_markets,
)
