"""`market.toml` and `--set` overrides, as checked settings."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from data.checks.draft import shown, suggest
from data.checks.review import Written
from data.problems import InputError, Problem
from data.reader import toml
from data.reader.dates import YEARS, UnreadableError
from data.reader.edits import FORMS, overriding_edits, setting_of
from data.reader.scenarios import SECTIONS, Change, base_named
from data.reader.spellings import field_name, respell, section_of
from data.reader.toml import Document, Key
from data.settings import Settings
from data.spelling import squash

FILE_NAME = "market.toml"
_OVERRIDE = Document("--set")
_STAND_INS = {"name": "case", "timezone": "UTC", "first_day": date(2000, 1, 1)}
_EXAMPLES = {"name": '"my-case"', "timezone": '"America/Los_Angeles"', "first_day": "2026-03-02"}


def read_market(folder: Path) -> Document:
    if not folder.is_dir():
        cure = "Give the folder that holds market.toml; `gridclear init DIR` writes one."
        raise InputError([Problem(f"is not a folder. {cure}", str(folder))])
    if (path := toml.find(folder, FILE_NAME)) is None:
        message = f"is missing from {folder}. A case needs one, with name, timezone and first_day."
        raise InputError([Problem(message, FILE_NAME)])
    return toml.read_document(path, FILE_NAME)


def make_settings(values: Mapping[str, Any], overrides: Sequence[str] = ()) -> Settings:
    """Settings from what `market.toml` would hold."""
    settings, problems = layered(Document(FILE_NAME, dict(values)), (), overrides)
    if problems:
        raise InputError(problems)
    return settings


def layered(
    market: Document | None, changes: Sequence[Change], overrides: Sequence[str]
) -> tuple[Settings, list[Problem]]:
    """`market.toml`, then a scenario's changes, then `--set`, and their problems.

    Defaults stand in for wrong values, so that the tables can still be checked.
    """
    if market is None:
        return Settings.model_validate(_STAND_INS), []
    problems: list[Problem] = []
    own = {name: value for name, value in market.values.items() if squash(name) not in SECTIONS}
    values = _named(deepcopy(own), Settings)
    places = {_put(values, each.key, deepcopy(each.value)): (each.document, each.place) for each in changes}
    for override in _of_settings(overrides):
        try:
            places[_put(values, *_parse(override))] = _OVERRIDE, ()
        except InputError as error:
            problems += error.problems

    def refuse(key: Key, message: str) -> None:
        latest = (place for each, place in reversed(places.items()) if each[: len(key)] == key)
        document, place = next(latest, (market, key))
        problems.append(document.problem(place, message))
        _forget(values, key)

    for key, message in _respell(values):
        refuse(key, message)
    while True:
        try:
            return Settings.model_validate(values), problems
        except ValidationError as error:
            for key, details in {_key_of(each, values): each for each in reversed(error.errors())}.items():
                refuse(key, _explain(key, details))


def written_settings(market: Document | None, changes: Sequence[Change], overrides: Sequence[str]) -> list[Written]:
    """The settings that the user wrote, each where it was written last. They must have passed `layered`."""
    own = [Change((name,), value, market, (name,)) for name, value in market.values.items()] if market else []
    flags = [Change(*_parse(override), _OVERRIDE, ()) for override in _of_settings(overrides)]
    layers = [(own, (), ()), (changes, changes, ()), (flags, changes, overrides)]
    found = {}
    for layer, changes_so_far, overrides_so_far in layers:
        if not layer:
            continue
        settings, _ = layered(market, changes_so_far, overrides_so_far)
        for change in layer:
            names = [(name,) for name in change.value] if isinstance(change.value, dict) else [()]
            for name in names:
                section, *key = _put({}, (*change.key, *name), None)
                if key and section in Settings.model_fields:
                    line = change.document.line_of((*change.place, *name))
                    found[section, key[0]] = Written(section, key[0], change.document.name, line, settings)
    return list(found.values())


def _named(values: dict[str, Any], model: type[BaseModel] | None) -> dict[str, Any]:
    """Keys in the settings' own spelling. A second spelling of the same key stays as it is, and is refused."""
    named: dict[str, Any] = {}
    for key, value in values.items():
        name = field_name(key, model)
        name = key if name in named or (name != key and name in values) else name
        named[name] = _named(value, section_of(name, model)) if isinstance(value, dict) else value
    return named


