"""Sessions on a home's database. The catalogue's imports take as long as a query, so they wait until needed."""

import hashlib
import json
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path
from typing import TypeVar

import duckdb

from data.store import atomic
from data.store.place import Place
from data.store.sql import OFFLINE, literal

T = TypeVar("T")


@contextmanager
def connect(home: Place) -> Iterator[duckdb.DuckDBPyConnection]:
    """A read-only session in the case's time zone, on a copy, so that it and an analyst's never block each other."""
    is_current = _check(home)
    timezone = json.loads(home.manifest_file.read_bytes())["timezone"]
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch) / "session.duckdb"
        if not (_copy(home.database_file, copy) and is_current):
            from data.store.database import refresh_copy
            from data.store.home import Home

            refresh_copy(Home(home.root), copy)
        with _open(copy) as database:
            database.execute(f"SET GLOBAL TimeZone = {literal(timezone)}")
            yield database


def _copy(file: Path, copy: Path) -> bool:
    """With the log of what an open session has written. Windows lets no one read a file that a session writes to."""
    try:
        shutil.copyfile(file, copy)
    except (FileNotFoundError, PermissionError):
        copy.unlink(missing_ok=True)
        return False
    with suppress(FileNotFoundError, PermissionError):
        shutil.copyfile(f"{file}.wal", f"{copy}.wal")
    return True


def _open(copy: Path) -> duckdb.DuckDBPyConnection:
    try:
        return duckdb.connect(copy, read_only=True, config=OFFLINE)
    except duckdb.IOException:
        from data.store.database import damaged

        raise damaged() from None


def narrow(
    session: duckdb.DuckDBPyConnection, scenarios: Sequence[str], query: str, days: tuple[date, date] | None = None
) -> None:
    """Put a view of these scenarios, or of all, and of these days in front of each one that the query names."""
    tests = {"scenario": f"scenario IN ({', '.join(map(literal, scenarios))})" if scenarios else "true"}
    if days:
        tests["trade_date"] = f"trade_date BETWEEN '{days[0]}' AND '{days[1]}'"
        tests["month"] = f"month BETWEEN '{days[0].replace(day=1)}' AND '{days[1]}'"
    named = set(re.findall(r"\w+", query.lower()))
    views = session.execute("SELECT database_name, table_name, list(column_name) FROM duckdb_columns() GROUP BY ALL")
    for catalogue, name, columns in views.fetchall():
        if name in named and "scenario" in columns:
            rows = " AND ".join(test for column, test in tests.items() if column in columns)
            session.execute(f'CREATE TEMP VIEW "{name}" AS FROM "{catalogue}".main."{name}" WHERE {rows}')


def _check(place: Place) -> bool:
    """Refuse what is no home and refresh its views, unless this very code has done so with the home as it is.

    False where they could not be refreshed.
    """
    noted = place.root / ".checked"
    with suppress(OSError):
        if place.database_file.exists() and noted.read_bytes() == _stamp(place):
            return True
    from data.store.database import refresh
    from data.store.home import Home

    home = Home(place.root)
    home.manifest()
    if is_current := refresh(home):
        with suppress(OSError):
            atomic.replace_file(noted, _stamp(home))
    return is_current


def _stamp(home: Place) -> bytes:
    files = (home.manifest_file, home.views_file, *sorted(Path(__file__).parents[1].rglob("*.py")))
    return hashlib.sha256(b"\0".join([bytes(home.root), *(file.read_bytes() for file in files)])).hexdigest().encode()


def views_read(session: duckdb.DuckDBPyConnection, query: str) -> set[str]:
    """Those that the query names, and all that they name in turn."""
    views = dict(
        session.execute(
            "SELECT lower(view_name), sql FROM duckdb_views() WHERE NOT internal AND NOT temporary"
        ).fetchall()
    )
    found, texts = set[str](), [query]
    while texts:
        named = set(re.findall(r"\w+", texts.pop().lower())) & set(views) - found
        found |= named
        # A result table's view names only its files, though a column may be called as another table is.
        texts += [views[name] for name in named if "home_folder_sql" not in views[name]]
    return found


def settled(home: Place, read: Callable[[], T], tries: int = 4) -> T:
    """Read again if a step was published meanwhile, as the answer could span its old and new results."""
    for _ in range(tries - 1):
        before = home.published_at()
        try:
            answer = read()
        except duckdb.Error:
            if home.published_at() == before:
                raise
        else:
            if home.published_at() == before:
                return answer
    with home.held_still():
        return read()
