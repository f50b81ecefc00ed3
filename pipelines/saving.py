"""A study's case, with its edits made, as a folder of its own."""

import shutil
from datetime import date
from pathlib import Path

from assets.study import Study
from data.bundled import BUNDLED
from data.case import Case
from data.reader import toml
from data.reader.folder import SCENARIOS
from data.reader.scenarios import BASE, FILE_NAME, SECTIONS
from data.reader.settings import layered
from data.settings.strategies import CODE_FILE
from data.spelling import squash
from data.toml_values import inline
from data.writer import write_case


def save_case(study: Study, folder: Path, first: date, last: date) -> None:
    """The days are those that a bundled case gets data for. Scenarios come too, unless the study is of one."""
    if study.folder is None:
        case = BUNDLED[str(study.source)].case(first, last, study.changes)
        write_case(Case(case.settings.model_copy(update={"first_day": first}), case.tables), folder)
    else:
        case = study.case(first)
        if (code := study.folder / CODE_FILE).is_file():
            # The reader has put the file's text among the settings, where it would hide later changes of the file.
            stated, _ = layered(study.market, study.scenarios.named(study.scenario).changes, study.overrides)
            case = Case(stated, case.tables)
        write_case(case, folder)
        if code.is_file():
            shutil.copyfile(code, folder / CODE_FILE)
    if study.scenario == BASE:
        _copy_scenarios(study, folder)


def _copy_scenarios(study: Study, folder: Path) -> None:
    if study.folder is None:
        shutil.copyfile(BUNDLED[str(study.source)].scenarios_file, folder / FILE_NAME)
        return
    named = (file for each in study.scenarios.values() for own in each.sources.values() for file in own.files.values())
    for path in filter(None, (toml.find(study.folder, FILE_NAME), toml.find(study.folder, SCENARIOS), *named)):
        if not (target := folder / path.relative_to(study.folder)).exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if path.is_dir() else shutil.copyfile)(path, target)
    values = study.market.values if study.market else {}
    for entries in (each for name, each in values.items() if squash(name) in SECTIONS):
        by_name = entries if isinstance(entries, dict) else {each["name"]: each for each in entries}
        with (folder / "market.toml").open("a", encoding="utf-8") as market:
            for name, own in by_name.items():
                lines = (f"{inline(key)} = {inline(value)}\n" for key, value in own.items() if key != "name")
                market.write(f"\n[scenarios.{inline(str(name))}]\n{''.join(lines)}")
