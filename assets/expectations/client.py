"""Great Expectations, in a process of its own.

Its import takes longer than a small day's solves. Here it overlaps the rest of the start-up, and each suite overlaps
the audit.
"""

import atexit
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, NamedTuple

from assets.lazy import defer, hidden


class Expectation(NamedTuple):
    kind: str
    """The name of its Great Expectations class."""
    arguments: dict[str, Any]
    meaning: str


class Batch(NamedTuple):
    table: str
    rows: Any
    """An Arrow table."""
    expectations: list[Expectation]


class Failure(NamedTuple):
    summary: str
    rows: str
    """The first offending rows, as a Markdown table."""


@dataclass(frozen=True)
class Verdict:
    evaluated: int
    failures: list[Failure] = field(default_factory=list)


def import_validate() -> Callable[[str, list[Batch]], Verdict]:
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    # Half of the import would go on databases, buckets, charts and statistics, which no suite here uses.
    defer("scipy.stats", "altair", "jsonschema")
    with hidden("sqlalchemy", "boto3", "botocore"):
        return resolve_name("assets.expectations.validation:validate")


class Validator:
    def __init__(self) -> None:
        # -P keeps the working directory, which may have a `data` of its own, off the import path.
        command = [sys.executable, "-P", "-m", "assets.expectations.worker"]
        quiet = {"OPENBLAS_NUM_THREADS": "1"}
        self.owner = os.getpid()
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | quiet, start_new_session=True
        )

    def submit(self, name: str, batches: list[Batch]) -> Callable[[], Verdict]:
        """Start on a suite. The function returned waits for the verdict."""
        if not batches:
            return lambda: Verdict(0)
        requests, answers = self.process.stdin, self.process.stdout
        assert requests and answers
        with self._talking():
            pickle.dump((name, batches), requests)
            requests.flush()

        def wait() -> Verdict:
            with self._talking():
                return pickle.load(answers)

        return wait

    @contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            # Half a message would put every later verdict with the wrong suite.
            self.close()
            if isinstance(error, EOFError | BrokenPipeError):
                raise RuntimeError("the process that runs Great Expectations has stopped") from error
            raise

    def close(self) -> None:
        if self.owner == os.getpid():
            self.process.kill()
            self.process.wait()


@dataclass(frozen=True)
class Inline:
    validate: Callable[[str, list[Batch]], Verdict]

    def submit(self, name: str, batches: list[Batch]) -> Callable[[], Verdict]:
        return lambda: self.validate(name, batches)


_running: Validator | None = None
_inline: Inline | None = None


def validate_in_this_process() -> None:
    """For a process that runs are forked from, so that none of them has to import Great Expectations."""
    global _inline
    _inline = Inline(import_validate())


def validator() -> Validator | Inline:
    """Starts it if need be. Call early, so that it is ready when the first step is."""
    global _running
    if _inline:
        return _inline
    if _running is None or _running.owner != os.getpid() or _running.process.poll() is not None:
        _running = Validator()
    return _running


@atexit.register
def stop_validator() -> None:
    if _running:
        _running.close()
