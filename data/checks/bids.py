"""Bids, self-schedules and requirements. A price beyond the caps is no input error: the market rejects that bid."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import polars as pl

from data.checks.draft import ROW, Check, Draft, of_rows_in, shown, suggest
from data.checks.kinds import COMMITTED, DEMAND, TWO_WAY, with_limits
from data.problems import Problem

_TIMES = ("interval_start", "interval_end")
_to, _mw, _role = pl.col("to_mw"), pl.col("mw"), pl.col("role")
_pmin, _pmax = pl.col("pmin_mw"), pl.col("pmax_mw")
_ROUNDING_MW = 1e-6
CURVES = {
    "energy_bids": ("resource", "market"),
    "default_energy_bids": ("resource",),
    "virtual_bids": ("participant", "location", "side"),
    "spread_bids": ("participant", "source", "sink"),
}
"""With the times, the columns that tell one staircase from another."""


def _steps(draft: Draft, table: str) -> pl.DataFrame:
    """Each step with its `owner`, whether it `buys`, its `number` in the bid, and the step before it."""
    if table == "virtual_bids":
        rows = draft[table].filter(pl.col("side").is_in(("supply", "demand")))
        rows = rows.with_columns(owner="participant", buys=pl.col("side") == "demand")
    elif table == "spread_bids":
        rows = draft[table].with_columns(owner="participant", buys=pl.lit(True))
    else:
        rows = with_limits(draft, table).with_columns(owner="resource", buys=_role.is_in(DEMAND))
    curve = [*CURVES[table], *_TIMES]
    rows = rows.sort(*curve, "to_mw", maintain_order=True)
    follows = pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in curve)
    before = (pl.when(follows).then(pl.col(name).shift()).alias(f"last_{name}") for name in ("to_mw", "price", ROW))
    index = pl.int_range(pl.len())
    return rows.with_columns(*before, number=index - pl.when(~follows | (index == 0)).then(index).forward_fill() + 1)


def bids_are_staircases(draft: Draft) -> Iterator[Problem]:
    for table in draft.having(CURVES):
        steps = _steps(draft, table)
        message = '"{owner}" already has a step to {to_mw} MW, in row {last__row}. Delete one, or give each its times.'
        yield from draft.report(steps.filter(_to == pl.col("last_to_mw")), "to_mw", message)
        change, later = pl.col("price") - pl.col("last_price"), steps.filter(_to > pl.col("last_to_mw"))
        yield from draft.report(later.filter(~pl.col("buys"), change < 0), "price", partial(_turns, "supply", "fall"))
        yield from draft.report(later.filter(pl.col("buys"), change > 0), "price", partial(_turns, "demand", "rise"))
        if table != "default_energy_bids":
            most = draft.settings.bids.max_steps
            message = f'the bid of "{{owner}}" has more than {most} steps. Merge some, or raise bids.max_steps.'
            yield from draft.report(steps.filter(number=most + 1), "to_mw", message)


def _turns(side: str, verb: str, row: dict[str, Any]) -> str:
    prices = [
        f"{price:.2f}" if round(price, 2) == price else repr(price) for price in (row["last_price"], row["price"])
    ]
    owner, at = shown(row["owner"]), shown(row["last_to_mw"])
    return f'the price of "{owner}" {verb}s from {prices[0]} to {prices[1]} at {at} MW. A {side} bid may not {verb}.'


def steps_are_within_the_limits(draft: Draft) -> Iterator[Problem]:
    rows = with_limits(draft, "energy_bids")
    message = 'the step ends at {to_mw} MW, above the pmax_mw of "{resource}", {pmax_mw}. Lower it.'
    yield from draft.report(rows.filter(_to > _pmax + _ROUNDING_MW), "to_mw", message)
    message = (
        'the step ends at {to_mw} MW, but the bid of "{resource}" starts at {pmin_mw}. Give the output at its end.'
    )
    yield from draft.report(
        rows.filter(_to < _pmin - _ROUNDING_MW, ~(_pmin > _pmax).fill_null(False)), "to_mw", message
    )
    message = "is {to_mw}, but MW are positive on both sides. Use side to say which."
    yield from draft.report(draft["virtual_bids"].filter(_to < 0), "to_mw", message)


def spreads_go_somewhere(draft: Draft) -> Iterator[Problem]:
    if draft.having(["spread_bids"]):
        rows = draft["spread_bids"]
        message = '"{sink}" is the source too, so there is no spread. Name another location.'
        yield from draft.report(rows.filter(pl.col("source") == pl.col("sink")), "sink", message)
        yield from draft.report(
            rows.filter(_to < 0), "to_mw", "is {to_mw}. Swap source and sink, and make it positive."
        )


@of_rows_in("self_schedules")
def self_schedules_are_within_the_limits(draft: Draft) -> Iterator[Problem]:
    rows = with_limits(draft, "self_schedules")
    scheduled = '"{resource}" is self-scheduled at {mw} MW, '
    message = scheduled + "above its pmax_mw of {pmax_mw}. Lower it."
    yield from draft.report(rows.filter(_mw > _pmax + _ROUNDING_MW), "mw", message)
    below = (_mw < _pmin - _ROUNDING_MW) & (_role.is_in(TWO_WAY) | (_role.is_in(COMMITTED) & (_mw > 0)))
    yield from draft.report(rows.filter(below), "mw", scheduled + "below its pmin_mw of {pmin_mw}. Raise it.")
    message = scheduled + "but only charging is negative. Load and exports are positive too."
    yield from draft.report(rows.filter(_mw < 0, ~_role.is_in(TWO_WAY)), "mw", message)


def self_provision_fits(draft: Draft) -> Iterator[Problem]:
    if not draft.having(["reserve_self_provision"]):
        return
    held_while_off = pl.col("product").is_in(draft.products.named(draft.products.offline))
    room = _pmax - pl.when(held_while_off).then(_pmin.clip(upper_bound=0)).otherwise(_pmin)
    rows = with_limits(draft, "reserve_self_provision").with_columns(room=room).filter(_mw > pl.col("room"))
    yield from draft.report(rows, "mw", '"{resource}" has room for {room} MW of {product}, not {mw}. Lower it.')


@of_rows_in("exceptional_dispatches")
def instructions_can_be_followed(draft: Draft) -> Iterator[Problem]:
    rows = with_limits(draft, "exceptional_dispatches")
    message = '{min_mw} MW is above the pmax_mw of "{resource}", {pmax_mw}. Lower it.'
    yield from draft.report(rows.filter(pl.col("min_mw") > _pmax), "min_mw", message)
    message = '{max_mw} MW is below the pmin_mw of "{resource}" and stops it, but min_mw commits it. Clear one.'
    yield from draft.report(rows.filter(pl.col("min_mw") > 0, pl.col("max_mw") < _pmin), "max_mw", message)


def ranges_run_upwards(draft: Draft) -> Iterator[Problem]:
    ranges = (
        ("reserve_requirements", "mw", "max_mw"),
        ("exceptional_dispatches", "min_mw", "max_mw"),
        ("storage_limits", "min_mwh", "max_mwh"),
    )
    for table, low, high in ranges:
        rows = draft[table]
        message = f"{{{high}}} is below {low}, {{{low}}}. Swap them, or leave it blank."
        yield from draft.report(rows.filter(pl.col(high) < pl.col(low)), high, message)
        blank = rows.filter(pl.col(low).is_null(), pl.col(high).is_null())
        yield from draft.report(blank, low, f"is blank, and so is {high}. Give one, or delete the row.")


def reserve_regions_are_known(draft: Draft) -> Iterator[Problem]:
    def message(row: dict[str, Any]) -> str:
        cure = suggest(row["region"], known) or " Give its buses that zone."
        return f'"{shown(row["region"])}" is not system, a zone or in reserve_regions.{cure}'

    if not draft.unread & {"buses", "reserve_regions"}:
        known = sorted({"system"} | draft.names("buses.zone", "reserve_regions.region"))
        yield from draft.report(draft["reserve_requirements"].filter(~pl.col("region").is_in(known)), "region", message)


def caps_are_in_order(draft: Draft) -> Iterator[Problem]:
    bids, floor = draft.settings.bids, draft.settings.pricing.price_floor
    if not floor <= bids.soft_cap <= bids.hard_cap:
        limits = f"pricing.price_floor, {floor:g}, and bids.hard_cap, {bids.hard_cap:g}"
        yield Problem(f"bids.soft_cap is {bids.soft_cap:g}. Set it between {limits}.", "market.toml")


CHECKS: tuple[Check, ...] = (
    bids_are_staircases,
    steps_are_within_the_limits,
    spreads_go_somewhere,
    self_schedules_are_within_the_limits,
    self_provision_fits,
    instructions_can_be_followed,
    ranges_run_upwards,
    reserve_regions_are_known,
    caps_are_in_order,
)
