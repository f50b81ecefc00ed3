"""What a use-limited resource would save in each coming hour, from relaxed day-ahead runs on the case's forecasts."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from data.calendar import Intervals, days
from data.case import Case
from data.catalogue import CASE_TABLES, RESULT_TABLES
from data.results import MemoryResults, Results, Tables
from data.series import Floats, indices, within
from data.settings import Settings
from data.use_limits import longest_period
from solvers.forecast.series import Series
from solvers.highs import SolverError
from solvers.markets.day_ahead.day_ahead import DayAheadInputs
from solvers.markets.inputs import curves as stairs
from solvers.markets.results.tables import cells
from solvers.model.dispatch.dispatch import Dispatch
from solvers.model.families.formulation import load_program
from solvers.model.problem.trajectory import envelope

BLOCKS = 10
"""Each resource's range is valued in this many equal parts."""
_NOT_OFFERS = ("forecasts", "actuals", "outages")
_CAPACITY_TABLES = ("capacity_prices", "capacity_obligations")
"""This month's duties to offer stand for later months' too."""
_TABLE = RESULT_TABLES["use_values"]


def use_values(case: Case, day: date, results: Results) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows for the rest of the period, and those of them that are new today.

    An earlier day's stand until a forecast or an outage for their day becomes known, or the limited resources change.
    """
    first, last = longest_period(case, day)
    stored = results.read("use_values", first, day - timedelta(days=1)) if day > first else None
    close, names = case.day_ahead_close(day), sorted(set(case["use_limits"]["resource"]))
    known = {
        "forecasts": case["forecasts"].filter((pl.col("issued_at") <= close).fill_null(True)),
        "outages": case["outages"].filter((pl.col("known_at") <= close).fill_null(True)),
    }
    news = pl.concat(
        known[table].select("interval_start", "interval_end", at=column).drop_nulls()
        for table, column in (("forecasts", "issued_at"), ("outages", "known_at"))
    )
    seen = replace(case, settings=_hourly(case.settings), tables={**case.tables, **known})
    capacity = {name: results.read(name, day.replace(day=1)).drop("month") for name in _CAPACITY_TABLES}
    kept, new = [_TABLE.empty()], [_TABLE.empty()]
    forecasts_end = known["forecasts"].select(pl.max("interval_end")).item()
    for each in days(day, last):
        hours = case.intervals(each, 60)
        if forecasts_end is not None and hours.end > forecasts_end:
            break
        if stored is not None and len(rows := within(stored, hours)):
            made = rows.sort("trade_date")["trade_date"][-1]
            rows = rows.filter(trade_date=made).drop("trade_date")
            is_current = not (within(news, hours)["at"] > case.day_ahead_close(made)).any()
            if is_current and sorted(set(rows["resource"])) == names:
                kept.append(rows)
                continue
        new.append(_of_day(seen, day, each, names, capacity))
    return pl.concat([*kept, *new]).sort("interval_start", "resource", "block"), pl.concat(new)


def _hourly(settings: Settings) -> Settings:
    """Each day by itself, by the hour, with no requirement that rests on days that are still to come."""
    flexible = "none" if settings.reserves.flexible_ramp == "forecast-error" else settings.reserves.flexible_ramp
    changes = {
        "day_ahead": {"interval_minutes": 60, "lookahead_hours": 0},
        "ruc": {"horizon_hours": 24},
        "reserves": {"flexible_ramp": flexible},
    }
    return settings.model_copy(
        update={name: getattr(settings, name).model_copy(update=changes[name]) for name in changes}
    )


def _of_day(case: Case, today: date, day: date, names: list[str], capacity: Tables) -> pl.DataFrame:
    """No rows where the day's forecasts have a gap."""
    hours, series = case.intervals(day, 60), Series(case, today, "load", "ver")
    forecast = series.day_ahead(hours)
    if np.isnan(forecast).any():
        return _TABLE.empty()
    results = MemoryResults()
    results.write("capacity_auction", day.replace(day=1), capacity)
    rows = cells(hours, np.isfinite(forecast), {"resource": series.names}, mw=forecast)
    results.write(
        "load_forecast", day, {"load_forecast": rows.with_columns(market=pl.lit("DA"), issued_at=series.close)}
    )
    case = _with_fuel_prices_held(_with_offers_held(case, case.intervals(today, 60), hours), hours)
    market = DayAheadInputs(case, day, results)
    fleet, own = market.fleet, indices(pl.Series(names), market.fleet.names)
    pmin, self_mw = market.pmin_mw[own], np.nan_to_num(market.self_mw[own])
    available = np.minimum(market.available[own], fleet.pmax[own, None])
    in_service = (available > 0) & (available >= pmin)
    top = np.minimum(np.fmax(np.fmax(stairs.top(market.curves)[own], self_mw), pmin), available) * in_service
    edges = top[:, None] * np.linspace(0, 1, BLOCKS + 1)[:, None]
    middles = (edges[:, 1:] + edges[:, :-1]) / 2
    price = _prices(_as_injections(case, names, fleet.pmax[own]), day, results, names, middles)
    # A self-schedule is spent whatever the price.
    price = np.where(middles < self_mw[:, None], case.settings.pricing.price_cap, price)
    ends = np.maximum(edges, (pmin * in_service)[:, None])
    curves = stairs.Curves(market.curves.to_mw[own], market.curves.price[own])
    offers = np.stack([stairs.area(curves, ends[:, k], ends[:, k + 1]) for k in range(BLOCKS)], axis=1)
    at_minimum = (np.diff(np.minimum(edges, pmin[:, None]), axis=1) * price).sum(axis=1)
    bids, widths = market.bids.commitment, np.diff(ends, axis=1)
    saving = np.concatenate([(at_minimum - bids.min_load_cost[own])[:, None], widths * price - offers], axis=1)
    mw = np.concatenate([ends[:, :1], widths], axis=1)
    blocks = np.arange(BLOCKS + 1)
    start_cost = np.where(in_service, bids.start_cost[own, 0], np.nan)[:, None]
    present, labels = (blocks == 0)[:, None] | (saving > 1e-3), {"resource": names}
    rows = cells(hours, present, labels, list(map(str, blocks)), mw=mw, saving=saving, start_cost=start_cost)
    return _TABLE.conform(rows.rename({"product": "block"}))


