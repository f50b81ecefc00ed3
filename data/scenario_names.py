"""What may name a scenario. The reader and the store both ask, and a query must not wait for the reader's imports."""

import re

NAME_RULE = "Use up to 64 small letters, digits, '-', '_' and '.', starting with a letter or a digit."


def is_name(name: str) -> bool:
    """A scenario names a folder on any file system, whether or not that tells capitals apart."""
    return bool(re.fullmatch(r"[a-z0-9][a-z0-9_.-]{0,63}", name)) and name != "null" and not name.endswith(".")
