"""A valuation, as text, as rows and as a page of charts."""

import re
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import polars as pl
from tabulate import tabulate

from pipelines.export import defused
from pipelines.report.charts import Panel, TextTable

_WIDTH = 110


@dataclass(frozen=True)
class Answer:
    title: str
    rows: pl.DataFrame
    """For CSV and JSON."""
    tables: list[TextTable]
    notes: list[str]
    charts: Callable[[], Iterable[Panel]]

    def written(self, form: str) -> str:
        rows = self.rows.with_columns(pl.col(pl.Float64).round(6) + 0.0)
        if form == "csv":
            return defused(rows).write_csv()
        if form == "json":
            return rows.write_json() + "\n"
        notes = "\n".join(textwrap.fill(note, _WIDTH, subsequent_indent="  ") for note in self.notes)
        return "\n\n".join([self.title, *map(_text, self.tables), notes]) + "\n"

    def page(self, warnings: list[str]) -> str:
        from pipelines.report.page import render

        sections = {"Charts": list(self.charts()), "Figures": [Panel("", table, wide=True) for table in self.tables]}
        return render(self.title, " ".join(self.notes), warnings, [], sections)


def table(rows: pl.DataFrame, columns: dict[str, tuple[str, str]]) -> TextTable:
    """`columns` gives each one's heading and format. Those with no format are text, and come first."""

    def cell(value: Any, form: str) -> str:
        text = "" if value is None else format(value, form)
        return re.sub(r"^[-+](?=[0.%]+$)", "", text) if form else re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)

    headings, forms = zip(*columns.values(), strict=True)
    lines = [list(map(cell, row, forms)) for row in rows.select(list(columns)).iter_rows()]
    return TextTable([list(headings), *lines], forms.count(""))


def _text(table: TextTable) -> str:
    heading, *lines = table.lines
    sides = ["left"] * table.labels + ["right"] * (len(heading) - table.labels)
    return tabulate(lines, heading, "plain", disable_numparse=True, colalign=sides if lines else None)
