"""One market's stored results as arrays, by name and interval."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
import polars as pl

from data.calendar import Intervals, describe
from data.case import Case
from data.catalogue.sessions import INTRADAY
from data.commitment_bids import as_bid, extreme, minimum_mw
from data.kinds import Trait, kinds_with
from data.products import Product, Products
from data.results import Results
from data.series import Flags, Floats, Ints, indices, numbers, overlaps, within
from data.stages import Stages
from solvers.audit.circuit import Circuit

MW = 0.002
"""Tolerance on MW and MWh."""
DOLLARS = 0.01
"""Tolerance on prices."""
SHARE = 1e-5
"""Tolerance on the share of a unit that is on."""
LEAST_LOAD_MW = 0.002468
"""An island with less has none, and its buses weigh alike."""
Failures = Iterator[str]
T = TypeVar("T")


def _listed(case: Case, table: str, column: str) -> set[str]:
    return set(case[table][column].unique())


class Market:
    def __init__(self, case: Case, day: date, results: Results, name: str, real_time_hours: int | None = None) -> None:
        self.case, self.day, self.results, self.name, self.settings = case, day, results, name, case.settings
        self.products, self.stages = Products.of(case), Stages(case.settings, len(INTRADAY))
        self.stage = stage = self.stages[name]
        self.real_time, self.intraday, self.residual = stage.is_real_time, stage.is_intraday, stage.is_residual
        self.bids_market = (self.stages.fmm if self.real_time else self.stages.ifm if self.intraday else stage).name
        """Whose `effective_bids` it cleared on."""
        method = self.settings.pricing.method
        self.priced_at_dispatch = method == "lmp" or self.residual
        self.priced_at_dispatch |= method == "convex-hull" and (self.real_time or self.intraday)
        """Extended prices come from a relaxed dispatch, so this one need not agree with them at the margin."""
        self.chained = not self.real_time or stage.on_actuals
        """Each interval follows from the one before. FMM's are moved to what RTD did in between."""
        self.intervals = case.intervals(day, stage.interval_minutes)
        self._tables: dict[str, pl.DataFrame] = {}
        self.run_at = self["solves"]["run_at"][0] if self.intraday else case.day_ahead_close(day)
        """When it ran, unless it is a real-time market."""
        if self.intraday:
            ready = pl.Series([self.run_at + timedelta(minutes=self.stages.fmm.lead_minutes)])
            per_hour = 60 // self.intervals.minutes
            first = per_hour * max(int(np.ceil(self.intervals.position(ready)[0] / per_hour)), 0)
            self.intervals = self.intervals.part(first, self.intervals.count - first)
        self.last = np.arange(self.intervals.count) == self.intervals.count - 1
        """By interval: it ends the day."""
        if self.real_time and real_time_hours is not None:
            count = min(real_time_hours * 60 // stage.interval_minutes, self.intervals.count)
            self.intervals, self.last = self.intervals.part(0, count), self.last[:count]
        self.use_chain = "DA" if stage.is_day_ahead else "RT"
        """Whose count of the use limits it goes by."""
        if len(case["use_limits"]):
            self.use_budgets = results.read("use_budgets", day).filter(market=self.use_chain)
            self.case = replace(case, tables={**case.tables, "outages": self._with_withdrawals(case["outages"])})
        self.worked_out: dict[Callable, Any] = {}
        positions = self["schedules"].filter(pl.col("kind").is_in(kinds_with(Trait.VIRTUAL)))
        virtual = positions.select("resource", "kind", "location").unique(maintain_order=True)
        self.resources = pl.concat([case["resources"], virtual], how="diagonal")
        self.names: list[str] = self.resources["resource"].to_list()
        self.circuit = Circuit(case)
        self.location = indices(self.resources["location"], self.circuit.locations)
        self.mw = self.scheduled("mw")
        self.on = self.scheduled("committed") > 0
        self.share = self.scheduled("committed_share" if stage.commits_shares else "committed")
        """How much of each resource is on."""
        self.sign = np.where(self.having(Trait.WITHDRAWS), -1, 1)
        self.is_load = self.having(Trait.FORECAST) & (self.sign < 0)
        self.is_ver = self.having(Trait.FORECAST) & (self.sign > 0)
        self.level = self.sign * self.mw
        """MW in the resource's own direction."""
        self.pmin, standing = self.minimum(self.intervals), self.column("pmax_mw", np.inf)
        self.bid_pmax = as_bid(case, "pmax_mw", self.names, standing, self.intervals, stage.bids_for)
        self.pmax = extreme(case, "pmax_mw", self.names, standing[:, 0], np.maximum)[:, None]
        """The most that it ever bids."""
        self.above = self.level - np.where(self.pmin < 0, self.pmin, self.pmin * self.share)
        self.above[self.having(Trait.SYNCHRONOUS) & (self.pmin > 0) & ~self.on] = 0

    def _with_withdrawals(self, outages: pl.DataFrame) -> pl.DataFrame:
        spent = self.use_budgets.select(element="resource", interval_start="withdrawn_at").drop_nulls()
        midnight = self.case.intervals(self.day, 60).end
        return pl.concat([outages, spent.with_columns(interval_end=pl.lit(midnight))], how="diagonal")

    def __getitem__(self, table: str) -> pl.DataFrame:
        if table not in self._tables:
            self._tables[table] = self.results.read(table, self.day).filter(pl.col("market") == self.name)
        return self._tables[table]

    def interval_of(self, rows: pl.DataFrame) -> Ints:
        """Each row's interval, or -1 where it starts at none."""
        position = self.intervals.position(rows["interval_start"])
        return np.where((position % 1 == 0) & (position >= 0) & (position < self.intervals.count), position, -1).astype(
            int
        )

    def array(self, rows: pl.DataFrame, key: str, names: Sequence[str], value: str, blank: float = 0) -> Floats:
        cells = np.full((len(names), self.intervals.count), blank, dtype=float)
        if rows.is_empty():
            return cells
        row, t = indices(rows[key], names), self.interval_of(rows)
        known = (row >= 0) & (t >= 0)
        cells[row[known], t[known]] = numbers(rows[value], blank)[known]
        return cells

    def scheduled(self, column: str, blank: float = 0) -> Floats:
        return self.array(self["schedules"], "resource", self.names, column, blank)

    def priced(self, part: str) -> Floats:
        return self.array(self["lmp"], "location", self.circuit.locations, part)

    def column(self, name: str, blank: float | Floats = 0) -> Floats:
        """A column of `resources`, shaped to meet arrays by resource and interval."""
        values = self.resources[name].to_numpy().astype(float)[:, None]
        return np.where(np.isnan(values), blank, values)

    def minimum(self, intervals: Intervals) -> Floats:
        return minimum_mw(self.case, self.resources, intervals, self.stage.bids_for)

    def having(self, traits: Trait) -> Flags:
        """The resources whose kind has any of these traits."""
        return np.isin(self.resources["kind"].to_numpy(), kinds_with(traits))[:, None]

    def has(self, column: str) -> Flags:
        return self.resources[column].is_not_null().to_numpy()[:, None]

    def is_in(self, table: str, column: str = "resource") -> Flags:
        listed = self.case.remember(_listed, table, column, key=(table, column))
        return np.array([name in listed for name in self.names])[:, None]

    def rows_near(self, table: str) -> pl.DataFrame:
        """A case table's rows that are in force in these intervals, and maybe others. It may hold years."""
        return self.case.near(table, (self.intervals.start, self.intervals.end))

    def at_buses(self, by_resource: Floats | Flags) -> Floats:
        return self.circuit.spread[self.location].T @ by_resource

    def relaxed(self, kind: str, names: Sequence[str]) -> Floats:
        rows = self["relaxations"]
        return self.array(rows.filter(kind=kind) if len(rows) else rows, "element", names, "mw")

    def awards(self, product: Product, column: str = "mw") -> Floats:
        return self.array(self["reserve_awards"].filter(product=product.name), "resource", self.names, column)

    @cached_property
    def held(self) -> Floats:
        """By product, resource and interval."""
        return np.array([self.awards(product) for product in self.products])

    def holding(self, group: Sequence[int] | Flags) -> Floats:
        return self.held[group].sum(axis=0)

    def left(self, names: Sequence[str]) -> Floats:
        """What the outages known to each interval's run leave of each element; infinite where there is none."""
        least = np.full((len(names), self.intervals.count), np.inf)
        if self.case["outages"].is_empty():
            return least
        rows = within(self.case["outages"], self.intervals)
        row, t, _ = overlaps(rows, self.intervals)
        lead = self.stage.lead_minutes / self.intervals.minutes
        close = self.intervals.position(pl.Series([self.run_at]))[0]
        run = t - lead if self.real_time else close
        element = indices(rows["element"], names)[row]
        seen = (element >= 0) & ~(self.intervals.position(rows["known_at"])[row] > run + 1e-9)
        np.minimum.at(least, (element[seen], t[seen]), numbers(rows["available_mw"], 0)[row[seen]])
        return least

    @cached_property
    def forecast(self) -> Floats:
        """The load and VER that each interval's own run saw; NaN for other resources."""
        vintage = self.name if self.real_time else "ID" if self.intraday else "DA"
        rows = pl.concat([self.results.read(table, self.day) for table in ("load_forecast", "ver_forecast")])
        rows = rows.filter(pl.col("market") == vintage)
        if self.real_time:
            lead = timedelta(minutes=self.stage.lead_minutes)
            rows = rows.filter(pl.col("issued_at") == pl.col("interval_start") - lead)
        elif self.intraday:
            rows = rows.filter(pl.col("issued_at") == self.run_at)
        return self.array(rows, "resource", self.names, "mw", np.nan)

    @cached_property
    def available(self) -> Floats:
        """The most of each resource, after outages and the weather."""
        weather = np.where(self.is_ver, self.forecast, np.inf)
        return np.fmin(np.minimum(self.bid_pmax, self.left(self.names)), weather)

    @cached_property
    def least(self) -> Floats:
        """The lowest level of each resource. A derate limits withdrawal too."""
        return np.where(self.pmin < 0, np.maximum(self.pmin, -self.left(self.names)), self.pmin * self.share)

    def report(
        self, excess: Floats | Flags, names: Sequence[str], wrong: str, tolerance: float | Floats = MW
    ) -> Failures:
        """A line for the worst of the cells whose `excess` passes the tolerance. `wrong` has {} for the amount."""
        excess = np.broadcast_to(excess, (len(names), self.intervals.count)).astype(float)
        over = excess > tolerance
        if over.any():
            row, t = np.unravel_index(np.argmax(np.where(over, excess, -np.inf)), excess.shape)
            yield self.failure(
                names[int(row)], int(t), wrong.replace("{}", f"{excess[row, t]:,.3f}", 1), int(over.sum())
            )

    def failure(self, name: str, t: int, wrong: str, count: int = 1) -> str:
        when = describe(self.intervals.at(t), self.settings.timezone)
        return f'{self.name} at {when}: "{name}" {wrong}' + (f" (the worst of {count})." if count > 1 else ".")


def once(work: Callable[[Market], T]) -> Callable[[Market], T]:
    """For what several checks need of a market."""

    @wraps(work)
    def remembered(m: Market) -> T:
        if work not in m.worked_out:
            m.worked_out[work] = work(m)
        return m.worked_out[work]

    return remembered


def earlier(values: Floats | Flags, first: Floats | Flags) -> Floats:
    """Each interval's value from the interval before."""
    return np.column_stack([np.broadcast_to(first, (len(values), 1)), values[:, :-1]])
