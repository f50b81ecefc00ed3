"""A dispatched day, minute by minute: what the dispatch met, what regulation met, and what was left."""

import numpy as np
import polars as pl

from data.catalogue import RESULT_TABLES
from data.kinds import Trait
from data.results import Tables
from data.series import Floats, resample, totals
from solvers.settlement.clock import TICK_MINUTES
from solvers.settlement.control_scores import Standard
from solvers.settlement.day import Day


def study_control(day: Day) -> Tables:
    """The dispatch holds through its five minutes, as it is settled. Regulation follows the rest, as far as it can."""
    if not (day.case.settings.balancing.wanted and day.stages.rtd.is_run):
        return {}
    load = _by_minute((-day.meter_mw * day.is_load).sum(axis=0))
    dispatch = _by_minute(((day.rtd["mw"] - day.ahead["mw"]) * ~day.having(Trait.FORECAST | Trait.VIRTUAL)).sum(axis=0))
    needed = _by_minute(_missed_mw(day)) + _swings_mw(day) + _noise(day) * load
    regulation = _regulate(day, needed)
    ace, standard = regulation - needed, Standard(day.case.settings.balancing, float(load.max()))
    columns = {"imbalance_mw": dispatch + needed, "dispatch_mw": dispatch, "regulation_mw": regulation, "ace_mw": ace}
    minutes = day.case.intervals(day.date, 1).frame()
    minutes = minutes.with_columns(
        **{name: pl.Series(np.round(mw, 6) + 0.0) for name, mw in columns.items()},
        frequency_error_hz=pl.Series(np.round(standard.frequency_error_hz(ace), 9) + 0.0),
    )
    parts = {"dispatch_mwh": dispatch, "regulation_mwh": regulation, "unmet_mwh": ace}
    scores = standard.scores(ace) | {name: float(np.abs(mw).sum() / 60) for name, mw in parts.items()}
    row = {name: round(value, 6) for name, value in scores.items()}
    return {"balancing": minutes, "control_performance": RESULT_TABLES["control_performance"].from_rows([row])}


def _by_minute(values: np.ndarray) -> np.ndarray:
    return np.repeat(values, TICK_MINUTES, axis=-1)


def _missed_mw(day: Day) -> Floats:
    """By tick: what the meters show short of the dispatch, less any surplus that the dispatch could not absorb."""
    spilled = day.table("relaxations").filter(market=day.stages.rtd.name, kind="surplus")
    return (day.rtd["mw"] - day.meter_mw).sum(axis=0) - totals(spilled, "kind", ["surplus"], "mw", day.ticks)[0][0]


def _swings_mw(day: Day) -> Floats:
    """Net load about each interval's mean: by its actuals where they are finer, else along the intervals' trend."""
    is_load, is_ver = day.is_load, day.is_ver
    level = np.where(is_load, -day.rtd["mw"] - day.rtd["bias_mw"], day.rtd["available_mw"]) * (is_load | is_ver)
    midpoints, minutes = (
        np.arange(day.ticks.count) + 0.5,
        (np.arange(TICK_MINUTES * day.ticks.count) + 0.5) / TICK_MINUTES,
    )
    trend = np.array([np.interp(minutes, midpoints, row) for row in level])
    actuals = day.case["actuals"]
    fine = actuals.filter((pl.col("interval_end") - pl.col("interval_start")).dt.total_minutes() < TICK_MINUTES)
    given = _about_mean(resample(actuals, "resource", day.names, "mw", day.case.intervals(day.date, 1)))
    known = np.isfinite(given) & np.isin(day.names, fine["resource"].unique().to_list())[:, None]
    # Curtailed VER holds its dispatch, whatever the weather does.
    free = _by_minute(is_ver & (day.rtd["mw"] > level - 1e-3))
    return (np.where(known, given, _about_mean(trend)) * (1.0 * is_load - free)).sum(axis=0)


def _about_mean(by_minute: Floats) -> Floats:
    return by_minute - _by_minute(by_minute.reshape(*by_minute.shape[:-1], -1, TICK_MINUTES).mean(axis=-1))


def _noise(day: Day) -> Floats:
    draws = np.random.default_rng(day.date.toordinal()).standard_normal(TICK_MINUTES * day.ticks.count)
    return day.case.settings.balancing.noise_share * draws


def _regulate(day: Day, needed: Floats) -> Floats:
    """Within the awards that RTD holds, and as fast as their holders can ramp together."""
    up, down = (day.held_mw([p]) for p in day.products.regulation)
    rise = day.column("ramp_mw_per_minute", np.inf)
    fall = np.where(np.isnan(own := day.column("ramp_down_mw_per_minute", np.nan)), rise, own)
    limits = _by_minute(np.array([down, up, np.minimum(fall, up + down), np.minimum(rise, up + down)]).sum(axis=1))
    given, level = np.zeros(len(needed)), 0.0
    for minute, (lowest, highest, falls, rises) in enumerate(limits.T):
        given[minute] = level = min(max(min(max(needed[minute], level - falls), level + rises), -lowest), highest)
    return given
