"""Keeps Dagster's SQLite connections open while days run.

For each event Dagster makes a new SQLAlchemy engine, opens the file, and closes it with a checkpoint and several
flushes to disk. That is most of its time. It has no setting for this, so `pyproject.toml` caps its version.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any

import sqlalchemy

_STORAGES = (
    "dagster._core.storage.event_log.sqlite.sqlite_event_log",
    "dagster._core.storage.runs.sqlite.sqlite_run_storage",
)
_MOST_FILES = 6
"""Each run has a file of its own."""


@contextmanager
def kept_connections() -> Iterator[None]:
    engines: dict[str, sqlalchemy.Engine] = {}

    def engine(url: str, **options: Any) -> sqlalchemy.Engine:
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


def _lasting_engine(url: str, options: dict[str, Any]) -> sqlalchemy.Engine:
    engine = sqlalchemy.create_engine(url, **options | {"poolclass": sqlalchemy.QueuePool})
    vars(engine)["dispose"] = lambda: None
    sqlalchemy.event.listen(engine, "connect", _flush_at_checkpoints)
    return engine


def _flush_at_checkpoints(connection: sqlite3.Connection, _: object) -> None:
    """A power cut may then lose the last events, but can't damage the file. Dagster sets the same journal later."""
    with suppress(sqlite3.OperationalError):
        connection.execute("pragma journal_mode = wal").close()
        connection.execute("pragma synchronous = normal").close()
