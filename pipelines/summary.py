"""What `run` and `backfill` print when they end."""

import textwrap
from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from assets.figures import HOURS, key_figures
from assets.freshness import has_other_rules, is_current
from assets.study import Study
from data.catalogue import RESULT_TABLES
from data.catalogue.sessions import INTRADAY
from data.products import Products
from data.stages import MAIN_MARKETS, Stages
from data.store.figures import MEAN_PRICE, PRODUCTION_COST, mean_price, querying
from data.store.results import StoredResults
from pipelines import forward_summary
from pipelines.reviewing import warnings_of
from pipelines.suggestions import command_line
from pipelines.unmitigated import left_above_cost
from solvers.steps import STEPS, through

_WIDTH = 110
_NAMED = 3
_MWH = pl.col("mw") * HOURS
_AMOUNT = pl.col("amount").cast(pl.Float64)


class _Through(StoredResults):
    """Only the steps that were asked for: later ones may be left from other inputs."""

    def __init__(self, study: Study, first: date, last: date, stage: str) -> None:
        super().__init__(study.home, study.scenario)
        self._first, self._last, self.settings = first, last, study.settings
        self.stages = Stages(study.settings)
        self.steps = {step.name for step in through(stage) if step.monthly or not step.is_off(study.settings)}

    def __getitem__(self, table: str) -> pl.DataFrame:
        monthly = RESULT_TABLES[table].grain == "month"
        return self.read(table, self._first.replace(day=1) if monthly else self._first, self._last)

    def slots(self, first: date, last: date) -> list:
        return [slot for slot in super().slots(first, last) if slot.step in self.steps]


def of_day(study: Study, day: date, stage: str, seconds: float, kept: list[str]) -> str:
    results = _Through(study, day, day, stage)
    kept = [name for name in kept if name in results.steps]
    scenario = "" if study.scenario == "base" else f", scenario {study.scenario}"
    lines = [f"{study.settings.name}, {day:%A} {day}{scenario}: done in {seconds:.0f} s", "", *_markets(results)]
    sections = {
        "Bound": _bound(results),
        "Strategies": _strategies(results),
        "Mitigated": _mitigated(results),
        "RUC": _ruc(results),
        "Products": _own_products(results),
        "Relaxed": _relaxed(results),
        "Money": _money(results),
        "CRRs": _crrs(results),
        "RA": _adequacy(results),
        "Capacity": forward_summary.capacity(results.__getitem__),
        "Contracts": forward_summary.contracts(results.__getitem__),
        "Warnings": map(str, warnings_of(study, day)),
        "Notes": iter(dict.fromkeys(results["notes"]["message"])),
        "Kept": iter([f"{', '.join(kept)}: nothing that they depend on has changed"] if kept else []),
        "Copied": _copied(study, [day], stage),
        "Stale": _stale(study, day, day, stage),
        "Checks": _checks(study, [day], stage),
    }
    lines += [line for title, texts in sections.items() for line in _section(title, texts)]
    return "\n".join([*lines, "", *_next(study, stage)])


def one_line(study: Study, day: date) -> str:
    results = _Through(study, day, day, "ra")
    with querying({name: results[name] for name in ("lmp", "schedules")}) as query:
        prices = {market: mean_price(query, market) for market in MAIN_MARKETS}
    parts = [f"{market} ${price:.2f}/MWh" for market, price in prices.items() if price is not None]
    shed = results["relaxations"].filter(kind="shortage", market="RTD").select(_MWH.sum()).item()
    return f"{day}  {', '.join(parts + ([f'{shed:,.1f} MWh of load not served'] if shed else []))}"


def of_backfill(study: Study, days: list[date], stage: str, ran: int, seconds: float) -> str:
    results = _Through(study, days[0], days[-1], stage)
    scenario = "" if study.scenario == "base" else f", scenario {study.scenario}"
    head = f"{study.settings.name}, {days[0]} to {days[-1]}{scenario}: {_count(ran, 'day')} run in {seconds:.0f} s"
    totals = [_Through(study, day, day, stage)["ledger"]["amount"].sum() for day in days]
    sections = {
        "Prices": iter([MEAN_PRICE] if ran and "ifm" in results.steps else []),
        "Relaxed": _relaxed(results),
        "Ledger": iter(
            [f"adds up to 0.00 on {totals.count(0)} of {_count(len(days), 'day')}"] * ("settlement" in results.steps)
        ),
        "Warnings": map(str, warnings_of(study, days[-1])),
        "Notes": iter(dict.fromkeys(_Through(study, days[0], days[0], stage)["notes"]["message"])),
        "Copied": _copied(study, days, stage),
        "Stale": _stale(study, days[0], days[-1], stage),
        "Checks": _checks(study, days, stage),
    }
    lines = [line for title, texts in sections.items() for line in _section(title, texts)]
    skipped = f", {len(days) - ran} already done" if ran < len(days) else ""
    return "\n".join([head + skipped, "", *lines, "", *_next(study, stage)])


