"""A market's energy bids and self-schedules: read, validated, completed, and turned into a run's offers."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.results import Results
from data.series import Flags, Floats, in_force, within
from data.settings import Settings
from solvers.adequacy.duty import must_offer_mw
from solvers.markets import curves as stairs
from solvers.markets.default_bids import default_bids
from solvers.model.fleet import Fleet
from solvers.model.run import Curves, Offers

_POSITION = pl.concat_str("participant", "location", "side", separator="/").alias("resource")


def virtual_positions(case: Case, intervals: Intervals) -> pl.DataFrame:
    """A stand-in resource for each participant, location and side that bids."""
    bids = within(case["virtual_bids"], intervals)
    positions = bids.select(_POSITION, "participant", "location", kind="virtual_" + pl.col("side"))
    return positions.unique().sort("resource")


@dataclass(frozen=True)
class Bids:
    """By resource, (step,) and interval."""

    curves: Curves
    default_price: Floats
    """Each step's default energy bid; NaN for none."""
    duty: Floats
    """MW that it must offer, as RA capacity."""
    validations: pl.DataFrame


def read_bids(case: Case, day: date, results: Results, fleet: Fleet, intervals: Intervals, market: str) -> Bids:
    rows = case["energy_bids"]
    if fleet.is_virtual.any():
        rows = pl.concat(
            [rows, case["virtual_bids"].with_columns(_POSITION).drop("participant", "location", "side")], how="diagonal"
        )
    submitted = stairs.read_curves(rows, fleet.names, intervals, market)
    held = _held_from(case, day, rows, intervals, stairs.has_bid(submitted))
    submitted = Curves(
        *(np.take_along_axis(values, held[:, None], axis=2) for values in (submitted.to_mw, submitted.price))
    )
    defaults = default_bids(case, day, results, fleet, intervals)
    curves, validations = _validate(submitted, defaults, case.settings, fleet, intervals)
    duty = must_offer_mw(case, fleet.names, intervals)
    curves = _meet_duty(curves, defaults, duty, case.settings, fleet)
    if case.settings.mitigation.method != "none":
        curves = stairs.split(curves, defaults, fleet.pmin)
    return Bids(curves, stairs.price_at(defaults, curves.to_mw), duty, validations)


def _held_from(case: Case, day: date, rows: pl.DataFrame, intervals: Intervals, given: Flags) -> np.ndarray:
    """The interval that each one takes its value from: look-ahead past a table's last row holds the day's last."""
    own, last = np.arange(intervals.count), case.intervals(day, intervals.minutes).count - 1
    ends = intervals.position(rows["interval_end"].drop_nulls())
    return np.where(~given & (own > last) & (own >= ends.max(initial=-np.inf)), last, own)


def read_self_schedules(
    case: Case, day: date, fleet: Fleet, intervals: Intervals, market: str
) -> tuple[Floats, Floats]:
    """MW, NaN for none, and priority."""
    rows = case["self_schedules"]
    near = within(rows, intervals.part(0, intervals.count + 1)).with_columns(pl.col("priority").fill_null(0))
    mw = in_force(near, "resource", fleet.names, "mw", intervals, market)
    priority = in_force(near, "resource", fleet.names, "priority", intervals, market, uncovered_is_zero=False)
    held = _held_from(case, day, rows.select(pl.col("interval_end").max()), intervals, np.isfinite(mw))
    return np.take_along_axis(mw, held, axis=1), np.nan_to_num(np.take_along_axis(priority, held, axis=1))


def _validate(
    bids: Curves, defaults: Curves, settings: Settings, fleet: Fleet, intervals: Intervals
) -> tuple[Curves, pl.DataFrame]:
    caps, floor = settings.bids, settings.pricing.price_floor
    too_high, too_low = bids.price > caps.hard_cap, bids.price < floor
    rejected = (too_high | too_low).any(axis=1, keepdims=True)
    allowed = np.fmax(caps.soft_cap, stairs.price_at(defaults, bids.to_mw))
    price = np.where(rejected, np.nan, np.minimum(bids.price, allowed))
    reasons = {
        f"rejected: above the hard cap of {caps.hard_cap:g}": too_high,
        f"rejected: below the floor of {floor:g}": too_low,
        f"cut: above the soft cap of {caps.soft_cap:g} and its default energy bid": price < bids.price,
    }
    frames = []
    for reason, steps in reasons.items():
        r, _, t = np.nonzero(steps)
        frames.append(
            intervals.frame(t).with_columns(
                resource=fleet.table["resource"].gather(r),
                to_mw=pl.Series(bids.to_mw[steps]),
                submitted_price=pl.Series(bids.price[steps]),
                price=pl.Series(price[steps]).fill_nan(None),
                reason=pl.lit(reason),
            )
        )
    return Curves(np.where(rejected, np.nan, bids.to_mw), price), pl.concat(frames)


