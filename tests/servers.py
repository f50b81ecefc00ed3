"""Servers that the tests start for themselves, on 127.0.0.1."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import urllib.request
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.command import wait_for

HOST = "127.0.0.1"


def require(what, found, optional=False):
    """CI sets GRIDCLEAR_REQUIRE_SERVERS, as it has installed all that isn't optional."""
    if not found:
        (pytest.fail if os.environ.get("GRIDCLEAR_REQUIRE_SERVERS") and not optional else pytest.skip)(f"needs {what}")
    return found


def free_port():
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return probe.getsockname()[1]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def graphql(url, query, **variables):
    body = json.dumps({"query": query, "variables": variables}).encode()
    request = urllib.request.Request(f"{url}/graphql", body, {"Content-Type": "application/json"})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as answer:
        return json.load(answer)["data"]


@contextmanager
def stopped_after(process, stop=signal.SIGTERM):
    """For a process that leads its own group."""
    try:
        yield process
    finally:
        process.send_signal(stop)
        with suppress(subprocess.TimeoutExpired):
            process.wait(60)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def _server(command, port, stop=signal.SIGTERM, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with stopped_after(subprocess.Popen(command, start_new_session=True, **quiet, **options), stop) as process:
        wait_for(lambda: listening(port) or process.poll() is not None)
        assert process.poll() is None, f"{command[0]} did not start"
        yield


@contextmanager
def redis():
    program, port = require("redis-server", shutil.which("redis-server")), free_port()
    with _server([program, "--bind", HOST, "--port", str(port), "--save", ""], port):
        yield f"redis://{HOST}:{port}/0"


@contextmanager
def postgres():
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = Path(require("PostgreSQL's initdb", debian[-1] if debian else shutil.which("initdb"))).resolve()
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        # PostgreSQL refuses to run as root.
        options = {"cwd": folder} | ({"user": "nobody"} if os.geteuid() == 0 else {})
        if "user" in options:
            shutil.chown(folder, "nobody")
        create = [initdb, "--pgdata", "db", "--username", "test", "--auth", "trust", "--no-sync", "--encoding", "UTF8"]
        subprocess.run(create, check=True, stdout=subprocess.DEVNULL, **options)
        serve = [initdb.with_name("postgres"), "-D", "db", "-h", HOST, "-p", str(port), "-k", "", "-F"]
        with _server(serve, port, signal.SIGINT, **options):
            ready = [initdb.with_name("pg_isready"), "--quiet", "--host", HOST, "--port", str(port)]
            wait_for(lambda: subprocess.run(ready).returncode == 0)
            yield f"postgresql://test@{HOST}:{port}/postgres"


@contextmanager
def bucket(name):
    """A stand-in for S3. Meanwhile the environment points every client at it, and nowhere else."""
    import boto3

    port = free_port()
    url = f"http://{HOST}:{port}"
    environment = {
        "AWS_ENDPOINT_URL": url,
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "NO_PROXY": HOST,
        "no_proxy": HOST,
    }
    with pytest.MonkeyPatch.context() as patch:
        for key, value in environment.items():
            patch.setenv(key, value)
        with _server([sys.executable, "-m", "moto.server", "--host", HOST, "--port", str(port)], port):
            boto3.client("s3", endpoint_url=url).create_bucket(Bucket=name)
            yield f"s3://{name}"
