"""Whether a case's own Python code may run. No file of a case can say so: only the user who runs it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from data.problems import InputError, Problem
from data.settings import Settings
from data.settings.strategies import CODE_FILE

_VARIABLE = "GRIDCLEAR_ALLOW_CODE"
"""In the environment, so that the processes which a command starts have it too."""


@contextmanager
def allowing_code(allowed: bool = True) -> Iterator[None]:
    """With `allowed` false, it stays as it was."""
    before = os.environ.get(_VARIABLE, "")
    os.environ[_VARIABLE] = "1" if allowed else before
    try:
        yield
    finally:
        os.environ[_VARIABLE] = before


def require_permission(settings: Settings, place: str = f"{CODE_FILE} or strategies.source") -> None:
    """`place` is where the user can read the code."""
    if settings.strategies.own and os.environ.get(_VARIABLE) != "1":
        message = (
            "is Python code, which strategies.own asks to run. It could do anything that you can. "
            "Read it, and if you trust it, add --allow-code (in Python, allow_code=True)."
        )
        raise InputError([Problem(message, place)])
