"""Whole processes, timed from start to exit."""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
import venv
from dataclasses import asdict, dataclass
from pathlib import Path

import click

PEERS = Path(__file__).parent / "peers"


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    finished: bool

    def __str__(self) -> str:
        return f"{'' if self.finished else 'over '}{self.seconds:,.1f} s, {self.gigabytes:.2f} GB"


def measure(*command: object, cores: int = 1, limit_seconds: float = 7200) -> Measured:
    """Wall time and the largest process's peak memory, on the first `cores` cores that we may use (Linux)."""
    allowed = os.sched_getaffinity(0)
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        os.sched_setaffinity(0, sorted(allowed)[:cores])
        try:
            process = subprocess.Popen([str(part) for part in command], stdout=output, stderr=output)
        finally:
            os.sched_setaffinity(0, allowed)
        alarm = threading.Timer(limit_seconds, process.kill)
        alarm.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
        finally:
            alarm.cancel()
        process.returncode, seconds = os.waitstatus_to_exitcode(status), time.perf_counter() - began
        if process.returncode and seconds < limit_seconds:
            output.seek(0)
            raise click.ClickException(f"{' '.join(map(str, command))} failed:\n{output.read().decode()[-2000:]}")
    return Measured(seconds, usage.ru_maxrss / 1e6, finished=not process.returncode)


def gridclear(*arguments: object, cores: int = 1) -> Measured:
    return measure(Path(sys.executable).with_name("gridclear"), *arguments, cores=cores)


def peer(environment: Path, driver: str, *arguments: object, limit_seconds: float = 7200) -> Measured:
    """Run a peer in an environment of its own, which is made on first use and keeps each measurement."""
    python, ready = environment / "bin/python", environment / "installed"
    if not ready.exists():
        click.echo(f"Installing the peers into {environment}", err=True)
        venv.create(environment, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", "-r", PEERS / "requirements.txt"], check=True)
        ready.touch()
    work = " ".join(map(str, (driver, *arguments, limit_seconds)))
    kept = environment / "measured" / f"{hashlib.sha256(work.encode()).hexdigest()[:16]}.json"
    if not kept.exists():
        measured = measure(python, PEERS / driver, *arguments, limit_seconds=limit_seconds)
        kept.parent.mkdir(exist_ok=True)
        kept.write_text(json.dumps({"work": work, "measured": asdict(measured)}))
    return Measured(**json.loads(kept.read_text())["measured"])
