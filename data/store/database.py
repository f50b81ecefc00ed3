"""`market.duckdb`. It holds only views, so a session that has it open never blocks a run."""

import hashlib
import json
import logging
import os
import tempfile
from collections.abc import Collection, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from data.catalogue import RESULT_TABLES, charges
from data.catalogue.schema import Table
from data.problems import RunError
from data.store import atomic
from data.store.balancing_views import BALANCING_VIEWS
from data.store.home import Home, period_column, to_parquet
from data.store.monitor_views import MONITOR_VIEWS
from data.store.records import RECORD_FILE, Slot
from data.store.sql import OFFLINE, literal
from data.store.views import READY_VIEWS, View

_EMPTY = Slot("+schema", date(1970, 1, 1), "empty")
"""Holds a file with no rows for each table, as a view over no files fails."""
_BLANK = "_blank_"
"""Starts the name of a table with no rows, which stands in for that file where the home is read-only."""
_DERIVED = (*READY_VIEWS, *MONITOR_VIEWS, *BALANCING_VIEWS)
_DAMAGED = ("not a valid DuckDB database", "Corrupt database", "Could not read enough bytes")
_NEW_FILES: dict[str, bytes] = {}
"""By the SQL of its views, which take half a second to build. A process's next home needs only its own macros."""
_LABELS = {
    "scenario": "The scenario.",
    "trade_date": "The trading day, in the case's time zone.",
    "month": "The first day of the month.",
}
PROVENANCE = {
    "scenario": ("VARCHAR", _LABELS["scenario"]),
    "trade_date": ("DATE", "The trading day; for a monthly step, a day of its month."),
    "step": ("VARCHAR", "The asset."),
    "made_at": ("TIMESTAMPTZ", "When it was stored."),
    "run_id": ("VARCHAR", "The Dagster run that made it."),
    "inputs": ("VARCHAR", "Fingerprint of the rows and settings that the step can see."),
    "upstream": ("JSON", "The digest of each step that it built on."),
    "digest": ("VARCHAR", "Fingerprint of its results, solve times aside."),
    "overrides": ("VARCHAR[]", "Each --set."),
    "settings": ("JSON", "Every setting."),
    "versions": ("JSON", "Of Gridclear, Python and the libraries."),
    "warm_up_days": ("INTEGER", "Set where the day started from this many warm-up days, an approximation."),
    "copied_from": ("VARCHAR", "The scenario that had already cleared the same inputs. NULL: it was computed."),
    "rules": ("VARCHAR", "The version of the rules that made it. NULL: the first release's."),
}


def _macros(home: Home) -> Iterator[str]:
    """All that the views need to know of one home.

    A view can't name a path from its own file. But a session's temporary folder is named after the file that it
    opened, which lets a home be read wherever it is moved or copied to.
    """
    suffix, built = f"{home.database_file.name}.tmp", literal(home.root.as_posix())
    temporary = (
        "replace(current_setting('temp_directory'), '\\', '/')"
        if os.name == "nt"
        else "current_setting('temp_directory')"
    )
    yield f"CREATE OR REPLACE MACRO local_time(instant) AS timezone({literal(home.manifest().timezone)}, instant)"
    yield f"CREATE OR REPLACE MACRO home_built_at() AS {built}"
    yield f"""CREATE OR REPLACE MACRO home_opened_at() AS CASE WHEN ends_with({temporary}, '/{suffix}')
        AND current_database() = 'market' AND NOT contains({temporary}, '=')
        THEN left({temporary}, -{len(suffix) + 1}) END"""
    # The folder of the session's own database, unless that is another home's, with this one attached.
    opened = f"CASE WHEN market.main.home_built_at() = {built} THEN market.main.home_opened_at() ELSE {built} END"
    yield f"""CREATE OR REPLACE MACRO home_folder_sql() AS
        CASE WHEN home_opened_at() IS NULL THEN {literal(built)} ELSE {literal(opened)} END"""


