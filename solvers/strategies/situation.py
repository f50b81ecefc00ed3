"""What a participant knows when the day-ahead market closes."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property

import numpy as np
import polars as pl
import polars.selectors as cs

from data.case import Case
from data.kinds import Trait
from data.results import Results
from data.series import Flags, Floats
from data.settings.strategies import Strategies
from solvers.markets.bids.bids import bid_rows
from solvers.markets.day_ahead.day_ahead import DayAheadInputs
from solvers.markets.inputs import curves as stairs
from solvers.markets.mitigation.pivotal_suppliers import one_configuration
from solvers.model.problem.run import Curves
from solvers.reads.strategies import day_ahead_days, real_time_days

_TIMES = ("interval_start", "interval_end")


@dataclass(frozen=True)
class Situation:
    """It holds copies, and nothing of any other participant's. Times are in the case's time zone."""

    participant: str
    day: date
    closes_at: datetime
    settings: Strategies
    """With no other participant's name."""
    resources: pl.DataFrame
    """Its own rows of `resources`, with the `soc_mwh` that each store begins the day at."""
    costs: pl.DataFrame
    """The true cost of its plants and imports, in the form of a bid: `resource`, times, `to_mw`, `price`."""
    outlook: pl.DataFrame
    """By interval: the forecast `load_mw`, and the supply available, `own_mw` and all `others_mw` together."""
    load_locations: tuple[str, ...]
    prices: pl.DataFrame
    """Published on earlier days: `trade_date`, `market`, times, `location`, `lmp`."""
    schedules: pl.DataFrame
    """Its own day-ahead schedules of earlier days, with their `lmp` and `profit` at true cost."""
    memory: dict[str, float]
    """What it left here yesterday. It is stored as the strategy leaves it."""


class Knowledge:
    """The whole market's inputs, of which each participant is shown its share."""

    def __init__(self, case: Case, day: date, results: Results) -> None:
        self._case, self._day, self._results = case, day, results
        self._market = market = DayAheadInputs(case, day, results)
        self._fleet, self._span = market.fleet, slice(market.own.count)

    def of(self, participant: str, strategy: str, memory: dict[str, float]) -> Situation:
        market, fleet, rules = self._market, self._fleet, self._case.settings.strategies
        own = (fleet.table["participant"] == participant).to_numpy() & ~fleet.is_virtual
        unnamed = dict.fromkeys((name for name, _ in rules.bidders), ()) | {"source": None, strategy: (participant,)}
        soc = pl.Series("soc_mwh", np.where(fleet.is_storage, market.start.state.soc, np.nan)).fill_nan(None)
        outlook = market.own.frame().with_columns(
            load_mw=pl.Series(market.forecast[fleet.is_load, self._span].sum(axis=0)),
            own_mw=pl.Series(self._supply[own].sum(axis=0)),
            others_mw=pl.Series(self._supply[~own].sum(axis=0)),
        )
        frames = {
            "resources": fleet.table.select(self._case["resources"].columns).with_columns(soc).filter(own),
            "costs": self.costs(own),
            "outlook": outlook,
            "prices": self._prices,
            "schedules": self._schedules.filter(participant=participant),
        }
        local = cs.datetime().dt.convert_time_zone(self._case.settings.timezone)
        return Situation(
            participant=participant,
            day=self._day,
            closes_at=market.close,
            settings=rules.model_copy(update=unnamed),
            load_locations=tuple(fleet.table["location"].filter(fleet.is_load).unique().sort()),
            memory=memory,
            **{name: rows.with_columns(local) for name, rows in frames.items()},
        )

    def costs(self, chosen: Flags) -> pl.DataFrame:
        """Over the whole range of a resource that makes an offer. Where its cost is not known, its bid stands in."""
        market, fleet = self._market, self._fleet
        bids, true = stairs.window(market.bids.curves, self._span), stairs.window(market.true_costs().steps, self._span)
        pmax = market.bids.commitment.pmax_mw[:, self._span]
        whole = stairs.split(stairs.one_step(np.where(np.isfinite(pmax), pmax, stairs.top(bids)), 0), true, fleet.pmin)
        at_cost = Curves(whole.to_mw, np.maximum.accumulate(stairs.price_at(true, whole.to_mw), axis=1).round(6))
        steps = stairs.choose(stairs.has_bid(at_cost), at_cost, bids)
        offered = stairs.has_bid(bids) & (chosen & (fleet.having(Trait.GENERATES) | fleet.is_kind("import")))[:, None]
        steps = Curves(steps.to_mw, np.where(offered[:, None], steps.price, np.nan))
        rows = bid_rows("", steps, fleet, market.pmin_mw, market.own)
        return rows.select("resource", *_TIMES, "to_mw", "price")

    def of_known_cost(self) -> Flags:
        """The plants that have a true cost all day. One on a reservoir keeps its bid, as its water has the value."""
        market = self._market
        lacks_fuel_price = self._fleet.commits_on_fuel & np.isnan(market.bids.costs.fuel_price[:, self._span]).any(
            axis=1
        )
        known = stairs.has_bid(market.true_costs().steps)[:, self._span].all(axis=1) & ~lacks_fuel_price
        return known & self._fleet.having(Trait.GENERATES) & ~self._fleet.rivers.feeds

    @cached_property
    def _supply(self) -> Floats:
        """MW after known outages and the weather. A combined-cycle plant counts once."""
        fleet = self._fleet
        physical = (fleet.sign > 0) & ~fleet.is_virtual
        mw = np.where(physical[:, None], self._market.available[:, self._span], 0)
        return np.column_stack([one_configuration(fleet, column) for column in np.nan_to_num(mw, posinf=0).T])

    def _read(self, table: str, days: list[date], *markets: str) -> pl.DataFrame:
        return self._results.read(table, days[0], days[-1]).filter(pl.col("market").is_in(markets))

    @cached_property
    def _prices(self) -> pl.DataFrame:
        rows = [self._read("lmp", day_ahead_days(self._case, self._day), "IFM")]
        if days := real_time_days(self._case, self._day):
            rows.append(self._read("lmp", days, "FMM", "RTD"))
        key = ("trade_date", "market", *_TIMES, "location")
        return pl.concat(rows).select(*key, "lmp").sort(key)

    @cached_property
    def _schedules(self) -> pl.DataFrame:
        rows = self._read("schedules", day_ahead_days(self._case, self._day), "IFM")
        rows = rows.join(self._prices, ["trade_date", "market", *_TIMES, "location"], maintain_order="left")
        hours = (pl.col("interval_end") - pl.col("interval_start")).dt.total_seconds() / 3600
        profit = pl.col("mw") * hours * pl.col("lmp") - pl.col("true_cost").fill_null(0)
        return rows.select("trade_date", *_TIMES, "participant", "resource", "kind", "mw", "lmp", profit=profit)
