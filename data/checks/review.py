"""What the warnings look at: a case that has passed its checks, and how it came by its settings."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass

from data.case import Case
from data.problems import Problem
from data.settings import Settings


@dataclass(frozen=True)
class Written:
    """A setting that the user wrote. A preset's values are none."""

    section: str
    key: str
    file: str
    line: int | None
    settings: Settings
    """As they stood there, before a scenario or `--set` changed others."""


@dataclass(frozen=True)
class Review:
    case: Case
    written: Sequence[Written] = ()
    variants: Sequence[Settings] = ()
    """The settings of the base and of every scenario, which share the case's tables."""
    own_tables: Collection[str] = ()
    """Those that this scenario replaces."""
    base: Callable[[], Case | None] = lambda: None
    """Reads the base case. None where that can't be read."""
    is_edited: bool = False


Warn = Callable[[Review], Iterable[Problem]]
