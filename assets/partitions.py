"""An asset's partitions: each day, or month, in each scenario."""

import warnings
from datetime import date
from typing import NamedTuple

import dagster as dg

DAY, MONTH, SCENARIO = "day", "month", "scenario"


class Key(NamedTuple):
    """Written as Dagster does, with its dimensions in the order of their names: `2026-03-02|base`."""

    day: date
    scenario: str

    def __str__(self) -> str:
        return f"{self.day}|{self.scenario}"

    @classmethod
    def parse(cls, text: str) -> "Key":
        day, scenario = text.split("|")
        return cls(date.fromisoformat(day), scenario)


def by_scenario(period: str, periods: dg.PartitionsDefinition, scenarios: list[str]) -> dg.PartitionsDefinition:
    return dg.MultiPartitionsDefinition({period: periods, SCENARIO: dg.StaticPartitionsDefinition(scenarios)})


def no_days() -> dg.PartitionMapping:
    """For an edge that says only which asset comes first."""
    return dg.SpecificPartitionsPartitionMapping([])


def days_of_the_month() -> dg.PartitionMapping:
    """A month in progress builds on days that have not come yet."""
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):
        days = dg.TimeWindowPartitionMapping(allow_nonexistent_upstream_partitions=True)
        same = dg.DimensionPartitionMapping(SCENARIO, dg.IdentityPartitionMapping())
        return dg.MultiPartitionMapping({DAY: dg.DimensionPartitionMapping(MONTH, days), SCENARIO: same})
