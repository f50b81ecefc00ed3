"""The report's map of prices and congestion."""

from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np
import polars as pl
from plotly import graph_objects as go
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from data.case import Case
from data.series import Floats, Ints, indices
from pipelines.report.charts import GREY, INK, MARKET_NAMES, PRICE_SCALE, RED, Panel, figure, text
from pipelines.report.period import Period

_LABELLED, _PIVOTS = 40, 50
_MOST_SPELLS, _INSTANT = 6, timedelta(seconds=1)


def network(period: Period, case: Case | None) -> Iterator[Panel]:
    prices = period("""
        SELECT market, location AS bus, avg(lmp) AS lmp, avg(congestion) AS congestion, avg(loss) AS loss
        FROM lmp WHERE location_type = 'bus' AND market IN ('IFM', 'RTD') GROUP BY ALL
    """)
    limits = period("""
        SELECT market, element, contingency, sum(hours) AS hours, max(highest_shadow_price) AS highest_shadow_price,
            sum(congestion_cost) AS congestion_cost
        FROM congestion_costs WHERE market != 'FMM' GROUP BY ALL ORDER BY congestion_cost DESC, 1, 2, 3
    """)
    if case and case["buses"].height > 1:
        drawn = _Map(case.in_force(period.first, period.last))
        for market in period.markets():
            title = f"{MARKET_NAMES[market]}: mean LMP, and limits that bound"
            yield Panel(title, drawn.show(prices, limits, market))
    if limits.height:
        yield Panel("Binding constraints", _with_times(period, limits), wide=True)


def _with_times(period: Period, limits: pl.DataFrame) -> pl.DataFrame:
    key = ("market", "element", "contingency")
    times = period(f"""
        WITH marked AS (
            SELECT *, interval_start IS DISTINCT FROM lag(interval_end) OVER own AS begins
            FROM binding_constraints WINDOW own AS (PARTITION BY {", ".join(key)} ORDER BY interval_start)
        ), numbered AS (
            SELECT *, sum(begins::INT) OVER (PARTITION BY {", ".join(key)} ORDER BY interval_start) AS spell FROM marked
        ), spells AS (
            SELECT {", ".join(key)}, spell, min(interval_start) AS start, max(interval_end) AS until,
                min_by(interval_start, (-shadow_price, interval_start)) AS peak, max(shadow_price) AS highest
            FROM numbered GROUP BY ALL
        )
        SELECT {", ".join(key)}, list(start ORDER BY start) AS starts,
            list(until ORDER BY start) AS ends, min_by(peak, (-highest, peak)) AS peak
        FROM spells GROUP BY ALL
    """)
    rows = limits.join(times, on=key, how="left", nulls_equal=True, maintain_order="left")

    def when(starts: list[datetime], ends: list[datetime]) -> str:
        if len(starts) > _MOST_SPELLS:
            return f"{len(starts):,} spells within {when(starts[:1], ends[-1:])}"
        spells = (
            f"{period.local(start)}–{period.local(end, dated=period.day_of(end - _INSTANT) != period.day_of(start))}"
            for start, end in zip(starts, ends, strict=True)
        )
        return ", ".join(spells).replace("–00:00", "–24:00")

    return rows.select(
        pl.col("market").alias("Market"),
        pl.concat_str("element", "contingency", separator=" after ", ignore_nulls=True).alias("Limit"),
        pl.Series("When", [when(*row) for row in rows.select("starts", "ends").rows()]),
        pl.col("hours").alias("Time (h)"),
        pl.col("highest_shadow_price").alias("Highest shadow price ($/MWh)"),
        pl.Series("Highest at", map(period.local, rows["peak"])),
        pl.col("congestion_cost").alias("Congestion cost ($)"),
    )


