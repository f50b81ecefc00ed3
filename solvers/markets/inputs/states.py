"""The state that a day starts from, and the one that it leaves."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from data.case import Case
from data.catalogue.schema import TIME
from data.commitment_bids import minimum_mw
from data.results import Results
from data.series import numbers
from data.stages import Stage
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import State


@dataclass(frozen=True)
class Start:
    state: State
    ordered: dict[int, datetime]
    """Starts that were ordered before the day began, by resource."""
    note: str | None


def start_of_day(case: Case, day: date, results: Results, fleet: Fleet, *stages: Stage) -> Start:
    """Yesterday's end state in the first of `stages` that has one; else the case's; else a free first interval."""
    yesterday = day - timedelta(days=1)
    stored = results.read("end_states", yesterday)
    rows = next((own for stage in stages if len(own := stored.filter(market=stage.name))), stored.clear())
    soc, note = fleet.column("initial_mwh", fleet.capacity_mwh / 2), None
    if day == case.settings.first_day:
        level, minutes = fleet.column("initial_mw", np.nan), fleet.column("initial_minutes", np.inf)
        return Start(_state(fleet, level > 0, minutes, level, fleet.column("pmin_mw"), soc), {}, None)
    if rows.is_empty():
        note = f"{yesterday} has no {stages[-1].name} results, so the day starts with a free first interval."
    # A resource that enters the market today does so in its initial state.
    initial = np.where(note is None, fleet.column("initial_mw", np.nan), np.nan)
    rows = fleet.table.select("resource").join(rows, on="resource", how="left", maintain_order="left")
    enters, level = rows["mw"].is_null().to_numpy(), fleet.sign * numbers(rows["mw"], fleet.sign * initial)
    last = case.intervals(day, max(stages[0].interval_minutes, 15)).part(-1, 1)
    pmin = minimum_mw(case, fleet.table, last, stages[0].bids_for)[:, 0]
    on = numbers(rows["committed"], np.where(initial > 0, 1.0, 0.0)) > 0
    minutes = numbers(rows["minutes"], np.where(enters, fleet.column("initial_minutes", np.inf), np.inf))
    share = numbers(rows["share"], 1) if stages[0].commits_shares else None
    level = level if share is None else level / np.where(on, share, 1)
    state = replace(_state(fleet, on, minutes, level, pmin, numbers(rows["soc_mwh"], soc)), share=share)
    return Start(state, {r: at for r, at in enumerate(rows["start_at"]) if at is not None}, note)


def _state(
    fleet: Fleet, on: np.ndarray, minutes: np.ndarray, level: np.ndarray, pmin: np.ndarray, soc: np.ndarray
) -> State:
    on = on | ~fleet.is_unit
    # One configuration that is known to be on, or all known to be off, settles its plant.
    level = np.where(np.isnan(level) & (fleet.by_plant(1.0 * on, np.maximum) > 0) & fleet.is_configuration, 0, level)
    above = np.clip(level - pmin * on, 0, fleet.span) * on
    zeros, trajectory = np.zeros(fleet.size), np.nan_to_num(level).clip(0, fleet.pmin) * (fleet.has_trajectory & ~on)
    minutes = np.where(np.isnan(level), np.inf, minutes)
    return State(on, minutes, above, pmin, np.clip(soc, 0, fleet.capacity_mwh), zeros, zeros, zeros, zeros, trajectory)


def state_rows(market: str, fleet: Fleet, state: State, ordered: dict[int, datetime]) -> pl.DataFrame:
    level = (state.pmin_mw + state.above) * state.share_on + state.trajectory_mw
    return (
        pl.DataFrame(
            {
                "resource": fleet.table["resource"],
                "committed": state.on,
                "minutes": pl.Series(np.where(np.isinf(state.minutes), np.nan, state.minutes)).fill_nan(None),
                "mw": np.round(fleet.sign * (level), 9) + 0.0,
                "soc_mwh": pl.Series(np.where(fleet.is_storage, np.round(state.soc, 9), np.nan)).fill_nan(None),
                "start_at": pl.Series([ordered.get(r) for r in range(fleet.size)], dtype=TIME),
                "share": pl.Series(
                    [None] * fleet.size if state.share is None else state.share.round(12), dtype=pl.Float64
                ),
            }
        )
        .filter(pl.Series(~fleet.is_virtual))
        .with_columns(market=pl.lit(market))
    )
