"""The views of `market.duckdb`, other than those of the result tables."""

from dataclasses import dataclass


@dataclass(frozen=True)
class View:
    name: str
    meaning: str
    columns: dict[str, str]
    """The comment on each column."""
    sql: str
    """May use the result tables and the views before it. Keep to SQL that DuckDB 1.x can read."""


READY_VIEWS: tuple[View, ...] = ()
"""Answers to the usual questions."""
