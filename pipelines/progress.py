"""Progress, on standard error: bars on a terminal, and plain lines in a log."""

import sys
import time
from datetime import date

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn

_LOG_SECONDS = 15


def rate_and_time_left(days_run: int, seconds: float, days_left: int, counted: str = "day") -> str:
    """Days that were skipped as done would flatter the rate, so only those that were run count."""
    if not days_run:
        return ""
    each = seconds / days_run
    left = each * days_left
    about = f"{left:.0f} s" if left < 90 else f"{left / 60:.0f} min" if left < 90 * 60 else f"{left / 3600:.1f} h"
    return f"{each:.1f} s a {counted}" + (f", about {about} left" if days_left > 0 else "")


class Display:
    def __init__(self, days: int | None = None, quiet: bool = False, counted: str = "day") -> None:
        # A notebook's kernel asks for colour, but can't redraw a bar. It gets plain lines.
        terminal = False if "ipykernel" in sys.modules else None
        self._console = Console(
            stderr=True,
            quiet=quiet,
            force_terminal=terminal,
            force_jupyter=False,
            markup=False,
            highlight=False,
            soft_wrap=True,
        )
        columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        self._bars = Progress(
            *columns,
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            redirect_stdout=False,
            disable=not self._console.is_terminal,
        )
        self._total, self._done, self._counted = days, 0, counted
        self._days = self._bars.add_task(f"0 of {days} {counted}s", total=days, visible=days is not None)
        self._step = self._bars.add_task("starting", total=None)
        self._day, self._logged, self._logged_at = "", "", 0.0
        self._started = time.monotonic()
        self._ran, self._ran_seconds = 0, 0.0

    def __enter__(self) -> "Display":
        self._bars.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._bars.stop()

    def start(self, day: date) -> None:
        self._day = str(day)

    def step(self, name: str, done: int = 0, total: int = 0) -> None:
        label = f"{self._day} {name}".strip()
        self._bars.update(self._step, description=label, completed=done, total=total or 1)
        if self._console.is_terminal or self._total:
            return
        if label != self._logged or time.monotonic() - self._logged_at > _LOG_SECONDS:
            self._console.print(label + (f" {done}/{total}" if total else ""))
            self._logged, self._logged_at = label, time.monotonic()

    def finish(self, line: str | None) -> None:
        """Count a day. One that was skipped has no line."""
        self._done += 1
        if line:
            self._ran, self._ran_seconds = self._ran + 1, self._ran_seconds + time.monotonic() - self._started
        pace = rate_and_time_left(self._ran, self._ran_seconds, (self._total or 0) - self._done, self._counted)
        description = f"{self._done} of {self._total} {self._counted}s" + (f", {pace}" if pace else "")
        self._bars.update(self._days, completed=self._done, description=description)
        if line:
            self._console.print(f"[{self._done}/{self._total}] {line}  ({pace})")
        self._started = time.monotonic()

    def say(self, line: str) -> None:
        self._console.print(line)
