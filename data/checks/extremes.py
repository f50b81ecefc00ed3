"""The few rows of a long series that settings or another table could put in the wrong.

A series that has passed its checks once can fail them in another scenario only by a name in it, or by its MW against a
limit that holds at all times. A check that compares one of these tables with another by time must not be added
without taking that table off the list.
"""

import numpy as np
import polars as pl

SERIES = ("forecasts", "actuals", "self_schedules", "reserve_requirements")


def extremes(rows: pl.DataFrame) -> pl.DataFrame:
    """Of each stretch of rows with the same names: those with the most MW, the least, and the least above 0."""
    names = (pl.col(name) for name, kind in rows.schema.items() if kind == pl.String and rows[name].count())
    changes = rows.select(pl.any_horizontal(False, *(name.ne_missing(name.shift()) for name in names))).to_series()
    firsts = np.union1d(changes.arg_true().to_numpy().astype(np.int64), [0])
    mw, kept = rows["mw"].fill_null(0).to_numpy(), set()
    for first, own in zip(firsts.tolist(), np.split(mw, firsts[1:]), strict=True):
        kept |= {first + int(place) for place in (own.argmax(), own.argmin(), np.where(own > 0, own, np.inf).argmin())}
    return pl.concat(rows.slice(place, 1) for place in sorted(kept)).rechunk()
