"""A comparison as text, CSV, JSON or Markdown."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import polars as pl
from tabulate import tabulate

from data.store.figures import MEAN_PRICE, PRODUCTION_COST
from pipelines.comparison.days import LikeDays, spans
from pipelines.comparison.measures import COST, ENERGY, LOAD, PRICES, SECTIONS, UPLIFT, Measure
from pipelines.comparison.noise import NOISE, SPREAD, Spread, spreads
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
    spreads: list[Spread] | None = None
    """Over the draws that the scenarios share, if any."""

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

    def shown_range(self, spread: Spread) -> str:
        return f"{self.shown(spread.p10)} to {self.shown(spread.p90)}"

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
    draws: Sequence[dict[str, list[Measure]]] = ()
    """The same, in each draw that they share."""

    @property
    def scenarios(self) -> list[str]:
        return list(self.measures)

    @property
    def title(self) -> str:
        first, *others = self.scenarios
        named = ", ".join(others[:4]) + f" and {len(others) - 4} more" * (len(others) > 4)
        return self.titled(f"{named} against {first}" if others else first)

    def titled(self, compared: str) -> str:
        count = len(self.like.days)
        return f"{self.case}: {compared}, {spans(self.like.days)} ({count} day{'s' * (count != 1)})"

    @cached_property
    def rows(self) -> list[ComparedMeasure]:
        """A charge or a participant that a scenario lacks came to nothing there."""
        runs = [[{each[:3]: each for each in own} for own in run.values()] for run in (self.measures, *self.draws)]
        rows = []
        for key in sorted(
            {key: None for run in runs for own in run for key in own}, key=lambda k: SECTIONS.index(k[0])
        ):
            own, *drawn = ([each.get(key, Measure(*key, 0.0)) for each in run] for run in runs)
            values = [[m.value for m in run if m.value is not None] for run in drawn]
            is_whole = len(values) > 1 and all(len(each) == len(own) for each in values)
            spread = spreads(values, 0.5 * 10 ** -_DECIMALS.get(key[2], 1)) if is_whole else None
            rows.append(ComparedMeasure(*key, [m.value for m in own], [m.gap for m in own], spread))
        return [row for row in rows if any(value is not None for value in row.values)]

    @property
    def notes(self) -> list[str]:
        marked = any(text.startswith(_MARK) for row in self.rows for text in row.shown_changes())
        return [PRODUCTION_COST, MEAN_PRICE, *[_WITHIN_GAP] * marked, *[NOISE] * bool(self.draws)]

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

    def draws_grid(self, rows: Mapping[str, ComparedMeasure]) -> list[list[str]]:
        """These measures over the draws, with its heading and as many columns as `grid`."""
        rest = ["", ""] * (len(self.scenarios) == 2)
        lines = [[f"Mean of {len(self.draws)} draws", "", *self.scenarios, *rest]]
        for name, row in rows.items():
            if not (own := row.spreads):
                continue
            lines.append([name, row.unit, *(row.shown(each.mean) for each in own), *rest])
            lines.append(["\u00a0\u00a0P10 to P90", "", *map(row.shown_range, own), *rest])
            if any(row.shown(each.mean_change) != row.shown(0) for each in own[1:]):
                changes = [f"{row.shown(each.mean_change, '+')} ±{row.shown(each.noise)}" for each in own[1:]]
                verdicts = ["yes" if each.stands_out else "no" for each in own[1:]]
                lines.append(["\u00a0\u00a0change ± noise", "", "", *changes, *rest])
                lines.append(["\u00a0\u00a0stands out", "", "", *verdicts, *rest])
        return lines

    def grids(self) -> list[list[list[str]]]:
        return [*map(self.grid, self.sections()), *([self.draws_grid(self.headlines())] if self.draws else [])]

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
        frame = frame.with_columns(first_day=days[0], last_day=days[-1], days=len(days)).select(
            pl.exclude(*bound), *bound
        )
        if self.draws:
            blanks = [(None,) * len(SPREAD)] * len(self.scenarios)
            own = [tuple(each) for row in self.rows for each in row.spreads or blanks]
            frame = frame.with_columns(*pl.DataFrame(own, SPREAD, orient="row"), draws=len(self.draws))
        return frame.with_columns(pl.col(pl.Float64).round(4) + 0.0)


def written(comparison: Comparison, form: str) -> str:
    if form == "csv":
        return defused(comparison.frame()).write_csv()
    if form == "json":
        return comparison.frame().write_json() + "\n"
    if form == "markdown":
        return "\n\n".join([comparison.title, *_markdown(comparison), *map(_escaped, comparison.notes)]) + "\n"
    return "\n\n".join([comparison.title, *_text(comparison), "\n".join(comparison.notes)]) + "\n"


def _text(comparison: Comparison) -> Iterator[str]:
    grids = [[[_one_line(cell) for cell in line] for line in grid] for grid in comparison.grids()]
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
    for grid, labels in [(comparison.summary(), 1), *((grid, 2) for grid in comparison.grids())]:
        heading, *lines = ([_escaped(cell) for cell in line] for line in grid)
        sides = ["left"] * labels + ["right"] * (len(heading) - labels)
        yield tabulate(lines, heading, "pipe", disable_numparse=True, colalign=sides)


def _escaped(cell: str) -> str:
    return re.sub(r"([\\`*\[\]<>|&])", r"\\\1", _one_line(cell))


def _one_line(cell: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", cell)
