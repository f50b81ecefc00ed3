"""Result files that are no longer what their step wrote."""

import zlib
from functools import lru_cache
from pathlib import Path

from data.store.place import Place
from data.store.records import RECORD_FILE, Record


def measure(content: bytes) -> tuple[int, int]:
    """The size and the checksum."""
    return len(content), zlib.crc32(content)


def damaged_file(home: Place, record: Record, thorough: bool = False) -> str | None:
    """The first of the step's files that is lost or changed.

    Unless `thorough`, one of the right size that was last written before its record is not read.
    """
    folder = home.results / record.slot.folder
    for name, (size, checksum) in record.files.items():
        try:
            found = (folder / name).stat()
            untouched = not thorough and found.st_mtime_ns <= (folder / RECORD_FILE).stat().st_mtime_ns
            if found.st_size != size or not (untouched or _checksum(folder / name, found.st_ctime_ns) == checksum):
                return name
        except FileNotFoundError:
            return name
    return None


@lru_cache(maxsize=1024)
def _checksum(path: Path, changed_at: int) -> int:
    return measure(path.read_bytes())[1]
