"""Steps that were started and have not been published."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date
from pathlib import Path

from data.store import atomic
from data.store.home import Home
from data.store.records import Slot

INTERRUPTED = "the run was stopped"


def _path(home: Home, slot: Slot) -> Path:
    return home.root / ".attempts" / slot.scenario / f"{slot.day}@{slot.step}"


@contextmanager
def attempt(home: Home, slot: Slot) -> Iterator[None]:
    """The mark is made first, so that it is there however the step ends."""
    atomic.replace_file(_path(home, slot), INTERRUPTED.encode())
    try:
        yield
    except Exception as error:
        with suppress(OSError):
            atomic.replace_file(_path(home, slot), (str(error) or type(error).__name__).encode())
        raise
    forget(home, slot)


def forget(home: Home, slot: Slot) -> None:
    _path(home, slot).unlink(missing_ok=True)


def failure(home: Home, slot: Slot) -> str | None:
    """Why the step's last attempt gave nothing."""
    try:
        return _path(home, slot).read_text(encoding="utf-8")
    except FileNotFoundError:
        return None


def attempted(home: Home, scenario: str) -> Iterator[Slot]:
    for path in (home.root / ".attempts" / scenario).glob("*@*"):
        day, step = path.name.split("@")
        yield Slot(scenario, date.fromisoformat(day), step)
