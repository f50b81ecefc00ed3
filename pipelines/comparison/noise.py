"""A measure over draws that the scenarios share."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

CONFIDENCE = 0.95
NOISE = (
    "A change is the mean of the changes in each draw. Its noise is half the width of its 95% confidence interval, "
    "and it stands out if it is larger."
)


class Spread(NamedTuple):
    mean: float
    p10: float
    p90: float
    mean_change: float | None = None
    """From the first scenario, which has none of these three."""
    noise: float | None = None
    stands_out: bool | None = None


SPREAD = pl.Schema(dict.fromkeys(Spread._fields, pl.Float64) | {"stands_out": pl.Boolean})


def error_bars(spreads: Sequence[Spread]) -> dict[str, Any]:
    """From P10 to P90, for a Plotly trace of the means. One rare draw can put the mean outside them."""
    above, below = [each.p90 - each.mean for each in spreads], [each.mean - each.p10 for each in spreads]
    return {"type": "data", "array": above, "arrayminus": below, "thickness": 1.4}


def spreads(values: Sequence[Sequence[float]], resolution: float) -> list[Spread]:
    """From a row for each draw and a column for each scenario. A change below `resolution` is none."""
    from scipy.special import stdtrit

    draws = np.array(values, dtype=float)
    changes = draws - draws[:, :1]
    noise = stdtrit(len(draws) - 1, (1 + CONFIDENCE) / 2) * changes.std(axis=0, ddof=1) / np.sqrt(len(draws))
    change = changes.mean(axis=0)
    columns = draws.mean(axis=0), *np.quantile(draws, [0.1, 0.9], axis=0), change, noise
    stands_out = np.abs(change) > np.maximum(noise, resolution)
    first, *others = zip(*(each.tolist() for each in (*columns, stands_out)), strict=True)
    return [Spread(*first[:3]), *(Spread(*each) for each in others)]
