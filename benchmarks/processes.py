"""Whole processes, timed from start to exit."""

import hashlib
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import time
import venv
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import asdict, dataclass
from pathlib import Path

import click

PEERS = Path(__file__).parent / "peers"
_SAMPLE_SECONDS = 0.5


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    finished: bool

    def __str__(self) -> str:
        memory = f", {self.gigabytes:.2f} GB" if self.seconds > 10 * _SAMPLE_SECONDS else ""
        return f"{'' if self.finished else 'over '}{self.seconds:,.1f} s{memory}"


def measure(*command: object, cores: int = 1, limit_seconds: float = 7200) -> Measured:
    """Wall time and peak memory, with all that it starts, on the first `cores` cores that we may use (Linux)."""
    allowed, peak_kb, elapsed = os.sched_getaffinity(0), 0, 0.0
    with tempfile.TemporaryFile() as output, ThreadPoolExecutor(1) as waiter:
        began = time.perf_counter()
        os.sched_setaffinity(0, sorted(allowed)[:cores])
        try:
            process = subprocess.Popen([str(part) for part in command], stdout=output, stderr=output)
        finally:
            os.sched_setaffinity(0, allowed)
        ended = waiter.submit(lambda: (process.wait(), time.perf_counter() - began))
        try:
            while not wait([ended], _pause(elapsed)).done and (elapsed := time.perf_counter() - began) < limit_seconds:
                peak_kb = max(peak_kb, _memory_kb(process.pid))
        finally:
            process.kill()
        status, seconds = ended.result()
        if status and seconds < limit_seconds:
            output.seek(0)
            raise click.ClickException(f"{' '.join(map(str, command))} failed:\n{output.read().decode()[-2000:]}")
    return Measured(seconds, peak_kb * 1024 / 1e9, finished=not status)


def _pause(elapsed_seconds: float) -> float:
    """Sampling 2 GB twice a second takes a tenth of a core, so a long run is sampled less often."""
    return min(max(_SAMPLE_SECONDS, elapsed_seconds / 50), 10 * _SAMPLE_SECONDS)


def _memory_kb(pid: int) -> int:
    """The proportional set size of a process and its descendants, in which a shared page counts once."""
    try:
        own = re.search(r"^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.MULTILINE)
        children = " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")).split()
    except OSError:  # It has just ended.
        return 0
    return (int(own[1]) if own else 0) + sum(_memory_kb(int(child)) for child in children)


def cpu_seconds() -> float:
    """Of all the processes that this one has waited for."""
    times = os.times()
    return times.children_user + times.children_system


def gridclear(*arguments: object, cores: int = 1) -> Measured:
    return measure(Path(sys.executable).with_name("gridclear"), *arguments, cores=cores, limit_seconds=math.inf)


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