class _Map:
    def __init__(self, case: Case) -> None:
        self._buses, ends = case["buses"], ("from_bus", "to_bus")
        self._lines = pl.concat(
            [case["branches"].select("branch", *ends), case["dc_lines"].select(*ends, branch="dc_line")], how="diagonal"
        )
        self._from, self._to = (indices(self._lines[end], self._buses["bus"].to_list()) for end in ends)
        self._xy = _positions(self._buses, self._from, self._to)
        self._members = pl.concat(
            [
                self._lines.select(element="branch", branch="branch"),
                case["interface_branches"].select(element="interface", branch="branch"),
                case["nomogram_terms"].select(element="nomogram", branch="element"),
            ]
        )

    def show(self, prices: pl.DataFrame, limits: pl.DataFrame, market: str) -> go.Figure:
        costs = limits.filter(market=market).group_by("element").agg(cost=pl.sum("congestion_cost"))
        widest = max(limits.group_by("market", "element").agg(pl.sum("congestion_cost"))["congestion_cost"], default=0)
        traces = [self._wires(np.arange(len(self._lines)), {"color": GREY, "width": 1})]
        for element, cost in costs.sort("cost", "element").rows():
            own = np.flatnonzero(self._lines["branch"].is_in(self._members.filter(element=element)["branch"].to_list()))
            line = {"color": RED, "width": 1.5 + 5 * (max(cost, 0) / max(widest, 1)) ** 0.5}
            traces.append(self._wires(own, line, f"{text(element)}: ${cost:,.0f}"))
        hidden = {"visible": False}
        axes = {"xaxis": hidden, "yaxis": hidden | {"scaleanchor": "x"}}
        return figure([*traces, self._nodes(prices, market)], 440, showlegend=False, hovermode="closest", **axes)

    def _wires(self, lines: Ints, style: dict, label: str = "") -> go.Scatter:
        start, end = self._xy[self._from[lines]], self._xy[self._to[lines]]
        x, y = np.stack([start, (start + end) / 2, end, start * np.nan], axis=1).reshape(-1, 2).T
        hover = {"hovertext": label, "hoverinfo": "text"} if label else {"hoverinfo": "skip"}
        return go.Scatter(x=x, y=y, mode="lines", line=style, **hover)

    def _nodes(self, prices: pl.DataFrame, market: str) -> go.Scatter:
        rows = self._buses.select("bus").with_row_index().join(prices.filter(market=market), on="bus").sort("index")
        x, y = self._xy[rows["index"].to_numpy()].T
        few = len(rows) <= _LABELLED
        hover = [
            f"{text(bus)}<br>LMP {lmp:,.2f} $/MWh<br>congestion {congestion:,.2f}<br>loss {loss:,.2f}"
            for bus, lmp, congestion, loss in rows.select("bus", "lmp", "congestion", "loss").rows()
        ]
        marker = go.scatter.Marker(
            color=rows["lmp"].to_list(),
            cmin=prices["lmp"].min(),
            cmax=prices["lmp"].max(),
            colorscale=PRICE_SCALE,
            colorbar={"title": "$/MWh", "thickness": 10, "len": 0.7},
            size=17 if few else 8,
            line={"color": INK, "width": 0.5},
        )
        labels = {"text": list(map(text, rows["bus"])), "textposition": "top center", "cliponaxis": False}
        mode = "markers+text" if few else "markers"
        return go.Scatter(x=x, y=y, mode=mode, marker=marker, hovertext=hover, hoverinfo="text", **labels)


def _positions(buses: pl.DataFrame, from_bus: Ints, to_bus: Ints) -> Floats:
    """By coordinates where every bus has them, else by hops between buses (pivot MDS: Brandes and Pich, 2006)."""
    xy = buses.select("longitude", "latitude").to_numpy()
    if np.isfinite(xy).all() and np.ptp(xy, axis=0).any():
        return xy * [np.cos(np.radians(xy[:, 1].mean().clip(-80, 80))), 1]
    count = len(buses)
    links = sparse.csr_matrix((np.ones(len(from_bus)), (from_bus, to_bus)), shape=(count, count))
    pivots = np.linspace(0, count - 1, min(count, _PIVOTS)).astype(int)
    hops = shortest_path(links, directed=False, unweighted=True, indices=pivots)
    squares = np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 1).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    vectors, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    xy = np.pad(vectors[:, :2] * sizes[:2] ** 0.5, ((0, 0), (0, 2)))[:, :2]
    # Buses with the same neighbours would hide each other.
    angles = 2.4 * np.arange(count)
    return xy + 0.25 * np.ptp(xy) / count**0.5 * np.column_stack([np.cos(angles), np.sin(angles)])
