"""A day's use budgets as its markets see them, and what those markets took."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.catalogue import CASE_TABLES, RESULT_TABLES
from data.catalogue.use_limits import MEASURES
from data.commitment_bids import minimum_mw
from data.results import Results, Tables
from data.series import Flags, Floats
from data.use_limits import period_of
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import State
from solvers.model.problem.uses import TERMS


def with_day_ahead_budgets(case: Case, day: date, results: Results) -> Case:
    if case["use_limits"].is_empty():
        return case
    return with_budgets(case, day, {"use_budgets": results.read("use_budgets", day).filter(market="DA")})


def with_budgets(case: Case, day: date, tables: Tables) -> Case:
    """The budgets become columns of `resources`, and each withdrawal an outage: in real time, a forced one."""
    if "use_budgets" not in tables:
        return case
    budgets, resources, limits = tables["use_budgets"], case["resources"], case["use_limits"]
    running = limits.filter(
        pl.col("period").is_in([name for name in ("month", "year") if period_of(name, day)[1] > day])
    )
    for measure in MEASURES:
        goes_on = pl.col("resource").is_in(running.drop_nulls(f"max_{measure}")["resource"].to_list())
        own = budgets.filter(measure=measure).with_columns(carries_over=goes_on)
        own = own.select("resource", pl.col(TERMS).name.suffix(f"_{measure}"))
        resources = resources.join(own, on="resource", how="left", maintain_order="left")
    out = budgets.drop_nulls("withdrawn_at").select(
        element="resource",
        interval_start="withdrawn_at",
        interval_end=pl.lit(case.intervals(day, 60).end),
        known_at=pl.when(market="RT").then(case.day_ahead_close(day) + timedelta(minutes=1)),
    )
    outages = pl.concat([case["outages"], CASE_TABLES["outages"].conform(out.unique())])
    return replace(case, tables={**case.tables, "resources": resources, "outages": outages})


def commitment_use(case: Case, fleet: Fleet, intervals: Intervals, chain: str, on: Flags, state: State) -> Floats:
    """By resource, measure and interval: the least that this commitment takes."""
    was_on = np.column_stack([state.on | np.isnan(state.above), on[:, :-1]])
    minimum = minimum_mw(case, fleet.table, intervals, chain)
    return np.stack([minimum * on * intervals.hours, on * intervals.hours, 1.0 * (on & ~was_on)], axis=1)


def use_counts(fleet: Fleet, chain: str, state: State, schedules: pl.DataFrame) -> Tables:
    """Of one market's whole day, which follows `state`. A share of a unit counts as that share of its hour or start."""
    rows = []
    for r in np.flatnonzero(fleet.uses.applies).tolist():
        own = schedules.filter(resource=fleet.names[r]).sort("interval_start")
        hours = (own["interval_end"] - own["interval_start"]).dt.total_minutes().to_numpy() / 60
        on = own["committed_share" if "committed_share" in own.columns else "committed"].cast(pl.Float64).to_numpy()
        before = on[0] if np.isnan(state.above[r]) else state.share_on[r]
        used = own["mw"].to_numpy() @ hours, on @ hours, np.diff(on, prepend=before).clip(min=0).sum()
        rows += [
            {"market": chain, "resource": fleet.names[r], "measure": MEASURES[k], "used": round(float(used[k]), 6)}
            for k in np.flatnonzero(fleet.uses.is_limited[r])
        ]
    return {"use_counts": RESULT_TABLES["use_counts"].from_rows(rows)} if rows else {}
