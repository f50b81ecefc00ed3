"""A comparison as one HTML file."""

from collections.abc import Iterator
from datetime import date
from itertools import cycle
from typing import Any

import polars as pl
from plotly import graph_objects as go

from assets.study import Study
from data.store.home import Home
from data.store.records import Slot
from pipelines.comparison import measures
from pipelines.comparison.days import like_days
from pipelines.comparison.noise import error_bars
from pipelines.comparison.reading import compared, shared_draws, stored_draws
from pipelines.comparison.tables import ComparedMeasure, Comparison
from pipelines.report.charts import MOST, PALETTE, Panel, TextTable, figure, over_time, steps, text
from pipelines.report.page import render
from pipelines.report.period import Period

_DURATION_POINTS = 500


def page(comparison: Comparison, periods: dict[str, Period], home: Home, warnings: list[str]) -> str:
    colours = dict(zip(comparison.scenarios, cycle(PALETTE)))
    first = comparison.scenarios[0]
    sections = {"Summary": [Panel("", TextTable(comparison.summary(), 1), wide=True), *_headlines(comparison, colours)]}
    if comparison.draws:
        sections["Draws"] = list(_draws(comparison, colours))
    for section in comparison.sections():
        rows = [row for row in comparison.rows if row.section == section]
        charts = _prices(comparison, periods, colours) if section == measures.PRICES else _changes(rows, colours)
        sections[section] = [Panel("", TextTable(comparison.grid(section), 2), wide=len(colours) > 3), *charts]
        if comparison.draws:
            grid = comparison.draws_grid({row.measure: row for row in rows})
            sections[section].append(Panel("", TextTable(grid, 2), wide=len(colours) > 3))
    sections["Settings"] = list(_settings(comparison, home))
    aside = " ".join([f"Changes are from {first}.", periods[first].clock_note, *comparison.notes])
    return render(comparison.title, aside, warnings, [], sections)


def _bars(traces: list[Any], count: int, unit: str, legend: bool) -> go.Figure:
    axes = {"xaxis": {"title": unit, "hoverformat": ",.2f"}, "yaxis": {"type": "category", "autorange": "reversed"}}
    return figure(traces, max(130, 90 + 20 * count), showlegend=legend, **axes)


def _headlines(comparison: Comparison, colours: dict[str, str]) -> Iterator[Panel]:
    for name, row in comparison.headlines().items():
        if any(change and row.shown(change) != row.shown(0) for change in row.changes):
            style = {"marker_color": list(colours.values()), "text": ["", *row.shown_changes()], "textposition": "auto"}
            bars = go.Bar(y=comparison.scenarios, x=row.values, orientation="h", **style)
            yield Panel(_title(name), _bars([bars], len(colours), row.unit, legend=False), small=True)


def draws_section(study: Study, days: list[date]) -> tuple[list[Panel], list[str]]:
    """For the report of one scenario, with its warnings."""
    if not stored_draws(study):
        return [], []
    like = like_days(study.home, [study.scenario], days[0], days[-1])
    draws, warnings = shared_draws([study], like)
    if not draws:
        return [], warnings
    comparison = compared({study.scenario: study}, like, draws)
    lines = [[f"{comparison.title}, {len(draws)} draws", "", "As it stands", "Mean", "P10", "P90"]]
    for name, row in comparison.headlines().items():
        if row.spreads:
            lines.append([_title(name), row.unit, *map(row.shown, (row.values[0], *row.spreads[0][:3]))])
    return [Panel("", TextTable(lines, 2), wide=True)], warnings


def _draws(comparison: Comparison, colours: dict[str, str]) -> Iterator[Panel]:
    headlines = comparison.headlines()
    yield Panel("", TextTable(comparison.draws_grid(headlines), 2), wide=True)
    for name, row in headlines.items():
        if row.spreads and any(row.shown(each.mean) != row.shown(0) for each in row.spreads):
            style = {"marker": {"color": list(colours.values()), "size": 9}, "error_x": error_bars(row.spreads)}
            means = go.Scatter(y=comparison.scenarios, x=[each.mean for each in row.spreads], mode="markers", **style)
            chart = _bars([means], 2 * len(colours), row.unit, legend=False)
            yield Panel(f"{_title(name)}: mean, and P10 to P90", chart, small=True)


def _title(headline: str) -> str:
    return "5-minute price: standard deviation" if headline == "Its deviation" else headline


def _changes(rows: list[ComparedMeasure], colours: dict[str, str]) -> Iterator[Panel]:
    def size(row: ComparedMeasure) -> float:
        return max(abs(change or 0) for change in row.changes)

    moved = sorted((row for row in rows if row.unit == "$" and size(row) >= 0.5), key=size, reverse=True)[:MOST]
    if moved:
        names = [text(row.measure) for row in moved]
        bars = [
            go.Bar(y=names, x=[row.changes[at] for row in moved], name=name, marker_color=colour, orientation="h")
            for at, (name, colour) in enumerate(colours.items())
            if at
        ]
        count = len(moved) * (1 + len(bars)) // 2
        yield Panel(f"The largest changes from {next(iter(colours))}", _bars(bars, count, "$", legend=True))


def _prices(comparison: Comparison, periods: dict[str, Period], colours: dict[str, str]) -> Iterator[Panel]:
    for market in ("IFM", "RTD") if "RTD" in comparison.like.markets else ("IFM",):
        lines, durations = [], []
        for name, period in periods.items():
            prices, line = measures.load_prices(period, market), {"color": colours[name]}
            means = prices.group_by("time").agg(pl.col("until").max(), value=pl.col("price").mean())
            lines.append(steps(period, means, name, line=line))
            ranked = prices["price"].sort(descending=True)
            kept = sorted({*range(0, len(ranked), 1 + len(ranked) // _DURATION_POINTS), len(ranked) - 1})
            x, y = [100 * at / len(ranked) for at in kept], ranked.gather(kept).round(3).to_list()
            durations.append(
                go.Scatter(x=[*x, 100], y=[*y, y[-1]], name=name, mode="lines", line=line | {"shape": "hv"})
            )
        title = f"{measures.MARKETS[market]} price of load"
        yield Panel(title, over_time(lines, "$/MWh"))
        yield Panel(f"{title}, highest first", over_time(durations, "$/MWh").update_xaxes(title="% of the time"))


def _settings(comparison: Comparison, home: Home) -> Iterator[Panel]:
    """Those that the compared results were made with, where they differ."""
    like = comparison.like
    records = [home.record(Slot(name, like.days[-1], like.step)) for name in comparison.scenarios]
    values = [dict(_flat(record.settings)) if record else {} for record in records]
    # An earlier version's results lack the settings that came since.
    keys = [key for key in values[0] if all(key in own for own in values)]
    lines = [[key, *(own[key] for own in values)] for key in keys]
    if differing := [line for line in lines if len(set(line[1:])) > 1]:
        yield Panel("", TextTable([["Setting", *comparison.scenarios], *differing], 1 + len(values)), wide=True)


def _flat(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if isinstance(value, dict) and not prefix:
            yield from _flat(value, f"{name}.")
        else:
            yield prefix + name, "" if value is None else str(value)
