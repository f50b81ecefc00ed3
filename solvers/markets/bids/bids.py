"""A market's energy bids and self-schedules: read, validated, completed, and turned into a run's offers."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.case import Case
from data.kinds import Trait
from data.results import Results
from data.series import Flags, Floats, in_force, within
from data.settings import Settings
from data.stages import Stages
from data.strategy_bids import AT_COST
from data.summaries import last_ends
from solvers.adequacy.duty import must_offer_mw
from solvers.capacity.duty import committed_mw
from solvers.markets.bids import hydro_bids, spreads, storage_costs
from solvers.markets.bids.commitment_bids import read_commitment_bids
from solvers.markets.bids.costs import Costs
from solvers.markets.bids.credit_limits import within_credit
from solvers.markets.bids.default_bids import audited_costs, default_bids
from solvers.markets.bids.offers_at_cost import offers_its_cost, with_offers_at_cost
from solvers.markets.bids.standing_caps import standing_caps
from solvers.markets.inputs import curves as stairs
from solvers.markets.inputs.water import water_values
from solvers.model.problem.fleet import Fleet
from solvers.model.problem.run import CommitmentBids, Curves, Offers
from solvers.model.problem.uses import MWH

_VIRTUAL_TABLES = ("virtual_bids", "spread_bids")
_POSITION = pl.concat_str("participant", "location", "side", separator="/").alias("resource")


def virtual_positions(case: Case, intervals: Intervals) -> pl.DataFrame:
    """A stand-in resource for each participant, location and side that bids, and for each end of a spread bid."""
    bids = within(case["virtual_bids"], intervals)
    positions = bids.select(_POSITION, "participant", "location", kind="virtual_" + pl.col("side"))
    if len(paths := within(case["spread_bids"], intervals)):
        positions = pl.concat([positions, spreads.positions(paths)], how="diagonal")
    return positions.filter(_takes_virtual_bids(case.settings)).unique().sort("resource")


def _takes_virtual_bids(settings: Settings) -> bool:
    return settings.bids.virtual and settings.bids.basis == "bid" and Stages(settings).rtd.is_run


@dataclass(frozen=True)
class Bids:
    """By resource, (step,) and interval."""

    curves: Curves
    commitment: CommitmentBids
    costs: Costs
    default_price: Floats
    """Each step's default energy bid; NaN for none."""
    duty: Floats
    """MW that it must offer, as RA capacity or under a capacity obligation."""
    validations: pl.DataFrame
    caps: Floats
    """Real time: the most that each step may ask, whatever its own screen finds."""
    notes: list[str]


def read_bids(case: Case, day: date, results: Results, fleet: Fleet, intervals: Intervals, market: str) -> Bids:
    rows, tables = case["energy_bids"], ["energy_bids"]
    if fleet.is_virtual.any():
        virtual = case["virtual_bids"].with_columns(_POSITION).drop("participant", "location", "side")
        rows = pl.concat([rows, virtual, spreads.sink_bids(case["spread_bids"])], how="diagonal")
        tables += _VIRTUAL_TABLES
    submitted = stairs.read_curves(rows, fleet.names, intervals, market)
    held = _held_from(case, day, tables, intervals, stairs.has_bid(submitted))
    submitted = Curves(
        *(np.take_along_axis(values, held[:, None], axis=2) for values in (submitted.to_mw, submitted.price))
    )
    costs = Costs.read(case, day, fleet, intervals)
    defaults = default_bids(case, day, results, costs)
    settings = case.settings
    notes: list[str] = []
    value = np.full((fleet.size, intervals.count), np.nan)
    if fleet.rivers.size:
        value = hydro_bids.plant_values(fleet, water_values(case, day, results, fleet.rivers, intervals))
        defaults = stairs.choose(np.isfinite(value), hydro_bids.at_cost(fleet, value), defaults)
    at_cost = offers_its_cost(case, costs, stairs.has_bid(submitted), intervals)
    held = _held_from(case, day, ["commitment_bids"], intervals, np.zeros_like(at_cost))
    by_strategy = AT_COST in fleet.table.columns and fleet.column(AT_COST)[:, None] > 0
    commitment = read_commitment_bids(case, costs, at_cost | by_strategy, intervals, market, held)
    if settings.bids.basis == "bid" and at_cost.any():
        submitted = with_offers_at_cost(submitted, costs, at_cost & ~fleet.rivers.feeds[:, None], commitment.pmax_mw)
    if settings.bids.basis == "cost":
        submitted, notes = _at_cost(submitted, audited_costs(case, day, results, costs), fleet, value)
    if not _takes_virtual_bids(settings) and any(len(within(case[name], intervals)) for name in _VIRTUAL_TABLES):
        why = "This design takes no" if Stages(settings).rtd.is_run else "With no real time there can be no"
        notes.append(f"{why} virtual or spread bids, so the case's were left out.")
    curves, validations = _validate(submitted, defaults, value, settings, fleet, intervals, market)
    if fleet.is_virtual.any() and len(case["credit_accounts"]):
        curves, cuts = within_credit(case, day, fleet, curves, intervals)
        notes += cuts
    if len(fleet.legs):
        curves = spreads.with_source_offers(curves, fleet)
    if fleet.rivers.size:
        unbid = ~stairs.has_bid(curves) & np.isnan(read_self_schedules(case, day, fleet, intervals, market)[0])
        curves = stairs.choose(unbid, hydro_bids.at_cost(fleet, value), curves)
    duty = np.maximum(must_offer_mw(case, fleet.names, intervals), committed_mw(case, day, results, fleet.names))
    curves = _meet_duty(curves, defaults, duty, settings, fleet, commitment)
    if settings.hydro.basin_bids:
        curves = hydro_bids.by_basin(case, curves, fleet, commitment.pmin_mw)
    if settings.mitigation.method != "none":
        curves = stairs.split(curves, defaults, fleet.pmin)
    curves, default_price = storage_costs.make_room(curves, stairs.price_at(defaults, curves.to_mw), fleet)
    if fleet.uses.any:
        adder = fleet.uses.opportunity_cost[:, MWH, None, None]
        curves, default_price = Curves(curves.to_mw, curves.price + adder), default_price + adder
        commitment = commitment.plus(*fleet.uses.commitment_adders(commitment.pmin_mw))
    caps = standing_caps(case, day, results, fleet, intervals, curves, default_price, market)
    return Bids(curves, commitment, costs, default_price, duty, validations, caps, notes)


