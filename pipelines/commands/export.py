"""`gridclear export`."""

import shutil
import sys
import tempfile
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from data.problems import InputError, Problem
from pipelines.commands.options import DAY, home_option, stored_study, warn_if_stale

if TYPE_CHECKING:
    import duckdb
    import polars as pl

_LAYOUTS = ("oasis", "gridstatus")


@click.command()
@click.argument("table")
@click.argument("file", type=click.Path(path_type=Path, dir_okay=False, allow_dash=True), default="-")
@click.option("--format", "form", type=click.Choice(["csv", "parquet", "xlsx"]), help="Default: FILE's extension.")
@click.option("--market", type=click.Choice(["MPM", "IFM", "RUC", "FMM", "RTD", "DA"], False), help="Only this one.")
@click.option("--day", type=DAY, help="Only this trading day.")
@click.option("--from", "first", type=DAY, help="From this trading day.")
@click.option("--to", "last", type=DAY, help="To this trading day, included.")
@click.option("--scenario", multiple=True, default=["base"], metavar="NAME", help="May be repeated. Default: base.")
@home_option
def export(
    table: str,
    file: Path,
    form: str | None,
    market: str | None,
    day: date | None,
    first: date | None,
    last: date | None,
    scenario: tuple[str, ...],
    home: Path,
) -> None:
    """Write a result TABLE or view to FILE, as CSV, Parquet or xlsx. Without FILE, CSV goes to standard output.

    In place of TABLE, `oasis` gives one market's prices (default: IFM) as CAISO's OASIS lays them out, and
    `gridstatus` gives prices as that library does.
    """
    import polars as pl

    from data.store import sessions
    from pipelines import export as files
    from pipelines import price_layouts

    form = form or ("csv" if str(file) == "-" else file.suffix.lower().removeprefix("."))
    if form not in files.FORMATS:
        raise click.UsageError("End FILE in .csv, .parquet or .xlsx, or give --format.")
    if day and (first or last):
        raise click.UsageError("Give --day, or --from and --to, but not both.")
    if str(file) == "-" and form != "csv" and sys.stdout.isatty():
        raise click.UsageError(f"{form} is not text. Name a FILE.")
    if table in _LAYOUTS and market not in (None, *price_layouts.MARKETS):
        raise click.UsageError(f"{table} prices are of {', '.join(price_layouts.MARKETS)}.")
    if not file.parent.is_dir():
        raise InputError([Problem("is not a folder. Make it, or name another FILE.", str(file.parent))])
    market = market or ("IFM" if table == "oasis" else None)
    names = list(dict.fromkeys(scenario))
    found, *_ = [stored_study(home, name).home for name in names]
    source, days = "lmp" if table in _LAYOUTS else table, (day or first, day or last)
    with sessions.connect(found) as session:
        warn_if_stale(found, names, days, sessions.views_read(session, source))
        rows = sessions.settled(found, lambda: _select(session, source, names, market, days))
    if rows.is_empty() and (any(days) or table in _LAYOUTS):
        raise InputError([Problem(f"{source} has no such rows. `gridclear status` shows the days that have run.")])
    if table in _LAYOUTS:
        parts = {
            name: price_layouts.oasis(part, str(market)) if table == "oasis" else price_layouts.gridstatus(part)
            for (name,), part in rows.group_by("scenario", maintain_order=True)
        }
        # These layouts have no place for the scenario.
        labelled = (part.select(pl.lit(name).alias("scenario"), pl.all()) for name, part in parts.items())
        rows = pl.concat(labelled if len(names) > 1 else parts.values())
    _replace(file, rows, form, table)
    click.echo(f"Wrote {len(rows):,} rows" + ("." if str(file) == "-" else f" to {file}."), err=True)


def _select(
    session: "duckdb.DuckDBPyConnection",
    table: str,
    scenarios: list[str],
    market: str | None,
    days: tuple[date | None, date | None],
) -> "pl.DataFrame":
    from data.checks.draft import shown, suggest

    listing = "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE NOT internal GROUP BY ALL"
    tables = dict(session.execute(listing).fetchall())
    if table not in tables:
        cure = suggest(table, [*tables, *_LAYOUTS]) or " `gridclear sql` lists them."
        raise InputError([Problem(f'"{shown(table)}" is not a result table.{cure}')])
    columns = tables[table]
    period = "trade_date" if "trade_date" in columns else "month"
    first = days[0].replace(day=1) if days[0] and period == "month" else days[0]
    wanted = [("scenario", "IN", scenarios if "scenario" in columns else None), ("market", "=", market)]
    filters = [each for each in (*wanted, (period, ">=", first), (period, "<=", days[1])) if each[2] is not None]
    if absent := next((name for name, _, _ in filters if name not in columns), None):
        option = "--market" if absent == "market" else "--day, --from and --to"
        raise InputError([Problem(f"{table} can't be narrowed that way. Leave out {option}.")])
    where = " AND ".join(f"{name} {sign} ?" for name, sign, _ in filters) or "true"
    quoted = table.replace('"', '""')
    return session.sql(f'FROM "{quoted}" WHERE {where} ORDER BY ALL', params=[value for *_, value in filters]).pl()


def _replace(file: Path, rows: "pl.DataFrame", form: str, name: str) -> None:
    """A failure leaves any earlier file as it was."""
    from pipelines.export import write

    with tempfile.TemporaryFile() as draft:
        write(rows, form, name, draft)
        draft.seek(0)
        with click.open_file(str(file), "wb", atomic=True) as target:
            shutil.copyfileobj(draft, target)
