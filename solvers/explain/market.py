"""One market's stored day, as arrays by resource and interval."""

from datetime import date, datetime
from difflib import get_close_matches
from functools import cached_property

import numpy as np
import polars as pl

from data.calendar import Intervals, describe
from data.case import Case
from data.catalogue.sessions import INTRADAY
from data.commitment_bids import minimum_mw
from data.kinds import Trait, kinds_with
from data.problems import InputError, Problem
from data.products import Products
from data.results import Results
from data.series import Flags, Floats, indices, numbers, overlaps, totals
from data.stages import Stages

MW = 0.005
"""Levels this close are the same."""
DOLLARS = 0.01
"""Prices this close are the same."""
BEFORE_ADDER = pl.col("lmp", "energy") - pl.col("adder").fill_null(0)


def require_known(what: str, name: str, known: list[str]) -> None:
    if name not in known:
        near = get_close_matches(name, known, 3, 0.5)
        hint = f"Did you mean {' or '.join(near)}?" if near else f"The results have {', '.join(known[:8])}"
        more = "" if near else " and more." if len(known) > 8 else "."
        raise InputError([Problem(f'There is no {what} "{name}". {hint}{more}')])


class MarketDay:
    """A *level* is MW as a bid counts them: positive for demand too."""

    def __init__(self, case: Case, day: date, results: Results, market: str, *, as_priced: bool = False) -> None:
        """`as_priced` puts the dispatch behind the prices in the schedule's place."""
        case = case.in_force(day)
        self.case, self.day, self.results, self.name = case, day, results, market
        self.products, self.stages = Products.of(case), Stages(case.settings, len(INTRADAY))
        self.stage = self.stages[market]
        self.real_time, self.residual = self.stage.is_real_time, self.stage.is_residual
        self._tables: dict[str, pl.DataFrame] = {}
        schedules = self["schedules"]
        if schedules.is_empty():
            ran = set(results.read("schedules", day)["market"])
            others = ", ".join(stage.name for stage in self.stages if stage.name in ran) or "none"
            raise InputError([Problem(f"{day} has no {market} results. It has: {others}.")])
        start, end = schedules.select(pl.min("interval_start"), pl.min("interval_end")).row(0)
        count = schedules["interval_start"].n_unique()
        self.intervals = Intervals(start, int((end - start).total_seconds()) // 60, count)
        labels = schedules.select("resource", "kind", "participant", "location").unique(maintain_order=True)
        described = case["resources"].drop("kind", "participant", "location")
        self.resources = labels.join(described, on="resource", how="left", maintain_order="left")
        self.names: list[str] = labels["resource"].to_list()
        self.sign = np.where(self.having(Trait.WITHDRAWS), -1.0, 1.0)
        self.is_load = self.having(Trait.FORECAST) & (self.sign < 0)
        self.is_ver = self.having(Trait.FORECAST) & (self.sign > 0)
        self.is_demand_response = (self.resources["kind"] == "demand_response").to_numpy()[:, None]
        self.mw = self.array(schedules, "mw")
        self.prices_commitment = bool(schedules["priced_mw"].count())
        """Some of its prices come from another dispatch than the schedule."""
        self.share = self.array(schedules, "committed_share", 1)
        """How much of each resource is on, or called, in the dispatch that this holds."""
        if as_priced:
            self.mw = self.array(schedules.with_columns(pl.coalesce("priced_mw", "mw")), "priced_mw")
            self.share = self.array(
                schedules.with_columns(pl.coalesce("priced_share", "committed_share")), "priced_share", 1
            )
        self.level = self.sign * self.mw
        self.on = self.array(schedules, "committed") > 0
        if as_priced:
            self.on = np.where(self.is_demand_response | (self.share == 1), self.on, self.share > 1e-6)
        self.available = self.array(schedules, "available_mw", np.inf)
        self.self_level = self.sign * self.array(schedules, "self_scheduled_mw", np.nan)
        self.pmin = minimum_mw(case, self.resources, self.intervals, self.stage.bids_for)

    def __getitem__(self, table: str) -> pl.DataFrame:
        """This market's rows. RTD clears on FMM's bids, and an intraday market on the IFM's."""
        if table not in self._tables:
            rows = self.results.read(table, self.day)
            bidder = self.stages.fmm if self.real_time else self.stages.ifm if self.stage.is_intraday else self.stage
            market = bidder.name if table.endswith(("_bids", "bid_validations")) else self.name
            self._tables[table] = rows.filter(market=market) if "market" in rows.columns else rows
        return self._tables[table]

    def during(self, table: str, t: int) -> pl.DataFrame:
        start = self.intervals.at(t)
        return self[table].filter(pl.col("interval_start") <= start, pl.col("interval_end") > start)

    def interval_at(self, instant: datetime) -> int:
        if instant < self.intervals.start:
            start = describe(self.intervals.start, self.case.settings.timezone)
            raise InputError([Problem(f"{self.name} cleared from {start} on. Name a later time or an earlier market.")])
        return int((instant - self.intervals.start).total_seconds() // (60 * self.intervals.minutes))

    def array(self, rows: pl.DataFrame, value: str, blank: float = 0) -> Floats:
        """The sum of a column over each resource's rows in each interval."""
        total, covered = totals(rows, "resource", self.names, value, self.intervals)
        return np.where(covered > 0, total, blank)

    def column(self, name: str, blank: float = 0) -> Floats:
        return numbers(self.resources[name], blank)[:, None]

    def having(self, traits: Trait) -> Flags:
        """The resources whose kind has any of these traits."""
        return self.resources["kind"].is_in(kinds_with(traits)).to_numpy()[:, None]

    def awards(self, group: list[int]) -> Floats:
        return self.array(self["reserve_awards"].filter(pl.col("product").is_in(self.products.named(group))), "mw")

    @cached_property
    def lmp(self) -> Floats:
        """Before any adder, as the dispatch saw it."""
        located = self.resources.select("resource", "location")
        return self.array(self["lmp"].join(located, on="location").with_columns(BEFORE_ADDER), "lmp")

    @cached_property
    def own_terms(self) -> pl.DataFrame:
        """Binding limits that count a resource's own injection, a row for each such resource, with its `weight`."""
        terms = [
            self.resources.select("resource", element="connection", weight=pl.lit(1.0)),
            self.case["nomogram_terms"].select(resource="element", element="nomogram", weight="coefficient"),
        ]
        rows = self["binding_constraints"].join(pl.concat(terms), on="element")
        return rows.with_columns(pl.col("weight") * pl.col("direction"))

    @cached_property
    def steps(self) -> pl.DataFrame:
        """A row for each bid step in each interval `t`, with its resource's place `r`."""
        bids = self["effective_bids"]
        row, t, _ = overlaps(bids, self.intervals)
        r = indices(bids["resource"], self.names)[row]
        rows = bids[row].select("from_mw", "to_mw", "price", r=r, t=t).filter(pl.col("r") >= 0)
        rows = pl.concat([rows, self._standing_offers(rows)])
        return rows.filter(pl.col("to_mw") > pl.col("from_mw")).sort("to_mw")

    def _standing_offers(self, bids: pl.DataFrame) -> pl.DataFrame:
        """VER without a bid offers all that it has at 0. Storage with no self-schedule either does so at its cost."""
        offers = self.is_ver | (self.having(Trait.STORES) & np.isnan(self.self_level))
        offers[bids["r"].to_numpy(), bids["t"].to_numpy()] = False
        r, t = np.nonzero(offers)
        cost, most = (self.column("variable_cost") * self.having(Trait.STORES))[r, 0], self.column("pmax_mw", np.inf)
        free_to = np.where(cost > 0, 0, most[r, 0])
        steps = (self.pmin[r, 0], free_to, np.zeros(len(r))), (free_to, most[r, 0], cost)
        return pl.concat(pl.DataFrame({"from_mw": a, "to_mw": b, "price": p, "r": r, "t": t}) for a, b, p in steps)
