"""Messages and the catalogue put names between backticks, which a page must not show."""

import re
from html import escape


def with_code(text: str) -> str:
    """The text as HTML."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))
