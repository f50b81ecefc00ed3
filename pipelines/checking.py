"""What `gridclear check` looks at: a case, its scenarios, and the gaps in their series."""

from dataclasses import replace
from datetime import date

from assets.study import Study, require_data
from data.calendar import days
from data.checks.draft import shown
from data.problems import InputError, Problem
from data.reader.scenarios import Scenario
from pipelines.reviewing import Reviewer


def require_sound(study: Study, with_scenarios: bool) -> list[Problem]:
    """Returns the warnings. A scenario's own problems and warnings are listed under its name."""
    problems = _problems(study)
    shared = set(problems)
    reviewer = None if problems else Reviewer(study, date.today())
    warnings = reviewer.warnings(study) if reviewer else []
    shared_warnings = set(warnings)
    if with_scenarios:
        problems += study.scenarios.problems
        for name in study.scenarios:
            scenario = replace(study, scenario=name)
            own = _problems(scenario, None if shared else study)
            problems += _in_scenario(name, own, shared)
            if reviewer and not own:
                warnings += _in_scenario(name, reviewer.warnings(scenario), shared_warnings)
    if problems:
        raise InputError(problems)
    return warnings


def _in_scenario(name: str, found: list[Problem], shared: set[Problem]) -> list[Problem]:
    return [replace(each, message=f'in scenario "{name}": {each.message}') for each in found if each not in shared]


def _problems(study: Study, sound: Study | None = None) -> list[Problem]:
    try:
        case = study.case(date.today())
        if study.folder and not (sound and _same_series(study, sound)):
            first, (forecasts, actuals) = case.settings.first_day, study.last_days()
            # Real time is checked as far as the actuals go: those of the days ahead have yet to come.
            require_data(case, {day: day <= actuals for day in days(first, max(first, forecasts))})
    except InputError as error:
        return error.problems
    return []


def _same_series(study: Study, other: Study) -> bool:
    one, two = (
        (each.day_ahead.closes_at, each.day_ahead.interval_minutes, each.real_time.runs, each.bids.missing)
        for each in (study.settings, other.settings)
    )
    return one == two and not (study.scenarios[study.scenario].sources or study.edits)


def contents(study: Study) -> str:
    case = study.case(date.today())
    counts = ", ".join(f"{case[name].height:,} {name}" for name in ("buses", "branches", "resources"))
    if study.folder is None:
        return f"{counts}; data for any day"
    first, (forecasts, actuals) = case.settings.first_day, study.last_days()
    real_time = "" if actuals >= max(first, forecasts) else f", actuals to {actuals}"
    return f"{counts}; data from {first} to {max(first, forecasts)}{real_time}"


def described(scenario: Scenario) -> str:
    tables = (f"{name} from {source.name}" for name, source in scenario.sources.items())
    return " ".join(scenario.description.split()) or "; ".join(
        map(shown, [*map(str, scenario.changes), *tables, *map(str, scenario.edits)])
    )
