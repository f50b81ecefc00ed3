"""Another process that performs a backfill's tasks, in the order that it is sent them."""

import os
import subprocess
import sys
import threading
import traceback
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe
from queue import SimpleQueue

from data.problems import InputError, RunError
from pipelines.backfill.tasks import Backfill, Task

Answer = bool | Exception
"""Whether there was anything to do, or the failure."""


class Helper:
    def __init__(self, backfill: Backfill, environment: Mapping[str, str] | None = None) -> None:
        self.pipe, theirs = Pipe()
        self.sent: deque[Task] = deque()
        """Not answered yet."""
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
            stdin=subprocess.DEVNULL,
            env={**os.environ, **(environment or {})},
            pass_fds=[theirs.fileno()],
            start_new_session=True,
        )
        theirs.close()
        with suppress(ConnectionError):
            self.pipe.send(replace(backfill, study=replace(backfill.study)))

    def send(self, task: Task) -> None:
        self.sent.append(task)
        with suppress(ConnectionError):
            self.pipe.send(task)

    def receive(self) -> tuple[Task, Answer]:
        try:
            answer = self.pipe.recv()
        except (EOFError, ConnectionError):
            self.sent.clear()
            raise RunError("One of the backfill's processes was killed. Run it again, or with fewer --cores.") from None
        return self.sent.popleft(), answer

    def finish_its_task(self) -> None:
        """It then ends, and leaves the tasks that it has not begun."""
        with suppress(ConnectionError):
            self.pipe.send(None)
        self._process.wait()

    def close(self) -> None:
        """Ends it at once. A step is stored whole or not at all."""
        self.pipe.close()
        self._process.wait()


def _serve(pipe: Connection) -> None:
    from assets.expectations.client import stop_validator, validator
    from pipelines.cli import tune_interpreter

    tasks: SimpleQueue[Task] = SimpleQueue()
    busy, ending = threading.Lock(), threading.Event()

    def listen() -> None:
        """None ends it after the task that it is on. A closed pipe, as when the backfill is killed, ends it at once."""
        with suppress(EOFError, ConnectionError):
            while task := pipe.recv():
                tasks.put(task)
            ending.set()
            busy.acquire()
        stop_validator()
        os._exit(0)

    tune_interpreter()
    validator()
    backfill = pipe.recv()
    threading.Thread(target=listen, daemon=True).start()
    from pipelines.launch import Launcher

    launcher = Launcher(backfill.study, backfill.days[0], backfill.days[-1])
    # The same steps of a later day would start from the one that failed.
    failures: dict[object, Exception] = {}
    while (task := tasks.get()) and not ending.is_set():
        with busy:
            try:
                answer = failures.get((task.names, task.block)) or backfill.perform(launcher, task)
            except Exception as error:
                answer = failures[task.names, task.block] = _portable(error)
            pipe.send(answer)
    stop_validator()
    os._exit(0)


def _portable(error: Exception) -> Exception:
    if isinstance(error, InputError | OSError):
        return error
    return RunError(str(error)) if isinstance(error, RunError) else RuntimeError(traceback.format_exc())


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