def _respell(values: dict[str, Any]) -> list[tuple[Key, str]]:
    """Give values their settings' types, in place; returns those that have no single meaning."""
    files, refused = values.get("files"), []
    # `files` comes first, as it settles how the others are read.
    for key in sorted((tuple(name.split(".")) for name in _known()), key=lambda key: key[0] != "files"):
        holder, model = (values.get(key[0]), section_of(key[0], Settings)) if key[1:] else (values, Settings)
        if model and isinstance(holder, dict) and key[-1] in holder:
            value, annotation = holder[key[-1]], model.model_fields[key[-1]].annotation
            try:
                value = respell(value, annotation, files if isinstance(files, dict) else {})
                if key == ("first_day",) and isinstance(value, date) and value.year not in YEARS:
                    raise UnreadableError(f"is outside the years {YEARS[0]} to {YEARS[-1]}. Correct it.")
                holder[key[-1]] = _zone(value) if key == ("timezone",) and isinstance(value, str) else value
            except UnreadableError as error:
                refused.append((key, f'{".".join(key)} = "{shown(value)}" {error}'))
    return refused


def _zone(name: str) -> str:
    zones = _zones()
    if (known := zones.get(name.casefold().replace(" ", "_"))) is None:
        cure = (
            suggest(name, (zone for zone in zones.values() if "/" in zone))
            or f" Write an IANA name, such as {_EXAMPLES['timezone']}."
        )
        raise UnreadableError(f"is not a time zone.{cure}")
    return known


@cache
def _zones() -> dict[str, str]:
    return {name.casefold(): name for name in sorted(available_timezones() - {"localtime", "Factory"})}


def _parse(override: str) -> tuple[Key, Any]:
    if (pair := toml.split_override(override)) is None:
        raise InputError(
            [_OVERRIDE.problem((), f'"{shown(override)}" is not section.key=value, as network.losses=none.')]
        )
    return tuple(pair[0].split(".")), pair[1]


def _of_settings(overrides: Sequence[str]) -> Iterator[str]:
    """Without those that edit tables or name a scenario."""
    for override in overrides:
        edits = overriding_edits([override])
        yield from (f"{'.'.join(key)}={edit.value}" for edit in edits if (key := setting_of(edit)))
        if not edits and base_named(override) is None:
            yield override


def _put(values: dict[str, Any], written: Key, value: Any) -> Key:
    """Returns the key in the settings' own spelling."""
    first = field_name(written[0], Settings)
    *sections, last = key = (first, *(field_name(part, section_of(first, Settings)) for part in written[1:]))
    for section in sections:
        if not isinstance(values.get(section), dict):
            values[section] = {}
        values = values[section]
    values[last] = value
    return key


def _key_of(details: ErrorDetails, values: Any) -> Key:
    """The setting that an error is about, without what pydantic adds for unions and lists."""
    key: list[str] = []
    for part in details["loc"]:
        if not isinstance(values, dict):
            break
        key.append(str(part))
        values = values.get(part)
    return tuple(key)


def _forget(values: dict[str, Any], key: Key) -> None:
    if not key:
        for name in set(values) - set(_STAND_INS):
            del values[name]
    elif len(key) > 1 and key[1] in values.get(key[0], ()):
        del values[key[0]][key[1]]
    elif key[0] in _STAND_INS:
        values[key[0]] = _STAND_INS[key[0]]
    else:
        values.pop(key[0], None)


def _known(model: type[BaseModel] = Settings) -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield name
        if isinstance(field.default, BaseModel):
            yield from (f"{name}.{inner}" for inner in _known(type(field.default)))


def _explain(key: Key, details: ErrorDetails) -> str:
    name, value = shown(".".join(key)), details["input"]
    if details["type"] == "extra_forbidden":
        elsewhere = [each for each in _known() if each.rpartition(".")[2] == key[-1]]
        cure = f' Did you mean "{elsewhere[0]}"?' if elsewhere else suggest(name, [*_known(), SECTIONS[0]])
        if not elsewhere and (form := suggest(key[0], FORMS)):
            cure = cure or f"{form} That edits tables, in a scenario or with --set."
        if elsewhere and "." not in elsewhere[0]:
            cure += " It goes above the first [section]."
        return f'"{name}" is not a setting.{cure or " Delete it."}'
    if details["type"] == "missing":
        return f"{name} is missing. Add a line such as {name} = {_EXAMPLES.get(name, '...')} above the first [section]."
    written = f'{name} = "{shown(value)}"' if isinstance(value, str) else f"{name} = {shown(value)}"
    if key == ("format",):
        return f"{written} is not a case format that this version reads. It reads format 1."
    if details["type"] == "literal_error":
        choices = details["ctx"]["expected"].replace("'", '"')
        return f"{written} is not available in this version. Choose {choices}."
    if details["type"] == "model_type":
        return f"{name} is a section. Write [{name}] on a line of its own, and its settings below it."
    reason = details["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{name if isinstance(value, dict) else written} is refused: {reason}."