def _section(title: str, texts: Iterator[str]) -> Iterator[str]:
    for number, text in enumerate(texts):
        head = ("" if number else title).ljust(11)
        yield textwrap.fill(text, _WIDTH, initial_indent=head, subsequent_indent=" " * 13, break_on_hyphens=False)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _dollars(amount: float) -> str:
    return f"{'-' if amount <= -0.5 else ''}${abs(amount):,.0f}"


def _first(texts: list[str]) -> str:
    return "; ".join(texts[:_NAMED]) + (f"; and {len(texts) - _NAMED} more" if len(texts) > _NAMED else "")


def _markets(results: _Through) -> Iterator[str]:
    tables = {name: results[name] for name in ("lmp", "schedules", "solves")}
    markets = [market for market in MAIN_MARKETS if market.lower() in results.steps and results.stages[market].is_run]
    if markets and not results.stages.ruc.is_residual:
        markets.insert(0, results.stages.ruc.name)
    if results.stages.fmm.name in markets:
        markets[-2:-2] = [name for name in INTRADAY if name in tables["solves"]["market"]]
    if not markets and "mpm" not in results.steps:
        for name in ("load_forecast", "ver_forecast"):
            yield f"{name}: {key_figures({name: results[name]})['day_ahead_mwh']:,.0f} MWh day-ahead"
    if markets:
        yield f"Market {'Load MWh':>12}{'Mean $/MWh':>12}{'Lowest':>10}{'Highest':>10}{'As-bid cost':>14}{'Gap':>8}"
    for market in markets:
        own = key_figures({name: frame.filter(market=market) for name, frame in tables.items()})
        yield (
            f"{market:<7}{own['load_mwh']:>12,.0f}{own['mean_lmp']:>12,.2f}{own['lowest_lmp']:>10,.2f}"
            f"{own['highest_lmp']:>10,.2f}{_dollars(own['as_bid_cost']):>14}{own['largest_gap']:>8.2%}"
        )
    if markets:
        yield from (MEAN_PRICE, PRODUCTION_COST)
    endings = {
        "time_limit": "reached its time limit",
        "stalled": "could not prove its gap",
        "near_base": "followed the base's commitment",
    }
    for status, ending in endings.items():
        unfinished = tables["solves"].filter(status=status).group_by("market").agg(pl.len(), pl.col("gap").max())
        for market, runs, gap in unfinished.sort("market").rows():
            yield f"{market} {ending} in {_count(runs, 'run')}, and kept an answer within {gap:.2%}."
    yield ""


def _bound(results: _Through) -> Iterator[str]:
    for market in ("IFM", "RTD"):
        if market.lower() in results.steps:
            limits = (
                results["binding_constraints"]
                .filter(market=market)
                .group_by("element", "contingency", maintain_order=True)
                .agg(HOURS.sum().alias("hours"), pl.col("shadow_price").max())
                .sort(pl.col("hours") * pl.col("shadow_price"), descending=True)
            )
            texts = [
                f"{element}{f' after {lost}' if lost else ''} for {hours:.3g} h, up to ${price:,.2f}"
                for element, lost, hours, price in limits.rows()
            ]
            yield f"{market}: {_first(texts) or 'no limit'}"


def _strategies(results: _Through) -> Iterator[str]:
    rows = results["strategy_bids"].group_by("strategy").agg(pl.col("participant").unique().sort())
    for strategy, participants in rows.sort("strategy").rows():
        yield f"{strategy}: {_first(participants)}"


def _mitigated(results: _Through) -> Iterator[str]:
    if "mpm" in results.steps:
        cuts = (
            results["mitigated_bids"]
            .sort(pl.col("price") - pl.col("submitted_price"), "market", "resource")
            .unique(["market", "resource"], keep="first", maintain_order=True)
            .select("resource", "market", "submitted_price", "price")
        )
        texts = [f"{name} in {market}, ${bid:,.2f} to ${cut:,.2f}" for name, market, bid, cut in cuts.rows()]
        yield _first(texts) or "no bid"
        if rejected := sorted(set(results["bid_validations"]["resource"])):
            yield f"capped or rejected (see bid_validations): {_first(rejected)}"
        yield from left_above_cost(results.__getitem__, results.settings)


def _ruc(results: _Through) -> Iterator[str]:
    if "ifm" in results.steps and not results.stages.ruc.is_residual:
        yield "cleared first, against the forecast; the IFM keeps its commitment and reserves"
    elif "ruc" in results.steps:
        awards = results["ruc_awards"].filter(pl.col("mw") > 0)
        mwh, starts = awards.select(_MWH.sum()).item(), results["commitments"].filter(market="RUC").height
        resources = _count(awards["resource"].n_unique(), "resource")
        yield f"{mwh:,.0f} MWh of capacity from {resources}, {_count(starts, 'start')}" if mwh or starts else "no award"


def _own_products(results: _Through) -> Iterator[str]:
    """What the day-ahead market bought of each of the case's `reserve_products`."""
    own = ~pl.col("product").is_in(Products(results.settings).names)
    awards = results["reserve_awards"].filter(own, pl.col("mw") > 0, market=results.stages.committing.name)
    bought = awards.group_by("product").agg(mwh=_MWH.sum(), dollars=(_MWH * pl.col("price")).sum())
    for product, mwh, dollars in bought.sort("product").rows():
        yield f"{product}: {mwh:,.0f} MW·h day-ahead, at a mean of ${dollars / mwh:,.2f}"


