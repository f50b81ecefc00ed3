import shutil

import pytest

from tests.command import day, gridclear, small_case


@pytest.fixture(scope="session")
def backfilled(tmp_path_factory):
    """A folder with the small `case`, and a `home` with its first two days. Read it; don't change it."""
    folder = tmp_path_factory.mktemp("backfilled")
    gridclear("backfill", small_case(folder / "case"), "--from", day(0), "--to", day(1), "--home", folder / "home")
    return folder


@pytest.fixture
def copied(backfilled, tmp_path):
    """Copies of both, to change."""
    case, home = (shutil.copytree(backfilled / name, tmp_path / name) for name in ("case", "home"))
    gridclear("run", case, "--through", "forecasts", "--day", day(0), "--home", home)
    return case, home
