"""A backfill as tasks, each of which is one Dagster run."""

from collections import deque
from dataclasses import dataclass
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from assets.study import Block, Study
from solvers.steps import STEPS, Part, Step, through

if TYPE_CHECKING:
    from pipelines.launch import Launcher


@dataclass(frozen=True)
class Task:
    day: date
    names: tuple[str, ...]
    """Of its steps."""
    block: Block | None = None

    @property
    def steps(self) -> list[Step]:
        return [STEPS[name] for name in self.names]

    @property
    def counts(self) -> bool:
        """It is one of the days asked for, not a warm-up day or a month's close."""
        return not self.steps[0].monthly and (self.block is None or self.day >= self.block.first)


@dataclass(frozen=True)
class Backfill:
    study: Study
    days: list[date]
    until: str
    force: bool
    cold: bool

    def part(self, part: Part, day: date) -> Task:
        return Task(day, tuple(step.name for step in through(self.until) if step.part == part))

    def blocks(self, block_days: int | None, warm_up_days: int) -> list[deque[Task]]:
        """The first block follows whatever came before it, as any backfill does. The others warm up."""
        own = tuple(step.name for step in through(self.until) if step.period != "month_to_date")
        markets = tuple(name for name in own if STEPS[name] in through("rtd"))
        size, blocks = block_days or len(self.days), []
        for start in range(0, len(self.days), size):
            warm_up = self.days[max(0, start - warm_up_days) : start]
            block = Block(self.days[start], len(warm_up)) if start else None
            tasks = [Task(day, markets, block) for day in warm_up]
            blocks.append(deque(tasks + [Task(day, own, block) for day in self.days[start : start + size]]))
        return blocks

    def closing(self) -> deque[Task]:
        """For after the blocks, when all of a month's days are there. In turn, as each may carry a CRR fund on."""
        names = tuple(step.name for step in through(self.until) if step.period == "month_to_date")
        ends = [day for day in self.days if day == self.days[-1] or (day + timedelta(days=1)).day == 1]
        return deque(Task(day, names) for day in ends if names)

    def is_done(self, task: Task) -> bool:
        """A warm-up day is needed only while its block's first day is."""
        from pipelines.launch import is_done

        return is_done(self.study, max(task.day, task.block.first) if task.block else task.day, task.steps)

    def is_due(self, task: Task) -> bool:
        return bool(task.names) and (self.force or not self.is_done(task))

    def options(self, task: Task) -> dict[str, Any]:
        """For the run's config."""
        options: dict[str, Any] = {"force": self.force, "cold": self.cold}
        if task.block:
            options["block"] = {"first": str(task.block.first), "warm_up_days": task.block.warm_up_days}
        return options

    def perform(self, launcher: "Launcher", task: Task) -> bool:
        """Returns whether there was anything to do."""
        if due := self.is_due(task):
            launcher.run(task.day, self.until, task.steps, **self.options(task))
        return due
