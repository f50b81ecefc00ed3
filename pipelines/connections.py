"""Keeps Dagster's database connections open while days run, and in the UI's web server and daemon.

For each event Dagster makes a new SQLAlchemy engine, opens the file, and closes it with a checkpoint and several
flushes to disk. That is most of its time. It has no setting for this, so `pyproject.toml` caps its version.
"""

import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any

import sqlalchemy

_STORAGES = (
    "dagster._core.storage.event_log.sqlite.sqlite_event_log",
    "dagster._core.storage.runs.sqlite.sqlite_run_storage",
    "dagster._core.storage.schedules.sqlite.sqlite_schedule_storage",
)
_MOST_FILES = 8
"""Each run has a file of its own."""


@contextmanager
def kept_connections() -> Iterator[None]:
    engines: dict[str, sqlalchemy.Engine] = {}
    lock = threading.Lock()

    def engine(url: str, **options: Any) -> sqlalchemy.Engine:
        with lock:
            # The last used goes last, so the first is of a run that has ended.
            engines[url] = engines.pop(url) if url in engines else _lasting_engine(url, options)
            if len(engines) > _MOST_FILES:
                engines.pop(next(iter(engines))).pool.dispose()
            return engines[url]

    def close() -> None:
        for each in engines.values():
            each.pool.dispose()

    with ExitStack() as undo:
        undo.callback(close)
        for name in _STORAGES:
            with suppress(ImportError, KeyError):
                names = vars(import_module(name))
                undo.callback(names.update, create_engine=names["create_engine"])
                names["create_engine"] = engine
        yield


@contextmanager
def kept_server_connections(instance: Any) -> Iterator[None]:
    """The same for a cluster's PostgreSQL, where each connection starts a process on the server."""
    with ExitStack() as undo:
        for storage in (vars(instance.run_storage), vars(instance.event_log_storage)):
            if "postgres_url" in storage:
                create = import_module("dagster_postgres.utils").create_pg_engine
                options = {"isolation_level": "AUTOCOMMIT", "pool_pre_ping": True}
                undo.callback(storage.update, _engine=storage["_engine"])
                storage["_engine"] = create(storage["postgres_url"], storage["_token_provider"], **options)
                undo.callback(storage["_engine"].dispose)
        yield


def _lasting_engine(url: str, options: dict[str, Any]) -> sqlalchemy.Engine:
    engine = sqlalchemy.create_engine(url, **options | {"poolclass": sqlalchemy.QueuePool, "max_overflow": -1})
    vars(engine)["dispose"] = lambda: None
    sqlalchemy.event.listen(engine, "connect", _flush_at_checkpoints)

    @sqlalchemy.event.listens_for(engine, "checkin")
    def show_a_write(connection: sqlite3.Connection | None, record: Any) -> None:
        """A run's page in the UI looks for new events when this file changes, and they are only in its journal."""
        if connection and connection.total_changes != record.info.get("changes", 0):
            record.info["changes"] = connection.total_changes
            with suppress(OSError):
                os.utime(str(engine.url.database))

    return engine


def _flush_at_checkpoints(connection: sqlite3.Connection, _: object) -> None:
    """A power cut may then lose the last events, but can't damage the file. Dagster sets the same journal later."""
    with suppress(sqlite3.OperationalError):
        connection.execute("pragma journal_mode = wal").close()
        connection.execute("pragma synchronous = normal").close()
