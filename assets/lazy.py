"""Modules that a library imports on every start, for features that are seldom used."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any


class _Deferred(ModuleType):
    def __getattr__(self, name: str) -> Any:
        # Tools that walk `sys.modules` ask each for its `__file__`.
        if name == "__file__":
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def defer(*names: str) -> None:
    """An `import` of each costs nothing until something in it is used."""
    for name in names:
        sys.modules.setdefault(name, _Deferred(name))


@contextmanager
def hidden(*names: str) -> Iterator[None]:
    """Meanwhile, each that has not been imported seems not to be installed."""
    absent = [name for name in names if name not in sys.modules]
    sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
    try:
        yield
    finally:
        for name in absent:
            del sys.modules[name]
