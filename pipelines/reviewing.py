"""The warnings of a study, for `check` and for the summary of a run."""

from dataclasses import replace
from datetime import date
from functools import cached_property

from assets.study import Study
from data.case import Case
from data.checks.review import Review
from data.checks.warnings import find_warnings
from data.problems import InputError, Problem
from data.reader.edits import form_of
from data.reader.scenarios import BASE
from data.reader.settings import layered, written_settings
from data.settings import Settings


class Reviewer:
    """For any scenario of one study."""

    def __init__(self, study: Study, day: date) -> None:
        self._study, self._day = study, day

    def warnings(self, study: Study) -> list[Problem]:
        scenario = self._study.scenarios.named(study.scenario, study.overrides)
        written = written_settings(self._study.market, scenario.changes, study.overrides)
        # Any edit may have reached the fuel prices, which the warning then sets beside the base's.
        own = {*scenario.sources, *(["fuel_prices"] if study.edits else [])}
        case, is_edited = study.case(self._day), bool(study.edits)
        return find_warnings(Review(case, written, self._variants, own, lambda: self._base, is_edited))

    @cached_property
    def _variants(self) -> list[Settings]:
        """Without `--set`: what it switches off for one run is still of use to the case."""
        changes = [[], *(scenario.changes for scenario in self._study.scenarios.values())]
        return [layered(self._study.market, each, ())[0] for each in changes]

    @property
    def _settings_only(self) -> tuple[str, ...]:
        return tuple(each for each in self._study.overrides if not form_of(each.partition("=")[0]))

    @cached_property
    def _base(self) -> Case | None:
        try:
            return replace(self._study, scenario=BASE, overrides=self._settings_only).case(self._day)
        except InputError:
            return None


def warnings_of(study: Study, day: date) -> list[Problem]:
    return Reviewer(study, day).warnings(study)
