"""A case with the bids that its strategies submitted in place of its own, as the markets and the audit take it."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from data.case import Case
from data.catalogue import CASE_TABLES
from data.kinds import Trait, kinds_with
from data.results import Results
from data.series import within

AT_COST = "commits_at_cost"
"""A column that `resources` gains: it bids for energy by a strategy, and its other offers are still those at cost."""
_ASIDE = "aside "
"""Begins the `market` of rows that no market takes."""
_LONGEST_LOOKAHEAD = timedelta(days=8)
_COSTS = {"start_cost": "start_mmbtu", "min_load_cost": "min_load_mmbtu_per_hour"}
"""Each with the column of its fuel use."""


def with_strategy_bids(case: Case, day: date, results: Results) -> Case:
    rules = case.settings.strategies
    if not rules.any or AT_COST in case["resources"].columns:
        return case
    rows, hours = results.read("strategy_bids", day), case.intervals(day, 15)
    energy, virtual = rows.drop_nulls("resource"), rows.filter(pl.col("resource").is_null())
    # Past midnight, the day's last bid holds.
    end = pl.col("interval_end")
    energy = energy.with_columns(pl.when(end >= hours.end).then(end + _LONGEST_LOOKAHEAD).otherwise(end))
    bidders, traders = _is_in(energy), _is_in(virtual, "participant")
    never_bid = ~_is_in(within(case["energy_bids"], hours)) & (case.settings.bids.missing == "cost")
    tables = {
        "energy_bids": pl.concat([_replaced(case, "energy_bids", bidders, energy), _set_aside(case, bidders)]),
        "virtual_bids": _replaced(case, "virtual_bids", traders, virtual),
        "resources": case["resources"].with_columns((bidders & never_bid).alias(AT_COST)),
    }
    if rules.competitive:
        tables |= _commitments_at_true_cost(case, tables["resources"], energy.filter(strategy="competitive"))
    summaries = case.summaries
    if summaries and "storage_with_bids" in summaries:
        storage = case["resources"].filter(bidders, kind="storage").select("resource")
        summaries = {**summaries, "storage_with_bids": pl.concat([summaries["storage_with_bids"], storage])}
    return replace(case, tables={**case.tables, **tables}, summaries=summaries)


def replaced_bids(case: Case) -> pl.DataFrame:
    """What the strategies' resources would have bid day-ahead. It stands in for a cost that the case does not give."""
    market = pl.col("market")
    rows = case["energy_bids"].filter(market.str.starts_with(_ASIDE))
    return rows.with_columns(market.str.strip_prefix(_ASIDE).replace("", None))


def _set_aside(case: Case, bidders: pl.Expr) -> pl.DataFrame:
    """A store's bid is an opportunity cost, and its energy really costs nothing."""
    stores = case["resources"].filter(bidders, pl.col("kind").is_in(kinds_with(Trait.STORES)))
    free = CASE_TABLES["energy_bids"].conform(stores.select("resource", to_mw="pmax_mw", price=0.0))
    rows = pl.concat([case["energy_bids"].filter(bidders, ~_is_in(stores)), free])
    return rows.with_columns(market=_ASIDE + pl.col("market").fill_null(""))


def _is_in(rows: pl.DataFrame, column: str = "resource") -> pl.Expr:
    return pl.col(column).is_in(rows[column].unique().implode())


def _replaced(case: Case, name: str, theirs: pl.Expr, rows: pl.DataFrame) -> pl.DataFrame:
    table = CASE_TABLES[name]
    return pl.concat([case[name].filter(~theirs), table.conform(rows.select(table.schema.names()))])


def _commitments_at_true_cost(case: Case, resources: pl.DataFrame, bids: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """Fuel use counts first, then a reference cost, then the costs in `resources` of a unit that has cost data."""
    theirs, timed = _is_in(bids), case["commitment_bids"]
    has_data = _is_in(case["heat_rates"]) | pl.col("variable_cost").is_not_null()
    rows = resources.join(case["reference_costs"], "resource", "left", suffix="_reference", maintain_order="left")
    for cost, fuel in _COSTS.items():
        reference = pl.col(f"{cost}_reference")
        known = rows.filter(theirs, has_data | reference.is_not_null() | (pl.col(fuel) > 0))
        timed = timed.with_columns(pl.when(~_is_in(known)).then(cost).alias(cost))
        verified = pl.when(theirs, pl.col(fuel).fill_null(0) == 0).then(reference)
        rows = rows.with_columns(pl.coalesce(verified, cost).alias(cost))
    rows = rows.with_columns(pl.when(~theirs).then("markup").alias("markup"), pl.col(AT_COST) | theirs)
    return {"resources": rows.select(resources.columns), "commitment_bids": timed}
