"""When two spellings are one name."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def squash(name: str) -> str:
    """`Limit (MW)`, `limit-mw`, `LimitMW` and `limit_mw` are all the same."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())
