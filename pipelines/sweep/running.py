"""A sweep, from its scenarios to its table."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from threadpoolctl import threadpool_limits

from assets.execution import Execution
from data.problems import InputError, Problem, RunError
from data.scenario_names import draw_name
from pipelines.comparison.days import like_days
from pipelines.comparison.reading import compared
from pipelines.comparison.screened import made_by, mixtures
from pipelines.preparation import prepare, require_days
from pipelines.progress import Display
from pipelines.reviewing import warnings_of
from pipelines.sweep.table import SweepTable
from pipelines.sweep.variants import Variant
from pipelines.sweep.workers import run_all
from solvers.through import THROUGH

_MOST_FAILURES = 5


def require_sound(variants: Sequence[Variant], days: list[date], until: str, draws: int) -> list[str]:
    """A mistake in the last must not wait for all the others to run. Returns the warnings."""
    if THROUGH.index(until) < THROUGH.index("ifm"):
        raise InputError([Problem(f"A sweep compares prices, so it can't stop at {until}. Go through ifm or later.")])
    if draws == 1:
        raise InputError([Problem("One draw has no spread. Ask for 2 or more.", "--draws")])
    warnings: list[str] = []
    for variant in variants:
        study = replace(variant.study)
        require_days(study, days, until)
        warnings += map(str, warnings_of(study, days[0]))
        if draws:
            replace(study, scenario=draw_name(study.scenario, draws)).case(days[0])
    return list(dict.fromkeys(warnings))


def sweep(
    variants: Sequence[Variant], days: list[date], run: Execution, draws: int, cores: int, quiet: bool = False
) -> SweepTable:
    """`run` gives the options of every scenario. Each is run as it stands, and in each draw."""
    numbers, studies = range(1, draws + 1), {each.study.scenario: each.study for each in variants}
    drawn = [replace(each, scenario=draw_name(name, number)) for number in numbers for name, each in studies.items()]
    jobs = [(replace(run, study=study), days) for study in (*studies.values(), *drawn)]
    prepare(variants[0].study)
    failures = []
    with threadpool_limits(1, "blas"), Display(len(jobs), quiet, "scenario") as display:
        display.step(f"{len(days)} day{'s' * (len(days) > 1)} each")
        for outcome in run_all(jobs, cores):
            is_kept = not (outcome.failure or outcome.days_run)
            display.finish(None if is_kept else outcome.scenario + " failed" * bool(outcome.failure))
            failures += [f"{outcome.scenario}: {outcome.failure}"] * bool(outcome.failure)
    if failures:
        head = f"{len(failures)} of {len(jobs)} scenarios failed. The others are stored."
        raise RunError("\n".join([head, *failures[:_MOST_FAILURES]]))
    like = like_days(variants[0].study.home, list(studies), days[0], days[-1])
    # Later steps may be left from other inputs.
    step = next(each for each in ("settlement", "rtd", "ifm") if THROUGH.index(each) <= THROUGH.index(run.through))
    if like.step != step or like.days != days:
        markets = like.markets[:1] if step == "ifm" else like.markets
        notes = list(mixtures(made_by(variants[0].study.home, list(studies), days)))
        like = replace(like, days=days, step=step, whole_months=[], notes=notes, markets=markets)
    return SweepTable(list(variants), compared(studies, like, numbers))
