"""`gridclear check`, `init` and `import`."""

import shlex
from pathlib import Path

import click

from pipelines.commands.options import set_option, warn_if_undeclared

_FOLDER = click.Path(path_type=Path)


def _shared_flags(command: click.Command) -> click.Command:
    """A script may pass these to every command. A case is the same in any home and scenario."""
    command.params += [click.Option([flag], expose_value=False, hidden=True) for flag in ("--home", "--scenario")]
    return command


@click.command()
@click.argument("case", type=_FOLDER)
@click.option("--scenario", metavar="NAME", help="Check this one alone. Default: all, unless --set is given.")
@click.option("--home", expose_value=False, hidden=True)
@set_option
def check(case: Path, scenario: str | None, overrides: tuple[str, ...]) -> None:
    """List every problem in CASE and its scenarios at once, without solving, gaps in its series included."""
    from assets.study import Study, case_source
    from pipelines import checking

    study = Study(case_source(case), Path(), scenario or "base", overrides)
    others = not (scenario or overrides)
    warnings = checking.require_sound(study, others)
    warn_if_undeclared(study)
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
    counted = f", but {len(warnings)} warning{'s' * (len(warnings) > 1)}" if warnings else ""
    click.echo(f"No problems{counted}. {checking.contents(study)}.")
    if others and study.scenarios:
        width = max(map(len, study.scenarios))
        click.echo("Scenarios:")
        for name, each in study.scenarios.items():
            click.echo(f"  {name:<{width}}  {checking.described(each)}".rstrip())


@_shared_flags
@click.command()
@click.argument("folder", metavar="DIR", type=_FOLDER)
@click.option("--case", "name", default="demo", metavar="NAME", help="The bundled case: demo, the default, or chile.")
@click.option("--design", metavar="NAME", help="Put it under this design, with all of its rules: caiso, pjm and so on.")
def init(folder: Path, name: str, design: str | None) -> None:
    """Write an editable copy of the demo case to DIR, with data for the weeks around today, and its scenarios."""
    import json
    import re

    from data.bundled import BUNDLED
    from data.reader.scenarios import FILE_NAME
    from data.settings.designs import PRESETS

    if name not in BUNDLED:
        raise click.UsageError(f"--case is one of {', '.join(BUNDLED)}, not {name!r}.")
    if design not in (None, *PRESETS):
        raise click.UsageError(f"--design is one of {', '.join(PRESETS)}, not {design!r}.")
    BUNDLED[name].write(folder, design=design)
    (folder / FILE_NAME).write_bytes(BUNDLED[name].scenarios_file.read_bytes())
    # A name of its own keeps the copy's results out of the original's home.
    own, market = folder.resolve().name, folder / "market.toml"
    line = f"name = {json.dumps(f'my-{own}' if own in BUNDLED else own, ensure_ascii=False)}"
    market.write_text(re.sub(r"(?m)^name = .*", lambda _: line, market.read_text("utf-8"), count=1), "utf-8")
    _written(folder)


@_shared_flags
@click.command("import")
@click.argument("kind", metavar="FORMAT")
@click.argument("source", type=_FOLDER)
@click.argument("folder", metavar="DIR", type=_FOLDER)
def import_(kind: str, source: Path, folder: Path) -> None:
    """Convert SOURCE to a case in DIR, and list what was assumed or left out.

    FORMAT is rts-gmlc (a folder), pglib-uc (a JSON file), matpower (a .m file), nyiso (a folder of downloads),
    or another in the manual.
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
