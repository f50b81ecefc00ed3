"""The unit-commitment benchmarks of the IEEE PES Power Grid Library."""

import json
import re
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Annotated

import polars as pl
from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, ValidationError

from data.calendar import Intervals, day_start
from data.case import Case
from data.importers.common import BARELY_ON_MW, Curve, Draft, add_bid, benchmark_settings, read_text, refusal
from data.importers.unused import NO_EFFECT, note_unused
from data.problems import InputError, Problem

BUS = "SYSTEM"


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="allow")


class _Point(_Part):
    mw: float
    cost: float


class _Start(_Part):
    lag: NonNegativeFloat
    cost: NonNegativeFloat


class _Thermal(_Part):
    must_run: bool
    power_output_minimum: NonNegativeFloat
    power_output_maximum: NonNegativeFloat
    ramp_up_limit: NonNegativeFloat
    ramp_down_limit: NonNegativeFloat
    ramp_startup_limit: NonNegativeFloat
    ramp_shutdown_limit: NonNegativeFloat
    time_up_minimum: NonNegativeFloat
    time_down_minimum: NonNegativeFloat
    power_output_t0: NonNegativeFloat
    unit_on_t0: bool
    time_up_t0: NonNegativeFloat
    time_down_t0: NonNegativeFloat
    startup: Annotated[list[_Start], Field(min_length=1)]
    piecewise_production: Annotated[list[_Point], Field(min_length=1)]


class _Renewable(_Part):
    power_output_minimum: list[NonNegativeFloat]
    power_output_maximum: list[NonNegativeFloat]


class _Benchmark(_Part):
    time_periods: Annotated[int, Field(ge=24, le=168)]
    demand: list[NonNegativeFloat]
    reserves: list[NonNegativeFloat] = []
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = {}


def convert(source: Path) -> tuple[Case, list[str]]:
    benchmark, draft, day = _read(source), Draft(), _day(source)
    hours = Intervals(day_start(day, "UTC"), 60, benchmark.time_periods).frame()

    def hourly(values: list[float], label: str) -> pl.DataFrame:
        if len(values) != len(hours):
            raise refusal(f"{label} has {len(values)} values, and time_periods is {len(hours)}.", source)
        return hours.with_columns(mw=pl.Series(values, dtype=pl.Float64))

    draft.add("buses", bus=BUS)
    draft.add("resources", resource="LOAD", kind="load", location=BUS, participant="LSE")
    draft.extend("forecasts", hourly(benchmark.demand, "demand"), resource="LOAD")
    if any(benchmark.reserves):
        draft.extend("reserve_requirements", hourly(benchmark.reserves, "reserves"), product="flex_up", market="DA")
        draft.note("The benchmark's reserve shares the ramp with energy, so it is day-ahead flex_up.")
    for name, unit in benchmark.thermal_generators.items():
        _add_thermal(draft, name, unit)
    for name, plant in benchmark.renewable_generators.items():
        most = hourly(plant.power_output_maximum, f"{name}.power_output_maximum")
        least = hourly(plant.power_output_minimum, f"{name}.power_output_minimum")
        draft.add("resources", resource=name, kind="ver", location=BUS, participant=name, pmax_mw=most["mw"].max())
        draft.extend("forecasts", most, resource=name)
        if any(plant.power_output_minimum):
            draft.extend("self_schedules", least.filter(pl.col("mw") > 0), resource=name)
            draft.note("A renewable unit's minimum is a self-schedule", name)
    _note_extras(draft, benchmark, "the file")
    lookahead = {"lookahead_hours": len(hours) - 24}
    draft.note(
        f"The {len(hours)} hours are the day {day} in UTC and {len(hours) - 24} hours of look-ahead, on one bus."
    )
    draft.note("Each unit is its own participant. There is no mitigation, and penalties are too high to be used.")
    case = draft.case(name=source.stem, timezone="UTC", first_day=day, day_ahead=lookahead, **benchmark_settings())
    return case, draft.notes()


def _note_extras(draft: Draft, value: object, part: str) -> None:
    """Every key of the format is used, so any other is not."""
    if isinstance(value, _Part):
        note_unused(draft, part, value.model_extra or {}, {NO_EFFECT: "name"})
        for key in type(value).model_fields:
            _note_extras(draft, getattr(value, key), key)
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            _note_extras(draft, each, part)


def _read(source: Path) -> _Benchmark:
    try:
        return _Benchmark.model_validate(json.loads(read_text(source)))
    except json.JSONDecodeError as error:
        raise refusal(f"is not JSON: {error.msg}. Give a pglib-uc .json file.", source, error.lineno) from error
    except ValidationError as error:
        found = (f"{'.'.join(map(str, each['loc'])) or 'the file'}: {each['msg']}." for each in error.errors())
        raise InputError(Problem(message, str(source)) for message in found) from error


def _day(source: Path) -> date:
    if match := re.search(r"\d{4}-\d\d-\d\d", source.stem):
        with suppress(ValueError):
            return date.fromisoformat(match[0])
    return date(2020, 1, 1)


def _add_thermal(draft: Draft, name: str, unit: _Thermal) -> None:
    pmin, pmax = unit.power_output_minimum, unit.power_output_maximum
    curve = Curve.through(((point.mw, point.cost) for point in unit.piecewise_production), pmin, pmax)
    add_bid(draft, name, curve)
    hot, *colder = sorted(unit.startup, key=lambda start: start.lag)
    for start in colder:
        draft.add("start_costs", resource=name, after_minutes=start.lag * 60, start_cost=start.cost)
    if unit.unit_on_t0 and not unit.power_output_t0:
        draft.note(f"On at 0 MW to begin with, written as {BARELY_ON_MW} MW since 0 means off", name)
    draft.add(
        "resources",
        resource=name,
        kind="thermal",
        location=BUS,
        participant=name,
        pmin_mw=pmin,
        pmax_mw=pmax,
        ramp_mw_per_minute=unit.ramp_up_limit / 60,
        ramp_down_mw_per_minute=unit.ramp_down_limit / 60,
        startup_mw=min(unit.ramp_startup_limit, pmax),
        shutdown_mw=min(unit.ramp_shutdown_limit, pmax),
        min_up_minutes=unit.time_up_minimum * 60,
        min_down_minutes=unit.time_down_minimum * 60,
        start_cost=hot.cost,
        min_load_cost=curve.at_minimum,
        must_run=unit.must_run,
        initial_mw=(unit.power_output_t0 or BARELY_ON_MW) if unit.unit_on_t0 else 0,
        initial_minutes=(unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0) * 60,
    )
