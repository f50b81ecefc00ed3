"""A delivery year's base auction and its three incremental ones (ECCO 9.2.2, 5.8 and 6.8)."""

from datetime import date

import polars as pl

from data.case import Case
from data.catalogue import RESULT_TABLES
from data.catalogue.case_capacity import AUCTIONS
from data.results import Results, Tables
from data.suppliers import SYSTEM
from solvers.capacity.book import Book, delivery_year, of_year
from solvers.capacity.clearing import Needs, clear
from solvers.capacity.load_charges import load_charges
from solvers.capacity.mitigation import mitigated
from solvers.capacity.offers import inserted_steps, submitted_steps
from solvers.capacity.seasons import Seasons
from solvers.capacity.self_supply import approve_plans, load_share
from solvers.context import StepContext


def run_capacity_auction(case: Case, month: date, results: Results, context: StepContext | None = None) -> Tables:
    """Each month clears its delivery year again, and finds the same awards. Only transfers go by the month."""
    rules, year = case.settings.capacity, delivery_year(case, month)
    if not rules.auctioned:
        return {}
    study, peaks = results.read("adequacy_study", month), results.read("coincident_peaks", month)
    book = Book(results.read("capacity_accreditations", month))
    growth = _load_growth(case, year, study.filter(zone=SYSTEM)["peak_mw"].item())
    shown = of_year(case["capacity_self_supply"], year, "participant")
    plans = approve_plans(shown, peaks, _needs(case, study, growth["base"], peaks, [], book), book)
    exempt = [plan["participant"] for plan in plans if plan["approved"]]
    curves = case["capacity_offers"].with_columns(pl.col("auction").fill_null("base"), pl.col("side").fill_null("sell"))
    curves = of_year(curves, year, "resource", "auction")
    rows: dict[str, list[dict]] = {"capacity_plans": plans, "capacity_prices": [], "capacity_awards": []}
    rows["capacity_mitigations"], seasons = [], Seasons(case, month, year, book)
    scale = growth["base"]
    for auction in AUCTIONS:
        steps = submitted_steps(curves.filter(auction=auction), book, auction)
        if auction == "base":
            standing = inserted_steps(case, steps, book)
        elif steps.is_empty() and auction not in growth:
            continue
        else:
            standing = standing.join(steps, on="resource", how="anti", maintain_order="left")
        scale = growth.get(auction, scale)
        needs = _needs(case, study, scale, peaks, exempt, book)
        steps, changes = mitigated(case, auction, pl.concat([steps, standing]), needs, book)
        rows["capacity_mitigations"] += changes
        pairs = pl.DataFrame(seasons.steps if auction == "base" else [], steps.schema)
        standing = _hold(case, auction, needs, pl.concat([steps, pairs]), book, rows)
        standing = standing.join(pairs, on="resource", how="anti", maintain_order="left")
    seasons.close(rows)
    _transfer(case, month, book)
    tables = {name: RESULT_TABLES[name].from_rows(own) for name, own in (rows | {"capacity_cuts": book.cuts}).items()}
    paying = peaks.filter(~pl.col("participant").is_in(exempt))
    charges = load_charges(paying, tables["capacity_awards"], tables["capacity_prices"])
    return tables | {"capacity_obligations": _obligations(case, book), "capacity_charges": charges}


def _load_growth(case: Case, year: int, peak_mw: float) -> dict[str, float]:
    """The forecast peak over the study's, as of the base auction and of each later one that has a forecast."""
    rows = of_year(case["capacity_peaks"].with_columns(pl.col("auction").fill_null("base")), year, "auction")
    return {"base": 1.0} | {name: mw / (peak_mw or mw) for name, mw in rows.select("auction", "peak_mw").iter_rows()}


