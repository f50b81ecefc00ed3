"""A comparison as text, CSV, JSON or Markdown."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import polars as pl
from tabulate import tabulate

from data.store.figures import MEAN_PRICE, PRODUCTION_COST
from pipelines.comparison.days import LikeDays, spans
from pipelines.comparison.measures import COST, ENERGY, LOAD, PRICES, SECTIONS, UPLIFT, Measure
from pipelines.export import defused

_HEADLINES = {
    (COST, "As dispatched"): "Production cost",
    (COST, "As scheduled day-ahead"): "Production cost",
    (PRICES, "Day-ahead mean"): "Day-ahead price",
    (PRICES, "5-minute mean"): "5-minute price",
    (PRICES, "5-minute standard deviation"): "Its deviation",
    (UPLIFT, "In all"): "Uplift",
    (LOAD, "In all"): "Load pays",
    (ENERGY, "Curtailment"): "Curtailment",
    (ENERGY, "CO₂ emissions"): "CO₂",
    (ENERGY, "Shortage"): "Shortage",
}
_DECIMALS = {"$": 0, "$/MWh": 2}
_MARK = "*"
_WITHIN_GAP = f"{_MARK} Within the bound from the solver's gaps: the change may come from the search, not the scenario."


class ComparedMeasure(NamedTuple):
    section: str
    measure: str
    unit: str
    values: list[float | None]
    """One for each scenario."""
    gaps: list[float | None]

    @property
    def changes(self) -> list[float | None]:
        """From the first scenario."""
        first = self.values[0]
        return [None if first is None or value is None else value - first for value in self.values]

    @property
    def bounds(self) -> list[float | None]:
        """How far the gaps may have moved each change. Both costs can only be too high, so the larger gap is all."""
        first, *others = self.gaps
        return [None, *(None if first is None or gap is None else max(first, gap) for gap in others)]

    @property
    def within_bounds(self) -> list[bool | None]:
        pairs = zip(self.changes, self.bounds, strict=True)
        return [None if change is None or bound is None else abs(change) <= bound + 0.005 for change, bound in pairs]

    def shown_changes(self) -> list[str]:
        """Of the scenarios after the first, marked where the gaps could account for them."""
        texts = [self.shown(change, "+") for change in self.changes]
        pairs = zip(texts, self.within_bounds, strict=True)
        return [_MARK * bool(within and text != self.shown(0)) + text for text, within in pairs][1:]

    def shown(self, value: float | None, sign: str = "") -> str:
        if value is None:
            return ""
        decimals = _DECIMALS.get(self.unit, 1)
        return f"{value:{sign},.{decimals}f}" if round(value, decimals) else f"{0:.{decimals}f}"

    def share(self, change: float | None) -> str:
        """Of the first scenario's value, where both are large enough to show."""
        first = self.values[0]
        if not change or not first or self.shown(0) in (self.shown(change), self.shown(first)):
            return ""
        return f"{change / abs(first):+,.1%}"


