"""A backfill on two cores: real time here, and beside it the next days' day-ahead markets and the settlements.

Each part of a day follows the same part of the day before, and can see no later part of any day. So the results are
those of a backfill on one core.
"""

import sys
from collections import deque
from collections.abc import Callable
from contextlib import closing
from datetime import date

from pipelines.backfill.helper import Answer, Helper
from pipelines.backfill.tasks import Backfill
from pipelines.launch import Launcher
from solvers.steps import Part

_DAYS_AHEAD = 2
"""One more than is needed, so that a slow day-ahead market seldom holds real time up."""


class Overlap:
    def __init__(self, backfill: Backfill, launcher: Launcher, finished: Callable[[date, bool], None]) -> None:
        """`finished` is told of each day in turn, and whether any of it was run."""
        self._backfill, self._launcher, self._finished = backfill, launcher, finished
        self._sent: deque[Part] = deque()
        self._answers: dict[tuple[Part, date], Answer] = {}

    def run(self) -> None:
        with closing(Helper(self._backfill)) as self._helper:
            try:
                self._run_days()
            except Exception:
                self._wind_up()
                raise
            self._wind_up()

    def _wind_up(self) -> None:
        """The days before one that failed are still settled, and no later one is left half done."""
        try:
            while self._helper.sent and Part.MONEY in self._sent:
                self._receive()
        finally:
            if self._helper.sent and sys.exc_info()[0] is not KeyboardInterrupt:
                self._helper.finish_its_task()

    def _run_days(self) -> None:
        days = self._backfill.days
        self._here(Part.DAY_AHEAD, days[0])
        for day in days[1:_DAYS_AHEAD]:
            self._send(Part.DAY_AHEAD, day)
        for at, day in enumerate(days):
            while (answer := self._answers.get((Part.DAY_AHEAD, day))) is None:
                self._receive()
            if isinstance(answer, Exception):
                raise answer
            for later in days[at + _DAYS_AHEAD :][:1]:
                self._send(Part.DAY_AHEAD, later)
            self._here(Part.REAL_TIME, day)
            while self._sent and self._helper.pipe.poll():
                self._receive()
            # While the next day-ahead market is still to come, this process would only wait for it.
            ahead = any((Part.DAY_AHEAD, later) in self._answers for later in days[at + 1 :][:1])
            (self._send if ahead or Part.MONEY in self._sent else self._here)(Part.MONEY, day)

    def _here(self, part: Part, day: date) -> None:
        self._note(part, day, self._backfill.perform(self._launcher, self._backfill.part(part, day)))

    def _send(self, part: Part, day: date) -> None:
        self._sent.append(part)
        self._helper.send(self._backfill.part(part, day))

    def _receive(self) -> None:
        task, answer = self._helper.receive()
        self._note(self._sent.popleft(), task.day, answer)

    def _note(self, part: Part, day: date, answer: Answer) -> None:
        self._answers[part, day] = answer
        if part == Part.MONEY:
            if isinstance(answer, Exception):
                raise answer
            ran = [self._answers.pop((each, day)) for each in Part]
            self._finished(day, any(ran))
