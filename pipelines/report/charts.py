"""The pieces that a report's sections are made of."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from typing import Any

import polars as pl
from plotly import graph_objects as go

from pipelines.report.period import Period

BLUE, ORANGE, GREEN, RED, GREY, INK = "#2563a8", "#e08a1e", "#2f9469", "#c23b3b", "#9aa4b0", "#1b2430"
PALETTE = (BLUE, ORANGE, GREEN, RED, "#7d5bb0", "#8c6246", "#d36fa8", "#3aa9bd", "#a3a635", "#5f6b7a")
MARKET_NAMES = {"IFM": "Day-ahead (IFM)", "FMM": "15-minute (FMM)", "RTD": "5-minute (RTD)"}
PRICE_SCALE = [[0, "#2563a8"], [0.35, "#9cc5e4"], [0.55, "#f6e7a6"], [0.8, "#ee9447"], [1, "#b02424"]]
MOST = 12
"""Rows or series that a chart shows."""
TABLE_ROWS = 20
_AXIS = {"gridcolor": "#e8ebef", "zerolinecolor": "#b9c0c9", "automargin": True, "title": {"standoff": 8}}
_TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "colorway": PALETTE,
        "margin": {"l": 10, "r": 10, "t": 24, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"namelength": -1},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
    }
}


@dataclass(frozen=True)
class TextTable:
    """A table that is shown whole, and as it is written."""

    lines: list[list[str]]
    """The heading first."""
    labels: int
    """How many of its columns are not numbers."""


@dataclass(frozen=True)
class Finding:
    headline: str
    reason: str
    working: str = ""
    """Folded away, and in columns of fixed width."""


@dataclass(frozen=True)
class Panel:
    title: str
    content: go.Figure | pl.DataFrame | TextTable | list[Finding]
    wide: bool = False
    small: bool = False


def text(value: object) -> str:
    """Plotly reads tags in labels, links among them."""
    return escape(str(value), quote=False)


def dollars(value: float, digits: int = 0) -> str:
    return f"${round(value, digits) + 0:,.{digits}f}".replace("$-", "-$")


def figure(traces: Iterable[Any], height: int = 340, /, **layout: Any) -> go.Figure:
    return go.Figure(list(traces), {"template": _TEMPLATE, "height": height, **layout})


def titled(panel: Panel) -> go.Figure:
    """A panel's chart, to stand alone."""
    chart = go.Figure(panel.content)
    title = {"text": text(panel.title), "x": 0, "xref": "paper", "y": 1, "yanchor": "top", "pad": {"t": 10}}
    return chart.update_layout(title=title, height=chart.layout.height + 100, margin={"t": 80})


def over_time(traces: Iterable[Any], unit: str) -> go.Figure:
    return figure(traces, hovermode="x unified", showlegend=True, yaxis={"title": unit, "hoverformat": ",.2f"})


def steps(period: Period, rows: pl.DataFrame, name: str, value: str = "value", **style: Any) -> go.Scatter:
    """A series whose values hold from their `time` to their `until`, with a gap where a day has no results."""
    x, y = [], []
    spans = rows.sort("time").select("time", "until", pl.col(value).cast(pl.Float64).round(3)).rows()
    for (start, until, level), following in zip(spans, [*(span[0] for span in spans[1:]), None], strict=True):
        x.append(start)
        y.append(level)
        if (end := until + period.step) != following:
            x += [end] * (1 if following is None else 2)
            y += [level] if following is None else [level, None]
    line = {"shape": "hv", "width": 1.6} | style.pop("line", {})
    return go.Scatter(x=x, y=y, name=text(name), mode="lines", line=line, **style)


def series(measures: str, source: str, *keys: str) -> str:
    """A query of `measures` in each interval of `source`, averaged over each step of the charts' clock."""
    by = "".join(f"{key}, " for key in keys)
    return f"""
        SELECT {by}clock(interval_start) AS time, max(clock(interval_end - INTERVAL 1 SECOND)) AS until,
            avg(COLUMNS(* EXCLUDE ({by}interval_start, interval_end)))
        FROM (SELECT {by}interval_start, interval_end, {measures} FROM {source} GROUP BY ALL) GROUP BY ALL ORDER BY ALL
    """


def lines(period: Period, rows: pl.DataFrame, key: str, unit: str) -> go.Figure:
    return over_time((steps(period, own, name) for (name,), own in rows.group_by(key, maintain_order=True)), unit)


def bars(rows: pl.DataFrame, unit: str, mode: str = "group", most: int = MOST) -> go.Figure:
    """The first column labels the rows, and each of the others is a set of bars."""
    labels, *values = rows.head(most).iter_columns()
    names = list(map(text, labels))
    traces = (go.Bar(y=names, x=each.cast(pl.Float64).to_list(), name=each.name, orientation="h") for each in values)
    axes = {"xaxis": {"title": unit, "hoverformat": ",.2f"}, "yaxis": {"type": "category", "autorange": "reversed"}}
    return figure(traces, max(200, 110 + 30 * len(names)), barmode=mode, showlegend=True, **axes)
