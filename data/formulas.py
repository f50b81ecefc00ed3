"""Text that a spreadsheet would take for a formula."""

import re

FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"


def defuse(text: str) -> str:
    """A leading apostrophe tells a spreadsheet that this is text."""
    return re.sub(FORMULA_START, r"'\1", text)