def _needs(case: Case, study: pl.DataFrame, scale: float, peaks: pl.DataFrame, exempt: list[str], book: Book) -> Needs:
    """Requirements grow with the peak. Entities that supply themselves take their share of each, and of imports."""
    left = {zone: 1 - load_share(peaks, exempt, zone) for zone in study["zone"]}
    zones, taken = case["capacity_zones"].join(study, on="zone").sort("zone"), book.by_zone(book.self_supplied)
    importing = zones.select("zone", "import_limit_mw").drop_nulls()
    exporting = zones.select("zone", pl.col("peak_mw") * scale + pl.col("export_limit_mw")).drop_nulls()
    return Needs(
        {zone: mw * scale * left[zone] for zone, mw in study.select("zone", "requirement_mw").iter_rows()},
        {zone: mw * left[zone] for zone, mw in importing.iter_rows()},
        {zone: max(mw - taken[zone], 0) for zone, mw in exporting.iter_rows()},
    )


def _hold(
    case: Case, auction: str, needs: Needs, steps: pl.DataFrame, book: Book, rows: dict[str, list[dict]]
) -> pl.DataFrame:
    """Clear one auction into the book and the rows, and return the offers that stand for the next.

    A bid to buy an obligation back is an offer to keep it at any higher price, so every auction clears alike.
    """
    rules, before = case.settings.capacity, dict(book.sold)
    for name, mw in steps.filter(side="buy").select("resource", "mw").iter_rows():
        book.sold[name] -= mw
    cleared = clear(rules, needs, steps, book.by_zone(book.sold))
    for name, mw in zip(steps["resource"], cleared.mw, strict=True):
        book.sold[name] += mw
    for unit in book.units.select("resource", "participant", "zone").iter_rows(named=True):
        name = unit["resource"]
        book.sold[name] = max(round(book.sold[name], 6), 0)
        if mw := round(book.sold[name] - before[name], 6):
            rows["capacity_awards"].append(unit | {"auction": auction, "mw": mw, "price": cleared.price[unit["zone"]]})
    held = book.by_zone(book.sold) | {SYSTEM: sum(book.sold.values())}
    for zone, mw in needs.requirement_mw.items():
        sizes = {"requirement_mw": round(max(mw, 0), 6), "cleared_mw": round(held.get(zone, 0), 6)}
        rows["capacity_prices"].append(sizes | {"auction": auction, "zone": zone, "price": cleared.price[zone]})
    if auction == "base" and rules.market == "descending-clock":
        rows["capacity_clock"] = cleared.clock
    return steps.with_columns(pl.col("mw") - pl.Series(cleared.mw)).filter(side="sell")


def _transfer(case: Case, month: date, book: Book) -> None:
    """An obligation can't leave an import-limited zone, or enter an export-limited one."""
    importing, exporting = (
        set(case["capacity_zones"].drop_nulls(limit)["zone"]) for limit in ("import_limit_mw", "export_limit_mw")
    )
    rows = case["capacity_transfers"].filter(pl.col("month").fill_null(month) == month)
    for giver, taker, mw in rows.select("resource", "substitute", "mw").iter_rows():
        start, end = book.zone[giver], book.zone[taker]
        allowed = start == end or (start not in importing and end not in exporting)
        moved = book.admit("transfer", giver, mw, min(book.sold[giver], book.free_mw(taker)) * allowed)
        book.sold[giver] -= moved
        book.sold[taker] += moved


def _obligations(case: Case, book: Book) -> pl.DataFrame:
    """A variable resource that is not VER has no forecast to limit a generated bid, so none is generated."""
    rows = book.units.join(case["resources"].select("resource", "kind"), on="resource", maintain_order="left")
    held = {"mw": book.sold, "self_supplied_mw": book.self_supplied}
    rows = rows.with_columns(pl.Series(name, list(mw.values()), pl.Float64).round(6) for name, mw in held.items())
    owed = pl.col("mw") + pl.col("self_supplied_mw")
    committed = (pl.col("installed_mw") * (owed / pl.col("accredited_mw")).clip(0, 1)).round(3)
    bound = ((pl.col("model") != "variable") | (pl.col("kind") == "ver")) & case.settings.capacity.must_offer
    return rows.filter(owed > 0).select(
        "resource", "participant", "zone", *held, committed_mw=committed, must_offer_mw=committed * bound
    )