def _with_offers_held(case: Case, today: Intervals, hours: Intervals) -> Case:
    """Where a table's rows with times end before the day, today's are repeated on it."""
    tables, times = dict(case.tables), pl.col("interval_start", "interval_end")
    for name, rows in case.tables.items():
        if name in _NOT_OFFERS or "interval_end" not in rows.columns or (rows["interval_end"] > hours.start).any():
            continue
        own = within(rows.drop_nulls("interval_start"), today)
        if (own["interval_end"] >= today.end).any():
            own = own.with_columns(times.clip(today.start, today.end) + (hours.start - today.start))
            to_midnight = pl.col("interval_end").replace(today.end + (hours.start - today.start), hours.end)
            tables[name] = pl.concat([rows, own.with_columns(to_midnight)])
    return replace(case, tables=tables)


def _with_fuel_prices_held(case: Case, hours: Intervals) -> Case:
    """As in look-ahead, each fuel's last price holds, unless it has a standing one."""
    end = pl.col("interval_end")
    is_last = ((end == end.max()) & end.is_not_null().all()).over("fuel")
    held = case["fuel_prices"].with_columns(pl.when(is_last).then(end.clip(hours.end)).otherwise(end))
    return replace(case, tables={**case.tables, "fuel_prices": held})


def _as_injections(case: Case, names: list[str], pmax_mw: Floats) -> Case:
    """The case with nothing left of these resources but their place and size."""
    is_named = pl.col("resource").is_in(names)
    tables = {
        name: rows.filter(~is_named) if "resource" in rows.columns else rows for name, rows in case.tables.items()
    }
    sizes = pl.DataFrame({"resource": names, "pmax_mw": pmax_mw})
    bare = case["resources"].select("resource", "kind", "participant", "location").join(sizes, on="resource")
    bids = CASE_TABLES["energy_bids"].conform(sizes.select("resource", to_mw="pmax_mw", price=0.0))
    tables["resources"] = pl.concat([tables["resources"], bare], how="diagonal")
    tables["energy_bids"] = pl.concat([tables.get("energy_bids", bids.clear()), bids])
    return replace(case, tables=tables)


def _prices(case: Case, day: date, results: Results, names: list[str], levels: Floats) -> Floats:
    """At each resource, by block and hour, with every unit free to be partly on and all of them up to that level."""
    market, rules = DayAheadInputs(case, day, results), case.settings.pricing
    run = market.energy_run(replace(market.stages.ifm, on_forecast=True), market.curves)
    dispatch, own = Dispatch(load_program(run, envelope(run)), run), indices(pl.Series(names), market.fleet.names)
    columns, prices = dispatch.program.columns["above"][own], np.zeros(levels.shape)
    live = dispatch.lp.is_live(columns.ravel()).reshape(columns.shape)
    for k in range(levels.shape[1]):
        dispatch.lp.set_bounds(columns[live], 0, levels[:, k][live])
        if not dispatch.settle(fine=False):
            raise SolverError(f"the relaxed run of {day}, which values use limits, has no solution")
        prices[:, k] = (market.system.spread @ dispatch.bus_prices())[own]
    return prices.clip(rules.price_floor, rules.price_cap)
