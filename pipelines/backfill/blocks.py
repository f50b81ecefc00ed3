"""Blocks of days side by side on this machine's cores, each block's days in order."""

from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from datetime import date
from multiprocessing.connection import wait

from data.problems import RunError
from pipelines.backfill.helper import Helper
from pipelines.backfill.tasks import Backfill, Task
from pipelines.preparation import prepare

_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}


def run_blocks(
    backfill: Backfill, blocks: list[deque[Task]], cores: int, finished: Callable[[date, bool], None]
) -> None:
    """`finished` is told of each day as it ends, and whether any of it was run."""
    with ExitStack() as held:
        helpers = [held.enter_context(closing(Helper(backfill, _ONE_THREAD))) for _ in range(min(cores, len(blocks)))]
        prepare(backfill.study)
        _work_through(helpers, deque(blocks), finished)
        _work_through(helpers, deque(filter(None, [backfill.closing()])), finished)


def _work_through(
    helpers: Sequence[Helper], waiting: deque[deque[Task]], finished: Callable[[date, bool], None]
) -> None:
    """A day that fails stops its block, and the other blocks go on."""
    taken: dict[Helper, deque[Task]] = {helper: deque() for helper in helpers}
    failures = []
    while waiting or any(taken.values()) or any(helper.sent for helper in helpers):
        for helper in (each for each in helpers if not each.sent):
            if not taken[helper] and waiting:
                taken[helper] = waiting.popleft()
            if taken[helper]:
                helper.send(taken[helper].popleft())
        ready = wait([helper.pipe for helper in helpers if helper.sent])
        for helper in (each for each in helpers if each.pipe in ready):
            task, answer = helper.receive()
            if isinstance(answer, RunError):
                failures.append(f"{task.day}: {answer}")
                taken[helper].clear()
            elif isinstance(answer, Exception):
                raise answer
            elif task.counts:
                finished(task.day, answer)
    if failures:
        raise RunError("\n".join(failures))
