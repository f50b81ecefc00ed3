"""The state that a market's first interval follows from."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np
import polars as pl

from data.series import Flags, Floats, numbers
from solvers.audit.market import Market, once


@dataclass(frozen=True)
class Before:
    """Each resource just before the day, as columns. `mw` is NaN where its first interval is free."""

    on: Flags
    minutes: Floats
    mw: Floats
    pmin: Floats
    soc: Floats
    share: Floats | float = 1
    """Of a unit: what is on, or what stopped last."""


@once
def before_of(m: Market) -> Before:
    if m.intraday:
        # It starts from where real time was expected to be, which is not stored.
        unknown = np.full((len(m.names), 1), np.nan)
        return Before(unknown > 0, np.full(unknown.shape, np.inf), unknown, m.pmin[:, :1], unknown)
    states = m.results.read("end_states", m.day - timedelta(days=1))
    first = m.day == m.settings.first_day
    last_day_ahead = m.stages.ruc if m.stages.ruc.name in states["market"] else m.stages.ifm
    if m.stage.commits_shares and m.stages.ruc.is_residual:
        last_day_ahead = m.stages.ifm
    source = (m.stages.rtd if m.real_time else last_day_ahead).name
    states = states.filter((pl.col("market") == source) & (not first))
    rows = m.resources.select("resource").join(states, on="resource", how="left", maintain_order="left")
    initial = m.column("initial_mw", np.nan)[:, 0] if first or len(states) else np.full(len(rows), np.nan)
    carried = rows["mw"].is_not_null().to_numpy()
    minutes = np.where(carried, numbers(rows["minutes"], np.inf), m.column("initial_minutes", np.inf)[:, 0])
    soc = m.column("initial_mwh", m.column("capacity_mwh") / 2)[:, 0]
    if m.real_time and not first and states.is_empty():
        # Real time then takes up the day-ahead market's charge, wherever that began.
        soc = soc * np.nan
    return Before(
        on=(numbers(rows["committed"], np.where(initial > 0, 1.0, 0.0)) > 0)[:, None],
        minutes=minutes[:, None],
        # Yesterday's output and charge may be beyond the limits that are in force today.
        mw=numbers(rows["mw"], m.sign[:, 0] * initial)[:, None].clip(max=m.pmax),
        pmin=m.column("pmin_mw")
        if first
        else m.minimum(m.case.intervals(m.day, max(m.intervals.minutes, 15)).part(-1, 1)),
        soc=numbers(rows["soc_mwh"], soc)[:, None].clip(max=m.column("capacity_mwh", np.inf)),
        share=numbers(rows["share"], 1)[:, None] if m.stage.commits_shares else 1,
    )
