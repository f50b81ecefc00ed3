"""What rights earn and cost each day."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import polars as pl

from data.calendar import Intervals, day_start
from data.holidays import in_hours
from data.series import Flags, Floats
from solvers.audit.money.books import BALANCING, CENT, Books, Party, parties
from solvers.audit.money.day import Day
from solvers.audit.money.grid import mean_over, positive

CHARGES = ("crr", "crr_shortfall", "crr_auction", "arr")


def recompute(day: Day, books: Books) -> None:
    awards = day.monthly("crr_awards")
    rights = _held(day, _in_force(pl.concat([day.case["crrs"], awards], how="diagonal"), day.date))
    if len(rights):
        _payments(day, books, rights)
    auctioned, arrs = awards.filter(process="auction"), _held(day, day.monthly("arr_values"))
    quantities: dict[str, float] = {}
    for term in sorted({*auctioned["term"], *arrs["term"]}):
        shares = _days_shares(day, term)
        for charge, rows, sign in (("crr_auction", auctioned, 1), ("arr", arrs, -1)):
            rows = rows.filter(term=term)
            mw = sign * rows["mw"].to_numpy() * [shares[hours] for hours in rows["time_of_use"]]
            books.owe_once(charge, parties(rows, "crr"), mw * rows["price"].to_numpy(), term)
            books.through_account(charge, term)
            if charge == "arr":
                quantities |= zip(rows["crr"] + "/" + rows["participant"], mw, strict=True)
    # The month's close goes by these, even where an ARR is paid nothing.
    rows = books.ledger.filter(pl.col("account").is_null(), charge="arr")
    stored = rows.group_by(pl.concat_str("resource", "participant", separator="/")).agg(pl.sum("quantity"))
    books.agree("The quantity of arr", dict(stored.iter_rows()), quantities, 1e-8)


def _in_force(rows: pl.DataFrame, day: date) -> pl.DataFrame:
    return rows.filter(~(pl.col("first_day") > day).fill_null(False), ~(pl.col("last_day") < day).fill_null(False))


def _held(day: Day, rights: pl.DataFrame) -> pl.DataFrame:
    """A row for each right and holder. A transfer moves no more than its seller holds by then."""
    transfers = _in_force(day.case["crr_transfers"], day.date)
    if transfers.is_empty():
        return rights
    held: Counter = Counter({(crr, who): mw for crr, who, mw in rights.select("crr", "participant", "mw").iter_rows()})
    for crr, seller, buyer, mw in transfers.select("crr", "seller", "buyer", "mw").iter_rows():
        if (moved := min(mw, held[crr, seller])) > 0:
            held[crr, seller] -= moved
            held[crr, buyer] += moved
    holders = pl.DataFrame(
        [(*key, mw) for key, mw in held.items()], rights.select("crr", "participant", "mw").schema, orient="row"
    )
    return holders.join(rights.drop("participant", "mw"), on="crr")


def _times_of_use(day: Day, intervals: Intervals) -> dict[str | None, Flags]:
    on = in_hours(day.case, intervals, day.case.settings.crr.on_peak_hours, days_a_week=6)
    return {"on": on, "off": ~on, "all": on | ~on, None: on | ~on}


def _payments(day: Day, books: Books, rights: pl.DataFrame) -> None:
    hours, holders = _times_of_use(day, day.intervals), parties(rights, "crr")
    sink, source = (day.price_at(day.ifm, rights[end], "congestion") for end in ("sink", "source"))
    spread = np.where(rights["kind"].eq_missing("option").to_numpy()[:, None], positive(sink - source), sink - source)
    mw = rights["mw"].to_numpy()[:, None] * [hours[name] for name in rights["time_of_use"]]
    if day.case.settings.crr.virtual_cap:
        mw = mw * ~_moved_by_virtual_bids(day, rights, source, sink)
    books.charge("crr", holders, -mw, spread)
    books.through_account("crr")
    if day.case.settings.crr.shortfall == "short-pay-refund":
        _shortfall(books, holders, -books.booked("crr", holders))


def _moved_by_virtual_bids(day: Day, rights: pl.DataFrame, source: Floats, sink: Floats) -> Flags:
    """Its holder's net supply lies at the source's end of the spread, or its net demand at the sink's."""
    moved, far = (
        np.zeros(sink.shape, dtype=bool),
        (1 - day.case.settings.crr.virtual_cap_share + 1e-6) * (sink - source),
    )
    positions = day.resources.with_row_index().filter(day.is_virtual[:, 0])
    for (holder, location), own in positions.group_by("participant", "location"):
        net = day.scheduled(day.ifm)[own["index"].to_numpy()].sum(axis=0)
        price = day.price_at(day.ifm, pl.Series([location]), "congestion")
        near = ((net > 1e-3) & (price <= source + far)) | ((net < -1e-3) & (price >= sink - far))
        moved |= near & (rights["participant"] == holder).to_numpy()[:, None]
    if not moved.any():
        return moved
    ends = [day.corrected(day.rtd, rights[end], "congestion") for end in ("sink", "source")]
    return moved & (sink - source > positive(mean_over(day.ifm.interval_minutes, ends[0] - ends[1])) + CENT)


def _shortfall(books: Books, holders: list[Party], paid: Floats) -> None:
    """Where an interval's income does not cover its net payments, the rights that were paid give the rest back."""
    income = -sum(books.booked(charge, [BALANCING])[0] for charge in ("congestion_revenue", "loss_surplus"))
    missed = np.clip((paid.sum(axis=0) - income).round(2) / np.maximum(positive(paid).sum(axis=0), CENT), 0, 1)
    books.owe("crr_shortfall", holders, positive(paid) * missed, rounding=CENT * (positive(paid) * missed > 0))
    books.through_account("crr_shortfall")


def _days_shares(day: Day, term: str) -> dict[str | None, float]:
    """By time of use: the share of the month's or the season's hours that this day has."""
    rules, first = day.case.settings.crr, day.date.replace(day=1)
    months = 1 if term == "monthly" else rules.season_months
    while (first.month - rules.first_month) % months:
        first = (first - timedelta(days=1)).replace(day=1)
    after = (first + timedelta(days=31 * months)).replace(day=1)
    start, end = (day_start(each, day.case.settings.timezone) for each in (first, after))
    hours = Intervals(start, 60, (end - start) // timedelta(hours=1))
    today = hours.starts().is_between(day.intervals.start, day.intervals.end, closed="left").to_numpy()
    return {name: own[today].sum() / max(own.sum(), 1) for name, own in _times_of_use(day, hours).items()}
