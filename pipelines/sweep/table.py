"""A sweep's one table, and its charts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

import polars as pl
from plotly import graph_objects as go
from tabulate import tabulate

from data.checks.draft import shown
from pipelines.comparison.noise import NOISE, SPREAD, error_bars
from pipelines.comparison.tables import ComparedMeasure, Comparison
from pipelines.report.charts import PALETTE, Panel, TextTable, figure, text
from pipelines.report.page import render
from pipelines.sweep.variants import SCENARIO, Variant

COLUMNS = {
    "Production cost": "production_cost",
    "Day-ahead price": "day_ahead_price",
    "5-minute price": "real_time_price",
    "Uplift": "uplift",
    "Load pays": "load_pays",
    "Curtailment": "curtailment_mwh",
    "CO₂": "co2_tonnes",
    "Shortage": "shortage_mwh",
}
_STANDS_OUT = "*"


@dataclass(frozen=True)
class SweepTable:
    variants: list[Variant]
    comparison: Comparison

    @cached_property
    def measures(self) -> dict[str, ComparedMeasure]:
        return {name: row for name, row in self.comparison.headlines().items() if name in COLUMNS}

    @property
    def title(self) -> str:
        """The table has the values, which the scenarios' names would only repeat."""
        count = len(self.variants)
        return self.comparison.titled(f"{count} scenario{'s' * (count != 1)}")

    @property
    def keys(self) -> list[str]:
        return list(self.variants[0].values)

    @property
    def notes(self) -> list[str]:
        drawn = (
            f"Each is the mean of {len(self.comparison.draws)} draws, above their P10 to P90. "
            f"{_STANDS_OUT} Its change from the first row stands out of the noise."
        )
        return [*[drawn, NOISE] * bool(self.comparison.draws), *self.comparison.notes[:2]]

    def _values(self, key: str) -> pl.Series:
        """As numbers, where all are."""
        written = pl.Series(key, [each.values[key].strip("\"'") for each in self.variants])
        numbers = written.cast(pl.Float64, strict=False)
        return written if numbers.has_nulls() or key == SCENARIO else numbers

    def frame(self) -> pl.DataFrame:
        """A row for each scenario."""
        columns = [pl.Series("scenario", self.comparison.scenarios), *map(self._values, self.keys)]
        for name, row in self.measures.items():
            columns.append(pl.Series(COLUMNS[name], row.values, pl.Float64))
            if row.spreads:
                spreads = pl.DataFrame(list(map(tuple, row.spreads)), SPREAD, orient="row")
                columns += [each.alias(f"{COLUMNS[name]}_{each.name}") for each in spreads.iter_columns()]
        figures = [each.name for each in columns[1 + len(self.keys) :] if each.dtype == pl.Float64]
        return pl.DataFrame(columns).with_columns(pl.col(figures).round(4) + 0.0)

    def grid(self) -> list[list[str]]:
        rows = self.measures.values()
        keys = ["Scenario" if key == SCENARIO else key for key in self.keys]
        lines = [[*keys, *(f"{name}, {row.unit}" for name, row in self.measures.items())]]
        for at, variant in enumerate(self.variants):
            labels = [shown(value.strip("\"'")) for value in variant.values.values()]
            if not self.comparison.draws:
                lines.append([*labels, *(row.shown(row.values[at]) for row in rows)])
                continue
            means, ranges = [], []
            for row in rows:
                spread = row.spreads[at] if row.spreads else None
                means.append(_STANDS_OUT * bool(spread.stands_out) + row.shown(spread.mean) if spread else "")
                ranges.append(row.shown_range(spread) if spread else "")
            lines += [[*labels, *means], [""] * len(labels) + ranges]
        return lines

    def text(self) -> str:
        heading, *lines = self.grid()
        sides = ["left"] * len(self.keys) + ["right"] * len(self.measures)
        table = tabulate(lines, [cell.replace(", ", "\n") for cell in heading], disable_numparse=True, colalign=sides)
        return "\n\n".join([self.title, table, "\n".join(self.notes)])

    def panel(self, name: str) -> Panel:
        """Against the first key, with a line for each combination of the others."""
        row, (key, *others) = self.measures[name], self.keys
        x = self._values(key)
        groups: dict[str, list[int]] = {}
        for at in x.arg_sort() if x.dtype.is_numeric() else range(len(x)):
            groups.setdefault(", ".join(f"{each} = {self.variants[at].values[each]}" for each in others), []).append(at)
        places = x.to_list() if x.dtype.is_numeric() else list(map(text, x))
        lines = [
            _line(row, members, places, label.replace('"', ""), colour)
            for (label, members), colour in zip(groups.items(), cycle(PALETTE))
        ]
        kind = {"tickvals": places} if x.dtype.is_numeric() else {"type": "category"}
        axes: dict[str, Any] = {
            "xaxis": {"title": text("" if key == SCENARIO else key), **kind},
            "yaxis": {"title": row.unit},
        }
        if row.spreads:
            # Side by side, so that the ranges don't hide one another.
            axes |= {"scattermode": "group", "scattergap": 0.95}
        title = f"{name}: mean of {len(self.comparison.draws)} draws, and P10 to P90" if row.spreads else name
        return Panel(title, figure(lines, showlegend=bool(others), **axes))

    def _panels(self) -> Iterator[Panel]:
        yield Panel("", TextTable(self.grid(), len(self.keys)), wide=True)
        for name, row in self.measures.items():
            levels = [*row.values, *(each.mean for each in row.spreads or ())]
            if {row.shown(level) for level in levels} - {row.shown(0), ""}:
                yield self.panel(name)

    def page(self, warnings: list[str]) -> str:
        return render(self.title, " ".join(self.notes), warnings, [], {"Sweep": list(self._panels())})


def _line(row: ComparedMeasure, members: list[int], places: list, label: str, colour: str) -> go.Scatter:
    line = go.Scatter(
        x=[places[at] for at in members],
        y=[row.values[at] for at in members],
        name=text(label),
        mode="lines+markers",
        marker={"color": colour, "size": 8},
        yhoverformat=",.2f",
    )
    if row.spreads:
        spreads = [row.spreads[at] for at in members]
        line.update(y=[each.mean for each in spreads], error_y=error_bars(spreads))
    return line
