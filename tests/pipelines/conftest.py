import os
import shutil

import pytest
from filelock import FileLock

from tests.command import day, gridclear, small_case


@pytest.fixture(scope="session")
def backfilled(tmp_path_factory):
    """A folder with the small `case`, a `home` with its first two days, and `one-day`, that home a day earlier.

    Read it; don't change it. The first worker to ask makes it for all.
    """
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "backfilled"
    with FileLock(folder.with_suffix(".lock")):
        if not (folder / "done").exists():
            shutil.rmtree(folder, ignore_errors=True)
            backfill = "backfill", small_case(folder / "case"), "--home", folder / "home", "--from", day(0), "--to"
            gridclear(*backfill, day(0))
            shutil.copytree(folder / "home", folder / "one-day")
            gridclear(*backfill, day(1))
            (folder / "done").touch()
    return folder


@pytest.fixture
def copied(backfilled, tmp_path):
    """Copies of both, to change."""
    case, home = (shutil.copytree(backfilled / name, tmp_path / name) for name in ("case", "home"))
    gridclear("run", case, "--through", "forecasts", "--day", day(0), "--home", home)
    return case, home
