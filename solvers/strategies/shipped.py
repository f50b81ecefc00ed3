"""The strategies that come with Gridclear. Each is also an example of one of your own."""

import zlib
from datetime import timedelta

import numpy as np
import polars as pl

from data.kinds import Trait, kinds_with
from solvers import stored_energy
from solvers.strategies.situation import Situation

_TIMES = ("interval_start", "interval_end")
_PRICE = pl.col("price")
_HOUR = pl.col("interval_start").dt.hour().alias("hour")
_SMALLEST_STEP = 1 / 8
"""Of `learning_step`. The learner never stops trying, as the market may change."""


def marked_up(situation: Situation, share: float) -> pl.DataFrame:
    return situation.costs.with_columns(_PRICE + share * _PRICE.abs())


def markup(situation: Situation) -> pl.DataFrame:
    return marked_up(situation, situation.settings.markup_share)


def withholding(situation: Situation) -> pl.DataFrame:
    """Where the others can't meet the load, some of its output will be taken at any price."""
    pivotal = situation.outlook.filter(pl.col("load_mw") > pl.col("others_mw") + 1e-6)["interval_start"]
    is_pivotal = pl.col("interval_start").is_in(pivotal.implode())
    return situation.costs.with_columns(_PRICE + situation.settings.withholding_adder * is_pivotal)


def learner(situation: Situation) -> pl.DataFrame:
    """It climbs its day-ahead profit for each MWh of load: on while that does not fall, else back by half as much.

    Two gains in a row double its step. Where it sells nothing it comes down until it does, and then waits a day, which
    keeps two learners from leading each other up. It never bids below cost.
    """
    # Two alike that moved in step would always tie, and so never learn that it pays to undercut.
    own_pace = 1 - zlib.crc32(situation.participant.encode()) % 1000 / 4000
    memory, largest = situation.memory, situation.settings.learning_step * own_pace
    own = pl.col("resource").is_in(situation.costs["resource"].implode())
    last = situation.schedules.filter(own, trade_date=situation.day - timedelta(days=1))
    share, step = memory.get("markup", 0.0), memory.get("step", largest)
    if memory and len(last):
        profit, unsold = float(last["profit"].sum()) / max(memory["load_mwh"], 1), not (last["mw"] > 1e-6).any()
        waits, gained = bool(memory.get("unsold")) and not unsold, False
        if unsold:
            step = -abs(step)
        elif waits or profit < memory.get("profit", -np.inf) - 1e-6 or (share == 0 and step < 0):
            step = -step / 2
        else:
            gained = profit > memory.get("profit", np.inf) + 1e-6
            step *= 2 if gained and memory.get("gained") else 1
        step = float(np.copysign(np.clip(abs(step), _SMALLEST_STEP * largest, largest), step))
        share = max(round(share + step * (not waits), 9), 0.0)
        memory.update(profit=profit, unsold=float(unsold), gained=float(gained))
    hours = (pl.col("interval_end") - pl.col("interval_start")).dt.total_seconds() / 3600
    memory.update(markup=share, step=step, load_mwh=situation.outlook.select(hours.dot("load_mw")).item())
    return marked_up(situation, share)


def _hourly_means(situation: Situation, prices: pl.DataFrame) -> pl.DataFrame:
    """For each interval of the day and each location: the mean `lmp` at that hour."""
    means = prices.group_by("location", _HOUR, maintain_order=True).agg(pl.mean("lmp").round(6))
    return situation.outlook.select(*_TIMES, _HOUR).join(means, "hour", maintain_order="left_right")


def storage(situation: Situation) -> pl.DataFrame | None:
    """It expects the mean prices of the days before, today and tomorrow, and bids what a MWh in store is then worth.

    With no prices to go by it makes no bid, and the market schedules it.
    """
    expected, bids = _hourly_means(situation, situation.prices.filter(market="IFM")), []
    for store in situation.resources.filter(pl.col("kind").is_in(kinds_with(Trait.STORES))).iter_rows(named=True):
        own = expected.filter(location=store["location"]).select("interval_start", "lmp")
        if own.is_empty() or not store["capacity_mwh"]:
            continue
        times = situation.outlook.select(_TIMES)
        lmp = times.join(own, "interval_start", "left", maintain_order="left")["lmp"].forward_fill().backward_fill()
        hours = (times["interval_end"][0] - times["interval_start"][0]) / timedelta(hours=1)
        buy, sell = _storage_prices(store, lmp.to_numpy(), hours)
        for to_mw, price in ((0.0, buy), (store["pmax_mw"], sell)):
            bids.append(times.with_columns(resource=pl.lit(store["resource"]), to_mw=to_mw, price=pl.Series(price)))
    return pl.concat(bids) if bids else None


def _storage_prices(store: dict, prices: np.ndarray, hours: float) -> tuple[np.ndarray, np.ndarray]:
    """To charge and to discharge, along the path that it would take at these prices."""
    efficiency, cost, capacity = store["charge_efficiency"] or 1, store["variable_cost"] or 0, store["capacity_mwh"]
    moves = np.array([-store["pmin_mw"] * efficiency * hours, store["pmax_mw"] * hours, store["soc_mwh"]])
    gain, loss, level = stored_energy.cells_of(moves, capacity)
    values = stored_energy.values_after_each(
        np.zeros(stored_energy.CELLS), np.tile(prices, 2), gain, loss, efficiency, cost
    )
    buy, sell = np.zeros((2, len(prices)))
    for t, price in enumerate(prices):
        buy[t] = efficiency * stored_energy.mean_value(values[t], level, level + gain)
        sell[t] = max(cost + stored_energy.mean_value(values[t], level - loss, level), buy[t])
        wanted = np.clip(level, *stored_energy.wanted_cells(values[t], price, efficiency, cost))
        level = np.clip(wanted, level - loss, level + gain)
    # A cent's leeway each way, so that it does not trade where it gains nothing.
    return buy.round(6) - 0.01, sell.round(6) + 0.01


def virtual(situation: Situation) -> pl.DataFrame:
    """It sells where the day-ahead price has been above real time's at that hour, and buys where it has been below.

    It asks the mean real-time price, with its margin.
    """
    rules, prices = situation.settings, situation.prices
    prices = prices.filter(pl.col("location").is_in(rules.virtual_locations or situation.load_locations))
    closing = prices.filter(market="FMM" if "FMM" in prices["market"] else "RTD")
    opening = prices.filter(pl.col("trade_date").is_in(closing["trade_date"].implode()), market="IFM")
    both = _hourly_means(situation, opening).join(
        _hourly_means(situation, closing), [*_TIMES, "location"], suffix="_closing", maintain_order="left"
    )
    spread = pl.col("lmp") - pl.col("lmp_closing")
    return both.filter(spread.abs() > rules.virtual_margin).select(
        *_TIMES,
        "location",
        side=pl.when(spread > 0).then(pl.lit("supply")).otherwise(pl.lit("demand")),
        to_mw=rules.virtual_mw,
        price=pl.col("lmp_closing") + spread.sign() * rules.virtual_margin,
    )
