"""A case's `strategies.py`, read as text."""

from importlib.util import decode_source
from pathlib import Path

from data.problems import Problem
from data.settings import Settings
from data.settings.strategies import CODE_FILE


def with_own_code(settings: Settings, folder: Path, problems: list[Problem]) -> Settings:
    """As a setting, it is fingerprinted and kept with the results like any other."""
    rules, file = settings.strategies, folder / CODE_FILE
    if not rules.own or rules.source is not None or not file.is_file():
        return settings
    try:
        source = decode_source(file.read_bytes())
    except (SyntaxError, UnicodeDecodeError):
        source = ""
        problems.append(Problem("is not UTF-8 text. Save it as that.", CODE_FILE))
    return settings.model_copy(update={"strategies": rules.model_copy(update={"source": source})})
