"""Other people's data, which is not in the repository."""

import os
from pathlib import Path

import pytest


def public(name):
    """A file or folder of the public data; the test is skipped where it is absent."""
    path = Path(os.environ.get("GRIDCLEAR_PUBLIC_DATA", Path(__file__).parents[2] / "shared/data")) / name
    if not path.exists():
        pytest.skip(f"{path} is absent; set GRIDCLEAR_PUBLIC_DATA")
    return path
