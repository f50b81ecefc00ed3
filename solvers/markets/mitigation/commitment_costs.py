"""Mitigation of start and minimum-load offers, day-ahead. A cut holds for the whole trading day."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from data.case import Case
from data.commitment_bids import COSTS
from data.results import Results
from solvers.markets.bids.commitment_bids import CAPS
from solvers.markets.mitigation.screening import Screening
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import CommitmentBids


def with_mitigated_costs(case: Case, day: date, results: Results, *markets: str) -> Case:
    """The case as the day's later runs see it, after the cuts made for these markets."""
    if case["reference_costs"].is_empty():
        return case
    for market in markets:
        cuts = results.read("mitigated_costs", day).filter(market=market).select("resource", *COSTS).rename(CAPS)
        resources = case["resources"].with_columns(
            pl.lit(None, pl.Float64).alias(name) for name in CAPS.values() if name not in case["resources"].columns
        )
        resources = resources.update(cuts, on="resource", maintain_order="left")
        case = replace(case, tables={**case.tables, "resources": resources})
    return case


def day_ahead_cuts(case: Case, fleet: Fleet, bids: CommitmentBids, found: Screening, count: int) -> pl.DataFrame:
    """A resource whose energy offer is capped has its other parts capped too. ISO New England also tests each fee."""
    rules = case.settings.mitigation
    on = rules.day_ahead and (rules.commitment_costs or rules.method in ("three-pivotal", "structure-conduct-impact"))
    capped = (found.caps[:, :, :count] < float("inf")).any(axis=(1, 2))
    if rules.method == "three-pivotal" or rules.commitment_costs:
        capped |= found.unpriced[:, :count].any(axis=1)
    excessive = pl.any_horizontal(_above(pl.col(f"submitted_{name}"), pl.col(name), rules.fee_share) for name in COSTS)
    failed = pl.col("resource").is_in(fleet.table["resource"].filter(np.asarray(capped)).to_list())
    return _cuts(
        case,
        _offers(fleet, bids.window(slice(count))),
        "IFM",
        (failed | (excessive & (rules.method == "structure-conduct-impact"))) & on,
    )


def reliability_cuts(case: Case, fleet: Fleet, bids: CommitmentBids, started: list[str]) -> pl.DataFrame:
    """ISO New England's test of a unit that RUC starts: on the cost of a start and its minimum run together."""
    rules, hours = case.settings.mitigation, (pl.col("min_up_minutes").fill_null(0) / 60).clip(1)
    offered, reference = (pl.col(f"{of}start_cost") + pl.col(f"{of}min_load_cost") * hours for of in ("submitted_", ""))
    failed = pl.col("resource").is_in(started) & _above(offered, reference, rules.instructed_share)
    return _cuts(case, _offers(fleet, bids), "RUC", failed & (rules.method == "structure-conduct-impact"))


def _above(offer: pl.Expr, reference: pl.Expr, share: float) -> pl.Expr:
    return offer > reference + share * reference.abs() + 1e-6


def _offers(fleet: Fleet, bids: CommitmentBids) -> pl.DataFrame:
    """The most that each resource asks in the day. The opportunity cost of a use limit is not its own asking."""
    bids = bids.plus(*(-adder for adder in fleet.uses.commitment_adders(bids.pmin_mw)))
    return fleet.table.select(
        "resource",
        "min_up_minutes",
        submitted_start_cost=pl.Series(bids.start_cost[:, 0].max(axis=1)),
        submitted_min_load_cost=pl.Series(bids.min_load_cost.max(axis=1)),
    )


def _cuts(case: Case, offers: pl.DataFrame, market: str, failed: pl.Expr) -> pl.DataFrame:
    """In `failed`, each cost is the reference level, and `submitted_` the offer. No offer is raised."""
    submitted = {name: f"submitted_{name}" for name in COSTS}
    rows = (
        case["reference_costs"]
        .select("resource", *COSTS)
        .filter(not case.settings.bids.verifies_costs)
        .join(offers, on="resource")
    )
    rows = rows.with_columns(pl.coalesce(name, offer) for name, offer in submitted.items()).filter(failed)
    rows = rows.with_columns(pl.min_horizontal(name, offer) for name, offer in submitted.items())
    lowered = pl.any_horizontal(pl.col(name) < pl.col(offer) for name, offer in submitted.items())
    return rows.filter(lowered).drop("min_up_minutes").with_columns(market=pl.lit(market))
