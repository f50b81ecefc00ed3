"""Which of a source's inputs an importer read. It names every other one that is set."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import TypeVar

from data.importers.common import Draft

Value = TypeVar("Value")
Reasons = Mapping[str, str]
"""Why inputs are left out, each with a pattern of their names."""
NO_EFFECT = ""
"""The reason for labels and a solver's outputs, which need no note."""


class Tracked(Mapping[str, Value]):
    """A source's values by name, which remembers those that were looked up. `given` shows them without that."""

    def __init__(self, given: Mapping[str, Value]) -> None:
        self.given = dict(given)
        self._read: set[str] = set()

    def __getitem__(self, name: str) -> Value:
        self._read.add(name)
        return self.given[name]

    def __contains__(self, name: object) -> bool:
        return name in self.given

    def __iter__(self) -> Iterator[str]:
        return iter(self.given)

    def __len__(self) -> int:
        return len(self.given)

    def unread(self) -> dict[str, Value]:
        return {name: value for name, value in self.given.items() if name not in self._read}


def note_unused(draft: Draft, part: str, inputs: Iterable[str], reasons: Reasons, owner: str | None = None) -> None:
    """Name inputs of a part of the source: under their reason if they have one, else each with its owner."""
    for name in inputs:
        reason = next((why for why, pattern in reasons.items() if re.fullmatch(pattern, name, re.IGNORECASE)), None)
        if reason is None and owner is not None:
            draft.unused.setdefault((part, name), {})[owner] = None
        elif reason != NO_EFFECT:
            draft.note_all(f"Left out of {part}" + (f", as {reason}" if reason else ""), name)
