"""Credit and defaults."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from data.catalogue import CASE_TABLES
from data.checks.draft import Check, Draft, shown, suggest
from data.problems import Problem

_OWN = ("credit_accounts", "defaults")


def participants_take_part(draft: Draft) -> Iterator[Problem]:
    """A misspelt name would leave the real participant with no limit."""
    if not (tables := draft.having(_OWN)) or draft.unread:
        return
    others = (table for name, table in CASE_TABLES.items() if name not in _OWN)
    columns = (
        f"{t.name}.{column}" for t in others for column in ("participant", "seller", "buyer") if column in t.schema
    )
    known = {name for column in columns for name in draft.names(column)}

    def message(row: dict[str, Any]) -> str:
        cure = suggest(row["participant"], known) or " Delete the row."
        return f'"{shown(row["participant"])}" has no resource, bid, right or contract.{cure}'

    for table in tables:
        yield from draft.report(draft[table].filter(~pl.col("participant").is_in(list(known))), "participant", message)


CHECKS: tuple[Check, ...] = (participants_take_part,)
