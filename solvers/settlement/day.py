"""A cleared day as settlement reads it: arrays by resource and tick, with injection positive."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

import numpy as np
import polars as pl

from data.case import Case
from data.catalogue.sessions import INTRADAY
from data.results import Results
from data.series import Flags, Floats, indices, numbers, within
from solvers.settlement.baselines import measure_demand_response
from solvers.settlement.clock import HOUR, TICK_MINUTES, Rows, averaged, market_minutes, ratio
from solvers.settlement.prices import LMP, Prices, region_members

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
        self.ifm, self.fmm, self.rtd = (self.rows("schedules", market=name) for name in ("IFM", "FMM", "RTD"))
        self.settles_fmm = self.rules.design != "two"
        self.committer = "RUC" if case.settings.day_ahead.sequence == "ruc-ifm" else "IFM"
        """The day-ahead market that commits units and buys reserves."""
        ran = set(self.table("lmp")["market"].unique())
        self.intraday = [name for name in INTRADAY if name in ran]
        self.forward = [*dict.fromkeys(["IFM", self.committer]), *self.intraday * (self.rules.design == "multi")]
        """The markets before real time whose energy is settled, in order."""
        self.schedules = {name: self.standing("schedules", name) for name in self.forward[1:]} | {"IFM": self.ifm}
        self.ahead = self.schedules[self.forward[-1]]
        """The schedules that real time settles against."""
        self.prices = {name: self._settled_prices(name) for name in (*self.forward, "FMM", "RTD")}
        self.baselines, self.notes = measure_demand_response(case, day, results, self.names, self.rtd["mw"])

    def table(self, name: str) -> pl.DataFrame:
        if name not in self._tables:
            self._tables[name] = self.results.read(name, self.date)
        return self._tables[name]

    def rows(self, table: str, **where: str) -> Rows:
        return Rows(self.table(table).filter(True, **where), self.names, self.ticks)

    def standing(self, table: str, market: str, **where: str) -> Rows:
        """The rows as they stood after a market. Before an intraday market's first hour, the earlier ones stand."""
        if market not in self.intraday:
            return self.rows(table, market=market, **where)
        rows = self.table(table).filter(True, **where)
        standing = rows.filter(market=self.committer)
        for name in self.intraday[: self.intraday.index(market) + 1]:
            earlier = standing.filter(pl.col("interval_start") < self._opening[name])
            standing = pl.concat([earlier, rows.filter(market=name)])
        return Rows(standing, self.names, self.ticks)

    @cached_property
    def _opening(self) -> dict[str, datetime]:
        return dict(self.table("lmp").group_by("market").agg(pl.min("interval_start")).iter_rows())

    def forward_awards(self, product: str) -> dict[str, Rows]:
        """After the day-ahead market, and after each intraday one."""
        return {
            name: self.standing("reserve_awards", name, product=product) for name in (self.committer, *self.intraday)
        }

    def as_settled(self, market: str, price: Floats) -> Floats:
        """A market's price by tick, averaged as `real_time_prices` asks."""
        method = self.rules.real_time_prices
        if market not in ("FMM", "RTD") or method == "interval":
            return price
        mean = averaged(price, 15 if method == "15-minute" else HOUR)
        if method != "hourly-weighted":
            return mean
        before, after = (self.physical_ahead_mw, self.fmm_mw) if market == "FMM" else (self.fmm_mw, self.rtd["mw"])
        traded = np.abs(((after - before) * ~self.is_kind("load")).sum(axis=0))
        return ratio(averaged(price * traded, HOUR), averaged(traded, HOUR), mean)

    def _settled_prices(self, market: str) -> Prices:
        cleared = Prices.of(self.case, self.table("lmp"), market, self.ticks)
        parts = self.as_settled(market, cleared.parts)
        if market in ("FMM", "RTD") and self.rules.real_time_floor is not None:
            parts[LMP] = parts[LMP].clip(min=self.rules.real_time_floor)
        return Prices(cleared.locations, parts)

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
        if not self.settles_fmm:
            return price | {"FMM": price["RTD"]}
        return price | {"FMM": np.where(self.column("hourly_block") > 0, averaged(price["FMM"], HOUR), price["FMM"])}

    @cached_property
    def physical_ahead_mw(self) -> Floats:
        return self.ahead["mw"] * ~self.is_kind(*VIRTUAL)

    @cached_property
    def fmm_mw(self) -> Floats:
        """The position after FMM's settlement."""
        return self.fmm["mw"] if self.settles_fmm else self.physical_ahead_mw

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

    def unexpected_mw(self, since: Rows) -> Floats:
        """The change from a schedule that no market asked for: load's, the weather's, outages' and deviations."""
        lost = np.minimum(self.available_mw - since["mw"].clip(min=0), 0)
        gained = np.maximum(self.rtd["mw"] - since.get("available_mw", np.inf), 0) * self.is_kind("ver")
        return np.where(self.is_kind("load"), self.meter_mw - since["mw"], lost + gained + self.uninstructed_mw)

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
    intraday: tuple[tuple[str, Floats | float, Floats | float], ...] = ()
    """Market, revenue and cost."""

    @classmethod
    def of(cls, market: str, revenue: Floats | float, cost: Floats | float = 0.0) -> "Earnings":
        """From a market that clears energy."""
        if market in INTRADAY:
            return cls(intraday=((market, revenue, cost),))
        return cls(revenue, cost) if market in ("IFM", "RUC") else cls(rt_revenue=revenue, rt_cost=cost)

    def __add__(self, other: "Earnings") -> "Earnings":
        return Earnings(**{name: value + getattr(other, name) for name, value in vars(self).items()})
