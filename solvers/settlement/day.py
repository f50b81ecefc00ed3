"""A cleared day as settlement reads it: arrays by resource and tick, with injection positive."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from data.case import Case
from data.results import Results
from data.series import Flags, Floats, indices, numbers, within
from solvers.settlement.baselines import measure_demand_response
from solvers.settlement.clock import HOUR, TICK_MINUTES, Rows, averaged, market_minutes
from solvers.settlement.prices import Prices, region_members

VIRTUAL = ("virtual_supply", "virtual_demand")
DEMAND = ("load", "export")


class Day:
    def __init__(self, case: Case, day: date, results: Results) -> None:
        self.case, self.date, self.results = case, day, results
        self.rules = case.settings.settlement
        self.ticks = case.intervals(day, TICK_MINUTES)
        self._tables: dict[str, pl.DataFrame] = {}
        scheduled = self.table("schedules").select("resource", "kind", "participant", "location")
        details = case["resources"].drop("kind", "participant", "location")
        self.resources = scheduled.unique("resource").join(details, on="resource", how="left").sort("resource")
        self.names: list[str] = self.resources["resource"].to_list()
        traders = pl.concat([self.resources["participant"], case["trades"]["seller"], case["trades"]["buyer"]])
        self.participants: list[str] = traders.unique().sort().to_list()
        self.prices = {name: Prices.of(case, self.table("lmp"), name, self.ticks) for name in ("IFM", "FMM", "RTD")}
        self.ifm, self.fmm, self.rtd = (self.rows("schedules", market=name) for name in ("IFM", "FMM", "RTD"))
        self.settles_fmm = self.rules.design != "two"
        self.baselines, self.notes = measure_demand_response(case, day, results, self.names, self.rtd["mw"])

    def table(self, name: str) -> pl.DataFrame:
        if name not in self._tables:
            self._tables[name] = self.results.read(name, self.date)
        return self._tables[name]

    def rows(self, table: str, **where: str) -> Rows:
        return Rows(self.table(table).filter(True, **where), self.names, self.ticks)

    def minutes(self, market: str) -> int:
        return market_minutes(self.case, market)

    def is_kind(self, *kinds: str) -> Flags:
        return self.resources["kind"].is_in(kinds).to_numpy()[:, None]

    def column(self, name: str, blank: float = 0) -> Floats:
        """A column of `resources`, shaped to meet the ticks."""
        return numbers(self.resources[name], blank)[:, None]

    def by_participant(self, values: Floats, participants: pl.Series | None = None) -> Floats:
        """Sum the resources' rows, or rows that belong to these participants."""
        owners = self.resources["participant"] if participants is None else participants
        total = np.zeros((len(self.participants), self.ticks.count))
        np.add.at(total, indices(owners, self.participants), values)
        return total

    @cached_property
    def energy_price(self) -> dict[str, Floats]:
        """By market: the LMP and its parts at each resource. With two settlements, RTD's stands in for FMM's."""
        price = {name: prices.at(self.resources["location"]) for name, prices in self.prices.items()}
        if self.rules.real_time_prices == "hourly":
            price |= {name: averaged(price[name], HOUR) for name in ("FMM", "RTD")}
        if not self.settles_fmm:
            return price | {"FMM": price["RTD"]}
        return price | {"FMM": np.where(self.column("hourly_block") > 0, averaged(price["FMM"], HOUR), price["FMM"])}

    @cached_property
    def physical_ifm_mw(self) -> Floats:
        return self.ifm["mw"] * ~self.is_kind(*VIRTUAL)

    @cached_property
    def fmm_mw(self) -> Floats:
        """The position after FMM's settlement."""
        return self.fmm["mw"] if self.settles_fmm else self.physical_ifm_mw

    @cached_property
    def available_mw(self) -> Floats:
        return self.rtd.get("available_mw", np.inf)

    @cached_property
    def meter_mw(self) -> Floats:
        """Meters by revision, over demand response's measurement, over what RTD dispatched or load drew."""
        meter = Rows(self.baselines, self.names, self.ticks).get("delivered_mw", self.rtd["mw"] + self.rtd["bias_mw"])
        sign = np.where(self.is_kind(*DEMAND), -1, 1)
        rows = within(self.case["meters"], self.ticks).with_columns(pl.col("revision").fill_null(0))
        for revision in rows.sort("revision").partition_by("revision"):
            meter = sign * Rows(revision, self.names, self.ticks).get("mw", sign * meter)
        return meter

    @cached_property
    def uninstructed_mw(self) -> Floats:
        """Meter less RTD, for all but load."""
        return (self.meter_mw - self.rtd["mw"]) * ~self.is_kind("load")

    @cached_property
    def unexpected_mw(self) -> Floats:
        """The change from day-ahead that no market asked for: load's, the weather's, outages' and deviations."""
        lost = np.minimum(self.available_mw - self.ifm["mw"].clip(min=0), 0)
        gained = np.maximum(self.rtd["mw"] - self.ifm.get("available_mw", np.inf), 0) * self.is_kind("ver")
        return np.where(self.is_kind("load"), self.meter_mw - self.ifm["mw"], lost + gained + self.uninstructed_mw)

    @cached_property
    def demand_mw(self) -> Floats:
        """Measured demand by participant: metered load and exports."""
        return self.by_participant((-self.meter_mw).clip(min=0) * self.is_kind(*DEMAND))

    @cached_property
    def _regions(self) -> dict[str, Flags]:
        return region_members(self.case, self.resources["location"])

    def reserve_price(self, awards: Rows, market: str, product: str) -> Floats:
        """The award's price or, to buy back an award that has gone, that of the resource's smallest region."""
        price = self._by_region(self.table("reserve_prices"), market, product, np.zeros_like(awards["mw"]))
        corrections = self.case["reserve_price_corrections"].with_columns(pl.col("region").fill_null("system"))
        return averaged(self._by_region(corrections, market, product, awards.get("price", price)), self.minutes(market))

    def _by_region(self, rows: pl.DataFrame, market: str, product: str, price: Floats) -> Floats:
        rows = rows.filter(market=market, product=product)
        for region, members in self._regions.items():
            if region in rows["region"]:
                own = Rows(rows, [region], self.ticks, "region").get("price", price)
                price = np.where(members[:, None], own, price)
        return price


@dataclass(frozen=True)
class Earnings:
    """What bid cost recovery counts besides energy, in $/h by resource and tick."""

    da_revenue: Floats | float = 0.0
    da_cost: Floats | float = 0.0
    rt_revenue: Floats | float = 0.0
    rt_cost: Floats | float = 0.0

    def __add__(self, other: "Earnings") -> "Earnings":
        return Earnings(**{name: value + getattr(other, name) for name, value in vars(self).items()})
