"""Prices by location and hour."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from plotly import graph_objects as go

from pipelines.report.charts import MARKET_NAMES, PRICE_SCALE, Panel, figure, text
from pipelines.report.period import Period

_MOST_LOCATIONS = 30
_HOVER = "%{y}<br>mean %{z:,.2f} $/MWh<br>%{customdata[0]:,.2f} to %{customdata[1]:,.2f}<extra></extra>"


def price_maps(period: Period) -> Iterator[Panel]:
    """The markets share their rows. Of many locations, those with the most extreme prices."""
    ranges = period("""
        SELECT location, max(lmp) AS highest, min(lmp) AS lowest, avg(lmp) AS mean FROM lmp
        WHERE market IN ('IFM', 'RTD') GROUP BY ALL ORDER BY ALL
    """)
    rank = pl.min_horizontal(pl.col("highest").rank("ordinal", descending=True), pl.col("lowest").rank("ordinal"))
    shown = ranges.sort(rank, "location").head(_MOST_LOCATIONS).sort("mean", "location")["location"]
    if shown.is_empty():
        return
    period.register("mapped", shown.to_frame())
    rows = period("""
        SELECT market, location, date_trunc('hour', clock(interval_start)) AS time,
            avg(lmp) AS mean, min(lmp) AS lowest, max(lmp) AS highest
        FROM lmp SEMI JOIN mapped USING (location) WHERE market IN ('IFM', 'RTD') GROUP BY ALL
    """)
    step = max(period.step, period.HOUR)
    times = pl.datetime_range(rows.select(pl.min("time")).item(), rows.select(pl.max("time")).item(), step, eager=True)
    cells = shown.to_frame().join(times.alias("time").to_frame(), how="cross", maintain_order="left_right")
    which = f", at the {len(shown)} of {len(ranges):,} with the most extreme prices" * (len(shown) < len(ranges))
    for market in period.markets():
        own = cells.join(rows.filter(market=market), on=["location", "time"], how="left", maintain_order="left")
        values = own.select("mean", "lowest", "highest").to_numpy().round(2).reshape(len(shown), len(times), 3)
        heat = go.Heatmap(
            x=[*times, times[-1] + step],
            y=list(map(text, shown)),
            z=np.ascontiguousarray(values[..., 0]),
            customdata=np.ascontiguousarray(values[..., 1:]),
            colorscale=PRICE_SCALE,
            colorbar={"title": "$/MWh", "thickness": 10},
            hovertemplate=_HOVER,
            hoverongaps=False,
        )
        chart = figure([heat], 110 + 16 * len(shown), yaxis={"type": "category", "dtick": 1})
        by = "hour" if step == period.HOUR else "day"
        yield Panel(f"{MARKET_NAMES[market]}: mean LMP by location and {by}{which}", chart)
