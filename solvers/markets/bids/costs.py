"""What it costs each resource to run, from its fuel use, its variable cost and the prices of fuel and carbon."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.catalogue import CASE_TABLES
from data.series import Flags, Floats, in_force, indices
from solvers.markets.inputs import curves as stairs
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import Curves


def fuel_prices(case: Case, fleet: Fleet, intervals: Intervals) -> Floats:
    """By resource and interval; NaN where its fuel has no price."""
    fuels = case["fuel_prices"]["fuel"].unique().sort().to_list()
    prices = in_force(case["fuel_prices"], "fuel", fuels, "price", intervals, uncovered_is_zero=False)
    return np.vstack([prices, np.full(intervals.count, np.nan)])[indices(fleet.table["fuel"], fuels)]


def carbon_costs(case: Case, fleet: Fleet, intervals: Intervals) -> Floats:
    """$/MWh by resource and interval."""
    rows = case["carbon_prices"].with_columns(gas=pl.lit("co2"))
    listed = in_force(rows, "gas", ["co2"], "price", intervals, uncovered_is_zero=False)
    price = np.where(np.isnan(listed), case.settings.costs.carbon_price, listed)
    return fleet.column("co2_tonnes_per_mwh")[:, None] * price


@dataclass(frozen=True)
class Costs:
    """By resource and interval, without any markup."""

    fleet: Fleet
    intervals: Intervals
    fuel_price: Floats
    carbon: Floats
    heat_rates: Curves

    @classmethod
    def read(cls, case: Case, day: date, fleet: Fleet, intervals: Intervals) -> "Costs":
        """Past the day's end, a fuel's last price holds."""
        day_count = case.intervals(day, intervals.minutes).count
        price, times = fuel_prices(case, fleet, intervals), np.arange(intervals.count)
        last = np.maximum.accumulate(np.where(np.isnan(price) & (times >= day_count), 0, times), axis=1)
        rates = case["heat_rates"].select("resource", "to_mw", price="heat_rate_mmbtu_per_mwh")
        heat = stairs.read_curves(CASE_TABLES["default_energy_bids"].conform(rates), fleet.names, intervals, None)
        held = np.take_along_axis(price, last, axis=1)
        return cls(fleet, intervals, held, carbon_costs(case, fleet, intervals), heat)

    @property
    def burns(self) -> Flags:
        """By resource: some part of its cost needs the price of its fuel."""
        return stairs.has_bid(self.heat_rates)[:, 0] | self.fleet.commits_on_fuel

    def steps(self) -> Curves:
        """Heat rate × fuel price + variable cost + carbon. With neither a heat rate nor a variable cost, none."""
        heat, variable = self.heat_rates, self.fleet.column("variable_cost", np.nan)[:, None]
        burnt = heat.price * self.fuel_price[:, None] + (np.nan_to_num(variable) + self.carbon)[:, None]
        flat = stairs.one_step(np.where(np.isnan(variable + self.carbon), np.nan, np.inf), variable + self.carbon)
        return stairs.choose(stairs.has_bid(heat), Curves(heat.to_mw, burnt), flat)

    def at_minimum(self, pmin: Floats) -> Floats:
        """$/h. Where no fuel use is given, `min_load_cost` is the whole cost but for carbon."""
        fleet = self.fleet
        heat = fleet.column("min_load_mmbtu_per_hour", np.nan)[:, None]
        variable = fleet.column("variable_cost")[:, None]
        running = np.where(np.isnan(heat), 0, self._fuel(np.nan_to_num(heat)) + pmin * variable)
        return fleet.min_load_cost[:, None] + running + np.maximum(pmin, 0) * self.carbon

    def starts(self) -> Floats:
        """By resource, start type and interval."""
        fuel = [self._fuel(heat[:, None]) for heat in self.fleet.start_mmbtu.T]
        return np.maximum.accumulate(np.maximum(self.fleet.start_cost[:, :, None] + np.stack(fuel, axis=1), 0), axis=1)

    def _fuel(self, mmbtu: Floats) -> Floats:
        return np.where(mmbtu > 0, mmbtu * self.fuel_price, 0)
