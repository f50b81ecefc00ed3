"""Where a step's results are filed, and what made them."""

import hashlib
from datetime import date, datetime
from typing import Any, NamedTuple

import polars as pl
from pydantic import BaseModel

from data.problems import InputError, Problem
from data.scenario_names import NAME_RULE, is_name

RECORD_FILE = "record.json"
WARM_UP = "_"
"""Starts the name of a scenario that holds a block's warm-up days. No view shows it, and no user can name it."""


def check_scenario(name: str) -> str:
    if not is_name(name):
        raise InputError([Problem(f"{name[:80]!r} can't name a scenario. {NAME_RULE}", "--scenario")])
    return name


def scenario_folder(scenario: str) -> str:
    return f"warm_up={scenario}" if scenario.startswith(WARM_UP) else f"scenario={scenario}"


class Slot(NamedTuple):
    """The unit that is replaced at once. A monthly step is filed under one day of its month."""

    scenario: str
    day: date
    step: str

    @property
    def folder(self) -> str:
        return f"{scenario_folder(self.scenario)}/trade_date={self.day}/{self.step}"


class Record(BaseModel):
    scenario: str
    trade_date: date
    step: str
    made_at: datetime
    run_id: str
    inputs: str
    """Fingerprint of the rows and settings that the step can see."""
    case_digest: str | None = None
    """Of the whole case as it was read. While that is the same, `inputs` need not be worked out again."""
    rules: str | None = None
    """The version of the rules that made it. None: the first release's."""
    upstream: dict[str, str]
    """The digest of each step that it built on, by `STEP DAY`."""
    digest: str
    """Fingerprint of its results."""
    table_digests: dict[str, str] = {}
    """The same of each table that has rows."""
    files: dict[str, tuple[int, int]] = {}
    """The size and the checksum of each file, as it was written."""
    overrides: list[str]
    settings: dict[str, Any]
    versions: dict[str, str]
    expectations: int = 0
    warm_up_days: int | None = None
    """Set on the first day of a block, which started from warm-up days instead of the day before."""
    block_first_day: date | None = None
    """Set on each day of a block. Whatever it read of the days before that one came from warm-up days."""
    copied_from: str | None = None
    """The scenario whose results these are, as it had the same inputs."""

    @property
    def slot(self) -> Slot:
        return Slot(self.scenario, self.trade_date, self.step)


def digest(tables: dict[str, pl.DataFrame], *more: str) -> str:
    """A fingerprint that ignores the order of rows, empty tables and blank columns, and outlasts library versions."""
    total = hashlib.sha256("\0".join(more).encode())
    for name, frame in sorted(tables.items()):
        filled = sorted(column.name for column in frame if column.null_count() < frame.height)
        if filled:
            rows = frame.select(filled).with_columns(pl.col(pl.Datetime, pl.Date).to_physical()).sort(filled)
            total.update(f"\0{name}\0{rows.write_csv()}".encode())
    return total.hexdigest()[:32]


def table_digests(tables: dict[str, pl.DataFrame]) -> dict[str, str]:
    """Of each result table that has rows. Solve times differ from run to run, and are left out."""
    return {name: digest({name: frame.drop("seconds", strict=False)}) for name, frame in tables.items() if frame.height}


def combined(digests: dict[str, str]) -> str:
    return digest({}, *sorted(digests.values()))
