"""A participant's statement: its ledger rows summed, and how resettlement changed them."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal

import polars as pl

from data.catalogue.charges import charges
from data.checks.draft import shown, suggest
from data.problems import InputError, Problem
from data.results import Results

_LINE = ("trade_date", "charge", "component", "resource")
_MONEY = ("amount", "previous_amount", "change")


@dataclass(frozen=True)
class Statement:
    """Amounts have the ledger's sign. `previous_amount` is by each day's settlement before its latest."""

    participant: str
    first: date
    last: date
    lines: pl.DataFrame
    """A row for each day, charge, component and resource."""
    entries: pl.DataFrame
    """Its ledger rows."""
    versions: pl.DataFrame
    """`trade_date` and `settlement` of each day that has been settled."""

    @property
    def total(self) -> Decimal:
        return self.lines.select(pl.sum("amount")).item()

    @property
    def change(self) -> Decimal:
        return self.lines.select(pl.sum("change")).item()

    def by_charge(self) -> pl.DataFrame:
        sums = self.lines.group_by("charge").agg(pl.sum(*_MONEY))
        return charges().select("family", "charge", "formula").join(sums, on="charge", maintain_order="left")

    def by_day(self) -> pl.DataFrame:
        sums = self.lines.group_by("trade_date").agg(pl.sum(*_MONEY))
        days = self.versions.join(sums, on="trade_date", how="left", maintain_order="left")
        return days.with_columns(pl.col(_MONEY).fill_null(0))


def draw_up(results: Results, participant: str, first: date, last: date) -> Statement:
    """Days are read one at a time, so that a large market's month stays small in memory."""
    entries, changes, versions = [], [], []
    parties: set[str] = set()
    for day in (first + timedelta(days=offset) for offset in range((last - first).days + 1)):
        ledger, settlements = results.read("ledger", day), results.read("settlements", day)
        parties.update(ledger["participant"].drop_nulls().unique())
        entries.append(ledger.filter(participant=participant))
        versions.append(settlements.filter("is_current", scope="day").select("trade_date", settlement="version"))
        if (settlements["version"] > 1).any():
            changes.append(_changes(results.read("ledger_history", day), settlements, participant))
    rows, settled = pl.concat(entries), pl.concat(versions)
    period = f"on {first}" if first == last else f"from {first} to {last}"
    if settled.is_empty():
        raise InputError([Problem(f"no day is settled {period}. `gridclear status` shows the days that have run.")])
    if rows.is_empty() and not any(len(change) for change in changes):
        cure = suggest(participant, parties) or f" These have: {shown(', '.join(sorted(parties)))}"
        raise InputError([Problem(f'"{shown(participant)}" has no ledger rows {period}.{cure}')])
    return Statement(participant, first, last, _lines(rows, changes), rows, settled)


def _changes(history: pl.DataFrame, settlements: pl.DataFrame, participant: str) -> pl.DataFrame:
    """The latest settlement's rows, and those of the one before with their sign turned."""
    latest = settlements.filter("is_current", pl.col("version") > 1).select("scope", latest="version")
    rows = history.filter(participant=participant).join(latest, on="scope")
    rows = rows.filter(pl.col("version") >= pl.col("latest") - 1)
    return rows.select(*_LINE, change=pl.when("is_current").then("amount").otherwise(-pl.col("amount")))


def _lines(entries: pl.DataFrame, changes: list[pl.DataFrame]) -> pl.DataFrame:
    now = entries.select(*_LINE, "quantity", "amount", change=pl.lit(0).cast(entries.schema["amount"]))
    sums = pl.concat([now, *changes], how="diagonal").group_by(_LINE).agg(pl.sum("quantity", "amount", "change"))
    described = sums.join(charges().with_row_index("order"), on="charge").sort("trade_date", "order", *_LINE[2:])
    quantity, previous = pl.col("quantity").round(4), (pl.col("amount") - pl.col("change")).alias("previous_amount")
    return described.select("trade_date", "family", *_LINE[1:], quantity, "unit", "amount", previous, "change")
