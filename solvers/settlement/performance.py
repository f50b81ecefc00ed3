"""Pay-for-performance in real-time scarcity (ECCO 6.8.2.3)."""

import numpy as np
import polars as pl

from data.catalogue import RESULT_TABLES
from data.series import Flags, Floats, indices, overlaps
from data.stages import Stage
from data.suppliers import suppliers
from solvers.capacity.book import delivery_year
from solvers.cents import to_cents
from solvers.settlement.clock import NOISE_MW, TICK_HOURS, TICK_MINUTES, ratio
from solvers.settlement.day import Day
from solvers.settlement.ledger import Charge, Ledger
from solvers.settlement.prices import LMP, region_members

_ROUNDING_MW = 1e-3


def by_site(day: Day, mw: Floats) -> Floats:
    """With each combined-cycle plant's MW moved to the configuration that sells its capacity."""
    sellers = suppliers(day.case["resources"]).drop_nulls("plant").select("plant", seller="resource")
    sites = day.resources.join(sellers, on="plant", how="left", maintain_order="left")
    total = np.zeros(mw.shape)
    np.add.at(total, indices(sites["seller"].fill_null(sites["resource"]), day.names), mw)
    return total


def settle_performance(day: Day, ledger: Ledger, owed: pl.DataFrame) -> pl.DataFrame:
    """Each supplier is held to its obligation's share of all that was provided, and never to more than its obligation.

    Where more was provided than owed, the charges can't fund the rate, and those who did more share them pro rata.
    """
    obligation = np.zeros((len(day.names), 1))
    # A supplier may not have entered the market yet, or may have left it.
    owed = owed.filter(pl.col("resource").is_in(day.names))
    obligation[indices(owed["resource"], day.names), 0] = owed["mw"].to_numpy()
    sells = day.resources["resource"].is_in(suppliers(day.case["resources"])["resource"].implode()).to_numpy()
    called = _scarce(day) & sells[:, None]
    called &= (obligation * called).sum(axis=0) > NOISE_MW
    reserves = day.held_mw(day.products.operating_up)
    # Reserve counts only as far as the meter has not used it up, and not at all from a unit that failed to run.
    failed = (day.meter_mw <= NOISE_MW) & (day.rtd["mw"] > NOISE_MW)
    reserves = (reserves - (day.meter_mw - day.rtd["mw"]).clip(min=0)).clip(min=0) * ~failed
    provided = by_site(day, (day.meter_mw + reserves).clip(min=0)) * called
    balancing = ratio(provided.sum(axis=0), (obligation * called).sum(axis=0)).clip(max=1)
    score = (provided - balancing * obligation) * called
    year, rates = delivery_year(day.case, day.date), day.case.settings.capacity.performance_rates
    rate = next((rate for first, rate in reversed(rates) if first <= year), rates[0][1])
    short, over = (-score).clip(min=0).sum(axis=0), score.clip(min=0).sum(axis=0)
    funded = np.where(balancing < 1, 1, short / np.maximum(over, NOISE_MW**2))
    mwh, price = -score * TICK_HOURS, rate * np.where(score > 0, funded, 1)
    # Rounding is carried from one resource to the next, which leaves each interval at exactly 0.
    ledger.enter(Charge("capacity_performance", TICK_MINUTES), day.resources, mwh, price, to_cents((mwh * price).T).T)
    unit, tick = np.nonzero(called & ((obligation > 0) | (provided > 0)))
    rows = day.resources.select("resource", "participant")[unit].hstack(day.ticks.frame(tick))
    rows = rows.with_columns(
        obligation_mw=obligation[unit, 0],
        provided_mw=provided[unit, tick],
        balancing_ratio=balancing[tick],
        score_mw=score[unit, tick],
    )
    return RESULT_TABLES["capacity_performance"].conform(rows)


def _scarce(day: Day) -> Flags:
    """By resource and tick: its region is short of off-line reserve, or real time has used some or has shed load.

    Those two count only where the price shows them, which spares a supplier that congestion keeps from helping.
    """
    products, stages, pricing = day.products, day.stages, day.case.settings.pricing
    any_product = "|".join(map(pl.escape_regex, products.names))
    place_and_product = pl.col("element").str.extract_groups(f"^(?<place>.*?)/(?<product>{any_product})$")
    rows = day.table("relaxations").with_columns(place_and_product.struct.unnest())
    regions = region_members(day.case, day.resources["location"])
    reserve, of_region = pl.col("kind") == "reserve", pl.col("place").is_in(list(regions))
    standing_by = products.named(p for p in products.operating_up if p not in products.regulation)
    used = reserve & ~of_region & pl.col("product").is_in(standing_by)
    used &= pl.col("market").is_in([stages.fmm.name, stages.rtd.name])
    shed = (pl.col("kind") == "shortage") & (pl.col("market") == stages.rtd.name)
    dear = day.prices[stages.rtd].at(day.resources["location"])[LMP] >= min(pricing.non_spin, pricing.price_cap) / 2
    scarce = dear & (_total_mw(day, rows.filter(used | shed)) > 0)
    for (region,), own in rows.filter(reserve & of_region).group_by("place"):
        scarce |= regions[region][:, None] & _is_short(day, own, regions[region])
    return scarce


def _is_short(day: Day, shortfalls: pl.DataFrame, members: Flags) -> Flags:
    """By tick: a region lacks a product that can be held off line, in the last market that clears it.

    FMM runs on a forecast. What it lacked counts only beyond the energy that it scheduled there and RTD did not need.
    """
    fmm, rtd = day.stages.fmm, day.stages.rtd

    def lacking(stage: Stage) -> Floats:
        last = (p.name for p in day.products if p.offline and (p.service in rtd.buys_afresh) == (stage is rtd))
        return _total_mw(day, shortfalls.filter(pl.col("product").is_in(list(last)), market=stage.name))

    freed = ((day.fmm["mw"] - day.rtd["mw"]) * ~(day.is_demand | day.is_ver))[members].sum(axis=0)
    return (lacking(rtd) > 0) | (lacking(fmm) > freed.clip(min=0) + _ROUNDING_MW)


def _total_mw(day: Day, relaxations: pl.DataFrame) -> Floats:
    row, tick, _ = overlaps(relaxations, day.ticks)
    return np.bincount(tick, relaxations["mw"].to_numpy()[row], day.ticks.count).astype(np.float64)
