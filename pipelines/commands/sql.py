"""`gridclear sql`."""

import re
import shutil
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pipelines.commands.options import home_option, url_option, warn_if_stale

if TYPE_CHECKING:
    import duckdb
    import pyarrow

_COPY = {"csv": "FORMAT csv", "json": "FORMAT json, ARRAY true", "parquet": "FORMAT parquet"}
_TABLES = """
    SELECT view_name AS name, comment AS meaning FROM duckdb_views() WHERE NOT internal
    UNION ALL SELECT table_name, comment FROM duckdb_tables() ORDER BY name
"""
_SHOWN_ROWS = 100


@click.command()
@click.argument("query", required=False)
@click.option("--format", "form", type=click.Choice(["table", *_COPY]), default="table", help="Default: table.")
@click.option("--output", "-o", type=click.Path(path_type=Path, dir_okay=False), help="Write to this file.")
@click.option("--scenario", multiple=True, metavar="NAME", help="See only this scenario's rows. May be repeated.")
@home_option
@url_option
def sql(
    query: str | None, form: str, output: Path | None, scenario: tuple[str, ...], home: Path, results_url: str | None
) -> None:
    """Run QUERY, or the one on standard input, over the results. With neither, list the tables.

    Times are shown in the case's time zone. `describe TABLE` lists a table's columns.
    """
    import duckdb

    from data.problems import InputError, Problem
    from data.store import sessions
    from data.store.place import Place
    from pipelines.commands.options import stored_study

    if form == "parquet" and output is None and sys.stdout.isatty():
        raise click.UsageError("Parquet is not text. Add --output FILE.")
    if query is None and not sys.stdin.isatty():
        query = sys.stdin.read()
    text, found = (query or "").strip() or _TABLES, Place(home)
    if results_url:
        from data.store.home import Home
        from data.store.mirror import Mirror

        Mirror(results_url).restore(Home(home))
    with sessions.connect(found) as session, tempfile.TemporaryDirectory() as scratch:
        answer = Path(scratch) / "answer"
        try:
            if scenario:
                sessions.narrow(session, [stored_study(home, name).scenario for name in scenario], text)
            if tables := sessions.views_read(session, text):
                warn_if_stale(found, scenario, tables=tables)
            _interruptibly(session, lambda: sessions.settled(found, lambda: _write(session, text, form, answer)))
        except (duckdb.IOException, duckdb.OutOfMemoryException) as error:
            raise click.ClickException(str(error)) from None
        except duckdb.Error as error:
            raise InputError([Problem(str(error))]) from None
        with answer.open("rb") as source, click.open_file(str(output or "-"), "wb", atomic=bool(output)) as target:
            shutil.copyfileobj(source, target)


def _interruptibly(session: "duckdb.DuckDBPyConnection", work: Callable[[], None]) -> None:
    """On a thread of its own, as DuckDB does not hear Ctrl-C while it fills an Arrow stream."""
    with ThreadPoolExecutor(1) as thread:
        done = thread.submit(work)
        try:
            # Once Polars is loaded, Ctrl-C no longer ends a wait.
            while wait([done], timeout=0.1).not_done:
                pass
        finally:
            while wait([done], timeout=0.1).not_done:
                session.interrupt()
    done.result()


def _write(session: "duckdb.DuckDBPyConnection", query: str, form: str, path: Path) -> None:
    from data.store.sql import literal

    # Through Arrow, as any statement can give that, and few can be wrapped in a COPY.
    path.write_bytes(b"")
    if (answer := session.sql(query)) is None:
        return
    rows = answer.to_arrow_reader()
    with session.cursor() as writer:
        writer.register("answer", rows)
        if form == "table":
            path.write_text(_table(writer, rows.schema), encoding="utf-8")
        else:
            source = f"(SELECT {_as_text(rows.schema)} FROM answer)" if form == "csv" else "answer"
            writer.execute(f"COPY {source} TO {literal(str(path))} ({_COPY[form]}, USE_TMP_FILE false)")


def _as_text(schema: "pyarrow.Schema") -> str:
    """The columns, with a `'` before any text or heading that a spreadsheet would take for a formula."""
    from pyarrow import types

    from data.formulas import FORMULA_START, defuse
    from data.store.sql import literal

    texts = (types.is_string, types.is_large_string, types.is_string_view, types.is_dictionary)
    columns = []
    for n, field in enumerate(schema, 1):
        defused = f"regexp_replace(#{n}::VARCHAR, {literal(FORMULA_START)}, '''\\1')"
        heading = defuse(field.name).replace('"', '""')
        columns.append(f'{defused if any(test(field.type) for test in texts) else f"#{n}"} AS "{heading}"')
    return ", ".join(columns)


def _table(writer: "duckdb.DuckDBPyConnection", schema: "pyarrow.Schema") -> str:
    from pyarrow import types

    cells = [f"round(#{n}, 4)" if types.is_floating(kind) else f"#{n}" for n, kind in enumerate(schema.types, 1)]
    texts = ", ".join(f"coalesce({cell}::VARCHAR, 'NULL')" for cell in cells)
    rows = writer.execute(f"SELECT {texts} FROM answer LIMIT {_SHOWN_ROWS + 1}").fetchall()
    lines = [
        schema.names,
        *([re.sub(r"[\x00-\x09\x0b-\x1f]", " ", cell) for cell in row] for row in rows[:_SHOWN_ROWS]),
    ]
    widths = [max(len(cell.partition("\n")[0]) for cell in column) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    numeric = (types.is_integer, types.is_floating, types.is_decimal)
    pads = [str.rjust if any(test(kind) for test in numeric) else str.ljust for kind in schema.types]
    text = [
        "  ".join(pad(cell, width) for pad, cell, width in zip(pads, line, widths, strict=True)).rstrip()
        for line in lines
    ]
    more = [f"The first {_SHOWN_ROWS} rows. --format csv gives them all."] * (len(rows) > _SHOWN_ROWS)
    return "\n".join([*text, *more, ""])
