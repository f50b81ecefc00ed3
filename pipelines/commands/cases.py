"""`gridclear check`, `init` and `import`."""

import shlex
from pathlib import Path

import click

from pipelines.commands.options import case_folder, set_option

_FOLDER = click.Path(path_type=Path)


def _shared_flags(command: click.Command) -> click.Command:
    """A script may pass these to every command. A case is the same in any home and scenario."""
    command.params += [click.Option([flag], expose_value=False, hidden=True) for flag in ("--home", "--scenario")]
    return command


@_shared_flags
@click.command()
@click.argument("case", type=_FOLDER)
@set_option
def check(case: Path, overrides: tuple[str, ...]) -> None:
    """List every problem in CASE at once, without solving, gaps in its series included."""
    from datetime import date

    from assets.steps import days
    from assets.study import Study, require_data

    study = Study(case_folder(case), Path(), overrides=overrides)
    found = study.case(date.today())
    counts = ", ".join(f"{found[name].height:,} {name}" for name in ("buses", "branches", "resources"))
    if study.folder is None:
        click.echo(f"No problems. {counts}; data for any day.")
        return
    first, (forecasts, actuals) = found.settings.first_day, study.last_days()
    # Real time is checked as far as the actuals go: those of the days ahead have yet to come.
    require_data(found, {day: day <= actuals for day in days(first, max(first, forecasts))})
    real_time = "" if actuals >= forecasts else f", actuals to {actuals}"
    click.echo(f"No problems. {counts}; data from {first} to {forecasts}{real_time}.")


@_shared_flags
@click.command()
@click.argument("folder", metavar="DIR", type=_FOLDER)
def init(folder: Path) -> None:
    """Write an editable copy of the demo case to DIR, with data for the weeks around today."""
    from data.demo import write_demo

    write_demo(folder)
    _written(folder)


@_shared_flags
@click.command("import")
@click.argument("kind", metavar="FORMAT")
@click.argument("source", type=_FOLDER)
@click.argument("folder", metavar="DIR", type=_FOLDER)
def import_(kind: str, source: Path, folder: Path) -> None:
    """Convert SOURCE to a case in DIR, and list what was assumed or left out.

    FORMAT is rts-gmlc (a folder), pglib-uc (a JSON file), matpower (a .m file), or another in the manual.
    """
    from data.importers import FORMATS, import_case

    if kind not in FORMATS:
        raise click.UsageError(f"FORMAT is one of {', '.join(FORMATS)}, not {kind!r}.")
    for note in import_case(kind, source, folder):
        click.echo(f"- {note}")
    _written(folder)


def _written(folder: Path) -> None:
    name, home = shlex.quote(str(folder)), shlex.quote(f"{folder.resolve().name}-home")
    click.echo(f"Wrote {folder}. Next: gridclear run {name} --home {home}")
