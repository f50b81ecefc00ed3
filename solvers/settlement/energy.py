"""Energy, day-ahead and in real time, and what it leaves over."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from data.catalogue.schema import ENERGY
from data.results import Tables
from data.series import Floats, Ints, in_force, indices, numbers, totals
from data.stages import Stage
from solvers.cents import to_cents
from solvers.settlement.clock import HOUR, NOISE_MWH, TICK_HOURS, TICK_MINUTES, averaged, firsts, held, ratio, summed
from solvers.settlement.day import Day
from solvers.settlement.ledger import CRR_ACCOUNT, Charge, Ledger
from solvers.settlement.prices import CONGESTION, LMP, LOSS


def _collected(dollars_per_hour: Floats, minutes: int) -> Ints:
    """Everyone's dollars as cents, in the first tick of each period."""
    total = dollars_per_hour.sum(axis=0) * TICK_HOURS
    cents = np.zeros(len(total), dtype=np.int64)
    cents[firsts(len(total), minutes)] = to_cents(summed(total, minutes))
    return cents


def settle_day_ahead_energy(day: Day, ledger: Ledger) -> None:
    """Rounding goes with the congestion revenue where there is any, so that no cent shows as a loss or a rent."""
    ifm = day.stages.ifm
    minutes, price, bought = ifm.interval_minutes, day.energy_price[ifm], -day.sold[ifm]
    total = ledger.post(Charge.of("da_energy", ifm), day.resources, bought, price[LMP])
    congested = np.abs((bought * price[CONGESTION]).sum(axis=0)) >= 0.01
    losses = np.where(congested, _collected(bought * (price[LMP] - price[CONGESTION]), minutes), total)
    ledger.deposit(Charge.of("congestion_revenue", ifm), CRR_ACCOUNT, total - losses)
    surplus = Charge.of("loss_surplus", ifm)
    if day.rules.loss_surplus == "crr_balancing":
        ledger.deposit(surplus, CRR_ACCOUNT, losses)
    else:
        ledger.allocate(surplus, losses)


Leg = tuple[Charge, Floats, Floats]
"""A charge, the MW bought, and their price with its parts."""


def _legs(day: Day) -> Iterator[Leg]:
    """Each market settles the change from the one before. A virtual position ends in the first that follows the IFM."""
    load, virtual, price, rtd = day.is_load, day.is_virtual, day.energy_price, day.stages.rtd
    added_load: dict[Stage, Floats] = {}
    for stage in day.stages.settled[1:]:
        bought = -day.sold[stage]
        yield Charge.of("virtual_liquidation", stage), bought * virtual, price[stage]
        if stage.is_intraday:
            yield Charge.of("intraday_energy", stage), bought * ~virtual, price[stage]
        else:
            yield Charge.of(f"{stage.name.lower()}_energy", stage), bought * ~(virtual | load), price[stage]
            added_load[stage] = bought * load
    yield Charge.of("uninstructed_energy", rtd), -day.uninstructed_mw, price[rtd]
    metered = (day.rtd["mw"] - day.meter_mw) * load
    if day.rules.load_prices == "weighted":
        yield Charge("load_imbalance", HOUR), sum(added_load.values()) + metered, load_price(day, added_load)
    else:
        for stage, bought in (added_load | {rtd: added_load[rtd] + metered}).items():
            yield Charge.of("load_imbalance", stage), bought, price[stage]


def settle_real_time_energy(day: Day, ledger: Ledger) -> None:
    """All energy after the IFM's. What it leaves over is the offset."""
    legs = list(_legs(day))
    left = _unaccounted_energy(day, ledger)
    for charge, mw, price in legs:
        left += ledger.post(charge, day.resources, mw, price[LMP])
    for component, part in (("congestion", CONGESTION), ("loss", LOSS)):
        cents = _collected(np.concatenate([mw * price[part] for _, mw, price in legs]), HOUR)
        ledger.allocate(Charge("rt_offset", HOUR, component), cents)
        left -= cents
    ledger.allocate(Charge("rt_offset", HOUR, "energy"), left)


def load_price(day: Day, by_market: dict[Stage, Floats]) -> Floats:
    """Each hour's prices at a load's location, weighted by the load that each market added there (DAME).

    Where that falls outside the prices themselves, the weights are made absolute. Where they add up to 0, it is the
    prices' simple mean.
    """
    places = indices(day.resources["location"], day.prices[day.stages.ifm].locations)

    def at_location(mw: Floats) -> Floats:
        total = np.zeros((len(day.prices[day.stages.ifm].locations), day.ticks.count))
        np.add.at(total, places, mw)
        return total[places]

    prices = np.array([day.energy_price[stage] for stage in by_market])
    added = np.array([at_location(mw) for mw in by_market.values()])[:, None]

    def mean(weights: Floats, otherwise: Floats | float = 0.0) -> Floats:
        mwh = averaged(weights.sum(axis=0), HOUR)
        return ratio(averaged((weights * prices).sum(axis=0), HOUR), mwh * (np.abs(mwh) > NOISE_MWH), otherwise)

    # A price counts once, however many ticks it lasts.
    once = [TICK_MINUTES / stage.interval_minutes for stage in by_market]
    simple = mean(np.array(once)[:, None, None, None] * np.ones(day.ticks.count))
    signed, hours = mean(added, simple), firsts(day.ticks.count, HOUR)
    low = held(np.minimum.reduceat(prices[:, LMP].min(axis=0), hours, axis=-1), HOUR, day.ticks.count)
    high = held(np.maximum.reduceat(prices[:, LMP].max(axis=0), hours, axis=-1), HOUR, day.ticks.count)
    return np.where((signed[LMP] < low - 1e-9) | (signed[LMP] > high + 1e-9), mean(np.abs(added), simple), signed)


