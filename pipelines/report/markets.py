"""The report's sections on the markets."""

from collections.abc import Iterator
from itertools import cycle

import polars as pl
from plotly import graph_objects as go

from data.stages import MAIN_MARKETS
from data.store.views import HOURS
from pipelines.report.charts import (
    BLUE,
    GREEN,
    INK,
    MARKET_NAMES,
    MOST,
    ORANGE,
    PALETTE,
    RED,
    Panel,
    bars,
    lines,
    over_time,
    series,
    steps,
    text,
)
from pipelines.report.period import Period
from pipelines.report.price_map import price_maps

_FUELS = {
    "nuclear": "#7d5bb0",
    "geothermal": "#b5533c",
    "coal": "#565b63",
    "gas": "#d98a4b",
    "thermal": "#d98a4b",
    "hydro": "#3b82c4",
    "wind": "#6cbf9a",
    "ver": "#6cbf9a",
    "solar": "#f2cb4e",
    "import": "#aab3be",
    "export": "#7f8b99",
    "battery": "#b07cc6",
    "storage": "#b07cc6",
    "pumped_storage": "#1d4f86",
    "demand_response": "#d9577a",
    "virtual_supply": "#2fb5c4",
    "virtual_demand": "#8c6246",
}


def prices(period: Period) -> Iterator[Panel]:
    measures = "avg(energy) AS value, min(lmp) AS lowest, max(lmp) AS highest"
    rows = period(series(measures, f"lmp WHERE location_type = 'bus' AND market IN {MAIN_MARKETS}", "market"))
    if rows.is_empty():
        return
    ifm, edge = rows.filter(market="IFM"), {"line": {"width": 0, "color": "#c4d5ea"}, "legendgroup": "range"}
    traces = [
        steps(period, ifm, "Lowest bus, IFM", "lowest", showlegend=False, **edge),
        steps(period, ifm, "Range up to the highest bus, IFM", "highest", fill="tonexty", legendrank=2000, **edge),
    ]
    if (rtd := rows.filter(market="RTD")).height:
        style = {"line": {"color": RED, "width": 0.8}, "legendrank": 2001}
        traces.append(steps(period, rtd, "Highest bus, RTD", "highest", **style))
    for market, colour in (("RTD", ORANGE), ("FMM", GREEN), ("IFM", BLUE)):
        if (own := rows.filter(market=market)).height:
            traces.append(steps(period, own, market, line={"color": colour}))
    yield Panel("Load-weighted mean price, by market", over_time(traces, "$/MWh"))
    shown = f"""
        SELECT location FROM lmp WHERE market = 'IFM' GROUP BY location, location_type
        QUALIFY location_type != 'bus' OR bool_and(location_type = 'bus') OVER ()
        ORDER BY avg(abs(congestion)) DESC, location LIMIT {MOST // 2}
    """
    located = period(series("avg(lmp) AS value", f"lmp WHERE market = 'IFM' AND location IN ({shown})", "location"))
    yield Panel("Day-ahead price at the most congested locations", lines(period, located, "location", "$/MWh"))
    yield from price_maps(period)


def dispatch(period: Period) -> Iterator[Panel]:
    group = "CASE WHEN kind IN ('thermal', 'ver', 'storage') THEN coalesce(lower(fuel), kind) ELSE kind END"
    source = f"(SELECT *, replace({group}, '_', ' ') AS fuel_or_kind FROM schedules WHERE market IN ('IFM', 'RTD'))"
    measures = "sum(greatest(mw, 0)) AS supply, sum(least(mw, 0)) AS demand"
    rows = period(series(measures, source, "market", "fuel_or_kind"))
    others = rows.filter(pl.col("fuel_or_kind") != "load")
    # The steadiest go at the bottom.
    swing = (pl.col("supply").std() / pl.col("supply").mean()).fill_nan(None).alias("swing")
    order = others.group_by("fuel_or_kind").agg(swing).sort("swing", "fuel_or_kind", nulls_last=True)["fuel_or_kind"]
    colours = _colours(order.to_list())
    for market in period.markets():
        own = rows.filter(market=market)
        load = own.filter(fuel_or_kind="load").with_columns(value=-pl.col("demand"))
        traces = [*_stack(period, own, colours), steps(period, load, "load", line={"color": INK})]
        beside = {"orientation": "v", "x": 1.01, "yanchor": "top", "traceorder": "reversed", "font": {"size": 11}}
        yield Panel(MARKET_NAMES[market], over_time(traces, "MW").update_layout(legend=beside, height=380))


