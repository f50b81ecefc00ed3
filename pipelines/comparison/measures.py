"""What is compared: each measure of one scenario."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from data.store import figures
from data.store.views import HOURS, TRUE_COST
from pipelines.comparison.days import LikeDays
from pipelines.report.period import Period

COST, PRICES, UPLIFT = "Production cost", "Prices", "Uplift"
LOAD, PROFIT, ENERGY = "What load pays", "Profit by participant", "Energy and emissions"
TRUE_PROFIT = "Profit at true cost"
SECTIONS = (COST, PRICES, UPLIFT, LOAD, PROFIT, TRUE_PROFIT, ENERGY)
MARKETS = {"IFM": "Day-ahead", "FMM": "15-minute", "RTD": "5-minute"}

_POSITIONS = ("CRRs", "Contracts", "Trades")
"""Families whose `resource` is a right or a contract, not a plant."""
_AS_SETTLED = "market = if(trade_date IN (SELECT trade_date FROM solves WHERE market = 'RTD'), 'RTD', 'IFM')"
"""The rows of `schedules` that a day's money follows: RTD's, or the IFM's where there was no real time."""


class Measure(NamedTuple):
    section: str
    measure: str
    unit: str
    value: float | None
    gap: float | None = None
    """Of a cost, in $: the most that a better commitment could have saved."""


def measures(period: Period, like: LikeDays) -> list[Measure]:
    markets = list(like.markets)
    found = [
        *_costs(period, markets, period.scenario in like.ruc_first),
        *_prices(period, markets),
        *_energy(period, markets[-1]),
    ]
    if like.reach("settlement"):
        ledger = _ledger(like)
        found += [*_uplift(period, ledger), *_load(period, ledger), *_profits(period, ledger)]
    lost = period.value("SELECT sum(lost_opportunity) FROM opportunity_costs")
    found.append(Measure(UPLIFT, "Lost opportunity day-ahead, paid or not", "$", lost))
    return [each._replace(value=None if each.value is None else float(each.value)) for each in found]


def load_prices(period: Period, market: str) -> pl.DataFrame:
    """Each interval's price where the load is, with its place on the charts."""
    return period(f"""
        SELECT *, clock(interval_start) AS time, clock(interval_end - INTERVAL 1 SECOND) AS until
        FROM ({figures.load_prices(market)}) ORDER BY interval_start
    """)


def _costs(period: Period, markets: list[str], ruc_commits: bool) -> Iterator[Measure]:
    """Real time inherits what both the IFM and RUC committed. Its own runs overlap, so their gaps don't add up."""
    both = ("IFM", "RUC")
    for market, name, searches in (
        ("RTD", "As dispatched", both),
        ("IFM", "As scheduled day-ahead", both if ruc_commits else both[:1]),
    ):
        if market in markets:
            gap = period.value(f"SELECT sum(greatest(objective - bound, 0)) FROM solves WHERE market IN {searches}")
            yield Measure(COST, name, "$", figures.production_cost(period, market) or 0, gap or 0.0)
    rows = f"FROM schedules WHERE market = '{markets[-1]}' AND {figures.PRODUCES}"
    yield Measure(COST, "At true cost", "$", period.value(f"SELECT sum({TRUE_COST}) {rows}"))
    by_bid = f"SELECT coalesce(sum({TRUE_COST}), 0) {rows} AND coalesce(cost_basis, 'bid') = 'bid'"
    yield Measure(COST, "Of that, known only as bid", "$", period.value(by_bid))


def _prices(period: Period, markets: list[str]) -> Iterator[Measure]:
    price = pl.col("price")
    follows = pl.col("interval_start") == pl.col("interval_end").shift()
    spread = {
        "standard deviation": price.std(ddof=0),
        "mean move": price.diff().abs().filter(follows).mean(),
        "lowest": price.min(),
        "highest": price.max(),
    }
    for market in markets:
        found = load_prices(period, market).select(**spread).row(0, named=True)
        for name, value in ({"mean": figures.mean_price(period, market)} | found).items():
            yield Measure(PRICES, f"{MARKETS[market]} {name}", "$/MWh", value)


def _energy(period: Period, market: str) -> Iterator[Measure]:
    own, relaxed = f"WHERE market = '{market}'", f"SELECT coalesce(sum(mw * {HOURS}), 0) FROM relaxations"
    for name, unit, query in (
        ("Load served", "MWh", f"SELECT -sum(mw * {HOURS}) FROM schedules {own} AND kind = 'load'"),
        ("Shortage", "MWh", f"{relaxed} {own} AND kind = 'shortage'"),
        ("Reserve shortage", "MW·h", f"{relaxed} {own} AND kind = 'reserve'"),
        ("Curtailment", "MWh", f"SELECT coalesce(sum(curtailed_mwh), 0) FROM curtailment {own}"),
        ("CO₂ emissions", "t", f"SELECT sum(co2_tonnes) FROM emissions {own}"),
    ):
        yield Measure(ENERGY, name, unit, period.value(query))


def _ledger(like: LikeDays) -> str:
    """A month's closing charges are on its last day, and belong to the comparison only if all its days do."""
    scopes = ["scope = 'day'", *(f"trade_date = '{day}'" for day in like.whole_months)]
    return f"(FROM ledger_history LEFT JOIN charges USING (charge) WHERE is_current AND ({' OR '.join(scopes)}))"


def _uplift(period: Period, ledger: str) -> Iterator[Measure]:
    paid = period(f"""
        SELECT charge, -sum(amount) FROM {ledger}
        WHERE family = 'Uplift' AND resource IS NOT NULL AND amount < 0 GROUP BY ALL ORDER BY ALL
    """).rows()
    yield Measure(UPLIFT, "In all", "$", sum(amount for _, amount in paid))
    yield from (Measure(UPLIFT, charge, "$", amount) for charge, amount in paid)


def _load(period: Period, ledger: str) -> Iterator[Measure]:
    """Loads' own charges, and those that fall on their participants without naming a resource."""
    families = period(f"""
        WITH loads AS (SELECT DISTINCT resource, participant FROM schedules WHERE kind = 'load' AND market = 'IFM')
        SELECT coalesce(family, charge), sum(amount) FROM {ledger}
        WHERE resource IN (SELECT resource FROM loads)
            OR (participant IN (SELECT participant FROM loads) AND (resource IS NULL OR family IN {_POSITIONS}))
        GROUP BY ALL ORDER BY ALL
    """).rows()
    total = float(sum(amount for _, amount in families))
    mwh = period.value(f"SELECT -sum(mw * {HOURS}) FROM schedules WHERE kind = 'load' AND {_AS_SETTLED}")
    yield Measure(LOAD, "In all", "$", total)
    yield Measure(LOAD, "For each MWh served", "$/MWh", total / mwh if mwh else None)
    yield from (Measure(LOAD, family, "$", amount) for family, amount in families)


def _profits(period: Period, ledger: str) -> Iterator[Measure]:
    for section, cost in ((PROFIT, figures.AS_BID), (TRUE_PROFIT, TRUE_COST)):
        profits = period(f"""
            SELECT participant, -sum(cost) FROM (
                SELECT participant, amount::DOUBLE AS cost FROM {ledger} WHERE participant IS NOT NULL
                UNION ALL SELECT participant, {cost} FROM schedules WHERE {_AS_SETTLED} AND {figures.PRODUCES}
            ) GROUP BY ALL ORDER BY ALL
        """)
        yield from (Measure(section, participant, "$", profit) for participant, profit in profits.rows())
