"""A cleared day as settlement reads it: arrays by resource and tick, with injection positive."""

from collections.abc import Iterator
from datetime import date, datetime
from functools import cached_property

import numpy as np
import polars as pl

from data.case import Case
from data.catalogue.sessions import INTRADAY
from data.commitment_bids import minimum_mw
from data.hybrids import hybrid_parts
from data.kinds import Trait, kinds_with
from data.products import Product, Products, Service
from data.results import Results
from data.series import Flags, Floats, indices, numbers, within
from data.stages import Stage, Stages
from data.stand_ins import with_stand_ins
from solvers.regulation import Regulators
from solvers.settlement.baselines import measure_demand_response
from solvers.settlement.clock import HOUR, NOISE_MW, TICK_MINUTES, Rows, averaged, changes, held, ratio
from solvers.settlement.prices import LMP, Prices, region_members


class Day:
    def __init__(self, case: Case, day: date, results: Results) -> None:
        self.case, self.date, self.results = case, day, with_stand_ins(results, case.settings)
        self.rules = case.settings.settlement
        self.ticks = case.intervals(day, TICK_MINUTES)
        self.products = Products.of(case)
        self._tables: dict[str, pl.DataFrame] = {}

        scheduled = self.table("schedules").select("resource", "kind", "participant", "location")
        details = case["resources"].drop("kind", "participant", "location")
        self.resources = scheduled.unique("resource").join(details, on="resource", how="left").sort("resource")
        self.names: list[str] = self.resources["resource"].to_list()
        traders = pl.concat([self.resources["participant"], case["trades"]["seller"], case["trades"]["buyer"]])
        self.participants: list[str] = traders.unique().sort().to_list()

        self.is_virtual = self.having(Trait.VIRTUAL)
        self.is_demand = self.having(Trait.WITHDRAWS) & ~self.is_virtual
        """Load and exports."""
        self.is_load = self.having(Trait.FORECAST) & self.is_demand
        self.is_ver = self.having(Trait.FORECAST) & ~self.is_demand

        self.stages = stages = Stages(case.settings, len(self._opening.keys() & INTRADAY))
        self.forward = [stage for stage in stages.settled if not stage.is_real_time]
        """The settled markets before real time, in order."""
        self.real_time = [stage for stage in stages.settled if stage.is_real_time]
        """The other settled markets."""
        self.schedules = {stage: self.standing("schedules", stage) for stage in {*stages.settled, stages.fmm}}
        self.ifm, self.fmm, self.rtd = (self.schedules[stage] for stage in (stages.ifm, stages.fmm, stages.rtd))
        self.ahead = self.schedules[self.forward[-1]]
        """The schedules that real time settles against."""
        self.positions = {stage: self.schedules[stage]["mw"] for stage in stages.settled}
        """What each resource has sold in all, after each settled market."""
        self.sold = changes(self.positions)
        """What each resource sold in each settled market. Negative: it bought, or bought back."""
        self.prices = {stage: self._settled_prices(stage) for stage in stages.settled}
        # Nothing is measured against a dispatch that was not made.
        dispatched = self.rtd["mw"] * stages.rtd.is_run
        self.baselines, self.notes = measure_demand_response(case, day, results, self.names, dispatched)

    def table(self, name: str) -> pl.DataFrame:
        if name not in self._tables:
            self._tables[name] = self.results.read(name, self.date)
        return self._tables[name]

    def rows(self, table: str, **where: str) -> Rows:
        return Rows(self.table(table).filter(True, **where), self.names, self.ticks)

    def standing(self, table: str, stage: Stage, **where: str) -> Rows:
        """The rows as they stood after a market. Before an intraday market's first hour, the earlier ones stand."""
        if not stage.is_intraday:
            return self.rows(table, market=stage.name, **where)
        rows, intraday = self.table(table).filter(True, **where), self.stages.intraday
        standing = rows.filter(market=self.stages.committing.name)
        for market in intraday[: intraday.index(stage) + 1]:
            earlier = standing.filter(pl.col("interval_start") < self._opening[market.name])
            standing = pl.concat([earlier, rows.filter(market=market.name)])
        return Rows(standing, self.names, self.ticks)

    @cached_property
    def _opening(self) -> dict[str, datetime]:
        return dict(self.table("lmp").group_by("market").agg(pl.min("interval_start")).iter_rows())

    def before(self, stage: Stage) -> Stage:
        """The market that a later one settles against."""
        return self.stages[stage.settles_against or stage.name]

    def where_sold(self, mw: Floats, positions: dict[Stage, Floats]) -> Iterator[tuple[Stage, Floats]]:
        """A resource's lowest `mw`, by the settled market that first sold each. The last has those that none did."""
        counted = 0.0 * mw
        for stage, position in positions.items():
            reached = mw if stage is self.stages.settled[-1] else np.minimum(position, mw)
            added = (reached - counted).clip(min=0)
            counted = counted + added
            yield stage, added

    def awards(self, stage: Stage, product: Product) -> Rows:
        return self.standing("reserve_awards", stage, product=product.name)

    def held_mw(self, group: list[int]) -> Floats:
        """What RTD holds of a group of products, together."""
        awards = (self.awards(self.stages.rtd, self.products[p])["mw"] for p in group)
        return sum(awards, np.zeros_like(self.rtd["mw"]))

    def as_settled(self, stage: Stage, price: Floats) -> Floats:
        """A market's price by tick, averaged as `real_time_prices` asks."""
        method = self.rules.real_time_prices
        if not stage.is_real_time or method == "interval":
            return price
        mean = averaged(price, 15 if method == "15-minute" else HOUR)
        if method != "hourly-weighted":
            return mean
        traded = np.abs((self.sold[stage] * ~(self.is_load | self.is_virtual)).sum(axis=0))
        return ratio(averaged(price * traded, HOUR), averaged(traded, HOUR), mean)

    def _settled_prices(self, stage: Stage) -> Prices:
        cleared = Prices.of(self.case, self.table("lmp"), stage, self.ticks)
        parts = self.as_settled(stage, cleared.parts)
        if stage.is_real_time and self.rules.real_time_floor is not None:
            parts[LMP] = parts[LMP].clip(min=self.rules.real_time_floor)
        return Prices(cleared.locations, parts)

    def having(self, traits: Trait) -> Flags:
        """The resources with any of these traits, shaped to meet the ticks."""
        return self.resources["kind"].is_in(kinds_with(traits)).to_numpy()[:, None]

    @cached_property
    def hybrids(self) -> pl.DataFrame:
        """By resource: the `hybrid` that it is part of, and that one's `limit_mw`."""
        if not self.case["connections"]["hybrid"].any():
            return self.resources.select("resource", hybrid=pl.lit(None, pl.String), limit_mw=pl.lit(None, pl.Float64))
        return self.resources.select("resource").join(
            hybrid_parts(self.case), "resource", "left", maintain_order="left"
        )

    @property
    def is_hybrid(self) -> Flags:
        return self.hybrids["hybrid"].is_not_null().to_numpy()[:, None]

    def column(self, name: str, blank: float = 0) -> Floats:
        """A column of `resources`, shaped to meet the ticks."""
        return numbers(self.resources[name], blank)[:, None]

    def minimum_mw(self, stage: Stage) -> Floats:
        """As bid for a market, by tick. A unit that is partly on has that share of it."""
        intervals = self.case.intervals(self.date, stage.interval_minutes)
        minimum = minimum_mw(self.case, self.resources, intervals, stage.bids_for)
        return held(minimum, stage.interval_minutes, self.ticks.count) * self.size(stage)

    def size(self, stage: Stage) -> Floats | float:
        """The share of each unit that a market has partly on, and 1 for all others."""
        if not self.stages[stage.stand_in or stage.name].commits_shares:
            return 1
        share = self.schedules[stage]["committed_share"]
        return np.where(share > 0, share, 1)

    def by_participant(self, values: Floats, participants: pl.Series | None = None) -> Floats:
        """Sum the resources' rows, or rows that belong to these participants."""
        owners = self.resources["participant"] if participants is None else participants
        total = np.zeros((len(self.participants), self.ticks.count))
        np.add.at(total, indices(owners, self.participants), values)
        return total

    @cached_property
    def is_emergency_response(self) -> Flags:
        """It counts as reserve, but is paid for that by its contract."""
        return self.resources["program"].eq_missing("reliability").to_numpy()[:, None]

    @cached_property
    def on_reservoir(self) -> Flags:
        return self.resources["resource"].is_in(self.case["hydro_plants"]["resource"].to_list()).to_numpy()[:, None]

    @cached_property
    def energy_price(self) -> dict[Stage, Floats]:
        """By settled market: the LMP and its parts at each resource. FMM pays an hourly block the hour's mean."""
        price = {stage: prices.at(self.resources["location"]) for stage, prices in self.prices.items()}
        if (fmm := self.stages.fmm).is_settled:
            price[fmm] = np.where(self.column("hourly_block") > 0, averaged(price[fmm], HOUR), price[fmm])
        return price

    @cached_property
    def available_mw(self) -> Floats:
        return self.rtd.get("available_mw", np.inf)

    @cached_property
    def meter_mw(self) -> Floats:
        """Meters by revision, over demand response's measurement, over what RTD dispatched or load drew."""
        meter = Rows(self.baselines, self.names, self.ticks).get("delivered_mw", self.rtd["mw"] + self.rtd["bias_mw"])
        sign = np.where(self.is_demand, -1, 1)
        rows = within(self.case["meters"], self.ticks).with_columns(pl.col("revision").fill_null(0))
        rows = rows.filter(self.stages.rtd.is_run)
        for revision in rows.sort("revision").partition_by("revision"):
            meter = sign * Rows(revision, self.names, self.ticks).get("mw", sign * meter)
        return meter

    @cached_property
    def uninstructed_mw(self) -> Floats:
        """Meter less RTD, for all but load."""
        return (self.meter_mw - self.rtd["mw"]) * ~self.is_load

    @cached_property
    def tripped(self) -> Flags:
        """A generator that RTD dispatched, and that is metered off."""
        return self.having(Trait.SYNCHRONOUS) & (self.rtd["mw"] > NOISE_MW) & (self.meter_mw <= 0)

    def unexpected_mw(self, since: Rows) -> Floats:
        """The change from a schedule that no market asked for: load's, the weather's, outages' and deviations."""
        lost = np.minimum(self.available_mw - since["mw"].clip(min=0), 0)
        gained = np.maximum(self.rtd["mw"] - since.get("available_mw", np.inf), 0) * self.is_ver
        return np.where(self.is_load, self.meter_mw - since["mw"], lost + gained + self.uninstructed_mw)

    @cached_property
    def demand_mw(self) -> Floats:
        """Measured demand by participant: metered load and exports."""
        return self.by_participant((-self.meter_mw).clip(min=0) * self.is_demand)

    @cached_property
    def _regions(self) -> dict[str, Flags]:
        return region_members(self.case, self.resources["location"])

    def reserve_price(self, awards: Rows, stage: Stage, product: Product) -> Floats:
        """The award's price or, to buy back an award that has gone, that of the resource's smallest region."""
        own = {"market": stage.name, "product": product.name}
        # A region's price, corrected or not, is per effective MW.
        is_regulation = product.service is Service.REGULATION
        effect = Regulators.of(self.case, self.names).effect[:, None] if is_regulation else 1
        price = effect * self._by_region(self.table("reserve_prices").filter(**own), np.zeros_like(awards["mw"]))
        corrections = self.case["reserve_price_corrections"].filter(**own)
        corrections = corrections.with_columns(pl.col("region").fill_null("system"))
        corrected = effect * self._by_region(corrections, awards.get("price", price) / effect)
        return averaged(corrected, stage.interval_minutes)

    def _by_region(self, rows: pl.DataFrame, price: Floats) -> Floats:
        for region, members in self._regions.items():
            if region in rows["region"]:
                own = Rows(rows, [region], self.ticks, "region").get("price", price)
                price = np.where(members[:, None], own, price)
        return price
