"""The capacity market's daily money: premiums, reliability options and failure to cover."""

from datetime import date

import numpy as np
import polars as pl

from data.case import Case
from data.holidays import month_end
from data.results import Results
from data.series import Floats, indices, lowest
from data.suppliers import SYSTEM
from solvers.audit.money import capacity_offers
from solvers.audit.money.books import Books, parties
from solvers.audit.money.day import Day
from solvers.audit.money.grid import HOURS, positive

CHARGES = ("capacity", "capacity_cost", "option_payback", "failure_to_cover", "capacity_credit")
CLOSING = ("capacity_unavailability", "capacity_credit")
OWED = pl.col("mw") + pl.col("self_supplied_mw")


def recompute(day: Day, books: Books) -> None:
    rules = day.case.settings.capacity
    if not rules.auctioned:
        return
    owed, payers, prices = map(day.monthly, ("capacity_obligations", "capacity_charges", "capacity_prices"))
    of_a_year = 1 / 12 / month_end(day.date).day
    capacity_offers.check(day, books)
    _premiums(day, books, payers, prices, of_a_year)
    if rules.reliability_options:
        _payback(day, books, owed)
        _credit(books, payers, "payback", "option_payback")
    if rules.failure_to_cover:
        highest = prices.group_by("zone").agg(pl.max("price"))
        rows = owed.join(day.case["planning_resources"], on="resource").join(highest, on="zone")
        dollars = rows.select((OWED - pl.col("demonstrated_mw")).clip(0).fill_null(0) * pl.col("price"))
        books.owe_once("failure_to_cover", parties(rows), dollars.to_series().to_numpy() * of_a_year)
        _credit(books, payers, "failure_to_cover", "failure_to_cover")
    _availability(day, books, owed.filter(pl.col("committed_mw") > 0))


def _premiums(day: Day, books: Books, payers: pl.DataFrame, prices: pl.DataFrame, of_a_year: float) -> None:
    """Load shares the cost by its peaks. What a zone cost above the system's price falls on that zone's load alone."""
    price = {(auction, zone): each for auction, zone, each in prices.select("auction", "zone", "price").iter_rows()}
    peaks, zones, awards = payers["peak_mw"].to_numpy(), payers["zone"].to_numpy(), day.monthly("capacity_awards")
    costs = np.zeros(len(payers))
    for (auction,), rows in awards.partition_by("auction", as_dict=True).items():
        paid = rows["mw"].to_numpy() * [price[auction, zone] for zone in rows["zone"]] * of_a_year
        books.owe_once("capacity", parties(rows), -paid, auction)
        for zone, mw in rows.group_by("zone").agg(pl.sum("mw")).iter_rows():
            local, above = peaks * (zones == zone), price[auction, zone] - price[auction, SYSTEM]
            above = max(above, 0) if local.any() else 0
            costs += mw * above * local / (local.sum() or 1) + mw * (price[auction, zone] - above) * peaks / peaks.sum()
    cost = -books.collected("capacity", *set(awards["auction"])).sum()
    _among(books, "capacity_cost", payers, cost, costs if abs(costs.sum()) * of_a_year > 0.005 else peaks)


def _among(
    books: Books, charge: str, payers: pl.DataFrame, cost: float, weights: Floats, component: str | None = None
) -> None:
    if payers.is_empty():
        books.share(charge, books.at_start(cost), component=component)
    else:
        books.owe_once(charge, parties(payers, None), cost * weights / weights.sum(), component)


def _credit(books: Books, payers: pl.DataFrame, reason: str, source: str) -> None:
    _among(books, "capacity_credit", payers, -books.collected(source).sum(), payers["peak_mw"].to_numpy(), reason)


def _payback(day: Day, books: Books, owed: pl.DataFrame) -> None:
    strike, seller = day.monthly("strike_price")["strike_price"].item(), indices(owed["resource"], day.names)
    positions = [day.as_sites(positive(day.scheduled(stage)))[seller] for stage in day.stages.settled]
    obligation = np.outer(owed["mw"].to_numpy(), np.ones(day.intervals.count))
    for stage, mw in day.first_sold(obligation, positions).items():
        books.charge("option_payback", parties(owed), mw, positive(day.price(stage)[seller] - strike))


def _availability(day: Day, books: Books, owed: pl.DataFrame) -> None:
    """The hours' worth of its committed capacity that no outage took, which the month's close goes by."""
    names, committed = owed["resource"].to_list(), owed["committed_mw"].to_numpy()
    outages = day.case["outages"].with_columns(pl.col("available_mw").fill_null(0))
    left = np.minimum(lowest(outages, "element", names, "available_mw", day.intervals), committed[:, None])
    rows = day.table("capacity_availability")
    for what, stored, found in (
        ("Available capacity, in hours,", pl.col("availability") * pl.col("hours"), left.sum(axis=1) / committed),
        ("The day's length", pl.col("hours"), np.full(len(names), day.intervals.count)),
    ):
        books.agree(
            what, dict(rows.select("resource", stored).iter_rows()), dict(zip(names, found * HOURS, strict=True))
        )


def close(case: Case, month: date, results: Results, books: Books) -> None:
    """Availability below the target, over the days that were settled."""
    rules = case.settings.capacity
    if not rules.auctioned or not rules.availability_penalty:
        return
    owed, days = (
        results.read("capacity_obligations", month),
        results.read("capacity_availability", month, month_end(month)),
    )
    prices = dict(results.read("capacity_prices", month).filter(auction="base").select("zone", "price").iter_rows())
    dollars = []
    for resource, zone, mw in owed.select("resource", "zone", OWED).iter_rows():
        own = days.filter(resource=resource)
        availability = np.average(own["availability"], weights=own["hours"]) if len(own) else 1
        months = len(own) / month_end(month).day
        dollars.append(mw * max(rules.availability_target - availability, 0) * months * prices[zone] / 12)
    books.owe_once("capacity_unavailability", parties(owed), np.array(dollars) * rules.availability_penalty)
    _credit(books, results.read("capacity_charges", month), "unavailability", "capacity_unavailability")
