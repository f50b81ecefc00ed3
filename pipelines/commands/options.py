"""What the commands share."""

from collections.abc import Callable, Collection
from datetime import date
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from assets.study import Study
    from data.store.place import Place

Command = Callable[..., Any]


class _Day(click.ParamType):
    name = "YYYY-MM-DD"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            day = date.fromisoformat(str(value))
        except ValueError:
            self.fail(f"{value!r} is not a date. Write it as 2026-03-02.", param, ctx)
        if not 1970 < day.year < 2200:
            self.fail(f"{day} is outside the years 1971 to 2199.", param, ctx)
        return day


DAY = _Day()
home_option = click.option(
    "--home",
    type=click.Path(path_type=Path),
    default="gridclear-home",
    envvar="GRIDCLEAR_HOME",
    metavar="DIR",
    help="Where the results are kept. Default: $GRIDCLEAR_HOME, else ./gridclear-home.",
)
scenario_option = click.option(
    "--scenario", default="base", metavar="NAME", help="One of the case's, or a new name. Default: base."
)
_scenarios_option = click.option(
    "--scenario",
    multiple=True,
    metavar="NAME",
    help="One of the case's, or a new name. Repeat it to run each in turn. Default: base.",
)
set_option = click.option(
    "--set", "overrides", multiple=True, metavar="SECTION.KEY=VALUE", help="Override market.toml. May be repeated."
)
url_option = click.option(
    "--results-url",
    envvar="GRIDCLEAR_RESULTS_URL",
    metavar="URL",
    help="Keep the results in a bucket too, as s3://BUCKET/FOLDER. Default: $GRIDCLEAR_RESULTS_URL.",
)


def _allow_code(context: click.Context, _: click.Parameter, allowed: bool) -> None:
    if allowed:
        from data.permission import allowing_code

        context.with_resource(allowing_code())


allow_code_option = click.option(
    "--allow-code", is_flag=True, expose_value=False, callback=_allow_code, help="Let the case's strategies.py run."
)


def output_option(default_name: str) -> Callable[[Command], Command]:
    return click.option(
        "--output",
        "-o",
        "file",
        type=click.Path(path_type=Path, dir_okay=False, allow_dash=True),
        metavar="FILE",
        help=f"Default: {default_name} in this folder. `-` is standard output.",
    )


def drawn_format_option(*more: str) -> Callable[[Command], Command]:
    return click.option(
        "--format",
        "form",
        type=click.Choice(["table", "csv", "json", *more]),
        default="table",
        help="Default: table, which is printed and drawn in an HTML file. The others go to FILE, or standard output.",
    )


def require_folder(file: Path | None) -> None:
    from data.problems import InputError, Problem

    if file and not file.parent.is_dir():
        raise InputError([Problem("is not a folder. Make it, or name another FILE.", str(file.parent))])


def write_output(file: Path, text: str) -> None:
    require_folder(file)
    with click.open_file(str(file), "wb", atomic=True) as target:
        target.write(text.encode())


def with_study(stored_case: bool = False, solves: bool = False) -> Callable[[Command], Command]:
    """Take CASE and the shared flags, and pass a `Study`. With `stored_case`, CASE defaults to the home's."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def call(
            case: Path | None,
            home: Path,
            scenario: str | tuple[str, ...],
            overrides: tuple[str, ...],
            results_url: str | None,
            **rest: Any,
        ) -> None:
            if solves and not rest.get("cluster"):
                from assets.expectations.client import validator

                validator()
            from dataclasses import replace

            from assets.study import Study, case_source, held_source

            names = [scenario] if isinstance(scenario, str) else dict.fromkeys(scenario or ["base"])
            studies = [Study(case_source(case), home, name, overrides, results_url or None) for name in names]
            if stored_case and case is None and studies[0].home.exists():
                studies = [replace(study, source=held_source(study.home)) for study in studies]
            for study in studies[1:]:
                # A mistake in the last must not wait for all the others to run.
                study.case(date.today())
            for study in studies:
                if solves and not rest.get("cluster"):
                    warn_if_undeclared(study)
                command(study, **rest)

        case_argument = click.argument("case", required=False, type=click.Path(path_type=Path))
        scenarios = _scenarios_option if solves else scenario_option
        return case_argument(home_option(scenarios(set_option(url_option(call)))))

    return decorate


def warn_if_undeclared(study: "Study") -> None:
    """A slip in a scenario's name would otherwise give the base case's results under it, unremarked."""
    from data.checks.draft import suggest
    from data.scenario_names import draw_of

    name, _ = draw_of(study.scenario) or (study.scenario, 0)
    if name != "base" and not {name, study.scenario} & set(study.scenarios) and not study.overrides:
        message = f'the case declares no scenario "{name}", so this is the case as it stands.'
        click.echo(f"warning: {message}{suggest(name, study.scenarios)}", err=True)


def warn_if_stale(
    home: "Place",
    scenarios: Collection[str],
    days: tuple[date | None, date | None] = (None, None),
    tables: Collection[str] | None = None,
) -> list[str]:
    from pipelines import staleness

    lines = staleness.warnings(home, scenarios, days, tables)
    for line in lines:
        click.echo(f"warning: {line}", err=True)
    return lines


def stored_study(home: Path, scenario: str = "base") -> "Study":
    """For commands that read results: `.results`, `.home`, and `.case(day)` while the case's folder is there."""
    from assets.study import Study, held_source
    from data.problems import InputError, Problem
    from data.store.home import Home

    found = Home(home)
    study = Study(held_source(found), home, scenario)
    if scenario not in found.scenarios():
        held = ", ".join(found.scenarios()) or "none"
        raise InputError([Problem(f'has no results of scenario "{scenario}". It has: {held}.', str(found.root))])
    return study
