"""Flexible ramp sized from past forecast errors."""

from datetime import date

import numpy as np

from data.calendar import Intervals
from data.case import Case
from data.series import Floats
from data.stages import Stage
from solvers.forecast.series import Series
from solvers.model.families.requirements import CURVE_STEPS


def net_load_errors(case: Case, day: date, lag: int) -> Floats:
    """By five minutes over the past days; NaN where unknown. With a `lag`, the change over that many slots."""
    days, series = case.settings.reserves.error_days, Series(case, day, "load", "ver")
    # The last whole day that had ended when the day-ahead market closed is the one before yesterday.
    past = case.intervals(day, 60).part(-24 * (days + 1), 24 * days)
    error = (series.actual(past) - series.smooth(past)) * np.where(series.is_load, 1, -1)[:, None]
    error = error[series.has_actuals].sum(axis=0) if series.has_actuals.any() else np.full(error.shape[1], np.nan)
    return error - np.concatenate([np.full(lag, np.nan), error[:-lag]]) if lag else error


def error_curves(case: Case, day: date, intervals: Intervals, stage: Stage) -> tuple[Floats, Floats] | None:
    """Demand curves by direction, step and interval, from net-load errors within an hour of the same time of day.

    A step is worth the chance that it is needed, times the price cap upwards or the floor downwards.
    """
    settings = case.settings
    # Persistence has seen the error so far, so what is left in real time is its change since.
    lag = 1 + int(np.ceil(stage.lead_minutes / 5)) if stage.is_real_time else 0
    lag = stage.interval_minutes // 5 if stage.on_actuals else lag
    error = net_load_errors(case, day, lag)
    samples = error.reshape(-1, intervals.minutes // 5).mean(axis=1).reshape(settings.reserves.error_days, 24, -1)
    if np.isnan(samples).all():
        return None
    mw, price = np.zeros((2, 2, CURVE_STEPS, 24))
    worth = (settings.pricing.price_cap, -settings.pricing.price_floor)
    for hour in range(24):
        near = samples[:, np.arange(hour - 1, hour + 2) % 24].ravel()
        for way, errors in enumerate((near[np.isfinite(near)], -near[np.isfinite(near)])):
            if len(errors):
                edges = np.linspace(0, max(np.quantile(errors, settings.reserves.error_quantile), 0), CURVE_STEPS + 1)
                chance = (errors[:, None] > (edges[:-1] + edges[1:]) / 2).mean(axis=0)
                mw[way, :, hour], price[way, :, hour] = (
                    np.diff(edges),
                    np.minimum(chance * worth[way], settings.pricing.flex),
                )
    hour_of = np.arange(intervals.count) * intervals.minutes // 60 % 24
    return mw[:, :, hour_of], price[:, :, hour_of]
