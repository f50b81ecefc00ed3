"""Runs a day's steps as the assets do, with their expectations and audits, but with no Dagster run around them."""

from contextlib import ExitStack
from dataclasses import replace
from datetime import date
from uuid import uuid4

from assets.base_first import solve_base_first
from assets.execution import Execution, is_due, perform
from assets.turns import take_turn
from solvers.steps import computed_with, through


def run_day(run: Execution, day: date) -> bool:
    """Returns whether any step was due. The home must be open."""
    run, steps, due = replace(run, run_id=str(uuid4()), solved={}), through(run.through), False
    with ExitStack() as held:
        take_turn(run, day, sorted({step.part for step in steps}), held)
        for group in dict.fromkeys(map(computed_with, steps)):
            list(solve_base_first(run, group[0], day))
            if is_due(run, group, day):
                perform(run, group[0], day)
                due = True
    return due