def settlement_prices(day: Day) -> Tables:
    """The real-time prices as settled, if that is not as they cleared."""
    rules = day.rules
    if not day.stages.rtd.is_run or (rules.real_time_prices == "interval" and rules.real_time_floor is None):
        return {}
    frames = []
    for stage in day.real_time:
        minutes = {"interval": stage.interval_minutes, "15-minute": 15}.get(rules.real_time_prices, HOUR)
        prices, periods = day.prices[stage], day.case.intervals(day.date, minutes)
        price = prices.parts[LMP][:, firsts(day.ticks.count, minutes)]
        period, place = np.indices(price.T.shape).reshape(2, -1)
        columns = {"location": pl.Series(prices.locations).gather(place), "price": price[place, period].round(6) + 0.0}
        frames.append(periods.frame(period).with_columns(market=pl.lit(stage.name), **columns))
    return {"settlement_prices": pl.concat(frames)}


def _unaccounted_energy(day: Day, ledger: Ledger) -> Ints:
    """Losses are what RTD's schedules add up to, less any surplus that nothing absorbed."""
    spilled = day.table("relaxations").filter(market=day.stages.rtd.name, kind="surplus")
    losses = day.rtd["mw"].sum(axis=0) - totals(spilled, "kind", ["surplus"], "mw", day.ticks)[0][0]
    missing = day.meter_mw.sum(axis=0) - losses
    missing[np.abs(missing) < 1e-4] = 0
    price, served = day.energy_price[day.stages.rtd][LMP], -day.rtd["mw"] * day.is_load
    mean_price = ratio((served * price).sum(axis=0), served.sum(axis=0), price.mean(axis=0))
    cents = to_cents(missing * mean_price * TICK_HOURS)
    shares = ratio(day.demand_mw, day.demand_mw.sum(axis=0)) * missing
    ledger.allocate(Charge.of("unaccounted_energy", day.stages.rtd), -cents, shares)
    return cents


def settle_deviation_penalty(day: Day, ledger: Ledger) -> None:
    """VER, whose output is the weather's, and regulation within its award are exempt. A hybrid answers for its sum."""
    rules = day.rules
    if not rules.deviation_penalty_share:
        return
    whole = indices(day.hybrids["hybrid"].fill_null(day.hybrids["resource"]), day.names)
    up, down, deviation = np.zeros((3, *day.uninstructed_mw.shape))
    for total, own in zip((up, down), day.products.regulation, strict=True):
        np.add.at(total, whole, day.held_mw([own]))
    np.add.at(deviation, whole, day.uninstructed_mw)
    size = np.where(day.is_hybrid, numbers(day.hybrids["limit_mw"], 0)[:, None], day.column("pmax_mw"))
    band = np.maximum(rules.deviation_tolerance_mw, rules.deviation_tolerance_share * size)
    outside = np.abs(deviation - deviation.clip(-down - band, up + band)) * (day.is_hybrid | ~day.is_ver)
    price = rules.deviation_penalty_share * np.abs(day.energy_price[day.stages.rtd][LMP])
    cents = ledger.post(Charge.of("deviation_penalty", day.stages.rtd), day.resources, outside, price)
    ledger.allocate(Charge("deviation_credit", HOUR), cents)


def trade_mw(day: Day, product: str) -> tuple[pl.DataFrame, Floats]:
    """The trades of a product, and their MW by tick. A trade's rows with times replace its standing one."""
    rows = day.case["trades"].filter(pl.col("product").fill_null(ENERGY) == product)
    trades = rows.unique("trade", keep="first", maintain_order=True).with_columns(pl.col("market").fill_null("DA"))
    return trades, np.nan_to_num(in_force(rows, "trade", trades["trade"].to_list(), "mw", day.ticks))


def settle_energy_trades(day: Day, ledger: Ledger) -> None:
    trades, mw = trade_mw(day, ENERGY)
    for stage in (day.forward[0], day.real_time[0]):
        own = (trades["market"] == stage.bids_for).to_numpy()
        rows, charge = trades.filter(own), Charge.of("trade", stage)
        price = day.prices[stage].at(rows["location"])[LMP]
        for side, sign in (("seller", 1), ("buyer", -1)):
            ledger.post(charge, rows.select(participant=side, resource="trade"), sign * mw[own], price)
