"""The fixed resource requirement: an entity that brings its own capacity stays out of the auction (ECCO 9.2.2)."""

import polars as pl

from data.suppliers import SYSTEM
from solvers.capacity.book import Book
from solvers.capacity.clearing import Needs

_TOLERANCE_MW = 1e-3


def load_share(peaks: pl.DataFrame, entities: list[str], zone: str) -> float:
    """The entities' share of the system's or a zone's load at the system's peak."""
    rows = peaks if zone == SYSTEM else peaks.filter(zone=zone)
    return float(rows.filter(pl.col("participant").is_in(entities))["peak_mw"].sum()) / (
        float(rows["peak_mw"].sum()) or 1
    )


def approve_plans(plans: pl.DataFrame, peaks: pl.DataFrame, needs: Needs, book: Book) -> list[dict]:
    """Rows of `capacity_plans`. Plans are taken in order, and an approved one commits its resources in the book."""
    local = {zone: max(needs.requirement_mw[zone] - limit, 0) for zone, limit in needs.import_limit_mw.items()}
    findings = []
    for (entity,), rows in plans.group_by("participant", maintain_order=True):
        shown = {}
        for name, mw in rows.select("resource", "mw").iter_rows():
            shown[name] = book.free_mw(name) if mw is None else book.admit("self_supply", name, mw, book.free_mw(name))
        held = book.by_zone(shown) | {SYSTEM: sum(shown.values())}
        tests = [
            {"participant": entity, "zone": zone, "required_mw": required, "shown_mw": held.get(zone, 0.0)}
            for zone, mw in ({SYSTEM: needs.requirement_mw[SYSTEM]} | local).items()
            if (required := mw * load_share(peaks, [str(entity)], zone)) or zone == SYSTEM
        ]
        approved = all(test["shown_mw"] >= test["required_mw"] - _TOLERANCE_MW for test in tests)
        findings += [test | {"approved": approved} for test in tests]
        for name, mw in shown.items():
            book.self_supplied[name] += mw * approved
    return findings
