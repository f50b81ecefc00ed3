"""What the regulation market expects of each resource."""

from dataclasses import dataclass

import polars as pl

from data.case import Case
from data.series import Floats, numbers


@dataclass(frozen=True)
class Regulators:
    """By resource."""

    score: Floats
    benefits_factor: Floats
    mileage: Floats
    mileage_price: Floats

    @classmethod
    def of(cls, case: Case, names: list[str]) -> "Regulators":
        """Without `regulation.performance` all are alike, and movement is free."""
        rules = case.settings.regulation
        listed = case["regulation_resources"] if rules.performance else case["regulation_resources"].clear()
        rows = pl.DataFrame({"resource": names}).join(listed, on="resource", how="left", maintain_order="left")
        blanks = {"score": 1, "benefits_factor": 1, "mileage": rules.mileage, "mileage_price": 0}
        return cls(**{name: numbers(rows[name], blank) for name, blank in blanks.items()})

    @property
    def effect(self) -> Floats:
        """MW of the requirement that each MW of an award meets."""
        return self.score * self.benefits_factor

    @property
    def mileage_cost(self) -> Floats:
        """$/MW/h that its expected movement adds to its offer."""
        return self.mileage * self.mileage_price
