"""What a battery would earn at each of several locations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from plotly import graph_objects as go

from data.store import sessions
from data.store.sql import literal
from pipelines.report.charts import MOST, Panel, bars, figure, text
from pipelines.valuation.answer import Answer, table
from pipelines.valuation.prices import read_prices
from pipelines.valuation.stored import StoredDays
from solvers.valuation import rule
from solvers.valuation.battery import Battery, Prices, Schedule, discharged_mwh, earnings, finer
from solvers.valuation.foresight import best_schedule

FORESIGHT, RULE, MARKET = "perfect foresight", "no foresight", "price-maker"
_PREFIXES = {FORESIGHT: "", RULE: "rule_", MARKET: "price_maker_"}
_HOURS_A_YEAR = 8760


@dataclass(frozen=True)
class Earned:
    by_product: dict[str, float]
    """$. The cycle cost is among them, as a negative."""
    discharged_mwh: float

    @property
    def profit(self) -> float:
        return sum(self.by_product.values())


@dataclass(frozen=True)
class Site:
    name: str
    prices: Prices
    """Of the last market."""
    best: Schedule
    gap: float
    earned: dict[str, Earned]
    """By how it bids."""
    effects: dict[str, float]
    """As a price-maker: what it does to the market."""


def value_sites(stored: StoredDays, battery: Battery, locations: Sequence[str], reserves: bool) -> list[Site]:
    """With no locations, every hub and load aggregation point, or else every bus. The best comes first."""
    before = stored.days_before(rule.HISTORY_DAYS)
    with stored.period(before) as period:
        if not locations:
            known = period(f"""
                SELECT location, location_type = 'bus' AS is_bus FROM lmp WHERE market = {literal(stored.markets[0])}
                AND trade_date >= '{stored.days[0]}' GROUP BY ALL HAVING count(DISTINCT trade_date) = {len(stored.days)}
            """)
            locations = known.filter(pl.col("is_bus") == pl.min("is_bus"))["location"].sort().to_list()
        stored.require_locations(period, locations)
        case, zone = stored.case if reserves else None, stored.manifest.timezone
        markets = dict.fromkeys(("IFM", *stored.markets))
        found = sessions.settled(
            stored.study.home, lambda: {each: read_prices(period, each, locations, zone, case) for each in markets}
        )
    sites = [
        _site(name, battery, stored.markets, {market: own[name] for market, own in found.items()}, before)
        for name in locations
    ]
    return sorted(sites, key=lambda site: -round(site.earned[FORESIGHT].profit, 2))


def _site(name: str, battery: Battery, markets: Sequence[str], known: dict[str, Prices], before: int) -> Site:
    """`known` begin `before` days early."""
    day_ahead, first, last = (known[market].since(before) for market in ("IFM", markets[0], markets[-1]))
    best = [(first, best_schedule(battery, first))]
    ruled = [(first, rule.plan(battery, rule.forecast(known[markets[0]]).since(before)))]
    if len(markets) > 1:
        # Real time pays nothing more for the reserves that were sold day-ahead.
        unpaid = 0 * finer(first.reserves, first, last)
        last = replace(last, products=first.products, reserves=unpaid, required_mw=unpaid)
        best.append((last, best_schedule(battery, last, best[0][1].on_intervals_of(last, first))))
    if markets[-1] != "IFM":
        held_mw = finer(ruled[0][1].reserve_mw, first, last)
        ruled[len(markets) - 1 :] = [(last, rule.dispatch(battery, day_ahead, last, held_mw))]
    earned = {
        way: Earned(earnings(battery, trades), discharged_mwh(*trades[-1]))
        for way, trades in ((FORESIGHT, best), (RULE, ruled))
    }
    return Site(name, last, best[-1][1], sum(schedule.gap for _, schedule in best), earned, {})


def answer(stored: StoredDays, battery: Battery, sites: list[Site], notes: list[str]) -> Answer:
    prices = sites[0].prices
    kw_years = battery.mw * 1000 * len(prices.energy) * prices.hours / _HOURS_A_YEAR
    products = list(dict.fromkeys(name for site in sites for own in site.earned.values() for name in own.by_product))
    products.sort(key=lambda name: name == "cycle_cost")

    def figures(own: Earned) -> dict[str, float]:
        dollars = {"profit": own.profit} | {name: own.by_product.get(name, 0.0) for name in products}
        yearly = {f"{name}_per_kw_year": amount / kw_years for name, amount in dollars.items()}
        return dollars | yearly | {"cycles_per_day": own.discharged_mwh / battery.mwh / len(stored.days)}

    def row(site: Site) -> dict[str, Any]:
        ways = {_PREFIXES[way] + name: n for way, own in site.earned.items() for name, n in figures(own).items()}
        period = {"market": ",".join(stored.markets), "first_day": stored.days[0], "last_day": stored.days[-1]}
        return {"location": site.name, **ways, "gap": site.gap, **site.effects, **period}

    rows = pl.DataFrame([row(site) for site in sites])
    long = pl.DataFrame(
        [{"location": site.name, "way": way, **figures(own)} for site in sites for way, own in site.earned.items()]
    )
    shown = [name for name in products if name == "energy" or long[name].abs().sum() > 0.005]
    columns = {"location": ("Location", ""), "way": ("$/kW-year", "")}
    columns |= {f"{name}_per_kw_year": (name, ",.2f") for name in shown}
    columns |= {"profit_per_kw_year": ("Total", ",.2f"), "profit": ("Profit, $", ",.0f")}
    tables = [table(long, columns | {"cycles_per_day": ("Cycles a day", ".2f")})]
    if sites[0].effects:
        tables.append(table(rows, {"location": ("Price-maker at", ""), **_EFFECTS}))
    size = f"A battery of {battery.mw:g} MW and {battery.mwh:g} MWh in {' and '.join(stored.markets)}"
    notes = [*_notes(stored, sites), *notes]
    return Answer(f"{size}: {stored.title}", rows, tables, notes, lambda: _charts(long, shown, sites))


_EFFECTS = {
    "spread_before": ("Daily spread, $/MWh", ",.2f"),
    "spread_after": ("With it", ",.2f"),
    "charging_price_change": ("Price as it charges", "+,.2f"),
    "discharging_price_change": ("As it discharges", "+,.2f"),
    "cost_saving": ("Cost saved, $", ",.0f"),
    "cost_bound": ("±", ",.0f"),
}


def _notes(stored: StoredDays, sites: list[Site]) -> Iterator[str]:
    yield "$/kW-year is these days' profit at the same rate for a year, before capital and fixed costs."
    planned = f"plans each day on the mean prices of the {rule.HISTORY_DAYS} days before"
    bid = "bids in real time what its energy is worth at the day-ahead prices"
    steps = [planned] * (stored.markets[0] == "IFM") + [bid] * (stored.markets[-1] != "IFM")
    yield f"With no foresight it is empty at midnight, and {', and '.join(steps)}."
    if stored.markets[0] == "IFM" and not stored.days_before(1):
        yield f"No prices come just before {stored.days[0]}, so it has no day-ahead plan on that day."
    if (gap := max(site.gap / max(abs(site.earned[FORESIGHT].profit), 1) for site in sites)) > 5e-5:
        yield f"Among so many negative prices, perfect foresight is proven only to within {gap:.2%} of the best."


def _charts(long: pl.DataFrame, products: list[str], sites: list[Site]) -> Iterator[Panel]:
    totals = long.pivot("way", index="location", values="profit_per_kw_year")
    yield Panel("Profit by location", bars(totals, "$/kW-year"))
    if len(products) > 1:
        parts = long.filter(way=FORESIGHT).select("location", **{name: f"{name}_per_kw_year" for name in products})
        yield Panel("By product, with perfect foresight", bars(parts, "$/kW-year", "relative"))

    def by_hour(site: Site, values: np.ndarray) -> dict[str, list[float]]:
        hours, hour = np.unique(site.prices.time_of_day // 60, return_inverse=True)
        return {"x": hours.tolist(), "y": (np.bincount(hour, values) / np.bincount(hour)).round(2).tolist()}

    clock = {"title": "Hour beginning"}
    lines = (go.Scatter(**by_hour(site, site.prices.energy), name=text(site.name)) for site in sites[: MOST // 2])
    yield Panel("Mean price by hour", figure(lines, showlegend=True, xaxis=clock, yaxis={"title": "$/MWh"}))
    output = go.Bar(**by_hour(sites[0], sites[0].best.mw))
    yield Panel(f"Its mean output at {sites[0].name}", figure([output], xaxis=clock, yaxis={"title": "MW"}))
