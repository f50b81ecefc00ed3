"""A case's scenarios: named sets of settings, replaced tables and edits."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from data.catalogue import CASE_TABLES
from data.checks.draft import shown, suggest
from data.problems import InputError, Problem
from data.reader import toml
from data.reader.edits import Edit, edits_in, form_of, setting_of
from data.reader.folder import SCENARIOS, Source, source_at, table_name, tables_in, visible
from data.reader.toml import Document, Key
from data.scenario_names import NAME_RULE, draw_of, is_name
from data.spelling import squash

BASE = "base"
"""The case as it stands."""
FILE_NAME = "scenarios.toml"
SECTIONS = ("scenarios", "scenario")

_OF_THE_CASE = ("format", "name", "timezone", "firstday")
_BUILDS_ON = ("basedon", "buildson", "extends")
_EXAMPLE = 'Write [scenarios.NAME], and below it lines such as pricing.method = "elmp".'


@dataclass(frozen=True)
class Change:
    """A setting of a scenario, and where it is written."""

    key: Key
    value: Any
    document: Document
    place: Key

    def __str__(self) -> str:
        """As `--set` takes it."""
        return f"{'.'.join(self.key)}={json.dumps(self.value) if isinstance(self.value, list) else self.value}"


@dataclass
class Scenario:
    name: str
    description: str = ""
    changes: list[Change] = field(default_factory=list)
    sources: dict[str, Source] = field(default_factory=dict)
    """The tables that it replaces."""
    problems: list[Problem] = field(default_factory=list)
    edits: list[Edit] = field(default_factory=list)
    based_on: Change | None = None
    """Once all are read, a scenario holds that one's settings, tables and edits too, before its own."""


