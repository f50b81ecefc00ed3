"""The Dagster code server, web server and daemon, started and stopped together."""

import json
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from assets.study import Study
from data.problems import InputError, Problem, RunError
from data.store import atomic
from pipelines.dagster_command import COMMAND
from pipelines.environment import to_environment
from pipelines.instance import dagster_home, open_instance
from pipelines.launch import LOCATION

HOST = "127.0.0.1"
_PORTS = range(3000, 3020)
_STOP_SECONDS = 20
_PATIENCE = {"DAGSTER_GRPC_TIMEOUT_SECONDS": "600"}
"""The sensor reads the whole case, which for a large one can outlast Dagster's minute."""


def serve(study: Study, port: int | None, cluster: bool, say: Callable[[str], None]) -> None:
    port = _free_port([port] if port else _PORTS)
    study.open()
    if study.home.is_locked("ui"):
        raise RunError(f"`gridclear ui` is already running for {study.home.root}.")
    open_instance(study.home, cluster).dispose()
    folder, environment = dagster_home(study.home, cluster), _PATIENCE | os.environ | to_environment(study, cluster)
    # One code server for both. Left to itself, the daemon would start a new one, and read the case, every minute.
    code_port = _free_port([0])
    location = {"grpc_server": {"host": HOST, "port": code_port, "location_name": LOCATION}}
    atomic.replace_file(folder / "workspace.yaml", json.dumps({"load_from": [location]}).encode())
    code = ["--host", HOST, "--port", str(code_port), "--module-name", "pipelines.definitions"]
    workspace = ["--workspace", "workspace.yaml"]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    say(f"Starting. The logs are in {folder}.")
    with study.home.lock("ui"), ExitStack() as running, suppress(KeyboardInterrupt):
        processes: dict[Path, subprocess.Popen] = {}

        def start(name: str, *command: str) -> None:
            log = folder / f"{name}.log"
            processes[log] = running.enter_context(_started(command, log, environment))

        start("code", "dagster", "code-server", "start", *code, "--location-name", LOCATION)
        _watch(processes, until=lambda: _answers(code_port))
        start("webserver", "dagster-webserver", "--host", HOST, "--port", str(port), *workspace)
        start("daemon", "dagster-daemon", "run", *workspace)
        _watch(processes, until=lambda: _answers(port))
        say(f"{study.settings.name} is at http://{HOST}:{port}. Ctrl-C stops it.")
        _watch(processes, until=lambda: False)


def _watch(processes: dict[Path, subprocess.Popen], until: Callable[[], bool]) -> None:
    while not until():
        for log, process in processes.items():
            if process.poll() is not None:
                raise RunError(f"A part of Dagster has stopped. See {log}.")
        time.sleep(0.3)


def _answers(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _free_port(ports: Sequence[int]) -> int:
    for port in ports:
        with socket.socket() as probe:
            # On Windows this would let the probe share a port that is in use.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name != "nt")
            try:
                probe.bind((HOST, port))
            except OSError:
                continue
            return probe.getsockname()[1]
    raise InputError([Problem(f"{ports[0]} is in use. Choose another.", "--port")])


@contextmanager
def _started(command: Sequence[str], log: Path, environment: dict[str, str]) -> Iterator[subprocess.Popen]:
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*COMMAND, *command],
            cwd=log.parent,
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
