"""A statement as one HTML page that needs no other file."""

from collections.abc import Sequence
from decimal import Decimal
from html import escape
from typing import Any

import polars as pl

from pipelines.markup import with_code
from pipelines.statement import Statement

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto; padding: 0 1rem; color: #1b2430 }
table { border-collapse: collapse; width: 100%; margin-bottom: 1.5rem }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #d9dee5; text-align: left; vertical-align: top }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
tfoot td { font-weight: 600; border-top: 2px solid #1b2430 }
.due { font-size: 1.3rem } .aside { color: #55606e } summary { cursor: pointer; padding: .15rem 0 }
div { overflow-x: auto } h1 { overflow-wrap: anywhere }
@media (max-width: 40rem) {
  body { margin: 1rem auto; padding: 0 .6rem } h1 { font-size: 1.3rem } table { font-size: .72rem }
  th, td { padding: .2rem .25rem } .family, details thead, details td:empty { display: none }
  tfoot .charge:empty::before { content: "Total" }
  details tr { display: flex; flex-wrap: wrap; border-bottom: 1px solid #d9dee5 }
  details td, details tfoot td { border: 0; overflow-wrap: anywhere } details .charge { font-weight: 600 }
  details .unit + td, details tfoot td:last-child { margin-left: auto; font-weight: 600 }
}
"""


def due(total: Decimal) -> str:
    return f"Pays ${total:,.2f}" if total >= 0 else f"Receives ${-total:,.2f}"


def page(statement: Statement, case: str, scenario: str, warnings: Sequence[str] = ()) -> str:
    resettled = bool((statement.lines["change"] != 0).any())
    hidden = [] if resettled else ["previous_amount", "change"]
    period = f"{statement.first}" + ("" if statement.first == statement.last else f" to {statement.last}")
    title, days = (
        escape(f"Statement for {statement.participant}, {period}"),
        (statement.last - statement.first).days + 1,
    )
    change = f" Resettlement changed this by {statement.change:+,.2f} dollars." if resettled else ""
    opened, by_day = " open" * (days == 1), statement.lines.drop("family", *hidden).partition_by("trade_date")
    details = (
        f"<details{opened}><summary>{lines['trade_date'][0]}</summary>{_table(lines.drop('trade_date'))}</details>"
        for lines in by_day
    )
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title><style>{_STYLE}</style>
<h1>{title}</h1>
{"".join(f'<p role="alert"><strong>{escape(each.replace("`", ""))}</strong></p>' for each in warnings)}
<p class="due">{due(statement.total)}.{change}</p>
<p class="aside">{escape(case)}, scenario {escape(scenario)}. Days settled: {len(statement.versions)} of {days}.
Amounts are in dollars; a positive one is a charge, and a negative one a payment.</p>
<h2>By charge</h2>{_table(statement.by_charge().drop(hidden))}
<h2>By day</h2>{_table(statement.by_day().drop(hidden))}
<h2>By resource</h2>{"".join(details)}
</html>
"""


def _table(rows: pl.DataFrame) -> str:
    def line(tag: str, values: Any) -> str:
        cells = (
            f'<{tag} class="{"number" if dtype.is_numeric() else name}">{_text(value, name)}</{tag}>'
            for (name, dtype), value in zip(rows.schema.items(), values, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    units = (" ($)" * dtype.is_decimal() for dtype in rows.dtypes)
    head = line(
        "th", (name.replace("_", " ").capitalize() + unit for name, unit in zip(rows.columns, units, strict=True))
    )
    sums = [column.sum() if column.dtype.is_decimal() else None for column in rows.iter_columns()]
    body = "\n".join(line("td", row) for row in rows.iter_rows())
    foot = line("td", ["Total", *sums[1:]])
    return f"<div><table><thead>{head}</thead><tbody>\n{body}\n</tbody><tfoot>{foot}</tfoot></table></div>"


def _text(value: Any, column: str) -> str:
    if column == "formula" and value:
        return with_code(value)
    if isinstance(value, Decimal | float):
        return f"{value:,.2f}"
    return "" if value is None else escape(str(value))
