"""Results in a bucket, for homes that share no disk.

A bucket can't rename a folder. So a step's files go under a new name, and its record, which is one object, is put last.
"""

from contextlib import suppress
from datetime import date

import fsspec

from data.problems import InputError, Problem
from data.store.home import Home, Manifest
from data.store.records import RECORD_FILE, Record, Slot, scenario_folder

_MANIFEST = "home.json"


class Mirror:
    def __init__(self, url: str) -> None:
        self._url = url
        try:
            self._files, self._root = fsspec.url_to_fs(url, use_listings_cache=False)
        except (ImportError, ValueError) as error:
            cure = "Write s3://BUCKET/FOLDER, and install Gridclear with its `s3` extra."
            raise InputError([Problem(f"{url} can't be opened ({error}). {cure}", "--results-url")]) from None

    def manifest(self) -> Manifest | None:
        try:
            return Manifest.model_validate_json(self._files.cat_file(f"{self._root}/{_MANIFEST}"))
        except FileNotFoundError:
            return None

    def claim(self, manifest: Manifest) -> None:
        if (held := self.manifest()) is None:
            self._put(self._root, {_MANIFEST: manifest.model_dump_json().encode()})
        elif held.name != manifest.name:
            message = f'holds the results of "{held.name}". Give "{manifest.name}" its own --results-url.'
            raise InputError([Problem(message, self._url)])

    def restore(self, home: Home) -> None:
        """Fetch everything, into a new home if need be."""
        if (held := self.manifest()) is None:
            raise InputError([Problem("holds no results. Check the address.", self._url)])
        if not home.exists():
            home.describe(held)
        self.claim(home.manifest())
        self.pull(home)

    def push(self, record: Record, files: dict[str, bytes]) -> None:
        folder, old = self._folder(record.slot), self._record(record.slot)
        self._put(f"{folder}/{_version(record)}", files)
        self._put(folder, {RECORD_FILE: files[RECORD_FILE]})
        if old:
            with suppress(FileNotFoundError):
                self._remove(f"{folder}/{_version(old)}")

    def pull(self, home: Home, scenario: str | None = None, first: date = date.min, last: date = date.max) -> None:
        """Bring the home up to date with the bucket, a whole step at a time."""
        prefix = f"{self._root}/results" + (f"/{scenario_folder(scenario)}" if scenario else "")
        paths = [
            path
            for path in self._files.find(prefix)
            if path.endswith(RECORD_FILE)
            and (period := path.split("/")[-3]).startswith("trade_date=")
            and f"trade_date={first}" <= period <= f"trade_date={last}"
        ]
        for content in self._read(paths).values():
            record: Record | None = Record.model_validate_json(content)
            while record and record != home.record(record.slot):
                files = self._fetch(record)
                # Another machine may have replaced the step, and be deleting these very files.
                latest = self._record(record.slot)
                if latest == record:
                    if RECORD_FILE not in files:
                        raise FileNotFoundError(f"{self._url} has lost the files of {record.slot.folder}")
                    home.publish(record.slot, files)
                record = latest

    def _folder(self, slot: Slot) -> str:
        return f"{self._root}/results/{slot.folder}"

    def _record(self, slot: Slot) -> Record | None:
        try:
            return Record.model_validate_json(self._files.cat_file(f"{self._folder(slot)}/{RECORD_FILE}"))
        except FileNotFoundError:
            return None

    def _fetch(self, record: Record) -> dict[str, bytes]:
        paths = self._files.find(f"{self._folder(record.slot)}/{_version(record)}")
        try:
            return {path.rpartition("/")[2]: content for path, content in self._read(paths).items()}
        except FileNotFoundError:
            return {}

    def _read(self, paths: list[str]) -> dict[str, bytes]:
        """Not with `cat`, which like `rm` takes a `[`, `*` or `?` in a path for a pattern."""
        whole = [None] * len(paths)
        contents = self._files.cat_ranges(paths, whole, whole, on_error="return") if paths else []
        if error := next((each for each in contents if isinstance(each, Exception)), None):
            raise error
        return dict(zip(paths, contents, strict=True))

    def _remove(self, folder: str) -> None:
        for path in self._files.find(folder):
            self._files.rm_file(path)
        if "file" in self._files.protocol:
            self._files.rmdir(folder)

    def _put(self, folder: str, files: dict[str, bytes]) -> None:
        if "file" in self._files.protocol:
            self._files.makedirs(folder, exist_ok=True)
        self._files.pipe({f"{folder}/{name}": content for name, content in files.items()})


def _version(record: Record) -> str:
    return f"{record.made_at:%Y%m%dT%H%M%S%f}"