def _relaxed(results: _Through) -> Iterator[str]:
    if "mpm" not in results.steps:
        return
    rows = results["relaxations"].filter((pl.col("market") != "MPM") | ("ifm" not in results.steps))
    for (market, kind), own in rows.group_by("market", "kind", maintain_order=True):
        worst = own.group_by("element").agg(pl.col("mw").max()).sort("mw", "element", descending=True)
        texts = [f"{element} by up to {mw:,.1f} MW" for element, mw in worst.rows()]
        label = {"shortage": "load not served"}.get(str(kind), str(kind).replace("_", " "))
        yield f"{market} {label} in {_count(own['interval_start'].n_unique(), 'interval')}: {_first(texts)}"
    if rows.is_empty():
        yield "nothing"


def _money(results: _Through) -> Iterator[str]:
    if "settlement" not in results.steps:
        return
    ledger = results["ledger"]
    party = pl.coalesce("participant", pl.format("the {} account", "account")).alias("party")
    net = ledger.group_by(party).agg(_AMOUNT.sum()).sort("amount", "party")
    for verb, side in (("paid", net.filter(_AMOUNT > 0).reverse()), ("received", net.filter(_AMOUNT < 0))):
        if side.height:
            yield f"{verb}: {_first([f'{name} {_dollars(abs(amount))}' for name, amount in side.rows()])}"
    uplift = _dollars(key_figures({"ledger": ledger})["uplift"])
    yield f"uplift {uplift}; the ledger's {_count(ledger.height, 'row')} add up to {ledger['amount'].sum() or 0:.2f}"


def _crrs(results: _Through) -> Iterator[str]:
    for row in results["crr_balancing"].to_dicts():
        yield ", ".join(
            f"{label} {_dollars(float(row[name]))}"
            for name, label in (
                ("congestion_revenue", "congestion revenue"),
                ("auction_revenue", "auction revenue"),
                ("crr_payments", "paid to holders"),
                ("arr_payments", "to ARRs"),
                ("balance", "balance"),
            )
            if row[name] or name != "arr_payments"
        )


def _adequacy(results: _Through) -> Iterator[str]:
    positions, findings = results["ra_positions"], results["ra_findings"]
    if findings.height:
        broken = findings.select(pl.coalesce("resource", "participant"), "rule").unique(maintain_order=True)
        yield _first([f"{name}: {rule.replace('_', ' ')}" for name, rule in broken.rows()])
    if positions.height:
        short = positions.filter(pl.col("deficiency_mw") > 0).select("participant", "deficiency_mw", "requirement")
        yield _first([f"{name} is {mw:,.0f} MW short ({need})" for name, mw, need in short.rows()]) or "no one is short"


def _copied(study: Study, days: list[date], stage: str) -> Iterator[str]:
    records = (study.home.record(study.slot(step, day)) for day in days for step in through(stage) if step.market)
    copies = [record for record in records if record and record.copied_from]
    for other in dict.fromkeys(record.copied_from for record in copies):
        names = dict.fromkeys(record.step for record in copies if record.copied_from == other)
        yield f"{', '.join(names)}: from scenario {other}, which had cleared the same inputs"


def _stale(study: Study, first: date, last: date, stage: str) -> Iterator[str]:
    """Stored results that the new ones start from, or that a query would mix with them."""
    daily = [step for step in STEPS.values() if not step.monthly]
    for on, steps, more in (
        (first - timedelta(days=1), [step for step in through(stage) if step.market], f", and {first} starts from it"),
        (last, [step for step in daily if step not in through(stage)], ""),
        (last + timedelta(days=1), daily, ""),
    ):
        for step in steps:
            if (record := study.home.record(study.slot(step, on))) and not is_current(study, step, on):
                why = "by other rules" if has_other_rules(record) else "from other inputs"
                yield f"{on}, from {step.name} on, was made {why}{more}. `gridclear status` has more."
                break


def _checks(study: Study, days: list[date], stage: str) -> Iterator[str]:
    slots = {study.slot(step, day) for step in through(stage) for day in days}
    records = [record for slot in slots if (record := study.home.record(slot))]
    audits = sum(STEPS[record.step].audited for record in records)
    expectations = sum(record.expectations for record in records)
    yield f"{_count(expectations, 'expectation')} and {_count(audits, 'audit')} passed"


def _next(study: Study, stage: str) -> Iterator[str]:
    query = "select market, avg(lmp) from lmp group by all" if stage != "forecasts" else "from load_forecast"
    yield f"Results    {study.home.root / 'market.duckdb'}"
    yield "Next       " + command_line(study, "sql", f'"{query}"', case=False)
    if study.scenario != "base" and "base" in study.home.scenarios() and stage not in ("forecasts", "mpm"):
        yield "           " + command_line(study, "compare", "base", study.scenario, case=False)
    yield "           " + command_line(study, "ui")
