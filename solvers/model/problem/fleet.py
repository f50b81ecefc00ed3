"""A case's resources as arrays, one entry a resource.

The model works in *levels*: MW in the resource's own direction, so positive for load too. A level is the minimum
(while on) plus what is *above* it, and the injection is `sign` × level.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from data.case import Case
from data.commitment_bids import COSTS, extreme
from data.fuel_use import commits_on_fuel
from data.kinds import Trait, kinds_with
from data.products import Products
from data.series import Flags, Floats, Ints, indices, numbers
from data.stages import has_trajectories
from data.summaries import elements_with_outages, import_sizes, resources_with_bid_minimum
from solvers.model.problem.ramp_bands import Bands, cut_into_bands
from solvers.model.problem.rivers import Rivers
from solvers.model.problem.uses import HOURS, STARTS, Uses

_COMMITMENT_COLUMNS = (
    "pmin_mw",
    "min_up_minutes",
    "min_down_minutes",
    "start_minutes",
    "start_cost",
    "shutdown_cost",
    "min_load_cost",
)


@dataclass(frozen=True)
class Transition:
    source: int
    target: int
    cost: float
    minutes: float


class Fleet:
    """`table` holds the resources, then the day's virtual positions.

    `pmin` and `pmax` are the widest that a resource bids. Each run has its own, and its own costs, by interval.
    """

    def __init__(self, case: Case, virtual_positions: pl.DataFrame | None = None) -> None:
        parts = [case["resources"]] + ([] if virtual_positions is None else [virtual_positions])
        self.table = table = pl.concat(parts, how="diagonal")
        self.names: list[str] = table["resource"].to_list()
        self.size = len(table)
        self.kind = table["kind"].to_numpy().astype(str)
        self.sign = np.where(self.having(Trait.WITHDRAWS), -1.0, 1.0)
        self.is_load, self.is_ver = self.is_kind("load"), self.is_kind("ver")
        self.is_storage = self.having(Trait.STORES)
        self.is_virtual = self.having(Trait.VIRTUAL)
        self.is_emergency_response = table["program"].eq_missing("reliability").to_numpy()
        """Demand response that real time calls only as a last resort."""
        self.is_block = self.column("hourly_block") > 0
        self.is_quarter_hour_block = self.column("quarter_hour_block") > 0
        self.block_minutes = 60 * self.column("block_hours")
        self.must_run = self.column("must_run") > 0
        self.has_outages = indices(table["resource"], elements_with_outages(case)["element"].to_list()) >= 0
        self.has_outages |= self._is_in(case["commitment_bids"].drop_nulls("pmax_mw"))
        self.uses = Uses(table)
        self.has_outages |= self.uses.applies | (self.block_minutes > 0)
        self.bids_minimum = self._is_in(resources_with_bid_minimum(case))
        self._read_limits(case)
        self._read_starts(case)
        self._read_plants(case)
        self._read_bands(case)
        self._read_storage(case)
        self.is_unit = self._needs_commitment(case)
        self.rivers = Rivers(case, self.names)
        self.legs = self._pair_legs()
        self._read_trajectories(case)

    def column(self, name: str, blank: float | Floats = 0) -> Floats:
        return numbers(self.table[name], blank)

    def having(self, traits: Trait) -> Flags:
        """The resources whose kind has any of these."""
        return self.is_kind(*kinds_with(traits))

    def is_kind(self, *kinds: str) -> Flags:
        return np.logical_or.reduce([self.kind == kind for kind in kinds])

    def _is_in(self, rows: pl.DataFrame) -> Flags:
        return indices(self.table["resource"], rows["resource"].unique().to_list()) >= 0

    def _read_limits(self, case: Case) -> None:
        self.pmin = extreme(case, "pmin_mw", self.names, self.column("pmin_mw"), np.minimum)
        offered, sizes = np.zeros(self.size), import_sizes(case)
        np.maximum.at(offered, indices(sizes["resource"], self.names), sizes["mw"].to_numpy())
        self.pmax = self.column("pmax_mw", np.where(self.is_kind("import"), np.maximum(offered, self.pmin), np.inf))
        self.pmax[self.is_load] = np.inf
        self.standing_pmax, self.pmax = self.pmax, extreme(case, "pmax_mw", self.names, self.pmax, np.maximum)
        self.span = self.pmax - self.pmin
        self.ramp_up = np.where(self.is_load, np.inf, self.column("ramp_mw_per_minute", np.inf))
        self.ramp_down = np.where(self.is_load, np.inf, self.column("ramp_down_mw_per_minute", self.ramp_up))
        self.regulating_ramp = self._regulating_rates(case)
        self.startup_mw, self.shutdown_mw = self.column("startup_mw", np.inf), self.column("shutdown_mw", np.inf)
        self.startup_room = np.minimum(self.startup_mw - self.pmin, self.span)
        self.shutdown_room = np.minimum(self.shutdown_mw - self.pmin, self.span)
        self.min_up, self.min_down = self.column("min_up_minutes"), self.column("min_down_minutes")
        self.min_load_cost, self.shutdown_cost = self.column("min_load_cost"), self.column("shutdown_cost")
        self.max_starts = self.column("max_starts_per_day", np.inf)
        self.max_daily_mwh = self.column("max_daily_mwh", np.inf)

    def _regulating_rates(self, case: Case) -> Floats:
        """One for both ways: the lower that is certified."""
        rates, rows = np.full(self.size, np.inf), case["reserve_certifications"]
        if len(rows):
            products = Products.of(case)
            rows = rows.filter(pl.col("product").is_in(products.named(products.regulation)))
            np.minimum.at(rates, indices(rows["resource"], self.names), numbers(rows["ramp_mw_per_minute"], np.inf))
        return rates

    def _read_starts(self, case: Case) -> None:
        """Start types from hot to cold, by resource; a short list repeats its coldest."""
        rows = case["start_costs"].sort("after_minutes")
        owners = indices(rows["resource"], self.names)
        self.start_types = 1 + np.bincount(owners, minlength=self.size)
        width = self.start_types.max()
        self.start_lag = np.zeros((self.size, width))
        self.start_cost = np.repeat(self.column("start_cost")[:, None], width, axis=1)
        self.start_notice = np.repeat(self.column("start_minutes")[:, None], width, axis=1)
        self.start_mmbtu = np.repeat(self.column("start_mmbtu")[:, None], width, axis=1)
        seen = np.zeros(self.size, dtype=np.int64)
        for unit, (_, lag, cost, notice, mmbtu, *_dates) in zip(owners, rows.iter_rows(), strict=True):
            seen[unit] += 1
            self.start_lag[unit, seen[unit] :] = lag
            self.start_cost[unit, seen[unit] :] = cost
            if notice is not None:
                self.start_notice[unit, seen[unit] :] = notice
            if mmbtu is not None:
                self.start_mmbtu[unit, seen[unit] :] = mmbtu
        self.commits_on_fuel = self._is_in(self.table.filter(commits_on_fuel(rows)))

    def _read_plants(self, case: Case) -> None:
        plants = self.table["plant"].drop_nulls().unique(maintain_order=True).to_list()
        self.plant = indices(self.table["plant"], plants)
        self.plants: list[Ints] = [np.flatnonzero(self.plant == plant) for plant in range(len(plants))]
        self.is_configuration = self.plant >= 0
        self.transition_only = self.column("transition_only") > 0
        self.transitions = [
            Transition(self.names.index(source), self.names.index(target), cost or 0, minutes or 0)
            for source, target, cost, minutes in case["transitions"]
            .select("from_resource", "to_resource", "cost", "minutes")
            .iter_rows()
        ]

    def _read_bands(self, case: Case) -> None:
        self.bands: dict[int, Bands] = {}
        for name in sorted({*case["ramp_rates"]["resource"], *case["forbidden_regions"]["resource"]}):
            unit, own = self.names.index(name), pl.col("resource") == name
            rates = case["ramp_rates"].filter(own).sort("to_mw")
            tops = rates["to_mw"].to_numpy() - self.pmin[unit]
            regions = case["forbidden_regions"].filter(own).select("from_mw", "to_mw").to_numpy() - self.pmin[unit]
            self.bands[unit] = cut_into_bands(
                self.span[unit],
                tops,
                np.append(rates["ramp_mw_per_minute"].to_numpy(), self.ramp_up[unit]),
                np.append(rates["ramp_mw_per_minute"].to_numpy(), self.ramp_down[unit]),
                np.clip(regions, 0, self.span[unit]),
            )
        self.slowest_down = self.ramp_down.copy()
        for unit, bands in self.bands.items():
            # Reserves go by one rate: the resource's own, or else its slowest.
            self.slowest_down[unit] = bands.down_rate.min()
            if np.isinf(self.ramp_up[unit]):
                self.ramp_up[unit] = bands.up_rate.min()
            if np.isinf(self.ramp_down[unit]):
                self.ramp_down[unit] = bands.down_rate.min()

    def _read_storage(self, case: Case) -> None:
        self.capacity_mwh = self.column("capacity_mwh")
        self.efficiency = self.column("charge_efficiency", 1)
        self.min_generation, self.min_pump = self.column("min_generation_mw"), self.column("min_pump_mw")
        self.pump_cost = self.column("pump_cost")
        self.is_pumped = (self.min_generation > 0) | (self.min_pump > 0) | (self.pump_cost > 0)
        connections = case["connections"]
        self.connections: list[str] = connections["connection"].to_list()
        self.connection = indices(self.table["connection"], self.connections)
        self.connection_mw = connections["limit_mw"].to_numpy()
        self.withdrawal_mw = numbers(connections["withdrawal_limit_mw"], self.connection_mw)

    def _read_trajectories(self, case: Case) -> None:
        """MW a minute below the minimum. Energy that a budget, a river or a connection limits is never forced."""
        up, down = self.ramp_up.copy(), self.ramp_down.copy()
        for unit, bands in self.bands.items():
            up[unit], down[unit] = bands.rates_at_minimum
        limited = np.isfinite(self.max_daily_mwh) | self.rivers.feeds | (self.connection >= 0) | self.bids_minimum
        limited |= self.uses.applies
        ramps = (np.isfinite(up) | np.isfinite(down)) & (up > 0) & (down > 0) & (self.pmin > 0)
        ramps &= self.having(Trait.SYNCHRONOUS) & ~limited & has_trajectories(case.settings)
        self.has_trajectory = self.by_plant(ramps, np.logical_and)
        self.climb_rate, self.descent_rate = (
            np.where(self.has_trajectory, rate, np.inf).clip(max=1e9) for rate in (up, down)
        )
        self.climb_minutes = np.where(self.has_trajectory, self.pmin / up.clip(min=1e-9), 0)

    def _pair_legs(self) -> Ints:
        """For each path that has a spread bid: its supply at the source, and its demand at the sink."""
        if "path" not in self.table.columns:
            return np.zeros((0, 2), dtype=np.int64)
        legs = self.table.with_row_index().drop_nulls("path").sort("path", "kind", descending=[False, True])
        return legs["index"].to_numpy().astype(np.int64).reshape(-1, 2)

    def _needs_commitment(self, case: Case) -> Flags:
        """Where nothing tells on from off, a resource is always on and needs no binary."""
        table = self.table
        if case.settings.bids.verifies_costs:
            table = table.update(case["reference_costs"].select("resource", *COSTS), "resource", maintain_order="left")
        differs = np.any([numbers(table[name], 0) != 0 for name in _COMMITMENT_COLUMNS], axis=0)
        differs |= (self.startup_room < self.span) | (self.shutdown_room < self.span) | np.isfinite(self.max_starts)
        differs |= (self.start_types > 1) | self.is_configuration | self.bids_minimum | self.commits_on_fuel
        differs |= self._is_in(case["commitment_bids"].filter(pl.any_horizontal(pl.col(COSTS) != 0)))
        differs |= self.uses.is_limited[:, [HOURS, STARTS]].any(axis=1) | (self.block_minutes > 0)
        return differs & self.having(Trait.COMMITTABLE) & (self.pmin >= 0)

    def reach(self, above: Floats, minutes: float) -> Floats:
        """Output above the minimum after ramping up for some minutes, or down for negative ones."""
        moved = above + (self.ramp_up if minutes > 0 else self.ramp_down) * minutes
        reached = np.minimum(np.maximum(moved, 0), self.span)
        for unit, bands in self.bands.items():
            reached[unit] = bands.reach(above[unit], minutes)
        return reached

    def start_room(self, minutes: float) -> Floats:
        """The most energy above the minimum in the interval of a start."""
        return np.minimum(self.startup_room, self.reach(np.zeros(self.size), minutes))

    def stop_room(self, minutes: float) -> Floats:
        """The most energy above the minimum in the last interval before a stop."""
        ramp = self.ramp_down * minutes
        for unit, bands in self.bands.items():
            ramp[unit] = np.interp(minutes, bands.down_clock, bands.edges)
        return np.minimum(self.shutdown_room, ramp)

    def notice(self, minutes_off: Floats) -> Floats:
        """Minutes of notice that a start needs after so long off (resource × interval)."""
        kind = (minutes_off[:, None, :] >= self.start_lag[:, 1:, None]).sum(axis=1)
        return np.take_along_axis(self.start_notice, kind, axis=1)

    def by_plant(self, values: np.ndarray, combine: np.ufunc) -> np.ndarray:
        """Each configuration's values replaced by its plant's."""
        combined = values.copy()
        for members in self.plants:
            combined[members] = combine.reduce(values[members], axis=0)
        return combined


def whole_intervals(minutes: Floats, interval_minutes: int) -> Ints:
    """Minimum times, rounded up; at least one interval."""
    return np.maximum(np.ceil(minutes / interval_minutes - 1e-9), 1).astype(np.int64)
