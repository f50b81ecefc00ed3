"""The year's errors, beside those of one-bus stacks on the same hours."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from benchmarks.new_york.fleet import FULL_LOAD_RATE, fuel_prices, listed_units
from benchmarks.new_york.source import FIRST, Source

Rows = Iterator[dict[str, Any]]
_OURS, _STACK = "Gridclear", "Stack, incremental rates"
_RATES = {_STACK: pl.col("slope"), "Stack, full-load rates": FULL_LOAD_RATE}
_WEST, _EAST = "CENTRL", "CAPITL"
"""The zones on either side of Central East."""
_SPREADS, _WIDE = (-np.inf, 1, 5, 10, 20, np.inf), 5
_real, _ours, _load = pl.col("real"), pl.col(_OURS), pl.col("load_mw")


def tables(source: Source, cleared: pl.DataFrame) -> list[Rows]:
    ours = cleared.select("location", "interval_start", pl.col("lmp").alias(_OURS), spread="congestion")
    zones = source.prices.rename({"lmp": "real"}).join(ours, on=["location", "interval_start"])
    zones = zones.join(source.hours.select("interval_start", "day"), on="interval_start")
    for name, rate in _RATES.items():
        zones = zones.join(stack(source, rate).rename({"price": name}), on="interval_start")
    # The fuel prices change each week, from 1 January.
    zones = zones.with_columns(week=(pl.col("day") - FIRST).dt.total_days() // 7)
    means = ((pl.col(name) * _load).sum() / _load.sum() for name in ("real", _OURS, *_RATES))
    state = zones.group_by("interval_start", "day", "week").agg(means).sort("interval_start")
    across = (pl.col(name) for name in ("congestion", "spread"))
    spreads = zones.group_by("interval_start", "day").agg(
        (part.filter(location=_EAST) - part.filter(location=_WEST)).first() for part in across
    )
    spreads = spreads.rename({"congestion": "real", "spread": _OURS})
    return [_state(state), _zones(zones), _spread_sizes(spreads), _spread_months(spreads), _worst_days(state)]


def stack(source: Source, rate: pl.Expr) -> pl.DataFrame:
    """The cost of the unit that meets each hour's real fossil output, with every listed unit there at its maximum."""
    fossil = pl.sum_horizontal("Natural Gas", "Dual Fuel", "Other Fossil Fuels")
    offers = listed_units(source).join(fuel_prices(source), on="fuel")
    offers = offers.select("interval_start", "pmax_mw", price=rate * pl.col("price")).sort("price")
    offers = offers.join(
        source.fuel_mix.select("interval_start", mw=fossil), on="interval_start", maintain_order="left"
    )
    enough = pl.col("pmax_mw").cum_sum() >= pl.col("mw")
    return offers.group_by("interval_start").agg(pl.col("price").filter(enough).min())


def _rescaled(name: str, *over: str) -> pl.Expr:
    """Prices times the factor of least absolute error: the median of real over simulated, weighted by simulated."""
    own, ratio = pl.col(name).clip(1e-6), _real / pl.col(name).clip(1e-6)
    factor = ratio.sort().filter(own.sort_by(ratio).cum_sum() >= own.sum() / 2).first()
    return pl.col(name) * (factor.over(over) if over else factor)


def _row(rows: pl.DataFrame, figures: dict[str, pl.Expr]) -> dict[str, str]:
    values = rows.select(**figures).row(0, named=True)
    return {name: f"{v:,}" if isinstance(v, int) else "" if v is None else f"{v:.2f}" for name, v in values.items()}


def _mae(price: pl.Expr) -> pl.Expr:
    return (price - _real).abs().mean()


def _state(state: pl.DataFrame) -> Rows:
    for name in (_OURS, *_RATES):
        figures = {
            "Hours": pl.len(),
            "Real mean": _real.mean(),
            "Bias": (pl.col(name) - _real).mean(),
            "MAE": _mae(pl.col(name)),
            "Correlation": pl.corr(name, "real"),
            "MAE, one fuel factor": _mae(_rescaled(name)),
            "MAE, a factor a week": _mae(_rescaled(name, "week")),
        }
        yield {"Load-weighted price": name, **_row(state, figures)}


def _zones(zones: pl.DataFrame) -> Rows:
    figures = {"Real mean": _real.mean(), "Bias": (_ours - _real).mean(), "Correlation": pl.corr(_OURS, "real")}
    figures |= {"MAE": _mae(_ours), "Stack's MAE": _mae(pl.col(_STACK))}
    for (zone, name), rows in zones.sort("zone").group_by("zone", "location", maintain_order=True):
        yield {"Zone": f"{zone}, {name}", **_row(rows, figures)}
    yield {"Zone": "All, weighing the same", **_row(zones, figures)}


_SPREAD = {
    "Hours": pl.len(),
    "Real mean": _real.mean(),
    "Gridclear's": _ours.mean(),
    f"Share of hours with Gridclear's over {_WIDE}": (_ours > _WIDE).mean(),
}


def _spread_sizes(spreads: pl.DataFrame) -> Rows:
    for low, high in pairwise(_SPREADS):
        rows = spreads.filter(_real.is_between(low, high, "right"))
        yield {f"Real congestion, {_EAST} less {_WEST}": f"{low:g} to {high:g}", **_row(rows, _SPREAD)}


def _spread_months(spreads: pl.DataFrame) -> Rows:
    figures = _SPREAD | {"The real one": (_real > _WIDE).mean(), "Correlation": pl.corr(_OURS, "real")}
    for (month,), rows in spreads.sort("day").group_by(pl.col("day").dt.strftime("%B"), maintain_order=True):
        yield {"The same spread in": month, **_row(rows, figures)}
    yield {"The same spread in": "All", **_row(spreads, figures)}


def _worst_days(state: pl.DataFrame) -> Rows:
    for day in state.group_by("day").agg(mae=_mae(_ours)).sort("mae", descending=True)["day"][:5]:
        figures = {"Real mean": _real.mean(), "Gridclear's": _ours.mean(), "MAE": _mae(_ours)}
        yield {"Worst days": day, **_row(state.filter(day=day), figures)}