@dataclass(frozen=True)
class Comparison:
    case: str
    like: LikeDays
    measures: dict[str, list[Measure]]
    """By scenario. The first is the one that the others are measured from."""

    @property
    def scenarios(self) -> list[str]:
        return list(self.measures)

    @property
    def title(self) -> str:
        count = len(self.like.days)
        first, *others = self.scenarios
        named = ", ".join(others[:4]) + f" and {len(others) - 4} more" * (len(others) > 4)
        compared = f"{named} against {first}" if others else first
        return f"{self.case}: {compared}, {spans(self.like.days)} ({count} day{'s' * (count != 1)})"

    @cached_property
    def rows(self) -> list[ComparedMeasure]:
        """A charge or a participant that a scenario lacks came to nothing there."""
        found = [{each[:3]: each for each in own} for own in self.measures.values()]
        keys = sorted(dict.fromkeys(key for own in found for key in own), key=lambda key: SECTIONS.index(key[0]))
        alike = {key: [own.get(key, Measure(*key, 0.0)) for own in found] for key in keys}
        rows = (ComparedMeasure(*key, [m.value for m in own], [m.gap for m in own]) for key, own in alike.items())
        return [row for row in rows if any(value is not None for value in row.values)]

    @property
    def notes(self) -> list[str]:
        marked = any(text.startswith(_MARK) for row in self.rows for text in row.shown_changes())
        return [PRODUCTION_COST, MEAN_PRICE, *[_WITHIN_GAP] * marked]

    def headlines(self) -> dict[str, ComparedMeasure]:
        found: dict[str, ComparedMeasure] = {}
        for key, name in _HEADLINES.items():
            if name not in found and (row := next((row for row in self.rows if row[:2] == key), None)):
                found[name] = row
        return found

    def grid(self, section: str) -> list[list[str]]:
        """With its heading. Two scenarios have a column for the change; more have a row."""
        pair = len(self.scenarios) == 2
        lines = [[section, "", *self.scenarios, *(["change", ""] if pair else [])]]
        for row in (row for row in self.rows if row.section == section):
            lines.append([row.measure, row.unit, *map(row.shown, row.values)])
            changes = row.shown_changes()
            if pair:
                lines[-1] += [changes[0], row.share(row.changes[1])]
            elif set(changes) - {row.shown(0), ""}:
                lines.append(["\u00a0\u00a0change", "", "", *changes])
            if row.gaps[0] is not None:
                bounds = [f"±{row.shown(bound)}" for bound in row.bounds[1:]]
                lines.append(["\u00a0\u00a0bound from the gaps", "", "", *(["", *bounds, ""] if pair else bounds)])
        return lines

    def sections(self) -> list[str]:
        return list(dict.fromkeys(row.section for row in self.rows))

    def summary(self) -> list[list[str]]:
        """A row for each scenario, with its heading."""
        rows = self.headlines()
        lines = (
            [name, *(row.shown(row.values[at]) for row in rows.values())] for at, name in enumerate(self.scenarios)
        )
        return [["Scenario", *(f"{name}, {row.unit}" for name, row in rows.items())], *lines]

    def frame(self) -> pl.DataFrame:
        rows = [
            (name, *row[:3], *own)
            for row in self.rows
            for name, *own in zip(self.scenarios, row.values, row.changes, row.bounds, row.within_bounds, strict=True)
        ]
        texts = dict.fromkeys(("scenario", "section", "measure", "unit"), pl.String)
        bound = {"bound": pl.Float64, "within_bound": pl.Boolean}
        frame = pl.DataFrame(rows, texts | {"value": pl.Float64, "change": pl.Float64} | bound, orient="row")
        days = self.like.days
        return frame.with_columns(
            pl.col(pl.Float64).round(4) + 0.0, first_day=days[0], last_day=days[-1], days=len(days)
        ).select(pl.exclude(*bound), *bound)


def written(comparison: Comparison, form: str) -> str:
    if form == "csv":
        return defused(comparison.frame()).write_csv()
    if form == "json":
        return comparison.frame().write_json() + "\n"
    if form == "markdown":
        return "\n\n".join([comparison.title, *_markdown(comparison), *map(_escaped, comparison.notes)]) + "\n"
    return "\n\n".join([comparison.title, *_text(comparison), "\n".join(comparison.notes)]) + "\n"


def _text(comparison: Comparison) -> Iterator[str]:
    grids = [[[_one_line(cell) for cell in line] for line in comparison.grid(name)] for name in comparison.sections()]
    widths = [max(map(len, column)) for column in zip(*(line for grid in grids for line in grid), strict=True)]
    for heading, *lines in grids:
        yield "\n".join(
            "  ".join(
                [f"{indent}{line[0]}".ljust(widths[0] + 2), line[1].ljust(widths[1])]
                + [cell.rjust(width) for cell, width in zip(line[2:], widths[2:], strict=True)]
            ).rstrip()
            for indent, line in [("", heading), *(("  ", line) for line in lines)]
        ).replace("\u00a0", " ")


def _markdown(comparison: Comparison) -> Iterator[str]:
    for grid, labels in [(comparison.summary(), 1), *((comparison.grid(name), 2) for name in comparison.sections())]:
        heading, *lines = ([_escaped(cell) for cell in line] for line in grid)
        sides = ["left"] * labels + ["right"] * (len(heading) - labels)
        yield tabulate(lines, heading, "pipe", disable_numparse=True, colalign=sides)


def _escaped(cell: str) -> str:
    return re.sub(r"([\\`*\[\]<>|&])", r"\\\1", _one_line(cell))


def _one_line(cell: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", cell)