def _colours(names: list[str]) -> dict[str, str]:
    """A fuel's usual colour, unless another series has it."""
    usual = {name: _FUELS.get(name.replace(" ", "_")) for name in names}
    spare = cycle([colour for colour in PALETTE if colour not in usual.values()])
    colours: dict[str, str] = {}
    for name, colour in usual.items():
        colours[name] = colour if colour and colour not in colours.values() else next(spare)
    return colours


def _stack(period: Period, rows: pl.DataFrame, colours: dict[str, str]) -> Iterator[go.Scatter]:
    for name, colour in colours.items():
        own = rows.filter(fuel_or_kind=name)
        for nth, side in enumerate(side for side in ("supply", "demand") if (own[side].abs() > 0.001).any()):
            style = {"line": {"width": 0, "color": colour}, "fillcolor": colour, "legendgroup": text(name)}
            yield steps(period, own, name, side, stackgroup=side, showlegend=nth == 0, **style)


def reserves(period: Period) -> Iterator[Panel]:
    rows = period(series("max(price) AS value", "reserve_prices WHERE market = 'IFM'", "product"))
    if rows.height:
        yield Panel("Day-ahead price, in the dearest region", lines(period, rows, "product", "$/MW/h"))
    held = period(f"""
        WITH run AS (
            SELECT market, sum({HOURS}) AS hours
            FROM (SELECT DISTINCT market, interval_start, interval_end FROM schedules) GROUP BY ALL
        )
        SELECT product, market, sum(mw * {HOURS}) / any_value(hours) AS mw
        FROM reserve_awards JOIN run USING (market) WHERE market IN ('IFM', 'RTD') GROUP BY ALL ORDER BY ALL
    """)
    if held.height:
        yield Panel("Mean reserves held", bars(held.pivot("market", index="product", values="mw"), "MW"))


def forecast_errors(period: Period) -> Iterator[Panel]:
    latest = """
        SELECT '{kind}' AS kind, market, resource, interval_start, interval_end, arg_max(mw, issued_at) AS mw
        FROM {table} WHERE market IN ('DA', 'RTD') AND interval_start::DATE = trade_date GROUP BY ALL
    """
    both = " UNION ALL ".join(latest.format(kind=kind, table=f"{kind.lower()}_forecast") for kind in ("Load", "VER"))
    rows = period(series("sum(mw) AS value", f"({both})", "kind", "market"))
    traces = [
        steps(period, own, f"{kind}, {label}", line={"color": colour, "dash": dash})
        for kind, colour in (("Load", BLUE), ("VER", GREEN))
        for market, label, dash in (("DA", "day-ahead", "dot"), ("RTD", "actual", "solid"))
        if (own := rows.filter(kind=kind, market=market)).height
    ]
    if traces:
        yield Panel("Day-ahead forecast and actual", over_time(traces, "MW"))
    errors = period("""
        SELECT * FROM (
            SELECT resource, market, sum(mae_mw * samples) / sum(samples) AS mw
            FROM forecast_accuracy WHERE horizon_minutes > 0 GROUP BY ALL
        ) ORDER BY max(mw) OVER (PARTITION BY resource) DESC, resource, market
    """)
    if errors.height:
        yield Panel(
            "Mean absolute error, over each run's horizon",
            bars(errors.pivot("market", index="resource", values="mw"), "MW"),
        )


def mitigation(period: Period) -> Iterator[Panel]:
    cuts = period("""
        SELECT resource || ', ' || market, arg_max(submitted_price, (submitted_price - price, price)) AS "As submitted",
            arg_max(price, (submitted_price - price, price)) AS "As cleared on"
        FROM mitigated_bids GROUP BY ALL ORDER BY max(submitted_price - price) DESC, 1
    """)
    if cuts.height:
        yield Panel("Each resource's deepest cut", bars(cuts, "$/MWh"))
    paths = period(f"""
        SELECT market, element, contingency, sum({HOURS}) AS "Tested (h)",
            coalesce(sum({HOURS}) FILTER (NOT competitive), 0) AS "Failed (h)", min(rsi) AS "Lowest supply index"
        FROM path_assessments GROUP BY ALL ORDER BY "Failed (h)" DESC, 1, 2, 3
    """)
    if paths.height:
        yield Panel("Pivotal-supplier tests", paths)


def exceptions(period: Period) -> Iterator[Panel]:
    relaxed = period("""
        SELECT market, kind, element, count(DISTINCT interval_start) AS intervals, max(mw) AS "Most (MW)"
        FROM relaxations GROUP BY ALL ORDER BY "Most (MW)" DESC, 1, 2, 3
    """)
    notes = period("SELECT message, min(trade_date) AS first_day FROM notes GROUP BY ALL ORDER BY first_day, message")
    yield from (Panel(title, rows, True) for title, rows in (("Relaxed", relaxed), ("Notes", notes)) if rows.height)
