"""The report's sections on settlement, CRRs and resource adequacy."""

from collections.abc import Iterator

import polars as pl
from plotly import graph_objects as go

from pipelines.report.charts import BLUE, GREEN, MOST, ORANGE, Panel, bars, figure, text
from pipelines.report.period import Period


def money_flows(period: Period) -> Iterator[Panel]:
    net = period(f"""
        WITH net AS (
            SELECT coalesce(participant, account || ' account') AS party, family, sum(amount)::DOUBLE AS amount
            FROM ledger JOIN charges USING (charge) GROUP BY ALL
        ), largest AS (SELECT party FROM net GROUP BY ALL ORDER BY sum(abs(amount)) DESC, party LIMIT {2 * MOST})
        SELECT if(party IN (FROM largest), party, '(all others)') AS party, family, amount > 0 AS pays,
            sum(abs(amount)) AS dollars
        FROM net WHERE amount != 0 GROUP BY ALL ORDER BY dollars DESC, 1, 2
    """)
    if net.is_empty():
        return
    yield Panel("Who pays, for what, and who is paid: each party's net in each family", _sankey(net), wide=True)
    profits = period("""
        SELECT resource, sum(revenue) AS "Revenue", sum(as_bid_cost) AS "As-bid cost"
        FROM resource_profits GROUP BY ALL ORDER BY 2 DESC, 1
    """)
    yield Panel("The resources that were paid most", bars(profits, "$"))
    uplift = period("""
        SELECT resource, sum(day_ahead) AS "Day-ahead", sum(real_time) AS "Real time", sum(rmr) AS "RMR"
        FROM uplift GROUP BY ALL ORDER BY sum(total) DESC, 1
    """)
    if uplift.height:
        yield Panel("Uplift received", bars(uplift, "$", "stack"))


def _sankey(net: pl.DataFrame) -> go.Figure:
    """A party that both pays and is paid stands on both sides."""
    links = [
        ((party, BLUE), (family, ORANGE)) if pays else ((family, ORANGE), (party, GREEN))
        for party, family, pays, _ in net.rows()
    ]
    nodes = list(dict.fromkeys(node for link in links for node in link))
    source, target = ([nodes.index(node) for node in side] for side in zip(*links, strict=True))
    node = {"label": [text(name) for name, _ in nodes], "color": [colour for _, colour in nodes], "pad": 12}
    link = {"source": source, "target": target, "value": net["dollars"].to_list(), "color": "rgba(120,135,155,0.25)"}
    return figure([go.Sankey(node=node | {"line": {"width": 0}}, link=link, valueformat="$,.0f")], 520)


def crr_funding(period: Period) -> Iterator[Panel]:
    days = period("""
        SELECT trade_date::VARCHAR, congestion_revenue AS "Congestion revenue", auction_revenue AS "Auction revenue",
            loss_surplus AS "Loss surplus", crr_payments AS "Paid to holders", balance AS "Balance"
        FROM crr_balancing ORDER BY trade_date
    """)
    dates, *amounts = days.iter_columns()
    traces = [go.Bar(x=list(dates), y=list(map(float, each)), name=each.name) for each in amounts if (each != 0).any()]
    if not traces:
        return
    axes = {"xaxis": {"type": "category"}, "yaxis": {"title": "$", "hoverformat": ",.2f"}}
    yield Panel("The balancing account, before the month's close", figure(traces, showlegend=True, **axes))
    limits = period("""
        SELECT coalesce(element || coalesce(' after ' || contingency, ''), '(no single limit)'),
            sum(congestion_revenue) AS "Congestion revenue", sum(crr_payments) AS "Paid to holders"
        FROM crr_revenue_adequacy GROUP BY ALL ORDER BY abs(sum(surplus)) DESC, 1
    """)
    if limits.height:
        yield Panel("The constraints with the largest surplus or shortfall", bars(limits, "$"))


def adequacy(period: Period) -> Iterator[Panel]:
    positions = period("""
        SELECT concat_ws(', ', participant, requirement, local_area, strftime(month, '%Y-%m')),
            required_mw AS "Required", valid_mw AS "Shown and valid"
        FROM ra_positions ORDER BY deficiency_mw DESC, required_mw DESC, 1
    """)
    if positions.height:
        yield Panel("Monthly positions, largest deficiency first", bars(positions, "MW"))
    month = "strftime(month, '%Y-%m') AS month"
    for title, query in {
        "Backstop designations": f"SELECT {month}, resource, participant, mw, price FROM backstop_designations",
        "Findings": f"SELECT {month}, showing, participant, resource, rule, shown_mw, supplied_mw FROM ra_findings",
    }.items():
        if (rows := period(f"{query} ORDER BY ALL")).height:
            yield Panel(title, rows, wide=title == "Findings")
