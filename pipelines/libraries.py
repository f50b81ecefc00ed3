"""Imports a run's libraries, in the process that the UI's or a worker's runs are forked from.

Polars and DuckDB are left to each run, as their threads would not survive the fork. So is the market's code: results
are marked with a digest of its files, which may have changed since this process started.
"""

import gc
from importlib import import_module

from assets.expectations.client import validate_in_this_process
from pipelines.cli import tune_interpreter

_LIBRARIES = (
    *("dagster._grpc.impl", "dagster._daemon.daemon", "dagster._core.storage.event_log.sqlite"),
    *("dagster._core.storage.runs.sqlite", "dagster._core.storage.schedules.sqlite", "alembic.runtime.migration"),
    *("pyomo.core", "pyomo.repn", "scipy.sparse.csgraph", "scipy.special"),
)

tune_interpreter()
gc.disable()
validate_in_this_process()
for _name in _LIBRARIES:
    import_module(_name)
gc.freeze()
gc.enable()
