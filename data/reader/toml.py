"""A TOML file of a case, as people save it."""

import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from data.problems import InputError, Problem
from data.reader.spellings import as_toml
from data.reader.text import decode
from data.spelling import squash

Key = tuple[str, ...]

_LARGEST_FILE_BYTES = 1_000_000


@dataclass(frozen=True)
class Document:
    name: str
    """As messages name it."""
    values: dict[str, Any] = field(default_factory=dict)
    text: str = ""

    def problem(self, key: Key, message: str) -> Problem:
        return Problem(message, self.name, self.line_of(key))

    def line_of(self, key: Key) -> int | None:
        return next(iter(self.lines_of(key)), None)

    def lines_of(self, key: Key) -> list[int]:
        """Several for an array of tables."""
        found = []
        section: Key = ()
        here: Key
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.match(r"\s*\[+\s*([^\]]+?)\s*\]", line):
                section = here = (header[1],)
            else:
                here = (*section, line.partition("=")[0])
            if key and _path(here) == _path(key):
                found.append(number)
        return found


def _path(key: Key) -> list[str]:
    return [squash(part.strip(" \t\"'")) for part in ".".join(key).split(".")]


def split_override(override: str) -> tuple[str, Any] | None:
    """The key and the value of a `--set`, or None if it is not key=value."""
    name, equals, text = (part.strip() for part in override.partition("="))
    if not (name and equals):
        return None
    if text.startswith(("[", "{", '"', "'")):
        with suppress(tomllib.TOMLDecodeError, RecursionError):
            return name, tomllib.loads(f"value = {text}")["value"]
    return name, text


def find(folder: Path, name: str) -> Path | None:
    """The folder's entry of this name, in capitals or not."""
    return next((each for each in sorted(folder.iterdir()) if each.name.lower() == name), None)


def read_document(path: Path, name: str) -> Document:
    text = _read(path, name)
    with suppress(tomllib.TOMLDecodeError, RecursionError):
        return Document(name, tomllib.loads(text), text)
    try:
        return Document(name, tomllib.loads(as_toml(text)), text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        cause = re.sub(r" \(at .*", "", str(error))
        message = f'{cause}. Write key = value, with text in "straight quotes" and dates as 2026-03-02.'
        raise InputError([Problem(message, name, int(found[1]) if found else None)]) from None


def _read(path: Path, name: str) -> str:
    try:
        if not path.is_file() or path.stat().st_size > _LARGEST_FILE_BYTES:
            raise InputError([Problem("is not a text file of at most 1 MB.", name)])
        raw = path.read_bytes()
        named = re.search(rb"(?m)^\s*encoding\s*=\s*[\"']([\w-]+)", raw)
        with suppress(LookupError):
            return decode(raw, name, named[1].decode() if named else None)
        return decode(raw, name, None)
    except OSError as error:
        raise InputError([Problem(f"can't be opened: {error.strerror}.", name)]) from None
