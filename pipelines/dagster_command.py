"""Runs one of Dagster's commands for the UI with this Python, as its scripts need not be on the PATH."""

import gc
import multiprocessing
import sys
from importlib import import_module
from importlib.metadata import entry_points
from types import SimpleNamespace

COMMAND = [sys.executable, "-P", "-m", "pipelines.dagster_command"]


def keep_import_path() -> None:
    """Dagster drops the first entry while it loads a job, taking it for a script's folder. Under -P it is not."""
    sys.path.insert(0, sys.path[0])


def _start_runs_warm() -> None:
    """Dagster would start each run as a new Python, whose imports take longer than a small day's solves."""
    server = vars(import_module("dagster._grpc.server"))
    # The code server leaves the work to a process of its own, which it replaces at Reload definitions.
    server["get_python_environment_entry_point"] = lambda _: [*COMMAND, "dagster"]
    # A fork is not safe with the system's libraries on macOS.
    if sys.platform == "linux":
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["pipelines.libraries"])
        server["multiprocessing"] = SimpleNamespace(get_context=lambda _: context)


def main() -> None:
    del sys.argv[0]
    keep_import_path()
    # The imports make no garbage, and need not be searched for any later.
    gc.disable()
    from pipelines.connections import kept_connections

    command = entry_points(group="console_scripts")[sys.argv[0]].load()
    if sys.argv[0] == "dagster":
        _start_runs_warm()
    gc.freeze()
    gc.set_threshold(100_000)
    gc.enable()
    with kept_connections():
        command()


if __name__ == "__main__":
    main()
