"""What may name a scenario. The reader and the store both ask, and a query must not wait for the reader's imports."""

import re

NAME_RULE = "Use up to 64 small letters, digits, '-', '_' and '.', starting with a letter or a digit."


def draw_name(scenario: str, number: int) -> str:
    return f"{scenario}.draw-{number}"


def draw_of(name: str) -> tuple[str, int] | None:
    """The scenario that a name such as `base.draw-3` is a draw of, and the number."""
    found = re.fullmatch(r"(.+)\.draw-([1-9][0-9]*)", name)
    return (found[1], int(found[2])) if found else None


def is_name(name: str) -> bool:
    """A scenario names a folder on any file system, whether or not that tells capitals apart."""
    return bool(re.fullmatch(r"[a-z0-9][a-z0-9_.-]{0,63}", name)) and name != "null" and not name.endswith(".")
