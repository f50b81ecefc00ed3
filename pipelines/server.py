"""The Dagster web server and daemon, started and stopped together."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NoReturn

from assets.study import Study
from data.problems import InputError, Problem, RunError
from data.store import atomic
from pipelines.environment import to_environment
from pipelines.instance import dagster_home, open_instance
from pipelines.launch import LOCATION

HOST = "127.0.0.1"
_PORTS = range(3000, 3020)
_STOP_SECONDS = 20
_PATIENCE = {"DAGSTER_GRPC_TIMEOUT_SECONDS": "600"}
"""The sensor reads the whole case, which for a large one can outlast Dagster's minute."""


def serve(study: Study, port: int | None, cluster: bool, say: Callable[[str], None]) -> NoReturn:
    port = _free_port(port)
    study.open()
    if study.home.is_locked("ui"):
        raise RunError(f"`gridclear ui` is already running for {study.home.root}.")
    open_instance(study.home, cluster).dispose()
    folder = dagster_home(study.home, cluster)
    location = {"python_module": {"module_name": "pipelines.definitions", "location_name": LOCATION}}
    atomic.replace_file(folder / "workspace.yaml", json.dumps({"load_from": [location]}).encode())
    commands = {
        "webserver": ["dagster_webserver", "--host", HOST, "--port", str(port)],
        "daemon": ["dagster._daemon", "run"],
    }
    with study.home.lock("ui"), ExitStack() as running:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        environment = _PATIENCE | os.environ | to_environment(study, cluster)
        processes = {
            name: running.enter_context(_started(command, folder, folder / f"{name}.log", environment))
            for name, command in commands.items()
        }
        say(f"Starting. The logs are in {folder}.")
        announced = False
        try:
            while True:
                for name, process in processes.items():
                    if process.poll() is not None:
                        raise RunError(f"Dagster's {name} has stopped. See {folder / name}.log.")
                if not announced and (announced := _answers(port)):
                    say(f"{study.settings.name} is at http://{HOST}:{port}. Ctrl-C stops it.")
                time.sleep(0.3)
        except KeyboardInterrupt:
            say("Stopping.")
    sys.exit(0)


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _free_port(wanted: int | None) -> int:
    for port in [wanted] if wanted else _PORTS:
        with socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((HOST, port))
            except OSError:
                continue
        return port
    raise InputError([Problem(f"{wanted or _PORTS[0]} is in use. Choose another.", "--port")])


@contextmanager
def _started(command: list[str], folder: Path, log: Path, environment: dict[str, str]) -> Iterator[subprocess.Popen]:
    with log.open("wb") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", *command, "--workspace", "workspace.yaml"],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