class Scenarios(dict[str, Scenario]):
    """By name. A mistake in one scenario stays with it, and stops no other from running."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.problems: list[Problem] = []
        """Those that belong to no scenario."""

    def named(self, name: str, overrides: Sequence[str] = ()) -> Scenario:
        """One that is not declared changes nothing, unless it may be in a file that can't be read."""
        if name not in self and (drawn := draw_of(name)):
            source = self.named(drawn[0], overrides)
            return replace(source, name=name, edits=[*source.edits, Edit("draw", "", drawn[1], name)])
        own = self.get(name) or Scenario(name, problems=[] if name == BASE else self.problems)
        parents = [parent for each in overrides if (parent := base_named(each)) not in (None, BASE, name)]
        if unknown := [each for each in parents if each not in self and not draw_of(each)]:
            message = f'based_on: "{shown(unknown[0])}" is not a scenario.{suggest(str(unknown[0]), self)}'
            return replace(own, problems=[*own.problems, Problem(message, "--set")])
        return _joined([*(self.named(str(parent)) for parent in parents), own]) if parents else own

    def add_sections(self, document: Document) -> None:
        for section, entries in document.values.items():
            if squash(section) in SECTIONS:
                self._add_entries(document, (section,), entries)

    def add_file(self, path: Path) -> None:
        """`scenarios.toml`, where a section may be `[NAME]` too."""
        if document := self._read(path, self.problems):
            self.add_sections(document)
            self._add_entries(document, (), {k: v for k, v in document.values.items() if squash(k) not in SECTIONS})

    def add_folder(self, folder: Path) -> None:
        """`scenarios/NAME.toml`, and `scenarios/NAME/` with tables and any TOML files."""
        for path in visible(folder):
            if path.is_dir() or path.suffix.lower() == ".toml":
                name = path.name if path.is_dir() else path.stem
                scenario = self._declare(name, Document(self._shown(path)), ())
                for file in visible(path) if path.is_dir() else [path]:
                    if file.suffix.lower() == ".toml" and (document := self._read(file, scenario.problems)):
                        self._fill(scenario, document, (), document.values)
                if path.is_dir():
                    named = {file for source in scenario.sources.values() for file in source.files.values()}
                    sources, problems = tables_in(path, self._folder, named)
                    scenario.problems += problems
                    for table, source in sources.items():
                        self._replace(scenario, table, source)
            elif table_name(path.stem) in CASE_TABLES:
                message = f"belongs to no scenario. Move it to {folder.name}/NAME/{path.name}."
                self.problems.append(Problem(message, self._shown(path)))

    def inherit(self) -> None:
        own = dict(self)
        for name, scenario in own.items():
            chain = [scenario]
            problems: list[Problem] = []
            while (link := chain[0].based_on) and (parent := str(link.value)) != BASE and not problems:
                if parent not in own:
                    cure = suggest(parent, own) or " Declare it, or delete this line."
                    problems.append(link.document.problem(link.place, f'"{shown(parent)}" is not a scenario.{cure}'))
                elif parent in (each.name for each in chain):
                    message = f'"{parent}" is based on itself, by way of this line. Delete one based_on.'
                    problems.append(link.document.problem(link.place, message))
                else:
                    chain.insert(0, own[parent])
            self[name] = _joined(chain)
            self[name].problems += problems

    def _shown(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix()

    def _read(self, path: Path, problems: list[Problem]) -> Document | None:
        try:
            return toml.read_document(path, self._shown(path))
        except InputError as error:
            problems += error.problems
            return None

    def _add_entries(self, document: Document, place: Key, entries: Any) -> None:
        if isinstance(entries, list) and all(isinstance(each, dict) and "name" in each for each in entries):
            for each in entries:
                rest = {key: value for key, value in each.items() if key != "name"}
                self._fill(self._declare(str(each["name"]), document, place), document, place, rest)
        elif not isinstance(entries, dict):
            self.problems.append(document.problem(place, f"{place[0]} is not a section of scenarios. {_EXAMPLE}"))
        else:
            for name, values in entries.items():
                here = (*place, name)
                if isinstance(values, dict):
                    self._fill(self._declare(name, document, here), document, here, values)
                else:
                    self.problems.append(document.problem(here, f'"{shown(name)}" is in no scenario. {_EXAMPLE}'))

    def _declare(self, name: str, document: Document, place: Key) -> Scenario:
        if is_name(name) and name != BASE:
            return self.setdefault(name, Scenario(name))
        why = "It is the case as it stands: choose another name." if name == BASE else NAME_RULE
        self.problems.append(document.problem(place, f'"{shown(name)}" can\'t name a scenario. {why}'))
        return Scenario(name)

    def _fill(self, scenario: Scenario, document: Document, place: Key, values: dict[str, Any]) -> None:
        for name, value in values.items():
            here, word = (*place, name), squash(name)
            if word == "description":
                scenario.description = str(value)
            elif word in ("settings", "set", "overrides") and isinstance(value, dict):
                self._fill(scenario, document, here, value)
            elif word in ("settings", "set", "overrides") and isinstance(value, list):
                for each in map(str, value):
                    dotted, _, text = each.partition("=")
                    if form_of(dotted) and (pair := toml.split_override(each)):
                        self._edit(scenario, *pair, document, here)
                    else:
                        self._change(scenario, Change(tuple(dotted.strip().split(".")), text.strip(), document, here))
            elif word in _BUILDS_ON:
                scenario.based_on = Change((name,), value, document, here)
            elif word == "tables" and isinstance(value, dict):
                for table, file in value.items():
                    self._name_table(scenario, table, str(file), document, (*here, table))
            elif form_of(name):
                self._edit(scenario, name, value, document, here)
            else:
                for key, leaf in _leaves((name,), value):
                    self._change(scenario, Change(key, leaf, document, (*place, *key)))

    def _edit(self, scenario: Scenario, key: str, value: Any, document: Document, place: Key) -> None:
        for edit in edits_in(key, value, document, place):
            if edit.form == "tables":
                self._name_table(scenario, edit.name, str(edit.value), document, place)
                continue
            scenario.edits.append(edit)
            if setting := setting_of(edit):
                self._change(scenario, Change(setting, edit.value, document, place))

    def _change(self, scenario: Scenario, change: Change) -> None:
        name = shown(".".join(change.key))
        if squash(change.key[0]) in _OF_THE_CASE:
            message = f"{name} is the same in every scenario of a case. Delete it here."
        elif any(list(map(squash, each.key)) == list(map(squash, change.key)) for each in scenario.changes):
            message = f'{name} is given twice in scenario "{scenario.name}". Keep one.'
        else:
            return scenario.changes.append(change)
        scenario.problems.append(change.document.problem(change.place, message))

    def _name_table(self, scenario: Scenario, table: str, file: str, document: Document, place: Key) -> None:
        written = Path(file.replace("\\", "/"))
        near = (self._folder / document.name).parent / written
        if (name := table_name(table)) not in CASE_TABLES:
            message = f'"{shown(table)}" is not a table of a case.{suggest(table, CASE_TABLES)}'
        elif written.is_absolute() or ".." in written.parts or not written.parts or not file.isprintable():
            message = f'"{shown(file)}" is not inside the case. Put the file in {SCENARIOS}/{scenario.name}/.'
        elif not (path := near if near.exists() else self._folder / written).exists():
            message = f'"{shown(file)}" is not there. Give its path from the case\'s folder.'
        else:
            source, problems = source_at(path, self._folder)
            scenario.problems += problems
            return self._replace(scenario, name, source)
        scenario.problems.append(document.problem(place, message))

    def _replace(self, scenario: Scenario, table: str, source: Source) -> None:
        if (first := scenario.sources.setdefault(table, source)) != source:
            scenario.problems.append(Problem(f"replaces the same table as {first.name}. Keep one.", source.name))


def base_named(override: str) -> str | None:
    """The scenario in `--set based_on=NAME`."""
    key, value = toml.split_override(override) or ("", "")
    return str(value) if squash(key) in _BUILDS_ON else None


def _joined(chain: Sequence[Scenario]) -> Scenario:
    """The last, on top of those before it."""
    return replace(
        chain[-1],
        changes=[change for each in chain for change in each.changes],
        sources={table: source for each in chain for table, source in each.sources.items()},
        edits=[edit for each in chain for edit in each.edits],
        problems=[problem for each in chain for problem in each.problems],
    )


def _leaves(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
    """A quoted "section.key" is taken for the dotted key that it looks like."""
    key = tuple(part for each in key for part in each.split("."))
    if isinstance(value, dict) and len(key) == 1:
        for name, inner in value.items():
            yield from _leaves((*key, name), inner)
    else:
        yield key, value


def find_scenarios(folder: Path, market: Document | None) -> Scenarios:
    scenarios = Scenarios(folder)
    if market:
        scenarios.add_sections(market)
    if path := toml.find(folder, FILE_NAME):
        scenarios.add_file(path)
    if (path := toml.find(folder, SCENARIOS)) and path.is_dir():
        scenarios.add_folder(path)
    scenarios.inherit()
    return scenarios


def bundled_scenarios(file: Path) -> Scenarios:
    scenarios = Scenarios(file.parent)
    scenarios.add_file(file)
    scenarios.inherit()
    return scenarios
