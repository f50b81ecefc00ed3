"""The report's section for a market monitor."""

from collections.abc import Iterator

import polars as pl

from data.store.monitor_views import BENCHMARK
from pipelines.report.charts import Panel, TextTable, bars, lines, series
from pipelines.report.period import Period


def market_monitor(period: Period) -> Iterator[Panel]:
    index = period(series("min(rsi) AS value", "concentration")).drop_nulls("value")
    if len(index):
        chart = lines(period, index.with_columns(name=pl.lit("Without the largest supplier")), "name", "Supply / load")
        yield Panel("Residual supply index", chart.add_hline(1, line={"dash": "dot", "width": 1}))
    suppliers = period("""
        SELECT participant, 100 * avg(mean_share) AS percent_of_supply, sum(pivotal_hours) AS pivotal_hours,
            min(lowest_rsi) AS lowest_index
        FROM pivotal_suppliers GROUP BY ALL ORDER BY 2 DESC, 1
    """)
    if len(suppliers):
        hhi = period.value("SELECT avg(hhi) FROM concentration")
        yield Panel(f"Suppliers, with a mean HHI of {hhi:,.0f}", suppliers)

    def markup(market: str) -> str:
        own = f"FILTER (market = '{market}')"
        return f"sum((mean_bid - mean_cost) * offered_mwh) {own} / sum(offered_mwh) {own}"

    markups = period(f"""
        SELECT participant, {markup("MPM")} AS "As submitted", {markup("IFM")} AS "After mitigation"
        FROM bid_markups GROUP BY ALL HAVING max(abs(mean_bid - mean_cost)) > 0.005 ORDER BY 2 DESC, 1
    """)
    if len(markups):
        yield Panel("Mean bid above cost", bars(markups, "$/MWh"))
    withheld = period("""
        SELECT resource, sum(on_line_mwh) AS "While on line",
            sum(economic_mwh + physical_mwh - on_line_mwh) AS "While off"
        FROM withheld_output GROUP BY ALL ORDER BY sum(economic_mwh + physical_mwh) DESC, 1
    """)
    if len(withheld):
        yield Panel("Withheld output", bars(withheld, "MWh", "stack"))
    yield from _benchmark(period)
    traders = period("""
        SELECT participant, sum(supply_mwh) AS sold_mwh, sum(demand_mwh) AS bought_mwh, sum(profit) AS "Profit ($)"
        FROM virtual_profits GROUP BY ALL ORDER BY sum(profit) DESC, 1
    """)
    if len(traders):
        yield Panel("Virtual bidders", traders)
    latest = period.with_context("price_convergence").drop_nulls("deviation").sort("trade_date").tail(1)
    for row in latest.iter_rows(named=True):
        verdict = "Diverges" if row["diverges"] else "No finding"
        cells = [str(row["trade_date"]), verdict, str(row["days"]), f"{row['deviation']:+.1%}"]
        yield Panel("Day-ahead prices over real time's", TextTable([["Up to", "", "Days", "Deviation"], cells], 2))


def _benchmark(period: Period) -> Iterator[Panel]:
    title = "Against a competitive rerun"
    found = period.with_context("competitive_costs")
    if days := len(found):
        measures = {"Load pays": "load_payment", "True production cost": "true_cost"}
        sums = {name: found.select(own, f"competitive_{own}").sum().row(0) for name, own in measures.items()}
        body = [[name, f"{own:,.0f}", f"{rerun:,.0f}", f"{own - rerun:+,.0f}"] for name, (own, rerun) in sums.items()]
        heading = [f"$ over {days} day{'s' * (days != 1)}", "As bid", "Competitive", "Excess"]
        yield Panel(title, TextTable([heading, *body], 1))
    elif not period.scenario.endswith(BENCHMARK):
        own = "" if period.scenario == "base" else f"{period.scenario}-"
        based = f" --set based_on={period.scenario}" * bool(own)
        flags = f"--scenario {own}{BENCHMARK}{based} --set strategies.competitive=true"
        yield Panel(title, TextTable([["There is none. Run these days with:"], [flags]], 1))