def _source(reader: str, name: str, options: str) -> str:
    files = f", '([*?\\[])', '[\\1]', 'g') || '/results/scenario=*/trade_date=*/*/{name}', {options})"
    return f"query('FROM {reader}(regexp_replace(' || home_folder_sql() || {literal(files)})"


def comments(table: Table) -> dict[str, str]:
    return {column.name: column.meaning + (f" [{column.unit}]" if column.unit else "") for column in table.columns}


def _table_view(home: Home, table: Table, reshaped: bool, lacking: Collection[str]) -> View:
    columns = {name: _LABELS[name] for name in ("scenario", period_column(table.name))} | comments(table)
    # Folder names let a query skip days. DuckDB would also take a `name=value` above the home for a column.
    by_folder = table.grain == "day" and "=" not in str(home.root)
    options = "hive_partitioning = false"
    if by_folder:
        options = "hive_partitioning = true, hive_types = {'scenario': 'VARCHAR', 'trade_date': 'DATE'}"
    # Matching columns by name opens every file first, so it is kept for tables that have changed shape.
    source = _source("read_parquet", f"{table.name}.parquet", f"{options}, union_by_name = {reshaped}")
    if lacking:
        blank = f'SELECT * FROM "{_BLANK}{table.name}"'
        source = f"({blank})" if set(columns) <= set(lacking) else f"({blank} UNION ALL BY NAME FROM {source})"
    return View(table.name, table.meaning, columns, f"SELECT {', '.join(map(json.dumps, columns))} FROM {source}")


def _provenance_view() -> View:
    types = ", ".join(f"{name}: {literal(kind)}" for name, (kind, _) in PROVENANCE.items())
    source = _source("read_json", RECORD_FILE, f"columns = {{{types}}}, hive_partitioning = false")
    columns = {name: meaning for name, (_, meaning) in PROVENANCE.items()}
    return View("provenance", "What made each step's results.", columns, f"FROM {source} WHERE step IS NOT NULL")


def _described(kind: str, name: str, meaning: str, columns: dict[str, str]) -> Iterator[str]:
    yield f'COMMENT ON {kind} "{name}" IS {literal(meaning)}'
    yield from (f'COMMENT ON COLUMN "{name}"."{column}" IS {literal(text)}' for column, text in columns.items())


def _views(home: Home, reshaped: set[str], lacking: Mapping[str, Collection[str]]) -> Iterator[str]:
    """`lacking` has the columns of each table that none of the home's files has."""
    yield "CREATE OR REPLACE TABLE charges AS FROM charge_rows"
    yield from _described("TABLE", "charges", charges.TABLE.meaning, comments(charges.TABLE))
    yield from (f'CREATE TABLE "{_BLANK}{name}" AS FROM "no_{name}"' for name in lacking)
    stored = [_table_view(home, each, name in reshaped, lacking.get(name, ())) for name, each in RESULT_TABLES.items()]
    for view in (*stored, _provenance_view(), *_DERIVED):
        yield f'CREATE OR REPLACE VIEW "{view.name}" AS {view.sql}'
        yield from _described("VIEW", view.name, view.meaning, view.columns)


def _state(home: Home) -> tuple[dict[str, Any], set[str]]:
    """What the views were last built from, and the tables whose files are of more than one shape."""
    noted = home.views_file
    state: dict[str, Any] = json.loads(noted.read_bytes()) if noted.exists() else {"built": "", "shapes": {}}
    for name, table in RESULT_TABLES.items():
        state["shapes"][name] = sorted({*state["shapes"].get(name, ()), ",".join(table.schema)})
    return state, {name for name, shapes in state["shapes"].items() if len(shapes) > 1}


def _no_rows(name: str) -> bytes:
    return to_parquet(name, RESULT_TABLES[name].empty(), _EMPTY.scenario, _EMPTY.day)


