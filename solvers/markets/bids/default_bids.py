"""Default energy bids: what a resource would bid in a competitive market."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.catalogue import CASE_TABLES
from data.results import Results
from data.series import Flags, Floats, indices
from solvers.markets.bids.costs import Costs, fuel_prices
from solvers.markets.inputs.curves import choose, has_bid, one_step, read_curves
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import Curves

_RUNNING_MW = 1e-3


def default_bids(case: Case, day: date, results: Results, costs: Costs) -> Curves:
    """Each resource's own option where it has the data; else the given bid; else its cost; else none."""
    fleet, intervals = costs.fleet, costs.intervals
    past = _Past(case, day, results, fleet)
    fuel, cost = costs.fuel_price, _from_costs(case, costs.steps(), past)
    given = read_curves(case["default_energy_bids"], fleet.names, intervals, None)
    option = fleet.table["default_bid_option"].to_numpy()[:, None]
    curves = choose(has_bid(given) & ~((option == "cost") & has_bid(cost)), given, cost)
    options = {
        "past_bids": lambda: past.accepted_bids(intervals, fuel),
        "past_lmps": lambda: _flat(past.low_prices(), intervals),
        "opportunity": lambda: _flat(past.opportunity_costs(), intervals),
    }
    for name, build in options.items():
        if (option == name).any():
            own = build()
            curves = choose((option == name) & has_bid(own), own, curves)
    return Curves(curves.to_mw, np.maximum.accumulate(curves.price, axis=1))


def audited_costs(case: Case, day: date, results: Results, costs: Costs) -> Curves:
    """The same without adders."""
    plain = case.settings.mitigation.model_copy(update={"cost_adder": 0, "frequent_adder": 0})
    case = replace(case, settings=case.settings.model_copy(update={"mitigation": plain}))
    return default_bids(case, day, results, costs)


def _flat(price: Floats, intervals: Intervals) -> Curves:
    price = np.repeat(price[:, None], intervals.count, axis=1)
    return one_step(np.where(np.isnan(price), np.nan, np.inf), price)


def _standing(steps: pl.DataFrame, fleet: Fleet, intervals: Intervals) -> Curves:
    return read_curves(CASE_TABLES["default_energy_bids"].conform(steps), fleet.names, intervals, None)


def _from_costs(case: Case, costs: Curves, past: "_Past") -> Curves:
    settings = case.settings.mitigation
    adder = settings.frequent_adder * past.often_mitigated() if settings.frequent_adder else np.zeros(1)
    return Curves(costs.to_mw, costs.price * (1 + settings.cost_adder) + adder[:, None, None])


class _Past:
    """Day-ahead results of earlier days. Real-time ones may not be there yet when a day-ahead market runs."""

    def __init__(self, case: Case, day: date, results: Results, fleet: Fleet) -> None:
        self._case, self._results, self._fleet = case, results, fleet
        self._days = day - timedelta(days=case.settings.mitigation.history_days), day - timedelta(days=1)

    def _read(self, table: str, market: str = "IFM") -> pl.DataFrame:
        return self._results.read(table, *self._days).filter(market=market)

    def _running(self) -> pl.DataFrame:
        return self._read("schedules").filter(pl.col("mw") > _RUNNING_MW)

    def _by_resource(self, frame: pl.DataFrame) -> Floats:
        values, owners = np.full(self._fleet.size + 1, np.nan), indices(frame["resource"], self._fleet.names)
        values[owners] = frame["value"].to_numpy()
        return values[:-1]

    def _mitigated(self) -> pl.DataFrame:
        return self._read("mitigated_bids").select("resource", "interval_start", cut=True).unique()

    def often_mitigated(self) -> Flags:
        hours = self._running().join(self._mitigated(), on=["resource", "interval_start"], how="left")
        shares = hours.group_by("resource").agg(value=pl.col("cut").fill_null(False).mean())
        return self._by_resource(shares) > self._case.settings.mitigation.frequent_share

    def accepted_bids(self, intervals: Intervals, fuel: Floats) -> Curves:
        """Each step's mean price where it cleared unmitigated, moved with the price of fuel."""
        key = ["resource", "interval_start"]
        accepted = (
            self._read("effective_bids")
            .join(self._running().select(*key, "mw"), on=key, maintain_order="left")
            .join(self._mitigated(), on=key, how="anti", maintain_order="left")
            .filter(pl.col("mw") > pl.col("from_mw") + _RUNNING_MW)
        )
        if accepted.is_empty():
            return _flat(np.full(self._fleet.size, np.nan), intervals)
        first = self._case.intervals(self._days[0], 60)
        hours = first.part(0, 24 * self._case.settings.mitigation.history_days + 1)
        then = fuel_prices(self._case, self._fleet, hours)
        owner = indices(accepted["resource"], self._fleet.names)
        paid = then[owner, hours.position(accepted["interval_start"]).astype(int)]
        steps = accepted.with_columns(fuel=pl.Series(paid).fill_nan(None)).group_by("resource", "to_mw")
        means = steps.agg(pl.col("price", "fuel").mean())
        price = _standing(means.drop("fuel"), self._fleet, intervals)
        before = _standing(means.select("resource", "to_mw", price=pl.col("fuel").fill_null(0)), self._fleet, intervals)
        change = np.divide(fuel[:, None], before.price, out=np.ones(price.price.shape), where=before.price > 0)
        return Curves(price.to_mw, price.price * np.nan_to_num(change, nan=1))

    def low_prices(self) -> Floats:
        """The mean of the lowest quarter of the prices at which it ran, weighted by output."""
        ran = self._running().join(self._read("lmp"), on=["location", "interval_start"], maintain_order="left")
        low = ran.filter(pl.col("lmp").rank("min").over("resource") <= (pl.len().over("resource") / 4).ceil())
        return self._by_resource(low.group_by("resource").agg(value=pl.col("lmp").dot("mw") / pl.col("mw").sum()))

    def opportunity_costs(self) -> Floats:
        """The price of the last hour worth its limited energy yesterday; for storage, at least that of recharging."""
        fleet, values = self._fleet, np.full(self._fleet.size, np.nan)
        prices = self._results.read("lmp", self._days[1]).filter(market="IFM")
        energy = np.where(fleet.is_storage, fleet.capacity_mwh, fleet.max_daily_mwh)
        per_hour = 60 / self._case.settings.day_ahead.interval_minutes
        for r in np.flatnonzero(np.isfinite(energy) & (fleet.pmax > 0)):
            rising = np.sort(prices.filter(location=fleet.table["location"][int(r)])["lmp"].to_numpy())
            if len(rising):
                count = int(np.clip(np.ceil(energy[r] / fleet.pmax[r] * per_hour), 1, len(rising)))
                recharge = rising[:count].mean() / fleet.efficiency[r] if fleet.is_storage[r] else -np.inf
                values[r] = max(rising[-count], recharge + fleet.column("variable_cost")[r])
        return values + np.abs(values) * self._case.settings.mitigation.cost_adder
