"""What a day may take of limits that span a month or a year."""

import numpy as np
import polars as pl

from data.catalogue.use_limits import MEASURES
from data.series import Floats, numbers

MWH, HOURS, STARTS = range(len(MEASURES))
TERMS = ("remaining", "allowance", "opportunity_cost", "borrowing_cost", "carries_over")
"""A day's markets find each as a column `TERM_MEASURE` of `resources`, where the case has use limits."""


class Uses:
    """Arrays by resource and measure. See `use_budgets`."""

    def __init__(self, resources: pl.DataFrame) -> None:
        def term(name: str, blank: float) -> Floats:
            if f"{name}_{MEASURES[0]}" not in resources.columns:
                return np.full((len(resources), len(MEASURES)), blank)
            return np.column_stack([numbers(resources[f"{name}_{measure}"], blank) for measure in MEASURES])

        self.remaining, self.allowance = term("remaining", np.inf), term("allowance", np.inf)
        self.opportunity_cost, self.borrowing_cost = term("opportunity_cost", 0.0), term("borrowing_cost", 0.0)
        self.carries_over = term("carries_over", 0.0) > 0
        """Tomorrow counts against the same limit."""
        self.is_limited = np.isfinite(self.remaining)
        self.applies = self.is_limited.any(axis=1)
        self.any = bool(self.applies.any())

    def commitment_adders(self, pmin_mw: Floats) -> tuple[Floats, Floats]:
        """The opportunity cost of an hour at the minimum, and of a start, by resource and interval."""
        per_mwh, per_hour, per_start = self.opportunity_cost.T[..., None]
        return per_mwh * pmin_mw + per_hour, per_start
