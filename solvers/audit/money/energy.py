"""Energy in every settled market, and where what it leaves over goes."""

import numpy as np

from data.hybrids import hybrid_parts
from data.series import Floats, indices, totals
from data.stages import Stage
from solvers.audit.money.books import BALANCING, CENT, Books
from solvers.audit.money.day import Day
from solvers.audit.money.grid import HOUR, HOURS, LEAST_WEIGHT_MWH, MINUTES, mean_over, over, per, positive, throughout

_IMBALANCES = (
    *("virtual_liquidation", "ruc_energy", "intraday_energy", "fmm_energy", "rtd_energy"),
    *("uninstructed_energy", "load_imbalance"),
)
CHARGES = (
    *("da_energy", "congestion_revenue", "loss_surplus", *_IMBALANCES),
    *("unaccounted_energy", "rt_offset", "deviation_penalty", "deviation_credit"),
)
_PARTS = ("lmp", "congestion", "loss")


def recompute(day: Day, books: Books) -> None:
    _day_ahead(day, books)
    _unaccounted(day, books)
    _imbalances(day, books)
    _deviation_penalty(day, books)
    demand = dict(zip(day.participants, day.measured_demand.sum(axis=1) * HOURS, strict=True))
    stored = dict(day.table("measured_demand").select("participant", "mwh").iter_rows())
    books.agree("Measured demand, in MWh,", stored, demand)
    events = {name: np.nansum(mw) * HOURS for name, mw in zip(day.names, day.measured_response, strict=True)}
    baselines = day.lay(day.table("demand_response_baselines"))
    stored = dict(zip(day.names, baselines("delivered_mw").sum(axis=1) * HOURS, strict=True))
    books.agree("Demand response's delivery, in MWh,", stored, events)
    stored = dict(zip(day.names, baselines.present.sum(axis=1), strict=True))
    counts = dict(zip(day.names, (~np.isnan(day.measured_response)).sum(axis=1), strict=True))
    books.agree("The number of intervals with a baseline", stored, counts)


def _day_ahead(day: Day, books: Books) -> None:
    bought, minutes = -day.scheduled(day.ifm), day.ifm.interval_minutes
    books.charge("da_energy", day.owners, bought, day.price(day.ifm))
    collected = books.collected("da_energy")
    # The schedules' own rounding goes with the congestion revenue.
    rent = (bought * day.price(day.ifm, "congestion")).sum(axis=0) * HOURS
    rounded = np.abs(throughout(minutes, collected - (bought * day.price(day.ifm)).sum(axis=0) * HOURS)) + CENT
    books.owe("congestion_revenue", [BALANCING], -rent[None], rounding=rounded * (rent != 0) * MINUTES / minutes)
    surplus = collected + books.booked("congestion_revenue", [BALANCING])[0]
    if day.rules.loss_surplus == "crr_balancing":
        books.owe("loss_surplus", [BALANCING], -surplus[None])
    else:
        books.share("loss_surplus", -surplus, minutes)


def _imbalances(day: Day, books: Books) -> None:
    """Each market settles its change. Load's is settled with its meter, except in an intraday market."""
    left_over = dict.fromkeys(_PARTS[1:], np.zeros(day.intervals.count))

    def settle(charge: str, sold: Floats, prices: list[Floats]) -> None:
        books.charge(charge, day.owners, -sold, prices[0])
        for part, price in zip(_PARTS[1:], prices[1:], strict=True):
            left_over[part] = left_over[part] - (sold * price).sum(axis=0) * HOURS

    def prices_of(stage: Stage) -> list[Floats]:
        return [day.price(stage, part) for part in _PARTS]

    load = {}
    for stage in day.stages.settled[1:]:
        sold = day.sold(stage)
        settle("virtual_liquidation", sold * day.is_virtual, prices_of(stage))
        if stage.is_intraday:
            settle("intraday_energy", sold * ~day.is_virtual, prices_of(stage))
        else:
            settle(f"{stage.name.lower()}_energy", sold * ~day.is_virtual * ~day.is_load, prices_of(stage))
            load[stage] = sold * day.is_load
    settle("uninstructed_energy", day.deviation, prices_of(day.rtd))
    unmetered = (day.meter - day.scheduled(day.rtd)) * day.is_load
    if day.rules.load_prices == "weighted":
        settle("load_imbalance", sum(load.values()) + unmetered, _weighted_prices(day, load))
    else:
        for stage, sold in load.items():
            settle("load_imbalance", sold + unmetered * (stage is day.rtd), prices_of(stage))

    for part, dollars in left_over.items():
        books.share("rt_offset", -dollars, HOUR, component=part, rounding=CENT * HOURS * (dollars != 0).any())
    rest = books.collected((*_IMBALANCES, "unaccounted_energy")) + books.collected("rt_offset", *left_over)
    books.share("rt_offset", -rest, HOUR, component="energy")


