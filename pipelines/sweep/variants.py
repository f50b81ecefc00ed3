"""The scenarios of a sweep."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from assets.study import Study
from data.checks.draft import shown
from data.problems import InputError, Problem
from data.reader.scenarios import BASE
from data.scenario_names import draw_of

SCENARIO = "based_on"
"""The key under which several scenarios are varied like any other value."""
MOST_RUNS = 10_000
_LONGEST_NAME = 53
"""It leaves room for a draw's number."""
_WORDS = {"+": "plus", "%": "pct", "*": "x", "×": "x"}


@dataclass(frozen=True)
class Variant:
    values: dict[str, str]
    """By the key that is varied."""
    study: Study


def parse(flags: Sequence[str]) -> dict[str, list[str]]:
    """Each `KEY=A,B,C`. A comma inside brackets or quotes belongs to its value."""
    varied: dict[str, list[str]] = {}
    for flag in flags:
        key, _, text = (part.strip() for part in flag.partition("="))
        values, depth = [""], 0
        for token in re.findall(r'"[^"]*"|\'[^\']*\'|.', text):
            depth += (token in ("[", "{")) - (token in ("]", "}"))
            values = [*values, ""] if token == "," and not depth else [*values[:-1], values[-1] + token]
        if not key or not all(values := [value.strip() for value in values]):
            raise _refusal(f'"{shown(flag)}" is not KEY=A,B,C, as fuel_price.gas=3,4,5.')
        if key in varied:
            raise _refusal(f"{shown(key)} is varied twice. Give all its values together.")
        varied[key] = values
    return varied


def variants(studies: Sequence[Study], varied: Mapping[str, Sequence[str]], draws: int) -> list[Variant]:
    """One for each study with each combination of values. With no values, the studies themselves."""
    count = len(studies) * (1 + draws)
    for key, listed in varied.items():
        if not listed or len(set(listed)) < len(listed):
            raise _refusal(f"{shown(key)} needs one or more values, each once.")
        count *= len(listed)
    if count > MOST_RUNS:
        raise _refusal(f"that is {count:,} scenarios, and a sweep has at most {MOST_RUNS:,}. Vary less.")
    found: dict[str, Variant] = {}
    for study, chosen in product(studies, product(*varied.values())):
        values = dict(zip(varied, chosen, strict=True))
        own = _varied(study, values, {BASE, *study.scenarios, *found}) if values else study
        found[own.scenario] = Variant(
            values | ({SCENARIO: study.scenario} if len(studies) > 1 or not values else {}), own
        )
    return list(found.values())


def _varied(study: Study, values: Mapping[str, str], taken: set[str]) -> Study:
    flags = [f"{key}={value}" for key, value in values.items()]
    parts = [*[study.scenario] * (study.scenario != BASE), *(f"{key}-{_word(value)}" for key, value in values.items())]
    name = re.sub(r"[^a-z0-9_.-]+", "-", "_".join(parts).lower()).strip("-_.")
    if not name or len(name) > _LONGEST_NAME or name in taken:
        mark = hashlib.sha256(repr((study.scenario, flags)).encode()).hexdigest()[:6]
        name = f"{name[: _LONGEST_NAME - 7]}-{mark}".lstrip("-")
    parent = [f"{SCENARIO}={study.scenario}"] if study.scenario in study.scenarios or draw_of(study.scenario) else []
    return replace(study, scenario=name, overrides=(*parent, *study.overrides, *flags))


def _word(value: str) -> str:
    return re.sub("^-", "minus", value.strip("\"'[]{}")).translate(str.maketrans(_WORDS))


def _refusal(message: str) -> InputError:
    return InputError([Problem(message, "--vary")])
