"""How the tests run: on one core each, the longest first, and the slow ones marked for `make quick` to leave out."""

import gc
import os
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory
from hypothesis import is_hypothesis_test

from pipelines.cli import tune_interpreter

# The tests already share the cores among themselves, and on tiny tables more threads only cost time.
os.environ["GRIDCLEAR_CORES"] = "1"
os.environ.setdefault("POLARS_MAX_THREADS", "1")
tune_interpreter()

TESTS = Path(__file__).parent
SLOW_PLACES = ("pipelines", "examples", "designs", "data/store", "solvers/test_awkward_markets.py")
LONGEST_FILES = ("test_ui.py", "test_examples.py", "test_herrero.py", "test_cluster.py", "test_nothing_lost.py")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than the cores, since the tests of servers and homes spend much of their time waiting."""
    return (os.cpu_count() or 1) + 1


@pytest.fixture(scope="session")
def slow():
    """A fixture that takes seconds asks for this one, which marks every test that uses it as slow."""


@pytest.fixture(scope="session", autouse=True)
def migrations_read_once():
    """Dagster imports all its migrations anew for each database that it creates, and every run has its own."""
    read, known = ScriptDirectory.from_config, {}

    def from_config(config):
        if (place := config.get_main_option("script_location")) not in known:
            known[place] = read(config)
        return known[place]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ScriptDirectory, "from_config", from_config)
        yield


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        in_slow_place = any(item.path.is_relative_to(TESTS / place) for place in SLOW_PLACES)
        if in_slow_place or "slow" in item.fixturenames or is_hypothesis_test(item.obj):
            item.add_marker(pytest.mark.slow)
    # Workers take whole files in this order, so none is left alone with a long one at the end.
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (item.path.name not in LONGEST_FILES, item.path not in slow_files))


def pytest_collection_finish():
    # Looking for cycles among Dagster's and Pyomo's modules is slow, and finds none.
    gc.freeze()
