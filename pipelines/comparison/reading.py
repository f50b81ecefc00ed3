"""The measures of stored scenarios, and of the draws that they share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from assets.freshness import Survey
from assets.study import Study
from data.problems import InputError
from data.scenario_names import draw_name, draw_of
from data.store import sessions
from pipelines.comparison.days import LikeDays, spans
from pipelines.comparison.measures import Measure, measures
from pipelines.comparison.tables import Comparison
from pipelines.report.period import Period
from solvers.steps import STEPS, Step, ancestors

_NAMED = 5


def compared(studies: Mapping[str, Study], like: LikeDays, draws: Sequence[int]) -> Comparison:
    """The studies are by their labels, which `like.ruc_first` uses too. They may be in different homes."""

    numbers = [None, *draws]
    found = {label: _measures(study, numbers, like, label in like.ruc_first) for label, study in studies.items()}
    own, *drawn = (dict(zip(found, each, strict=True)) for each in zip(*found.values(), strict=True))
    return Comparison(next(iter(studies.values())).home.manifest().name, like, own, drawn)


def _measures(study: Study, numbers: Sequence[int | None], like: LikeDays, ruc_first: bool) -> list[list[Measure]]:
    """Of the scenario itself for None, and else of that draw. Opening a session costs as much as measuring one."""
    days, home = like.days, study.home

    def read(name: str) -> list[Measure]:
        with session.cursor() as cursor:
            period = Period(cursor, name, days[0], days[-1], home.manifest().timezone, days, home)
            return measures(period, replace(like, ruc_first=[name] * ruc_first))

    names = [draw_name(study.scenario, number) if number else study.scenario for number in numbers]
    with sessions.connect(home) as session:
        return [sessions.settled(home, partial(read, name)) for name in names]


def shared_draws(studies: Sequence[Study], like: LikeDays) -> tuple[list[int], list[str]]:
    """The draws that every scenario has current on all the days, if there are two, and warnings about the rest."""
    stored = [stored_draws(study) for study in studies]
    if not (anywhere := set().union(*stored)):
        return [], []
    if lacking := [study.scenario for study, own in zip(studies, stored, strict=True) if not own]:
        return [], [f"Draws are left out, as {', '.join(lacking)} has none. Run them with `gridclear sweep --draws`."]
    fit = sorted(set.intersection(*stored))
    # A scenario at a time, as its draws are judged by its one case.
    for study in studies:
        fit = [number for number in fit if _is_fit(study, number, like)]
    warnings = []
    if unfit := sorted(anywhere - set(fit)):
        listed = ", ".join(map(str, unfit[:_NAMED])) + ", ..." * (len(unfit) > _NAMED)
        why = "some scenario has not run them as far on these days, or has them stale or with another --set"
        warnings.append(f"{len(unfit)} of {len(anywhere)} draws are left out ({listed}): {why}.")
    records = (study.home.record(study.slot(STEPS["ifm"], like.days[-1])) for study in studies)
    if len({record.settings.get("uncertainty", {}).get("seed") for record in records if record}) > 1:
        warnings.append("The scenarios have different values of uncertainty.seed, which makes their changes noisier.")
    return fit if len(fit) > 1 else [], warnings


def stored_draws(study: Study) -> set[int]:
    return {drawn[1] for drawn in map(draw_of, study.home.scenarios()) if drawn and drawn[0] == study.scenario}


def _is_fit(study: Study, number: int, like: LikeDays) -> bool:
    drawn, step = replace(study, scenario=draw_name(study.scenario, number)), STEPS[like.step]
    for day in like.days:
        own, theirs = (each.home.record(each.slot(step, day)) for each in (study, drawn))
        if not (own and theirs and own.overrides == theirs.overrides):
            return False
    try:
        return not _stale_days(drawn, like.days, like.step)
    except InputError:
        # `staleness` says that the case can't be read.
        return True


def _stale_days(study: Study, days: list[date], last_step: str) -> list[date]:
    steps: list[Step] = [step for step in (*ancestors(STEPS[last_step]), STEPS[last_step]) if not step.monthly]
    survey = Survey(study, as_recorded=True)
    return [day for day in days if survey.day(day, steps).status in ("stale", "failed")]


def staleness(study: Study, days: list[date], last_step: str) -> list[str]:
    try:
        stale = _stale_days(study, days, last_step)
    except InputError:
        return [f"The case can't be read for {study.scenario}, so its results were not checked for staleness."]
    cure = f"See `gridclear status --scenario {study.scenario}`."
    return [f"{study.scenario} is stale or failed on {spans(stale)}. {cure}"] if stale else []
