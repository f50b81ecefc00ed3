"""What a day's money follows from: the case, and the markets' schedules, awards and prices."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from data.case import Case
from data.catalogue.sessions import INTRADAY
from data.commitment_bids import minimum_mw
from data.kinds import Trait, kinds_with
from data.products import Product, Products
from data.results import Results
from data.series import Flags, Floats, indices, numbers, within
from data.stages import Stage, Stages
from data.stand_ins import with_stand_ins
from data.suppliers import suppliers
from solvers.audit.money.baselines import delivered
from solvers.audit.money.books import Party, parties
from solvers.audit.money.grid import HOUR, LEAST_MW, MINUTES, Laid, mean_over, over, overlaid, positive


class Day:
    """Arrays are by resource and 5-minute interval, with injection positive."""

    def __init__(self, case: Case, day: date, results: Results) -> None:
        self.case, self.date, self.rules = case, day, case.settings.settlement
        self.results = with_stand_ins(results, case.settings)
        self._minimums: dict[Stage, Floats] = {}
        self.intervals, self.products = case.intervals(day, MINUTES), Products.of(case)
        self._parts: dict[str, dict[tuple, pl.DataFrame]] = {}
        self._tables: dict[str, pl.DataFrame] = {}
        self._laid: dict[tuple, Laid] = {}
        self._arrays: dict[tuple, Floats] = {}

        self.stages = Stages(case.settings, sum(len(self.rows("lmp", name)) > 0 for name in INTRADAY))
        self.ifm, self.fmm, self.rtd = self.stages.ifm, self.stages.fmm, self.stages.rtd
        self.forward = [stage for stage in self.stages.settled if not stage.is_real_time]
        self.real_time = [stage for stage in self.stages.settled if stage.is_real_time]
        self.margins: dict[Stage, Floats] = defaultdict(lambda: np.zeros(self.shape))
        """In $/h, what all but energy earned beyond its bids, by the market that it arose in."""

    def table(self, name: str) -> pl.DataFrame:
        if name not in self._tables:
            self._tables[name] = self.results.read(name, self.date)
        return self._tables[name]

    def monthly(self, name: str) -> pl.DataFrame:
        return self.results.read(name, self.date.replace(day=1))

    def rows(self, table: str, market: str, product: str | None = None) -> pl.DataFrame:
        keys = (market,) if product is None else (market, product)
        if table not in self._parts:
            self._parts[table] = self.table(table).partition_by(*("market", "product")[: len(keys)], as_dict=True)
        found = self._parts[table].get(keys)
        return self.table(table).clear() if found is None else found

    @cached_property
    def resources(self) -> pl.DataFrame:
        """The case says whose each is, and where. Virtual positions are known only from their schedules."""
        scheduled = self.table("schedules").select("resource", "kind", "participant", "location").unique("resource")
        virtual = scheduled.filter(pl.col("kind").is_in(kinds_with(Trait.VIRTUAL)))
        listed = self.case["resources"].join(scheduled, on="resource", how="semi")
        return pl.concat([listed, virtual], how="diagonal").sort("resource")

    @cached_property
    def names(self) -> list[str]:
        return self.resources["resource"].to_list()

    @cached_property
    def owners(self) -> list[Party]:
        return parties(self.resources)

    @cached_property
    def participants(self) -> list[str]:
        trades = self.case["trades"]
        return sorted({*self.resources["participant"], *trades["seller"], *trades["buyer"]})

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.names), self.intervals.count

    def column(self, name: str, blank: float = 0) -> Floats:
        return numbers(self.resources[name], blank)[:, None]

    def having(self, traits: Trait) -> Flags:
        kinds = kinds_with(traits)
        return np.array([kind in kinds for kind in self.resources["kind"]], dtype=bool)[:, None]

    def among(self, names: pl.Series) -> Flags:
        listed = set(names)
        return np.array([name in listed for name in self.names], dtype=bool)[:, None]

    @cached_property
    def is_virtual(self) -> Flags:
        return self.having(Trait.VIRTUAL)

    @cached_property
    def is_demand(self) -> Flags:
        """Load and exports."""
        return self.having(Trait.WITHDRAWS) & ~self.is_virtual

    @cached_property
    def is_load(self) -> Flags:
        return self.having(Trait.FORECAST) & self.is_demand

    @cached_property
    def is_ver(self) -> Flags:
        return self.having(Trait.FORECAST) & ~self.is_demand

    @cached_property
    def is_emergency_response(self) -> Flags:
        return self.resources["program"].eq_missing("reliability").to_numpy()[:, None]

    def by_participant(self, values: Floats, whose: pl.Series | None = None) -> Floats:
        owner = indices(self.resources["participant"] if whose is None else whose, self.participants)
        sums = np.zeros((len(self.participants), self.intervals.count))
        for n in np.unique(owner):
            sums[n] = values[owner == n].sum(axis=0)
        return sums

    def lay(self, rows: pl.DataFrame) -> Laid:
        return Laid(rows, "resource", self.names, self.intervals)

    def laid(self, table: str, stage: Stage, product: str | None = None) -> Laid:
        if (key := (table, stage.name, product)) not in self._laid:
            self._laid[key] = self.lay(self.rows(*key))
        return self._laid[key]

    def after(self, stage: Stage, table: str, column: str, blank: float = 0, product: str | None = None) -> Floats:
        """A column as it stood after a market. An intraday market leaves the hours before its first as they were."""
        if (key := (stage.name, table, column, blank, product)) not in self._arrays:
            values = self.laid(table, stage, product)(column, blank)
            if stage.is_intraday:
                before = [self.stages.committing, *self.stages.intraday][self.stages.intraday.index(stage)]
                first = int(self.intervals.position(self.rows("lmp", stage.name)["interval_start"]).min())
                values[:, :first] = self.after(before, table, column, blank, product)[:, :first]
            self._arrays[key] = values
        return self._arrays[key]

    def scheduled(self, stage: Stage, column: str = "mw", blank: float = 0) -> Floats:
        return self.after(stage, "schedules", column, blank)

    def awarded(self, stage: Stage, product: Product, column: str = "mw", blank: float = 0) -> Floats:
        return self.after(stage, "reserve_awards", column, blank, product.name)

    def held(self, group: Sequence[int]) -> Floats:
        """RTD's awards of these products together."""
        return sum((self.awarded(self.rtd, self.products[p]) for p in group), np.zeros(self.shape))

    def sold(self, stage: Stage) -> Floats:
        """A settled market's change from the one before."""
        before = self.scheduled(self.stages[stage.settles_against]) if stage.settles_against else 0
        return self.scheduled(stage) - before

    def minimum(self, stage: Stage) -> Floats:
        """As bid for a market."""
        if stage not in self._minimums:
            own = minimum_mw(
                self.case, self.resources, self.case.intervals(self.date, stage.interval_minutes), stage.bids_for
            )
            self._minimums[stage] = own[:, np.arange(self.intervals.count) * MINUTES // stage.interval_minutes]
        return self._minimums[stage]

    def size(self, stage: Stage) -> Floats:
        """How large each unit is in a market, against the whole of it: 1, unless it is partly on."""
        if (key := (stage.name, "size")) not in self._arrays:
            share = self.scheduled(stage, "committed_share", 1)
            self._arrays[key] = share + (share == 0)
        return self._arrays[key]

    def available(self, stage: Stage) -> Floats:
        return self.scheduled(stage, "available_mw", np.inf)

    @cached_property
    def measured_response(self) -> Floats:
        """What demand response delivered against its baseline; NaN where it is not measured."""
        return delivered(self.case, self.date, self.results, self.names, self.scheduled(self.rtd) * self.rtd.is_run)

    @cached_property
    def meter(self) -> Floats:
        """The highest revision of a meter, else what demand response delivered, else the dispatch less its bias."""
        meter = self.scheduled(self.rtd) + self.scheduled(self.rtd, "bias_mw")
        meter = np.where(np.isnan(self.measured_response), meter, self.measured_response)
        rows, sign = within(self.case["meters"], self.intervals), np.where(self.is_demand, -1, 1)
        revisions = rows["revision"].fill_null(0)
        for revision in sorted(set(revisions)) if self.rtd.is_run else ():
            own = rows.filter(revisions == revision)
            meter = sign * overlaid(sign * meter, own, "resource", self.names, "mw", self.intervals)
        return meter

    @cached_property
    def deviation(self) -> Floats:
        """Output that RTD did not ask for. Load has none."""
        return np.where(self.is_load, 0, self.meter - self.scheduled(self.rtd))

    @cached_property
    def metered_off(self) -> Flags:
        """A generator that was dispatched, and made nothing."""
        return self.having(Trait.SYNCHRONOUS) & (self.scheduled(self.rtd) > LEAST_MW) & (self.meter <= 0)

    @cached_property
    def measured_demand(self) -> Floats:
        """By participant."""
        return self.by_participant(positive(-self.meter) * self.is_demand)

    def surprise(self, since: Stage) -> Floats:
        """How far load, the weather, outages and deviations took each resource from a market's schedule."""
        planned = self.scheduled(since)
        lost = positive(positive(planned) - self.available(self.rtd))
        windfall = positive(self.scheduled(self.rtd) - self.available(since)) * self.is_ver
        return np.where(self.is_load, self.meter - planned, windfall - lost + self.deviation)

    def first_sold(self, mw: Floats, positions: Sequence[Floats]) -> dict[Stage, Floats]:
        """Split MW among the settled markets: each has what it sold above all before it, and the last the rest."""
        highest = np.maximum.accumulate(np.clip([0 * mw, *positions[:-1], mw], 0, mw))
        return dict(zip(self.stages.settled, np.diff(highest, axis=0), strict=True))

    def averaged(self, stage: Stage, price: Floats) -> Floats:
        """As `settlement.real_time_prices` asks."""
        method = self.rules.real_time_prices if stage.is_real_time else "interval"
        if method == "hourly-weighted":
            imbalance = np.abs(np.where(self.is_load | self.is_virtual, 0, self.sold(stage)).sum(axis=0))
            return over(mean_over(HOUR, price * imbalance), mean_over(HOUR, imbalance), mean_over(HOUR, price))
        return price if method == "interval" else mean_over({"15-minute": 15, "hourly": HOUR}[method], price)

    def price_at(self, stage: Stage, locations: pl.Series, part: str = "lmp") -> Floats:
        """The LMP, or a part of it: corrected, then averaged, then floored."""
        places = sorted(set(locations))
        price = self.averaged(stage, self._corrected(stage, places, part))
        if part == "lmp" and stage.is_real_time and self.rules.real_time_floor is not None:
            price = np.maximum(price, self.rules.real_time_floor)
        return price[indices(locations, places)]

    def price(self, stage: Stage, part: str = "lmp") -> Floats:
        """What each resource's energy settles at. FMM pays an hourly block the hour's mean."""
        if (key := (stage.name, "lmp", part)) not in self._arrays:
            price = self.price_at(stage, self.resources["location"], part)
            if stage is self.fmm:
                price = np.where(self.column("hourly_block") > 0, mean_over(HOUR, price), price)
            self._arrays[key] = price
        return self._arrays[key]

    def corrected(self, stage: Stage, locations: pl.Series, part: str) -> Floats:
        """Before any averaging."""
        places = sorted(set(locations))
        return self._corrected(stage, places, part)[indices(locations, places)]

    def _corrected(self, stage: Stage, places: list[str], part: str) -> Floats:
        """An aggregate follows its buses' corrections, unless it has its own."""

        def cleared(names: list[str]) -> Floats:
            return Laid(self.rows("lmp", stage.name), "location", names, self.intervals)(part)

        price, rows = cleared(places), self.case["price_corrections"]
        if rows.is_empty() or (rows := rows.filter(market=stage.name)).is_empty():
            return price
        buses = sorted(set(rows["location"]))
        before = cleared(buses)
        moves = dict(zip(buses, overlaid(before, rows, "location", buses, part, self.intervals) - before, strict=True))
        members = self.case["aggregates"].select(
            "location", "bus", pl.col("weight") / pl.sum("weight").over("location")
        )
        for location, bus, weight in members.iter_rows():
            if bus in moves and location in places:
                price[places.index(location)] += weight * moves[bus]
        return mean_over(stage.interval_minutes, overlaid(price, rows, "location", places, part, self.intervals))

    @cached_property
    def regions(self) -> dict[str, Flags]:
        """The resources that lie wholly in each reserve region, the largest region first. A zone is a region too."""
        zones, spread = defaultdict(set), defaultdict(set)
        for bus, zone in self.case["buses"].select("bus", "zone").drop_nulls().iter_rows():
            zones[zone].add(bus)
        regions: dict[str, set[str]] = defaultdict(set)
        for region, zone in [
            *self.case["reserve_regions"].select("region", "zone").iter_rows(),
            *((zone, zone) for zone in zones),
        ]:
            regions[region] |= zones.get(zone, set())
        for location, bus in self.case["aggregates"].filter(pl.col("weight") > 0).select("location", "bus").iter_rows():
            spread[location].add(bus)
        buses = [spread.get(location, {location}) for location in self.resources["location"]]
        return {"system": np.ones((len(buses), 1), dtype=bool)} | {
            region: np.array([own <= regions[region] for own in buses], dtype=bool)[:, None]
            for region in sorted(regions, key=lambda region: -len(regions[region]))
        }

    def as_sites(self, mw: Floats) -> Floats:
        """A combined-cycle plant's MW, all under its largest configuration."""
        if not self.resources["plant"].is_not_null().any():
            return mw
        sellers = dict(suppliers(self.case["resources"]).select("plant", "resource").iter_rows())
        total = np.zeros(mw.shape)
        for n, plant in enumerate(self.resources["plant"]):
            total[n if plant is None else self.names.index(sellers[plant])] += mw[n]
        return total
