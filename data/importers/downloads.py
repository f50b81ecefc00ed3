"""An operator's downloads: a file, a zip archive, or a folder of either."""

import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from data.importers.common import Draft, refusal
from data.reader import limits
from data.reader.folder import SUFFIXES
from data.reader.sheets import Score, Sheet, read_sheet


def downloaded_sheets(source: Path, score: Score, if_empty: str) -> Iterator[Sheet]:
    """`score` finds each file's header. `if_empty` is the cure for an archive with no CSV file."""
    for path in _files(source):
        if path.suffix.lower() == ".zip":
            yield from _unzipped(path, score, if_empty)
        elif path.suffix.lower() in SUFFIXES or path == source:
            yield read_sheet(path, str(path), score, limits.most_rows("actuals"), None)


def note_other_files(draft: Draft, source: Path) -> None:
    """Name the files that `downloaded_sheets` passes over."""
    for path in _files(source):
        if path != source and path.suffix.lower() not in (".zip", *SUFFIXES):
            draft.note("Left out, as they are not CSV, Parquet, xlsx or zip files", path.name)


def _files(source: Path) -> list[Path]:
    return sorted(each for each in source.rglob("[!.~]*") if each.is_file()) if source.is_dir() else [source]


def _unzipped(path: Path, score: Score, if_empty: str) -> Iterator[Sheet]:
    try:
        with zipfile.ZipFile(path) as archive, tempfile.TemporaryDirectory() as folder:
            members = [
                each for each in archive.infolist() if re.search(r"(^|/)[^./][^/]*\.csv$", each.filename.lower())
            ]
            if not members:
                raise refusal(f"holds no CSV file. {if_empty}", path)
            for member in members:
                limits.require(member.file_size, limits.TEXT_BYTES, "bytes", str(path), "Download shorter periods.")
                (copy := Path(folder) / "report.csv").write_bytes(archive.read(member))
                yield read_sheet(copy, f"{path}/{member.filename}", score, limits.most_rows("actuals"), None)
    except (zipfile.BadZipFile, zlib.error, OSError, RuntimeError):
        raise refusal("is not a zip archive that can be opened. Download it again.", path) from None
