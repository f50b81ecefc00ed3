"""A run in the caller's process. Pyomo and Dagster are imported only from here."""

import warnings
from collections.abc import Callable
from contextlib import ExitStack
from datetime import date
from functools import partial

from threadpoolctl import threadpool_limits

from assets.execution import Execution
from assets.expectations.client import validator
from assets.study import Study
from pipelines import direct, summary
from pipelines.preparation import prepare
from pipelines.progress import Display


def run_days(study: Study, days: list[date], until: str, force: bool, progress: bool, with_dagster: bool) -> None:
    validator()
    run_day: Callable[[date], object]
    with ExitStack() as held:
        # As on the command line: the matrices are small or sparse, and idle threads spin.
        held.enter_context(threadpool_limits(1, "blas"))
        display = held.enter_context(Display(len(days) if len(days) > 1 else None, quiet=not progress))
        if with_dagster:
            from pipelines.launch import Launcher

            # Dagster can't close its own event loop inside a notebook's, and has put nothing on it.
            held.enter_context(warnings.catch_warnings())
            warnings.filterwarnings("ignore", "coroutine .*shutdown_asyncgens", RuntimeWarning)
            launcher = held.enter_context(Launcher(study, days[0], days[-1], display))
            run_day = partial(launcher.run, until=until, force=force)
        else:
            prepare(study)
            run = Execution(study, force=force, through=until, progress=display.step)
            run_day = partial(direct.run_day, run)
        for day in days:
            display.start(day)
            run_day(day)
            if progress:
                (display.finish if len(days) > 1 else display.say)(summary.one_line(study, day))
