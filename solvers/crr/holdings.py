"""The rights in force, and who holds them."""

from datetime import date

import polars as pl

from data.case import Case
from data.rights import during, transfer


def rights(case: Case, awards: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """The case's rights and these awards, as far as they are in force from `first` to `last`."""
    both = pl.concat([case["crrs"], awards], how="diagonal").select(case["crrs"].columns)
    filled = both.with_columns(pl.col("kind").fill_null("obligation"), pl.col("time_of_use").fill_null("all"))
    return during(filled, first, last)


def holdings(case: Case, awards: pl.DataFrame, day: date) -> tuple[pl.DataFrame, list[str]]:
    """A row for each right and holder on a day, after transfers, and a note on each transfer that was cut."""
    return transferred(case, rights(case, awards, day, day), day)


def transferred(case: Case, in_force: pl.DataFrame, day: date) -> tuple[pl.DataFrame, list[str]]:
    held = {(crr, holder): mw for crr, holder, mw in in_force.select("crr", "participant", "mw").iter_rows()}
    notes = [
        f'"{row["seller"]}" holds {mw:g} MW of CRR "{row["crr"]}", so its transfer of {row["mw"]:g} MW was cut to that.'
        for row, mw in transfer(held, case["crr_transfers"], day)
    ]
    schema = in_force.select("crr", "participant", "mw").schema
    rows = pl.DataFrame([(*key, mw) for key, mw in held.items() if abs(mw) > 1e-9], schema, orient="row")
    return rows.join(in_force.drop("participant", "mw"), on="crr", maintain_order="left"), notes
