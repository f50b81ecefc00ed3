"""A battery put into the market, where it moves its own prices."""

from dataclasses import replace

import polars as pl

from data.case import Case
from data.products import Products
from data.store.figures import Query
from data.store.sql import literal
from data.store.views import HOURS
from pipelines.valuation import reruns
from pipelines.valuation.storage import MARKET, Earned, Site
from pipelines.valuation.stored import StoredDays
from solvers.valuation.battery import Battery

_NOTE = (
    "As a price-maker it makes no bid: the market schedules it at its cycle cost, and it ends each day-ahead day at "
    f"the price-taker's mean level at midnight. {reruns.COLD}"
)


def price_maker_notes(stored: StoredDays, reserves: bool) -> list[str]:
    follows = stored.markets[-1] != "IFM" and stored.case.settings.real_time.storage == "schedule"
    held = (
        "In real time it keeps to its day-ahead state of charge. "
        'In days run with real_time.storage = "opportunity", it answers prices.'
    )
    return [_NOTE, *[held] * follows, *["The cost saved leaves out that of the reserves that it displaces."] * reserves]


def as_price_maker(stored: StoredDays, again: reruns.Reruns, battery: Battery, site: Site, reserves: bool) -> Site:
    name, taken = "new_battery", {*stored.case["resources"]["resource"], *stored.case["resources"]["participant"]}
    while name in taken:
        name += "_"
    level = round(float(site.best.soc_mwh[site.prices.ends_day].mean().clip(0, battery.mwh)), 6)
    row = {
        **{"resource": name, "participant": name, "kind": "storage", "location": site.name},
        **{"pmin_mw": -battery.mw, "pmax_mw": battery.mw, "capacity_mwh": battery.mwh},
        **{"initial_mwh": level, "final_mwh": level, "charge_efficiency": battery.efficiency},
        "variable_cost": battery.cycle_cost or None,
        "max_daily_mwh": battery.cycles_per_day and battery.cycles_per_day * battery.mwh,
    }

    def added(case: Case) -> Case:
        products = Products.of(case).named(Products.of(case).operating) if reserves else ()
        bids = [{"resource": name, "product": product, "mw": 2 * battery.mw, "price": 0.0} for product in products]
        return reruns.with_rows(case, resources=[row], reserve_bids=bids)

    changed, last = again.changed(f"with the battery at {site.name}", added), stored.markets[-1]
    with again.querying(again.unchanged) as without, again.querying(changed) as within:
        before, after = (_prices(query, last, site.name) for query in (without, within))
        output = within(f"SELECT interval_start, mw FROM schedules WHERE {_own(last, name)}")
        moves = after.join(before, "interval_start", suffix="_before").join(output, "interval_start")
        effects = {
            "spread_before": _daily_spread(before),
            "spread_after": _daily_spread(after),
            "charging_price_change": _price_change(moves.filter(pl.col("mw") < -1e-6)),
            "discharging_price_change": _price_change(moves.filter(pl.col("mw") > 1e-6)),
            "cost_saving": reruns.true_cost(without, last) - reruns.true_cost(within, last),
            "cost_bound": max(reruns.gap(without), reruns.gap(within)),
            "load_saving": reruns.load_payment(without, last) - reruns.load_payment(within, last),
        }
        earned = _earned(within, stored.markets, name, battery)
    return replace(site, earned=site.earned | {MARKET: earned}, effects=effects)


def _own(market: str, name: str) -> str:
    return f"market = '{market}' AND resource = {literal(name)}"


def _prices(query: Query, market: str, location: str) -> pl.DataFrame:
    return query(f"FROM lmp WHERE market = '{market}' AND location = {literal(location)}")


def _daily_spread(prices: pl.DataFrame) -> float:
    return prices.group_by("trade_date").agg(spread=pl.max("lmp") - pl.min("lmp")).select(pl.mean("spread")).item()


def _price_change(moves: pl.DataFrame) -> float:
    """Weighted by its MW."""
    return moves.select((pl.col("lmp") - pl.col("lmp_before")).dot("mw") / pl.sum("mw")).item() if len(moves) else 0.0


def _earned(query: Query, markets: tuple[str, ...], name: str, battery: Battery) -> Earned:
    first, last = (f"(FROM {reruns.PRICED} WHERE {_own(market, name)})" for market in (markets[0], markets[-1]))
    found = {"energy": query(f"SELECT sum(mwh * lmp) FROM {first}").item()}
    if len(markets) > 1:
        change = "(late.mw - early.mw) * (epoch(late.interval_end) - epoch(late.interval_start)) / 3600"
        found["real_time_energy"] = query(f"""
            SELECT sum({change} * late.lmp) FROM {last} late
            ASOF JOIN {first} early ON late.interval_start >= early.interval_start
        """).item()
    awards = f"FROM reserve_awards WHERE {_own(markets[0], name)} AND mw > 0"
    found |= dict(query(f"SELECT product, sum(mw * price * {HOURS}) {awards} GROUP BY ALL ORDER BY ALL").iter_rows())
    mwh = query(f"SELECT sum(greatest(mwh, 0)) FROM {last}").item()
    return Earned(found | {"cycle_cost": -battery.cycle_cost * mwh}, mwh)
