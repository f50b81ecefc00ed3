"""What the benchmarks share."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import click
import polars as pl

from data.case import Case
from data.reader.settings import make_settings
from data.results import Results
from solvers.audit import audit

PLAIN = ("--set", "network.losses=none", "--set", "network.contingencies=none", "--set", "mitigation.method=none")
SCREENING = ("--set", "solver.commitment=relaxed", "--set", "real_time.runs=none")


def public(name: str) -> Path:
    path = Path(os.environ.get("GRIDCLEAR_PUBLIC_DATA", Path(__file__).parents[2] / "shared/data")) / name
    if not path.exists():
        raise click.UsageError(f"{path} is absent. Set GRIDCLEAR_PUBLIC_DATA to the folder that holds {name}.")
    return path


def chosen(folder: str, pattern: str, parts: Iterable[str]) -> list[Path]:
    """The public files whose path has any of `parts`, or all of them; smallest first."""
    files = sorted(public(folder).glob(pattern), key=lambda path: (path.stat().st_size // 200_000, path))
    return [path for path in files if any(part in str(path) for part in parts or [""])]


def changed(case: Case, *overrides: str, **tables: pl.DataFrame) -> Case:
    settings = make_settings(case.settings.model_dump(exclude_defaults=True), overrides)
    return replace(case, settings=settings, tables={**case.tables, **tables})


def of_market(results: Results, table: str, market: str, first: date, last: date | None = None) -> pl.DataFrame:
    return results.read(table, first, last).filter(pl.col("market") == market)


def verdict(case: Case, day: date, results: Results, *steps: str) -> str:
    failures = [failure for step in steps for failure in audit(case, day, results, step)]
    for failure in failures:
        click.echo(failure, err=True)
    return "FAILS" if failures else "passes"


def worst(relaxations: pl.DataFrame) -> str:
    """The largest relaxation of each kind; reserves go by product."""
    product = pl.col("element").str.split("/").list.last()
    rows = relaxations.group_by(kind=pl.when(kind="reserve").then(product).otherwise("kind")).agg(pl.col("mw").max())
    return ", ".join(f"{kind} {mw:.1f}" for kind, mw in rows.sort("kind").rows())


def print_table(rows: Iterable[Mapping[str, Any]]) -> None:
    """Markdown, a row as soon as it is known."""
    for number, row in enumerate(rows):
        if number == 0:
            click.echo(f"\n| {' | '.join(row)} |\n|{'---|' * len(row)}")
        click.echo(f"| {' | '.join(map(str, row.values()))} |")
