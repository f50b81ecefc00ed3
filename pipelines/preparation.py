"""What comes before a run, with or without Dagster."""

from datetime import date

from assets.study import Study, has_data, require_data
from data.permission import require_permission
from data.problems import InputError, Problem
from data.settings.strategies import CODE_FILE
from solvers.through import THROUGH


def _needs_actuals(until: str) -> bool:
    return THROUGH.index(until) >= THROUGH.index("rtd")


def default_day(study: Study, until: str) -> date:
    if study.folder is None:
        return study.today()
    # The case first: it lists all its problems, where the settings alone would list only their own.
    case, today = study.case(date.today()), study.today()
    return today if has_data(case, today, _needs_actuals(until)) else case.settings.first_day


def require_days(study: Study, days: list[date], until: str) -> None:
    """Refuse, before anything is stored, whatever can be known not to work."""
    case = study.case(days[0])
    study.home.check_case(case.settings)
    for each in study.with_base if until != "forecasts" else ():
        has_file = study.folder and (study.folder / CODE_FILE).is_file()
        require_permission(each.settings, CODE_FILE if has_file else "strategies.source")
    if study.folder is None:
        return
    if days[0] < case.settings.first_day:
        message = f"{days[0]} is before first_day, {case.settings.first_day}. Choose a later day, or change first_day."
        raise InputError([Problem(message, "market.toml")])
    require_data(case, dict.fromkeys(days, _needs_actuals(until)))
    if base := study.base(days[0]):
        require_data(base.case(days[0]), dict.fromkeys(days, False))


def prepare(study: Study) -> None:
    study.open()
    if study.mirror:
        study.mirror.claim(study.home.manifest())
        for each in study.with_base:
            study.mirror.pull(study.home, each.scenario)
