"""Mitigation of capacity offers: a cap on pivotal suppliers, and a floor under new resources (ECCO 6.2.4)."""

import polars as pl

from data.case import Case
from data.suppliers import SYSTEM
from solvers.capacity.book import Book
from solvers.capacity.clearing import Needs


def mitigated(
    case: Case, auction: str, steps: pl.DataFrame, needs: Needs, book: Book
) -> tuple[pl.DataFrame, list[dict]]:
    """The steps as they clear, and the rows of `capacity_mitigations`. A resource with a floor has no cap."""
    rules = case.settings.capacity
    if not (rules.mitigate_pivotal or rules.minimum_offers):
        return steps, []
    given = case["planning_resources"].select("resource", "competitive_offer", "offer_floor")
    units = book.units.join(given, on="resource", how="left").join(
        case["resources"].select("resource", "kind"), "resource"
    )
    default = (rules.avoidable_cost * pl.col("installed_mw") / pl.col("accredited_mw")).round(2)
    competitive = pl.coalesce("competitive_offer", pl.when(kind="thermal").then(default.fill_nan(0)), 0)
    floor = pl.when(rules.minimum_offers).then("offer_floor")
    is_capped = pl.col("resource").is_in(_of_pivotal(book, needs)) & floor.is_null() & rules.mitigate_pivotal
    limits = units.select("resource", floor=floor, cap=pl.when(is_capped).then(competitive.clip(rules.review_price)))
    rows = steps.join(limits, on="resource", how="left", maintain_order="left").with_columns(submitted_price="price")
    held = pl.max_horizontal(pl.min_horizontal("price", "cap"), "floor")
    rows = rows.with_columns(price=pl.when(side="sell").then(held).otherwise("price"))
    changed = rows.filter(pl.col("price") != pl.col("submitted_price"), pl.col("mw") > 0)
    found = changed.select("resource", "mw", "submitted_price", "price", auction=pl.lit(auction))
    return rows.select(steps.columns), found.to_dicts()


def _of_pivotal(book: Book, needs: Needs) -> list[str]:
    """The resources of each participant without whom the system, or their import-limited zone, would be short."""
    units = book.units.with_columns(mw=pl.col("accredited_mw") - pl.col("resource").replace_strict(book.self_supplied))
    found = []
    for zone, imports in {SYSTEM: 0, **needs.import_limit_mw}.items():
        inside = units if zone == SYSTEM else units.filter(zone=zone)
        others = pl.sum("mw") - pl.sum("mw").over("participant") + imports
        found += inside.filter(others < needs.requirement_mw[zone] - 1e-6)["resource"].to_list()
    return found
