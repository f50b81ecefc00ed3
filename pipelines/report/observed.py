"""The report's section on the prices that the real market published."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import polars as pl
from plotly import graph_objects as go

from pipelines.report.charts import INK, ORANGE, Panel, TextTable, figure, over_time, series, steps
from pipelines.report.period import Period
from pipelines.scoring.errors import scores
from pipelines.scoring.text import MARKET_NAMES, lines

_SERIES = {"observed": INK, "simulated": ORANGE}
_WORST_HOURS, _CURVE_POINTS = 10, 1000


def observed_prices(period: Period, pairs: pl.DataFrame, zone: str) -> Iterator[Panel]:
    """`pairs` are the hours that have both prices."""
    totals = scores(pairs).filter(by="market")
    name = pl.col("market").replace(MARKET_NAMES)
    title = "Errors of hourly prices in $/MWh, beside the baseline: the same hour of the day before"
    yield Panel(title, TextTable(lines(totals, name, "Market"), 1), wide=True)
    for (market,), own in pairs.partition_by("market", as_dict=True).items():
        places = own["location"].unique()
        where = f"at {places[0]}" if len(places) == 1 else f"as the mean of {len(places)} locations"
        yield Panel(f"{MARKET_NAMES[market]} {where}", _both_series(period, own))
        yield Panel(f"{MARKET_NAMES[market]}: duration curves", _duration_curves(own))
        yield Panel(f"{MARKET_NAMES[market]}: the worst hours, in $/MWh", _worst_hours(own, zone), wide=True)


def _both_series(period: Period, pairs: pl.DataFrame) -> go.Figure:
    period.register("paired", pairs.with_columns(interval_end=pl.col("interval_start") + timedelta(hours=1)))
    rows = period(series(", ".join(f"avg({name}) AS {name}" for name in _SERIES), "paired"))
    traces = (steps(period, rows, name.capitalize(), name, line={"color": colour}) for name, colour in _SERIES.items())
    return over_time(traces, "$/MWh")


def _duration_curves(pairs: pl.DataFrame) -> go.Figure:
    ranks = np.unique(np.linspace(0, len(pairs) - 1, _CURVE_POINTS).round().astype(int))
    share = (100 * (ranks + 1) / len(pairs)).round(2).tolist()
    traces = (
        go.Scatter(
            x=share,
            y=pairs[name].sort(descending=True).gather(ranks).round(3).to_list(),
            name=name.capitalize(),
            mode="lines",
            line={"color": colour, "width": 1.6},
        )
        for name, colour in _SERIES.items()
    )
    axes = {"xaxis": {"title": "% of hours at or above the price"}, "yaxis": {"title": "$/MWh", "hoverformat": ",.2f"}}
    return figure(traces, hovermode="x unified", showlegend=True, **axes)


def _worst_hours(pairs: pl.DataFrame, zone: str) -> pl.DataFrame:
    error = pl.col("simulated") - pl.col("observed")
    start = pl.col("interval_start").dt.convert_time_zone(zone).dt.strftime("%Y-%m-%d %H:%M %Z")
    worst = pairs.sort(error.abs(), descending=True, maintain_order=True).head(_WORST_HOURS)
    return worst.select(
        start.alias("Hour from"), Location="location", Observed="observed", Simulated="simulated", Error=error
    )
