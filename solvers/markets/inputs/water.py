"""What each run is told about water: where it is, what flows in, what it is worth, and the day-ahead plan for it."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.results import Results
from data.series import Floats, in_force, numbers, resample
from data.stages import Stages
from solvers.markets.inputs import curves as stairs
from solvers.markets.inputs.water_values import planned_values
from solvers.model.problem.rivers import HM3, SLOT_MINUTES, Rivers, Stock, Water
from solvers.model.problem.run import Run


class WaterInputs:
    """For the runs of one chain, `DA` or `RT`, whose horizons lie within `intervals`."""

    def __init__(self, case: Case, day: date, results: Results, rivers: Rivers, intervals: Intervals, chain: str):
        self._rivers, self._intervals, self._chain = rivers, intervals, chain
        if not rivers.size:
            return
        self._start = start_of_day(case, day, results, rivers, chain)
        self._final = HM3 * numbers(case["reservoirs"]["final_hm3"], -np.inf)
        nothing = np.zeros((rivers.size, intervals.count))
        least = in_force(case["minimum_releases"], "reservoir", rivers.names, "m3s", intervals)
        self._water = Water(
            inflow=_inflows(case, day, rivers, intervals, chain),
            least_release=np.nan_to_num(least),
            value=water_values(case, day, results, rivers, intervals),
            final=nothing - np.inf,
            release_cost=nothing,
            planned_spill=nothing,
            planned_volume=nothing - np.inf,
        )
        if chain == "RT":
            self._water = replace(self._water, **_plan(case, day, results, rivers, intervals))

    def given_to(self, run: Run) -> Run:
        """A state that says nothing of water is the day's first."""
        if not self._rivers.size:
            return run
        first = (run.intervals.start - self._intervals.start) // timedelta(minutes=self._intervals.minutes)
        water = Water(*(values[:, first : first + run.intervals.count] for values in vars(self._water).values()))
        if self._chain == "DA":
            water = replace(water, final=np.where(np.diff(run.day, append=-1) != 0, self._final[:, None], -np.inf))
        else:
            at_end = np.arange(run.intervals.count) == run.intervals.count - 1
            water = replace(water, planned_volume=np.where(at_end, water.planned_volume, -np.inf))
        return replace(run, water=water, state=replace(run.state, water=run.state.water or self._start))


def start_of_day(case: Case, day: date, results: Results, rivers: Rivers, chain: str) -> Stock:
    """Where yesterday left the water: in RTD for real time, else day-ahead; with neither, where the case starts it."""
    yesterday, table = day - timedelta(days=1), case["reservoirs"]
    volume = HM3 * numbers(table["initial_hm3"], (rivers.least + rivers.most) / 2 / HM3)
    release = _inflows(case, day, rivers, case.intervals(day, 60), "DA")[:, 0]
    given = numbers(table["initial_release_m3s"], np.nan)
    for k in rivers.from_the_top:
        release[k] = release[k] + release[rivers.downstream == k].sum() if np.isnan(given[k]) else given[k]
    slots = case.intervals(yesterday, SLOT_MINUTES)
    releases = np.repeat(release[:, None], slots.count, axis=1)
    stored = results.read("reservoir_levels", yesterday).filter(day != case.settings.first_day)
    stages = Stages(case.settings)
    for stage in (stages.committing, stages.rtd) if chain == "RT" else (stages.committing,):
        rows = stored.filter(market=stage.name).with_columns(release=pl.col("turbined_m3s") + pl.col("spill_m3s"))
        released, held = (resample(rows, "reservoir", rivers.names, c, slots) for c in ("release", "volume_hm3"))
        releases = np.where(np.isnan(released), releases, released)
        volume = np.where(np.isnan(held[:, -1]), volume, HM3 * held[:, -1])
    coming = np.zeros((rivers.size, 1))
    for ago in range(1, rivers.travel_slots.max() + 1):
        coming = rivers.sent(coming, releases[:, -ago], -ago, 1)
    return Stock(np.clip(volume, rivers.least, rivers.most), coming)


def water_values(case: Case, day: date, results: Results, rivers: Rivers, intervals: Intervals) -> Floats:
    """$/MWh by reservoir and interval, at the volume that the day-ahead market starts from; NaN for none."""
    rows = case["water_values"].rename({"reservoir": "resource"})
    steps = stairs.read_curves(
        rows.with_columns(to_mw=pl.col("to_hm3").fill_null(np.inf)), rivers.names, intervals, None
    )
    volume = start_of_day(case, day, results, rivers, "DA").volume / HM3
    value = stairs.price_at(steps, np.repeat(volume[:, None, None], intervals.count, axis=2))[:, 0]
    value = _held_ahead(case, day, intervals, value)
    if len(case["expected_prices"]) and (unvalued := np.isnan(value).all(axis=1)).any():
        value[unvalued] = case.remember(planned_values, day, tuple(HM3 * volume))[unvalued, None]
    for k in rivers.from_the_top:
        if np.isnan(value[k]).all():
            value[k] = np.fmax.reduce(value[rivers.downstream == k], axis=0, initial=np.nan)
    return value


def _inflows(case: Case, day: date, rivers: Rivers, intervals: Intervals, chain: str) -> Floats:
    flow = in_force(case["inflows"], "reservoir", rivers.names, "m3s", intervals, chain, uncovered_is_zero=False)
    return np.nan_to_num(_held_ahead(case, day, intervals, flow))


def _held_ahead(case: Case, day: date, intervals: Intervals, values: Floats) -> Floats:
    """Look-ahead with no rows holds the day's last value."""
    last = values[:, : case.intervals(day, intervals.minutes).count][:, -1:]
    return np.where(np.isnan(values), last, values)


def _plan(case: Case, day: date, results: Results, rivers: Rivers, intervals: Intervals) -> dict[str, Floats]:
    """Real time sees too little of the day to value water, so it pays the IFM's shadow price for each release.

    A minimum release is left out of that price, since each run meets it again.
    """
    rows = results.read("reservoir_levels", day).filter(market=Stages(case.settings).committing.name)
    own = case.intervals(day, case.settings.day_ahead.interval_minutes)
    ends = (np.arange(intervals.count) + 1) * intervals.minutes
    source = np.minimum((ends - 1) // own.minutes, own.count - 1)

    def planned(column: str) -> Floats:
        return resample(rows, "reservoir", rivers.names, column, own)

    path = np.column_stack([start_of_day(case, day, results, rivers, "DA").volume, HM3 * planned("volume_hm3")])
    volume = np.array([np.interp(ends, own.minutes * np.arange(own.count + 1), each) for each in path])
    return {
        "release_cost": (planned("release_price") + planned("minimum_release_price"))[:, source] / HM3,
        "planned_spill": planned("spill_m3s")[:, source].clip(min=0),
        "planned_volume": volume - case.settings.hydro.real_time_band * (rivers.most - rivers.least)[:, None],
    }