def _meet_duty(bids: Curves, defaults: Curves, duty: Floats, settings: Settings, fleet: Fleet) -> Curves:
    """Generate the steps that RA capacity left out, at its default energy bid; with none, at its last price or the cap.

    VER and storage that don't bid are offered in full anyway.
    """
    reached = np.fmax(stairs.top(bids), np.maximum(fleet.pmin, 0)[:, None])
    duty = np.minimum(duty, fleet.pmax[:, None])
    offered_anyway = (fleet.is_ver | fleet.is_storage)[:, None] & ~stairs.has_bid(bids)
    short = (duty > reached + 1e-6) & (fleet.sign > 0)[:, None] & ~offered_anyway
    if not short.any():
        return bids
    inner = np.where((defaults.to_mw > reached[:, None]) & (defaults.to_mw < duty[:, None]), defaults.to_mw, np.nan)
    to_mw = np.sort(np.concatenate([bids.to_mw, inner, duty[:, None]], axis=1), axis=1)
    own = stairs.price_at(bids, to_mw)
    generated = np.nan_to_num(np.fmax(own, stairs.price_at(defaults, to_mw)), nan=settings.bids.soft_cap)
    price = np.where(to_mw <= stairs.top(bids)[:, None], own, np.where(np.isnan(to_mw), np.nan, generated))
    return stairs.choose(short, Curves(to_mw, price), bids)


def with_standing_offers(curves: Curves, self_mw: Floats, fleet: Fleet) -> Curves:
    """VER without a bid offers all that it has at 0, as does storage that has no self-schedule either."""
    unbid = ~stairs.has_bid(curves) & (fleet.is_ver[:, None] | (fleet.is_storage[:, None] & np.isnan(self_mw)))
    return stairs.choose(unbid, stairs.one_step(np.broadcast_to(fleet.pmax[:, None], unbid.shape), 0), curves)


def make_offers(
    settings: Settings, fleet: Fleet, curves: Curves, self_mw: Floats, priority: Floats | float = 0
) -> Offers:
    penalties, pricing = settings.penalties, settings.pricing
    # However low the floor is set, a bid at it gives way before a self-schedule.
    supply = max(penalties.self_schedule, penalties.self_schedule_step - pricing.price_floor)
    base = np.where(fleet.is_load, penalties.shortage, np.where(fleet.sign < 0, penalties.emergency, supply))
    price = np.where(fleet.sign < 0, pricing.price_cap, -pricing.price_floor)
    # A self-schedule to charge holds the resource there; giving it up is a last resort.
    charging = self_mw < 0
    if charging.any():
        curves = stairs.choose(charging, stairs.one_step(np.zeros(self_mw.shape), 0), curves)
    return Offers(
        curves=curves,
        self_mw=self_mw,
        cut_penalty=np.broadcast_to(base[:, None] + penalties.self_schedule_step * priority, self_mw.shape),
        cut_price=np.broadcast_to(price[:, None], self_mw.shape),
        emergency=charging,
    )


def bid_rows(market: str, curves: Curves, fleet: Fleet, intervals: Intervals) -> pl.DataFrame:
    """The `effective_bids` of these intervals."""
    curves = stairs.window(curves, slice(intervals.count))
    steps = np.isfinite(curves.price) & np.isfinite(curves.to_mw)
    r, _, t = np.nonzero(steps)
    return intervals.frame(t).with_columns(
        market=pl.lit(market),
        resource=fleet.table["resource"].gather(r),
        from_mw=pl.Series(stairs.starts(curves, fleet.pmin)[steps]),
        to_mw=pl.Series(curves.to_mw[steps]),
        price=pl.Series(curves.price[steps]),
    )
