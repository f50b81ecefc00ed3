"""Scenarios run side by side, in processes that each take one after another.

They are started by a command of our own, since `multiprocessing` would run a user's script again in each.
"""

import os
import pickle
import subprocess
import sys
import traceback
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from queue import SimpleQueue

from assets.execution import Execution
from assets.expectations.client import validator
from assets.lazy import defer
from data.problems import InputError, RunError
from pipelines.direct import run_day
from pipelines.preparation import prepare

Job = tuple[Execution, list[date]]


@dataclass(frozen=True)
class Outcome:
    scenario: str
    days_run: int
    failure: str | None = None


def run_all(jobs: Sequence[Job], cores: int) -> Iterator[Outcome]:
    """As they end. This process takes its share, and one that fails stops no other."""
    waiting, others = deque(jobs), min(cores, len(jobs)) - 1
    ended: SimpleQueue[Outcome] = SimpleQueue()

    def taken() -> Iterator[Job]:
        with suppress(IndexError):
            while True:
                yield waiting.popleft()

    def feed(worker: "_Worker") -> None:
        for job in taken():
            ended.put(worker.run(job))

    with ThreadPoolExecutor(max(others, 1)) as threads, ExitStack() as held:
        feeders = [threads.submit(feed, held.enter_context(closing(_Worker()))) for _ in range(others)]
        held.callback(waiting.clear)
        validator()
        for job in taken():
            ended.put(_run(job))
            yield from (ended.get() for _ in range(ended.qsize()))
        for feeder in feeders:
            feeder.result()
        yield from (ended.get() for _ in range(ended.qsize()))


def _run(job: Job) -> Outcome:
    (run, days), done = job, 0
    # A study keeps what it has read, and the job outlives its run.
    run = replace(run, study=replace(run.study))
    try:
        prepare(run.study)
        for day in days:
            done += run_day(run, day)
    except (InputError, RunError, OSError) as error:
        return Outcome(run.study.scenario, done, str(error))
    except Exception:
        return Outcome(run.study.scenario, done, traceback.format_exc())
    return Outcome(run.study.scenario, done)


class _Worker:
    def __init__(self) -> None:
        # -P keeps the working directory, which may have a `data` of its own, off the import path.
        words = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(words, stdin=pipe, stdout=pipe, env=environment, start_new_session=True)

    def run(self, job: Job) -> Outcome:
        (run, days), requests, answers = job, self._process.stdin, self._process.stdout
        assert requests and answers
        options = {name: value for name, value in vars(run).items() if name != "progress"}
        try:
            pickle.dump((options | {"study": replace(run.study)}, days), requests)
            requests.flush()
            return pickle.load(answers)
        except (EOFError, OSError, ValueError):
            cure = "If memory is short, give fewer --cores. The same command resumes."
            raise RunError(f"The process that ran {run.study.scenario} has stopped. {cure}") from None

    def close(self) -> None:
        """A step is stored whole or not at all, so a worker can be stopped at any moment."""
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()


def serve() -> None:
    """Until the sweep closes its end, or is gone."""
    validator()
    defer("scipy.stats", "scipy.spatial")
    # Nothing that a library prints may get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with suppress(EOFError, BrokenPipeError):
        while True:
            options, days = pickle.load(sys.stdin.buffer)
            run = Execution(**options, progress=partial(_stop_if_orphaned, os.getppid()))
            pickle.dump(_run((run, days)), answers)
            answers.flush()


def _stop_if_orphaned(parent: int, *_: object) -> None:
    if os.getppid() != parent:
        sys.exit(1)
