"""The report's panels on the ledger's charges. They follow the catalogue, so a new charge needs no change here."""

from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from data.catalogue.charges import charges, label
from data.store.sql import literal
from data.store.views import UPLIFT_PAYMENTS
from pipelines.report.charts import TABLE_ROWS, Panel, TextTable, bars, dollars
from pipelines.report.period import Period

_SIDES = """
    coalesce(sum(amount) FILTER (amount > 0), 0) AS "Charged", coalesce(-sum(amount) FILTER (amount < 0), 0) AS "Paid"
"""


def by_family(period: Period) -> Iterator[Panel]:
    """Each participant's rows of a charge are netted, and an account shows where none has any."""
    sums = period(f"""
        SELECT charge, {_SIDES}
        FROM (
            SELECT charge, participant, sum(amount) AS amount FROM ledger GROUP BY charge, participant
            QUALIFY participant IS NOT NULL OR count(participant) OVER (PARTITION BY charge) = 0
        ) WHERE amount != 0 GROUP BY ALL
    """)
    rows = charges().select("family", "charge").join(sums, on="charge", maintain_order="left")
    for (family,), own in rows.group_by("family", maintain_order=True):
        labelled = own.select(pl.Series(map(label, own["charge"])), "Charged", "Paid")
        chart = bars(labelled, "$", most=len(own)).update_layout(
            margin={"r": 60}, uniformtext={"minsize": 10, "mode": "show"}
        )
        for trace in chart.data:
            trace.update(text=[dollars(x) if x else "" for x in trace.x], textposition="outside", cliponaxis=False)
        yield Panel(str(family), chart, small=True)


def by_participant(period: Period, family: str) -> Iterator[Panel]:
    rows = period(f"""
        SELECT participant, charge, sum(amount) AS amount FROM ledger JOIN charges USING (charge)
        WHERE family = {literal(family)} AND participant IS NOT NULL GROUP BY ALL
    """)
    if rows.height:
        yield Panel("By participant: charged, or paid if negative", _table(_labelled(rows)))


def uplift_payers(period: Period) -> Iterator[Panel]:
    rows = period(f"""
        SELECT coalesce(participant, account) AS participant, charge, component, sum(amount) AS amount
        FROM ledger JOIN charges USING (charge)
        WHERE family = 'Uplift' AND charge NOT IN {UPLIFT_PAYMENTS} GROUP BY ALL ORDER BY component
    """)
    if rows.height:
        yield Panel("Who paid uplift", _table(_labelled(rows)))


def _labelled(rows: pl.DataFrame) -> pl.DataFrame:
    """With a `heading` for each charge and component, in the catalogue's order."""
    rows = charges().select("charge").join(rows, on="charge", maintain_order="left_right")
    parts = [pl.Series(map(label, rows["charge"])), *rows.select(pl.col("^component$"))]
    return rows.with_columns(heading=pl.concat_str(parts, separator=", ", ignore_nulls=True))


def _table(rows: pl.DataFrame) -> TextTable:
    """The smallest participants share a line, so that the table still adds up."""
    wide = rows.pivot("heading", index="participant", values="amount").fill_null(0)
    wide = wide.with_columns(Total=pl.sum_horizontal(pl.exclude("participant")))
    wide = wide.sort(pl.col("Total").abs(), "participant", descending=[True, False])
    lines, amounts = wide.head(TABLE_ROWS).rows(), wide.drop("participant")
    if len(wide) > TABLE_ROWS:
        lines.append((f"{len(wide) - TABLE_ROWS:,} others", *amounts[TABLE_ROWS:].sum().row(0)))
    lines.append(("All", *amounts.sum().row(0)))
    cells = [[name, *(f"{Decimal(value):,.2f}" for value in values)] for name, *values in lines]
    return TextTable([["Participant", *(f"{heading} ($)" for heading in amounts.columns)], *cells], 1)
