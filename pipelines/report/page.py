"""The report's page."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from importlib.resources import files
from typing import Any

import polars as pl
from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from data.case import Case
from data.stages import Stages
from data.store.figures import MEAN_PRICE, PRODUCTION_COST, mean_price, production_cost
from data.store.views import HOURS
from pipelines.markup import with_code
from pipelines.report import charges, markets, money
from pipelines.report.charts import TABLE_ROWS, Panel, TextTable
from pipelines.report.extremes import Explain, extremes
from pipelines.report.monitor import market_monitor
from pipelines.report.network import network
from pipelines.report.observed import observed_prices
from pipelines.report.period import Period


def page(
    period: Period,
    name: str,
    case: Case | None,
    pairs: pl.DataFrame,
    warnings: list[str],
    explain: Explain,
    draws: Sequence[Panel] = (),
) -> str:
    """`pairs` are the hours that have an observed price too. `draws` is a section, where the scenario has any."""
    scored = {"Observed prices": observed_prices(period, pairs, case.settings.timezone)} if case and len(pairs) else {}
    ruc_has_energy = case is not None and Stages(case.settings).ruc.is_settled
    of_some_designs = {
        "Capacity market": list(money.capacity(period)),
        "Contracts": list(charges.by_participant(period, "Contracts")),
    }
    sections = {
        "Highest and lowest prices": extremes(period, explain, ruc_has_energy=ruc_has_energy),
        "Prices": markets.prices(period),
        **scored,
        **({"Draws": draws} if draws else {}),
        "Dispatch": markets.dispatch(period),
        "Network": network(period, case),
        "Reserves": markets.reserves(period),
        "Forecast errors": markets.forecast_errors(period),
        "Mitigation": markets.mitigation(period),
        "Market monitor": market_monitor(period),
        "Money": money.money_flows(period),
        "Charges": charges.by_family(period),
        "CRR funding": money.crr_funding(period),
        **{title: panels for title, panels in of_some_designs.items() if panels},
        "Resource adequacy": money.adequacy(period),
        "Relaxations and notes": markets.exceptions(period),
    }
    days = " to ".join(dict.fromkeys(map(str, (period.first, period.last))))
    aside = f"Scenario {period.scenario}. {period.clock_note} {MEAN_PRICE} {PRODUCTION_COST}"
    panels = {title: list(own) for title, own in sections.items()}
    return render(f"{name}, {days}", aside, warnings, list(_key_figures(period)), panels)


def render(
    title: str, aside: str, warnings: list[str], figures: list[tuple[str, str]], sections: dict[str, list[Panel]]
) -> str:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["cell"] = _cell
    environment.filters["heading"] = _heading
    environment.filters["code"] = with_code
    environment.tests["findings"] = lambda content: isinstance(content, list)
    environment.tests["table"] = lambda content: isinstance(content, pl.DataFrame)
    environment.tests["grid"] = lambda content: isinstance(content, TextTable)
    return environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8")).render(
        heading=title,
        aside=aside,
        warnings=warnings,
        figures=figures,
        sections=sections,
        table_rows=TABLE_ROWS,
        plotly=get_plotlyjs(),
    )


def _key_figures(period: Period) -> Iterator[tuple[str, str]]:
    """Quantities are RTD's only where every day has them, so that no figure covers some of the days."""
    days = dict(period("SELECT market, count(DISTINCT trade_date) FROM solves GROUP BY ALL").iter_rows())
    market = "RTD" if days.get("RTD", 0) >= days.get("IFM", 0) else "IFM"
    own = f"WHERE market = '{market}'"
    for label, figure, form in (
        (f"Load, {market}", f"SELECT -sum(mw * {HOURS}) FROM schedules {own} AND kind = 'load'", "{:,.0f} MWh"),
        ("Mean price, IFM", mean_price(period, "IFM"), "${:,.2f}/MWh"),
        ("Mean price, RTD", mean_price(period, "RTD"), "${:,.2f}/MWh"),
        (f"Cost, {market}", production_cost(period, market), "${:,.0f}"),
        ("Congestion revenue", "SELECT sum(congestion_revenue) FROM crr_balancing", "${:,.0f}"),
        ("Uplift", "SELECT sum(total) FROM uplift", "${:,.0f}"),
        (f"Curtailed, {market}", f"SELECT sum(curtailed_mwh) FROM curtailment {own}", "{:,.0f} MWh"),
        (f"CO₂, {market}", f"SELECT sum(co2_tonnes) FROM emissions {own}", "{:,.0f} t"),
        ("Load not served", f"SELECT sum(mw * {HOURS}) FROM relaxations {own} AND kind = 'shortage'", "{:,.1f} MWh"),
    ):
        if (value := period.value(figure) if isinstance(figure, str) else figure) is not None:
            yield label, form.format(value).replace("$-", "-$")


def _heading(column: str) -> str:
    """One that starts with a capital is written out already."""
    if column[:1].isupper():
        return column
    return column.replace("_", " ").capitalize().replace(" mw", " MW").replace("Mw", "MW")


def _cell(value: Any) -> str:
    return f"{value:,.2f}" if isinstance(value, float | Decimal) else "" if value is None else str(value)
