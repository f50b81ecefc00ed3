"""Where a home is, and its locks: all that a query needs of it."""

import os
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from filelock import FileLock, Timeout


class Place:
    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.results = self.root / "results"
        self.manifest_file = self.root / "home.json"
        self.database_file = self.root / "market.duckdb"
        self.views_file = self.root / ".views.json"
        self._staging = self.root / ".staging"

    def lock(self, name: str) -> FileLock:
        """The system releases it when its holder dies."""
        (self.root / ".locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.root / ".locks" / f"{name}.lock")

    def is_read_only(self) -> bool:
        return any(path.exists() and not os.access(path, os.W_OK) for path in (self.root, self.root / ".locks"))

    def held_still(self) -> AbstractContextManager[object]:
        """No step is published meanwhile, unless the home is read-only, when no lock can be taken."""
        return nullcontext() if self.is_read_only() else self.lock("publish")

    def is_locked(self, name: str) -> bool:
        if self.is_read_only():
            return False
        try:
            with self.lock(name).acquire(timeout=0):
                return False
        except Timeout:
            return True

    def published_at(self) -> int:
        """Changes whenever any step is published."""
        return self._staging.stat().st_mtime_ns if self._staging.exists() else 0
