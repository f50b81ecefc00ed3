"""Values written as TOML takes them."""

import json
from collections.abc import Mapping
from datetime import date, time
from typing import Any


def inline(value: Any) -> str:
    """On one line. TOML has no null, so that is empty text, which the readers take for a blank."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{_key(str(key))} = {inline(each)}' for key, each in value.items())}}}"
    if isinstance(value, float):
        return repr(float(value))
    return json.dumps("" if value is None else value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else json.dumps(name, ensure_ascii=False)