def refresh(home: Home) -> bool:
    """Build the views again if the home has moved or the catalogue has changed. A user's own tables stay.

    False where that has to wait, as the home is read-only or another session has the file open.
    """
    state, reshaped = _state(home)
    macros, views = ";\n".join(_macros(home)), ";\n".join(_views(home, reshaped, {}))
    digests = {"macros": _digest(macros), "built": _digest(views + charges.charges().write_csv())}
    exists = home.database_file.exists()
    if exists and digests.items() <= state.items():
        return True
    if home.is_read_only():
        return False
    with home.lock("views"):
        home.publish(_EMPTY, {f"{name}.parquet": _no_rows(name) for name in RESULT_TABLES} | {RECORD_FILE: b"{}"})
        if home.database_file.exists():
            # In place, under DuckDB's own lock. Were the file replaced, an open session would write to the old one.
            done = _build(home.database_file, macros if digests["built"] == state["built"] else f"{macros};\n{views}")
        else:
            done = _create(home.database_file, macros, views)
        atomic.replace_file(home.views_file, json.dumps(state | (digests if done else {"built": ""})).encode())
    return done


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def refresh_copy(home: Home, copy: Path) -> None:
    """Build the views in a copy of the database, or a new one, and write nothing to the home."""
    lacking = {}
    for name, table in RESULT_TABLES.items():
        file = home.folder(_EMPTY) / f"{name}.parquet"
        held = pl.read_parquet_schema(file.read_bytes()) if file.exists() else {}
        if columns := {"scenario", period_column(name), *table.schema} - set(held):
            lacking[name] = columns
    _build(copy, ";\n".join([*_macros(home), *_views(home, _state(home)[1], lacking)]), lacking)


def _create(path: Path, macros: str, views: str) -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch) / path.name
        if views in _NEW_FILES:
            draft.write_bytes(_NEW_FILES[views])
        _build(draft, macros if draft.exists() else f"{macros};\n{views}")
        _NEW_FILES.setdefault(views, made := draft.read_bytes())
        atomic.replace_file(path, made)
    return True


def _build(path: Path, script: str, lacking: Collection[str] = ()) -> bool:
    with duckdb.connect(config=OFFLINE) as database:
        version = "" if path.exists() else " (STORAGE_VERSION 'v1.0.0')"
        try:
            database.execute(f"ATTACH {literal(str(path))} AS market{version}; USE market")
        except duckdb.Error as error:
            if any(words in str(error) for words in _DAMAGED):
                raise damaged() from None
            return False
        database.register("charge_rows", charges.charges().to_arrow())
        for name in lacking:
            database.register(f"no_{name}", pl.read_parquet(_no_rows(name)).to_arrow())
        database.execute("BEGIN")
        _move_own_aside(database)
        database.execute(f"{script}; COMMIT; USE memory; DETACH market")
    return True


def damaged() -> RunError:
    return RunError("market.duckdb is damaged. Move it out of the home, and it is built again: it holds no results.")


def _move_own_aside(database: duckdb.DuckDBPyConnection) -> None:
    """A new version may bring a view with the name of a user's own table or view. All of ours have a comment."""
    ours = {*RESULT_TABLES, "provenance", *(view.name for view in _DERIVED)}
    listing = """
        SELECT lower(table_name), 'TABLE', true FROM duckdb_tables() WHERE {here}
        UNION ALL SELECT lower(view_name), 'VIEW', comment IS NULL FROM duckdb_views() WHERE {here}
    """
    found = database.execute(listing.format(here="database_name = 'market' AND schema_name = 'main'")).fetchall()
    taken = {name for name, _, _ in found}
    for name, kind, is_own in found:
        if is_own and name in ours:
            new = f"my_{name}"
            while new in taken:
                new += "_"
            database.execute(f'ALTER {kind} "{name}" RENAME TO "{new}"')
            logging.getLogger(__name__).warning(f"warning: {name} is now a result table, so yours is now {new}.")
