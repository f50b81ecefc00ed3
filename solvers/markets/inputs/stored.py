"""An earlier market's results, as arrays."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.results import Results
from data.series import Flags, Floats, indices


class Stored:
    """One market's rows of a result table, as arrays by name, (product,) and interval."""

    def __init__(
        self,
        results: Results,
        day: date,
        table: str,
        market: str | None,
        names: list[str],
        intervals: Intervals,
        products: Sequence[str] = (),
    ) -> None:
        rows = results.read(table, day)
        rows = rows if market is None else rows.filter(market=market)
        if rows.is_empty() and table == "schedules":
            raise RuntimeError(f"{day} has no {market} results. Run that step first.")
        owner = indices(rows[{"flows": "branch", "lmp": "location"}.get(table, "resource")], names)
        self._rows = rows = rows.filter(pl.Series(owner >= 0))
        product = [indices(rows["product"], products)] if "product" in rows.columns else []
        self._cells = (
            owner[owner >= 0],
            *product,
            np.round(intervals.position(rows["interval_start"])).astype(np.int64),
        )
        self._shape = (len(names), *(len(products) for _ in product), intervals.count)

    def mostly_on(self) -> Flags:
        """Of `schedules`: committed, and under relaxed commitment by more than half."""
        share = self["committed_share"]
        return (self["committed"] > 0) & ((share == 0) | (share > 0.5))

    def __getitem__(self, column: str) -> Floats:
        """0 where there is no row."""
        values = np.zeros(self._shape)
        values[self._cells] = self._rows[column].cast(pl.Float64).fill_null(0).to_numpy()
        return values