def _at_cost(bids: Curves, costs: Curves, fleet: Fleet, water_value: Floats) -> tuple[Curves, list[str]]:
    """Plants offer their whole range at cost. Load, storage and VER with no cost make no bid.

    Imports, exports and demand response have no costs to audit, and keep their bids.
    """
    is_plant = fleet.having(Trait.GENERATES)[:, None]
    costs = stairs.choose(np.isfinite(water_value), hydro_bids.at_cost(fleet, water_value), costs)
    most = np.where(np.isfinite(fleet.pmax)[:, None], fleet.pmax[:, None], stairs.top(bids))
    whole = stairs.split(stairs.one_step(most, 0), costs, fleet.pmin)
    audited = is_plant & stairs.has_bid(costs) & stairs.has_bid(whole)
    dropped = (fleet.is_load | fleet.is_storage | fleet.is_ver | fleet.rivers.feeds)[:, None] & ~audited
    lacking = (is_plant & stairs.has_bid(bids) & ~audited & ~dropped).any(axis=1)
    notes = [
        f'"{fleet.names[r]}" has no cost data, so its bid stands in for its cost.' for r in np.flatnonzero(lacking)
    ]
    bids = stairs.choose(dropped, stairs.one_step(most * np.nan, 0), bids)
    return stairs.choose(audited, Curves(whole.to_mw, stairs.price_at(costs, whole.to_mw)), bids), notes


def _held_from(case: Case, day: date, tables: list[str], intervals: Intervals, given: Flags) -> np.ndarray:
    """The interval that each one takes its value from: look-ahead past a table's last row holds the day's last."""
    own, last = np.arange(intervals.count), case.intervals(day, intervals.minutes).count - 1
    ends = intervals.position(last_ends(case).filter(pl.col("table").is_in(tables))["interval_end"].drop_nulls())
    return np.where(~given & (own > last) & (own >= ends.max(initial=-np.inf)), last, own)


def read_self_schedules(
    case: Case, day: date, fleet: Fleet, intervals: Intervals, market: str
) -> tuple[Floats, Floats]:
    """MW, NaN for none, and priority."""
    rows = case["self_schedules"]
    near = within(rows, intervals.part(0, intervals.count + 1)).with_columns(pl.col("priority").fill_null(0))
    mw = in_force(near, "resource", fleet.names, "mw", intervals, market)
    priority = in_force(near, "resource", fleet.names, "priority", intervals, market, uncovered_is_zero=False)
    held = _held_from(case, day, ["self_schedules"], intervals, np.isfinite(mw))
    if case.settings.bids.basis == "cost":
        mw[fleet.is_load] = np.nan
    return np.take_along_axis(mw, held, axis=1), np.nan_to_num(np.take_along_axis(priority, held, axis=1))


