"""Where each resource stands against its bid, and what holds it where its bid and its price disagree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from data.kinds import Trait
from data.series import Flags, Floats, totals
from solvers.explain.market import DOLLARS, MW, MarketDay

_HM3_PER_M3S_HOUR = 0.0036
REASONS = {
    "no_weather": "its forecast is 0",
    "outage": "out of service",
    "trajectory": "ramping between 0 and its minimum, before a start or after a stop",
    "off": "not committed",
    "cut": "its load or self-schedule was cut",
    "partly_on": "partly on, as relaxed commitment allows: the price is near its mean cost",
    "shared_limit": "held by its connection or a nomogram",
    "marginal": "marginal: the price equals its bid",
    "instruction": "held by an exceptional dispatch",
    "emergency": "dispatched in real time only in an emergency",
    "block": "an hourly block, flat through the hour",
    "reserves": "holding room for reserves",
    "stored_energy": "following the value of its stored energy",
    "water": "following the shadow price of its water",
    "spread": "one end of a spread bid, which clears on the difference of two prices",
    "ramp": "held by its ramp rate",
    "start_stop": "held by a start or a stop",
    "energy_limit": "saving its limited energy for dearer hours",
    "forbidden_region": "at the edge of a forbidden region",
    "pricing_method": "away from its bid, as the pricing method prices another dispatch",
    "unseen_ramp": "away from its bid, most likely for a ramp that the run foresaw",
    "other": "away from its bid, for a limit that the results don't show",
    "self_scheduled": "at its self-schedule",
    "full": "all that it had on offer cleared",
    "between_steps": "its steps in the money cleared, and the next is out of it",
    "minimum": "at its minimum: the rest of its bid is out of the money",
    "out_of_money": "its bid is out of the money",
    "price_taker": "load that takes the price",
    "follows": "keeps its day-ahead schedule, as it has no real-time bid",
    "no_bid": "no energy bid to clear",
}


@dataclass(frozen=True)
class Edge:
    """The bid step on one side of each level; NaN where the resource has none to move along."""

    price: Floats
    to_mw: Floats

    @property
    def exists(self) -> Flags:
        return np.isfinite(self.price)


class Standing:
    """Arrays are by resource and interval."""

    def __init__(self, m: MarketDay) -> None:
        self.m = m
        self.floor = np.fmax(m.self_level, np.maximum(m.pmin, -m.available))
        self.taken, self.next = self._edges()
        tolls = m.own_terms.with_columns(toll=pl.col("weight") * pl.col("shadow_price"))
        self.price = m.lmp - m.array(tolls, "toll")
        """The LMP, less the shadow prices of limits on the resource's own injection."""
        self._gain, self._loss = m.sign * (self.price - self.next.price), m.sign * (self.taken.price - self.price)
        self.at_bid = (np.abs(self._gain) <= DOLLARS) | (np.abs(self._loss) <= DOLLARS)
        self.wants_more, self.wants_less = self._gain > DOLLARS, self._loss > DOLLARS
        uses_next = self.wants_more | ~self.taken.exists | (np.abs(self._gain) <= DOLLARS)
        self.bid = np.where(uses_next, self.next.price, self.taken.price)
        """The price of the step that is at issue."""
        self.step_end = np.where(uses_next, self.next.to_mw, self.taken.to_mw)
        tests = self._tests()
        self.reason = np.select([np.broadcast_to(tests[name], m.mw.shape) for name in REASONS], list(REASONS), "no_bid")

    def _edges(self) -> tuple[Edge, Edge]:
        m = self.m
        r, t, start, end, price = (m.steps[name].to_numpy() for name in ("r", "t", "from_mw", "to_mw", "price"))
        level = m.level[r, t]
        below = (np.maximum(start, self.floor[r, t]) < level - MW) & (end > level - MW)
        above = (np.minimum(end, m.available[r, t]) > level + MW) & (start < level + MW)
        edges = Edge(*np.full((2, *m.mw.shape), np.nan)), Edge(*np.full((2, *m.mw.shape), np.nan))
        movable = m.on & ~(m.is_load & m.real_time)
        for edge, side in zip(edges, (below & movable[r, t], above & movable[r, t]), strict=True):
            edge.price[r[side], t[side]], edge.to_mw[r[side], t[side]] = price[side], end[side]
        return edges

    def _tests(self) -> dict[str, Flags]:
        m, taken, more = self.m, self.taken.exists, self.next.exists
        held = {name: test & (self.wants_more | self.wants_less) for name, test in self._holds().items()}
        at_lmp = np.fmax(m.sign * (m.lmp - self.next.price), m.sign * (self.taken.price - m.lmp))
        cuts = m["relaxations"].filter(pl.col("kind").is_in(["shortage", "self_schedule"]))
        follows = m.having(Trait.KEEPS_SCHEDULE) & m.real_time & (np.abs(m.mw) > MW)
        return held | {
            "no_weather": m.is_ver & (m.available <= MW) & ~self._covered(m.case["outages"], "element"),
            "outage": m.available <= MW,
            "trajectory": ~m.on & (m.mw > MW),
            "off": ~m.on,
            "cut": self._covered(cuts, "element"),
            "partly_on": (m.share < 1) & m.stage.commits_shares & (m.pmin > 0),
            "shared_limit": (at_lmp > DOLLARS) & ~self.wants_more & ~self.wants_less,
            "marginal": self.at_bid,
            "self_scheduled": (np.abs(m.level - m.self_level) <= MW) & (np.abs(m.level) > MW),
            "full": taken & ~more,
            "between_steps": taken & more,
            "minimum": more & (np.abs(m.level) > MW),
            "out_of_money": more,
            "price_taker": m.is_load,
            "follows": follows,
            "no_bid": ~more,
        }

    def _holds(self) -> dict[str, Flags]:
        m = self.m
        is_storage = m.having(Trait.STORES)
        limited = np.isfinite(m.column("max_daily_mwh", np.inf))
        limited |= m.resources["resource"].is_in(m.case["use_limits"]["resource"].to_list()).to_numpy()[:, None]
        paths = m.case["spread_bids"].select(pl.format("{}/{}>{}", "participant", "source", "sink")).to_series()
        legs = [f"{path}/{side}" for path in paths.unique() for side in ("supply", "demand")]
        return {
            "instruction": m.real_time & self._covered(m.case["exceptional_dispatches"], "resource"),
            "emergency": m.real_time & m.resources["program"].eq_missing("reliability").to_numpy()[:, None],
            "block": ((m.column("hourly_block") > 0) & (m.intervals.minutes < 60))
            | ((m.column("quarter_hour_block") > 0) & m.stage.on_actuals)
            | ((m.column("block_hours") > 0) & m.stage.is_day_ahead),
            "reserves": self.out_of_room & (~is_storage | self.reserve_is_marginal),
            "stored_energy": is_storage,
            "water": self._water_is_priced(),
            "spread": m.resources["resource"].is_in(legs).to_numpy()[:, None],
            "ramp": self.ramped_from_before | self.ramped_to_next,
            "start_stop": self._starts_or_stops(),
            "energy_limit": limited & self.wants_more,
            "forbidden_region": self._at_forbidden_edge(),
            "pricing_method": np.full_like(limited, m.prices_commitment or m.stage.commits_shares),
            # What a real-time run planned for its later intervals is not stored.
            "unseen_ramp": m.real_time & np.isfinite(np.minimum(*self._ramp_mw)),
            "other": np.ones_like(limited),
        }

    def _water_is_priced(self) -> Flags:
        """The shadow price of its release accounts for the gap between its bid and its price."""
        m = self.m
        plants = m.case["hydro_plants"].join(m["reservoir_levels"], on="reservoir")
        toll = m.array(
            plants.with_columns(toll=pl.col("release_price") * _HM3_PER_M3S_HOUR / pl.col("mw_per_m3s")), "toll"
        )
        return (np.abs(toll) > DOLLARS) & ~(self._gain - toll > 2 * DOLLARS) & ~(self._loss + toll > 2 * DOLLARS)

    def _covered(self, rows: pl.DataFrame, key: str) -> Flags:
        return totals(rows.with_columns(one=1), key, self.m.names, "one", self.m.intervals)[1] > 0

    @cached_property
    def out_of_room(self) -> Flags:
        m = self.m
        up, down = m.awards(m.products.upward), m.awards(m.products.downward)
        offered = np.zeros(m.mw.shape)
        np.maximum.at(offered, (m.steps["r"].to_numpy(), m.steps["t"].to_numpy()), m.steps["to_mw"].to_numpy())
        no_headroom = (up > MW) & (m.level + up >= np.minimum(m.available, offered) - MW)
        return (self.wants_more & no_headroom) | (self.wants_less & (down > MW) & (m.level - down <= self.floor + MW))

    @cached_property
    def reserve_is_marginal(self) -> Flags:
        """A MW of an award that this run bought earns just what a MW of energy would, so it can trade them."""
        m = self.m
        bought = m["reserve_awards"].filter(pl.col("bought_mw") > MW)
        bought = bought.with_columns(margin=pl.col("price") - pl.col("bid_price"))
        found = np.zeros(m.mw.shape, dtype=bool)
        for group, forgone in ((m.products.upward, self._gain), (m.products.downward, self._loss)):
            for product in m.products.named(group):
                found |= np.abs(m.array(bought.filter(product=product), "margin", np.nan) - forgone) <= 2 * DOLLARS
        return found

    @cached_property
    def _ramp_mw(self) -> tuple[Floats, Floats]:
        """The most that it can rise and fall in an interval; with bands, at its slowest."""
        m = self.m
        bands = m.case["ramp_rates"].group_by("resource").agg(slowest=pl.min("ramp_mw_per_minute"))
        rows = m.resources.join(bands, on="resource", how="left", maintain_order="left")
        rates = (pl.col("ramp_mw_per_minute"), pl.coalesce("ramp_down_mw_per_minute", "ramp_mw_per_minute"))
        up, down = (rows.select(pl.min_horizontal(rate, "slowest").fill_null(np.inf)).to_numpy() for rate in rates)
        return up * m.intervals.minutes, down * m.intervals.minutes

    def _ramp_binds(self, before: Floats, after: Floats, flex_up: Floats, flex_down: Floats) -> tuple[Flags, Flags]:
        up, down = self._ramp_mw
        return after - before + flex_up >= up - MW, before - after + flex_down >= down - MW

    @cached_property
    def _above(self) -> Floats:
        return (self.m.level - self.m.pmin) * self.m.on

    @cached_property
    def links(self) -> tuple[Flags, Flags]:
        """Where the ramp from the interval before is used up, rising and falling."""
        flexible = (self.m.awards([p]) for p in self.m.products.flexible_ramp)
        return self._ramp_binds(_shifted(self._above, 1), self._above, *flexible)

    @cached_property
    def ramped_from_before(self) -> Flags:
        rising, falling = self.links
        return (self.wants_more & rising) | (self.wants_less & falling)

    @cached_property
    def ramped_to_next(self) -> Flags:
        m = self.m
        planned = np.maximum(m.sign * m.array(m["schedules"], "next_mw", np.nan) - m.pmin, 0)
        flexible = (np.nan_to_num(_shifted(m.awards([p]), -1)) for p in m.products.flexible_ramp)
        rising, falling = self._ramp_binds(self._above, planned, *flexible)
        return (self.wants_more & falling) | (self.wants_less & rising)

    def _starts_or_stops(self) -> Flags:
        m = self.m
        on = m.on.astype(float)
        starts = (_shifted(on, 1) != 1) & np.isfinite(m.column("startup_mw", np.inf))
        return self.wants_more & (starts | ((_shifted(on, -1) != 1) & np.isfinite(m.column("shutdown_mw", np.inf))))

    def _at_forbidden_edge(self) -> Flags:
        m, found = self.m, np.zeros(self.m.mw.shape, dtype=bool)
        for name, low, high in m.case["forbidden_regions"].select("resource", "from_mw", "to_mw").iter_rows():
            if name in m.names:
                level = m.level[m.names.index(name)]
                found[m.names.index(name)] |= (level >= low - MW) & (level <= high + MW)
        return found

    def ramp_pays(self, r: int, t: int) -> bool:
        """Moving a MW through all the intervals that its ramp ties to this one earns nothing, so it is free to."""
        linked = np.append((self.links[0] | self.links[1])[r], False)
        first, last = t, t
        while linked[first]:
            first -= 1
        while linked[last + 1]:
            last += 1
        span = slice(first, last + 1)
        return any(abs(margin[r, span].sum()) <= 2 * DOLLARS for margin in (self._gain, self._loss))


def _shifted(values: Floats, by: int) -> Floats:
    """Each interval gets the value of the one `by` before it; NaN outside the day."""
    moved = np.roll(values, by, axis=1)
    moved[:, 0 if by > 0 else -1] = np.nan
    return moved