def _weighted_prices(day: Day, load: dict[Stage, Floats]) -> list[Floats]:
    """The hour's prices at each load's location, weighted by the load that each market added there."""
    found = np.zeros((len(_PARTS), *day.shape))
    locations, loads = day.resources["location"], np.flatnonzero(day.is_load)
    place = indices(locations, sorted(set(locations)))
    # In the simple mean a price counts once, however long it holds.
    alike = np.array([np.full(day.intervals.count, MINUTES / stage.interval_minutes) for stage in load])
    for here in (loads[place[loads] == each] for each in set(place[loads])):
        prices = np.array([[day.price(stage, part)[here[0]] for stage in load] for part in _PARTS])
        added = np.array([mw[here].sum(axis=0) for mw in load.values()])
        simple = _mean(prices, alike)
        signed = _mean(prices, added, simple)
        reached = [per(HOUR, (way * (prices[0] - signed[0]) >= -1e-9).sum(axis=0)) > 0 for way in (1, -1)]
        inside = (reached[0] & reached[1])[np.arange(day.intervals.count) * MINUTES // HOUR]
        found[:, here] = np.where(inside, signed, _mean(prices, np.abs(added), simple))[:, None]
    return list(found)


def _mean(prices: Floats, weights: Floats, otherwise: Floats | float = 0) -> Floats:
    """Over the hour and the markets. `prices` are by part, market and interval."""
    total = mean_over(HOUR, weights.sum(axis=0))
    return over(mean_over(HOUR, (prices * weights).sum(axis=1)), total * (np.abs(total) > LEAST_WEIGHT_MWH), otherwise)


def _unaccounted(day: Day, books: Books) -> None:
    """RTD's schedules add up to its losses and any surplus, so the meters' departures and that surplus are the rest."""
    surplus = day.rows("relaxations", day.rtd.name).filter(kind="surplus")
    mw = (day.meter - day.scheduled(day.rtd)).sum(axis=0) + totals(surplus, "kind", ["surplus"], "mw", day.intervals)[
        0
    ][0]
    price, served = day.price(day.rtd), -day.scheduled(day.rtd) * day.is_load
    price = over((served * price).sum(axis=0), served.sum(axis=0), price.mean(axis=0))
    dollars = mw * price * HOURS
    # Under a ten-thousandth of a MW is the rounding of the stored schedules, and need not be charged.
    rounding = np.where(np.abs(mw) < 1.01e-4, np.abs(dollars), 0) + CENT * (dollars != 0)
    books.share("unaccounted_energy", dollars, MINUTES, rounding=rounding)


def _deviation_penalty(day: Day, books: Books) -> None:
    rules = day.rules
    if rules.deviation_penalty_share:
        band = np.maximum(rules.deviation_tolerance_share * day.column("pmax_mw"), rules.deviation_tolerance_mw)
        up, down = (day.held([p]) for p in day.products.regulation)
        beyond = positive(day.deviation - up - band) + positive(-day.deviation - down - band)
        beyond = beyond * ~day.is_ver
        for (name, limit), rows in hybrid_parts(day.case).group_by("hybrid", "limit_mw"):
            parts = [day.names.index(each) for each in rows["resource"]]
            net = day.deviation[parts].sum(axis=0)
            regulated = np.where(net > 0, up[parts].sum(axis=0), down[parts].sum(axis=0))
            allowed = regulated + max(rules.deviation_tolerance_share * limit, rules.deviation_tolerance_mw)
            beyond[parts] = 0
            beyond[day.names.index(name)] = positive(np.abs(net) - allowed)
        price = np.abs(day.price(day.rtd)) * rules.deviation_penalty_share
        books.charge("deviation_penalty", day.owners, beyond, price)
        books.share("deviation_credit", -books.collected("deviation_penalty"), HOUR)