def _validate(
    bids: Curves,
    defaults: Curves,
    water_value: Floats,
    settings: Settings,
    fleet: Fleet,
    intervals: Intervals,
    market: str,
) -> tuple[Curves, pl.DataFrame]:
    caps, floor = settings.bids, settings.pricing.price_floor
    too_high, too_low = bids.price > caps.hard_cap, bids.price < floor
    spread_cap, late_cap = caps.spread_cap or np.inf, (market == "RT" and caps.real_time_cap) or np.inf
    too_wide = np.isin(np.arange(fleet.size), fleet.legs)[:, None, None] & (np.abs(bids.price) > spread_cap)
    pays_to_consume = np.zeros_like(too_wide)
    if caps.load_shift_rule:
        shifts = fleet.table["program"].eq_missing("load_shift").to_numpy()[:, None, None]
        pays_to_consume = shifts & (stairs.starts(bids, fleet.pmin[:, None]) < 0) & (bids.price >= 0)
    rejected = (too_high | too_low | too_wide | pays_to_consume).any(axis=1, keepdims=True)
    band, banded = settings.hydro.bid_band, np.where(rejected, np.nan, bids.price)
    if band is not None:
        banded = hydro_bids.within_band(banded, fleet, water_value, band)
    capped = np.minimum(banded, np.fmax(caps.soft_cap, stairs.price_at(defaults, bids.to_mw)))
    price = np.minimum(capped, np.where(fleet.sign > 0, late_cap, np.inf)[:, None, None])
    reasons = {
        f"rejected: a spread bid beyond {spread_cap:g} either way": too_wide,
        f"rejected: above the hard cap of {caps.hard_cap:g}": too_high,
        f"rejected: below the floor of {floor:g}": too_low,
        "rejected: a load shift must bid below 0 to consume": pays_to_consume,
        f"cut: above the real-time cap of {late_cap:g}": price < capped,
        f"cut: above the soft cap of {caps.soft_cap:g} and its default energy bid": capped < banded,
        f"moved: more than {100 * (band or 0):g}% from the value of its water": np.abs(banded - bids.price) > 1e-5,
    }
    frames, given = [], np.zeros(price.shape, dtype=bool)
    for reason, offending in reasons.items():
        steps, given = offending & ~given, given | offending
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


def _meet_duty(
    bids: Curves, defaults: Curves, duty: Floats, settings: Settings, fleet: Fleet, limits: CommitmentBids
) -> Curves:
    """Generate the steps that RA capacity left out, at its default energy bid; with none, at its last price or the cap.

    VER and storage that don't bid are offered in full anyway.
    """
    reached = np.fmax(stairs.top(bids), np.maximum(limits.pmin_mw, 0))
    duty = np.minimum(duty, limits.pmax_mw)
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
    """VER without a bid offers all that it has at 0. Storage with no self-schedule either does so at its cost."""
    unbid = ~stairs.has_bid(curves) & (fleet.is_ver[:, None] | (fleet.is_storage[:, None] & np.isnan(self_mw)))
    offers = stairs.one_step(np.broadcast_to(fleet.pmax[:, None], unbid.shape), 0)
    if (costly := storage_costs.has_cost(fleet)).any():
        offers = stairs.choose(costly[:, None], storage_costs.at_cost(fleet, unbid.shape[1]), offers)
    return stairs.choose(unbid, offers, curves)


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


def bid_rows(
    market: str, curves: Curves, fleet: Fleet, pmin_mw: Floats, intervals: Intervals, costs: Curves | None = None
) -> pl.DataFrame:
    """The `effective_bids` of these intervals, with each step's mean `cost` where that is given."""
    curves = stairs.window(curves, slice(intervals.count))
    from_mw = stairs.starts(curves, pmin_mw[:, : intervals.count])
    steps = np.isfinite(curves.price) & np.isfinite(curves.to_mw) & (curves.to_mw >= from_mw - 1e-6)
    r, _, t = np.nonzero(steps)
    rows = intervals.frame(t).with_columns(
        market=pl.lit(market),
        resource=fleet.table["resource"].gather(r),
        from_mw=pl.Series(from_mw[steps]),
        to_mw=pl.Series(curves.to_mw[steps]),
        price=pl.Series(curves.price[steps]),
    )
    if costs is None:
        return rows
    mean = stairs.mean_prices(stairs.window(costs, slice(intervals.count)), from_mw, curves.to_mw)
    return rows.with_columns(cost=pl.Series(mean[steps].round(6)).fill_nan(None))
