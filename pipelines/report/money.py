"""The report's sections on settlement, CRRs and resource adequacy."""

from collections.abc import Iterator

import polars as pl
from plotly import graph_objects as go

from data.catalogue.charges import label
from pipelines.report.charges import by_participant, uplift_payers
from pipelines.report.charts import BLUE, GREEN, INK, MOST, ORANGE, RED, Panel, bars, dollars, figure, text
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
    yield Panel("Who pays, for what, and who is paid: each party's net in each family, in $", _sankey(net), wide=True)
    profits = period("""
        SELECT resource, sum(revenue) AS "Revenue", sum(as_bid_cost) AS "As-bid cost"
        FROM resource_profits GROUP BY ALL ORDER BY 2 DESC, 1
    """)
    yield Panel("The resources that were paid most", bars(profits, "$"))
    uplift = period("""
        SELECT resource, sum(day_ahead) AS "Day-ahead", sum(real_time) AS "Real time", sum(rmr) AS "RMR",
            sum(lost_opportunity) AS "Lost opportunity"
        FROM uplift GROUP BY ALL ORDER BY sum(total) DESC, 1
    """)
    if uplift.height:
        yield Panel("Uplift received", bars(uplift, "$", "stack"))
    yield from uplift_payers(period)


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
    """The account's own ledger rows, so the bars add up under any design."""
    moves = period("""
        SELECT trade_date::VARCHAR AS day, charge, -sum(amount)::DOUBLE AS added FROM ledger
        WHERE account = 'crr_balancing' GROUP BY ALL HAVING added != 0 ORDER BY ALL
    """)
    if moves.is_empty():
        return
    totals = moves.group_by("charge").agg(pl.sum("added").round(2)).sort("added", "charge", descending=True)
    yield Panel("The balancing account: what each charge added or took", _waterfall(totals))
    if moves["day"].n_unique() > 1:
        by_charge = ((name, moves.filter(charge=name)) for name in totals["charge"])
        traces = [go.Bar(x=list(own["day"]), y=list(own["added"]), name=label(name)) for name, own in by_charge]
        net = moves.group_by("day", maintain_order=True).agg(pl.sum("added"))
        traces.append(
            go.Scatter(x=list(net["day"]), y=list(net["added"]), name="Net", mode="markers", marker_color=INK)
        )
        axes = {"xaxis": {"type": "date"}, "yaxis": {"title": "$", "hoverformat": ",.2f"}}
        yield Panel("The same, by day", figure(traces, showlegend=True, barmode="relative", **axes))
    limits = period("""
        SELECT coalesce(element || coalesce(' after ' || contingency, ''), '(no single limit)'),
            sum(congestion_revenue) AS "Congestion revenue", sum(crr_payments) AS "Paid to holders"
        FROM crr_revenue_adequacy GROUP BY ALL ORDER BY abs(sum(surplus)) DESC, 1
    """)
    if limits.height:
        yield Panel("The constraints with the largest surplus or shortfall", bars(limits, "$"))


def _waterfall(totals: pl.DataFrame) -> go.Figure:
    amounts = [*totals["added"], round(float(totals["added"].sum()), 2)]
    colours = {"increasing": GREEN, "decreasing": RED, "totals": BLUE}
    steps = go.Waterfall(
        x=[*map(label, totals["charge"]), "Net"],
        y=amounts,
        measure=["relative"] * len(totals) + ["total"],
        text=list(map(dollars, amounts)),
        textposition="outside",
        cliponaxis=False,
        hoverinfo="x+text",
        connector={"line": {"width": 0.5}},
        **{way: {"marker": {"color": colour}} for way, colour in colours.items()},
    )
    return figure([steps], yaxis={"title": "$"})


def capacity(period: Period) -> Iterator[Panel]:
    auctions = period("""
        SELECT strftime(min(month), '%Y-%m') AS "From", auction, zone, requirement_mw AS "Required (MW)",
            cleared_mw AS "Cleared (MW)", price AS "Price ($/MW-year)"
        FROM capacity_prices GROUP BY ALL ORDER BY 1, auction, zone
    """)
    if auctions.height:
        yield Panel("Auctions", auctions)
    yield from by_participant(period, "Capacity market")


def adequacy(period: Period) -> Iterator[Panel]:
    positions = period("""
        SELECT concat_ws(', ', participant, requirement, local_area, strftime(month, '%Y-%m')),
            required_mw AS "Required", valid_mw AS "Shown and valid"
        FROM ra_positions ORDER BY deficiency_mw DESC, required_mw DESC, 1
    """)
    if positions.height:
        yield Panel("Monthly positions, largest deficiency first", bars(positions, "MW"))
    month = "strftime(month, '%Y-%m') AS month"
    designated = 'mw AS "Designated (MW)", price AS "Price ($/MW-month)"'
    shown = 'shown_mw AS "Shown (MW)", supplied_mw AS "Supplied (MW)"'
    for title, query in {
        "Backstop designations": f"SELECT {month}, resource, participant, {designated} FROM backstop_designations",
        "Findings": f"SELECT {month}, showing, participant, resource, rule, {shown} FROM ra_findings",
    }.items():
        if (rows := period(f"{query} ORDER BY ALL")).height:
            yield Panel(title, rows, wide=title == "Findings")
