"""A case's `strategies.py`, read as text."""

from importlib.util import decode_source
from pathlib import Path

from data.problems import Problem
from data.settings import Settings
from data.settings.strategies import CODE_FILE


def with_own_code(settings: Settings, folder: Path, problems: list[Problem]) -> Settings:
    """As a setting, it is fingerprinted and kept with the results like any other."""
    rules, file = settings.strategies, folder / CODE_FILE
    if not rules.own or not file.is_file():
        return settings
    try:
        source = decode_source(file.read_bytes())
    except (SyntaxError, UnicodeDecodeError):
        source = ""
        problems.append(Problem("is not UTF-8 text. Save it as that.", CODE_FILE))
    if rules.source not in (None, source):
        # Whoever reads the file and then allows it must not get other code.
        problems.append(Problem("is not the code that would run, as strategies.source is set. Keep one.", CODE_FILE))
    return settings.model_copy(update={"strategies": rules.model_copy(update={"source": source})})
