import gc
import os

# The tests already share the cores among themselves.
os.environ["GRIDCLEAR_CORES"] = "1"


def pytest_collection_finish():
    # As the command does: looking for cycles among Dagster's and Pyomo's modules is slow, and finds none.
    gc.freeze()
    gc.set_threshold(100_000)
