"""One LMP, taken apart twice: by constraint, and by the bids behind it."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

import polars as pl

from data.case import Case
from data.results import Results
from solvers.explain.market import DOLLARS, MW, MarketDay, require_known
from solvers.explain.network import BindingNetwork
from solvers.explain.setters import Setter, price_setters
from solvers.explain.standing import Standing

_NAMED = 6


@dataclass(frozen=True)
class Constraint:
    element: str
    contingency: str | None
    flow_mw: float
    limit_mw: float
    shadow_price: float
    shift_factor: float
    """Flow in the binding direction, per MW injected at the location and withdrawn by its island's load."""
    contribution: float


@dataclass(frozen=True)
class PriceExplanation:
    market: str
    location: str
    interval_start: datetime
    interval_end: datetime
    lmp: float
    energy: float
    loss: float
    constraints: list[Constraint]
    unexplained: float
    """The LMP less energy, loss and the constraints' contributions."""
    setters: list[Setter]
    effects: dict[str, float]
    """The setters' effects, weighted by their shares. With `unattributed` they add up to the LMP."""
    notes: list[str]
    of_capacity: bool = False
    """The price is that of a RUC that follows the IFM."""


def explain_price(
    case: Case, day: date, results: Results, market: str, location: str, at: datetime
) -> PriceExplanation:
    m = MarketDay(case, day, results, market, as_priced=True)
    t = m.interval_at(at)
    prices = m.during("lmp", t)
    require_known("location", location, prices["location"].to_list())
    price, network = prices.filter(location=location).row(0, named=True), BindingNetwork(m, t)
    factors = network.at(location, network.by_bus).tolist()
    constraints = sorted(map(_constraint, network.limits, factors), key=lambda each: -abs(each.contribution))
    setters = [] if m.residual else price_setters(Standing(m), network, t, location)
    if (price["adder"] or 0) > 0:
        setters.append(Setter("reserves", None, 1, price["adder"], {"adder": price["adder"]}, certain=True))
    return PriceExplanation(
        **{name: price[name] for name in ("interval_start", "interval_end", "lmp", "energy", "loss")},
        market=market,
        location=location,
        constraints=constraints,
        unexplained=price["congestion"] - sum(each.contribution for each in constraints),
        setters=setters,
        of_capacity=m.residual,
        effects=_effects(setters, price["lmp"]),
        notes=[*_mitigation(m, t, location), *_reserves(m, t, setters), *_other_limits(m, t, network), *_method(m, t)],
    )


def _constraint(limit: dict[str, Any], factor: float) -> Constraint:
    stored = {name: limit[name] for name in ("element", "contingency", "flow_mw", "limit_mw", "shadow_price")}
    return Constraint(**stored, shift_factor=factor, contribution=-factor * limit["shadow_price"])


def _effects(setters: list[Setter], lmp: float) -> dict[str, float]:
    effects: dict[str, float] = defaultdict(float)
    for setter in setters:
        for name, dollars in setter.effects.items():
            effects[name] += float(setter.share_mw * dollars)
    return {**effects, "unattributed": lmp - sum(effects.values())}


def _listed(texts: list[str]) -> str:
    return ", ".join(texts[:_NAMED]) + (f" and {len(texts) - _NAMED} more" if len(texts) > _NAMED else "")


def _mitigation(m: MarketDay, t: int, location: str) -> Iterator[str]:
    cuts = m.during("mitigated_bids", t).sort(pl.col("price") - pl.col("submitted_price"), "resource")
    deepest = cuts.unique("resource", keep="first", maintain_order=True).select("resource", "submitted_price", "price")
    if deepest.is_empty():
        return
    yield f"Mitigation cut {_listed([f'{name} from {bid:,.2f} to {cut:,.2f}' for name, bid, cut in deepest.rows()])}."
    if m.stage is m.stages.committing:
        screened = m.results.read("lmp", m.day).filter(market=m.stages.mpm.name)
        before = screened.filter(location=location, interval_start=m.intervals.at(t))
        yield from (f"Before mitigation, in the MPM, this price was {lmp:,.2f}." for lmp in before["lmp"])


def _reserves(m: MarketDay, t: int, setters: list[Setter]) -> Iterator[str]:
    for setter in setters:
        if "reserves" in setter.effects:
            awards = m.during("reserve_awards", t).filter(pl.col("mw") > MW, resource=setter.name)
            held = [f"{row['mw']:,.1f} MW of {row['product']} at {row['price']:,.2f}" for row in awards.to_dicts()]
            yield f"{setter.name} holds {_listed(held)}."


def _other_limits(m: MarketDay, t: int, network: BindingNetwork) -> Iterator[str]:
    for limit in network.other_limits:
        yield (
            f"{limit['element']} is at its limit of {limit['limit_mw']:,.1f} MW, with a shadow price of "
            f"{limit['shadow_price']:,.2f} that has no part of its own in an LMP."
        )
    for (kind,), rows in m.during("relaxations", t).group_by("kind", maintain_order=True):
        texts = [f"{element} by {mw:,.1f} MW" for element, mw in rows.select("element", "mw").rows()]
        yield f"Relaxed ({str(kind).replace('_', ' ')}): {_listed(texts)}."


def _method(m: MarketDay, t: int) -> Iterator[str]:
    kinds, rules = set(m.during("relaxations", t)["kind"]), m.case.settings.pricing
    for name, covered in (("overload", {"branch", "contingency"}), ("shortfall", {"shortage", "reserve"})):
        if kinds & covered and (steps := getattr(rules, f"{name}_steps")):
            texts = ", ".join(f"{price:,.2f} up to {mw:g} MW" for mw, price in steps)
            yield f"Small {name}s have lower pricing values (pricing.{name}_steps): {texts}."
    if m.stage.commits_shares:
        yield "Commitment is relaxed: a unit can be partly on, so its start and minimum-load costs can set the price."
    if m.during("schedules", t)["priced_mw"].count():
        yield "This price comes from a pricing run whose dispatch, `schedules.priced_mw`, is not the schedule."
    for row in m.during("ordc_prices", t).filter(pl.col("on_line_price") >= DOLLARS).to_dicts():
        yield (
            f"The ORDC values reserves at {row['on_line_price']:,.2f} on line and {row['off_line_price']:,.2f} off "
            f"line, with {row['on_line_mw']:,.1f} MW on line, {row['off_line_mw']:,.1f} MW more off line, and a "
            f"minimum of {row['minimum_mw']:,.1f} MW."
        )
    for row in m.during("ordc_zone_prices", t).filter(pl.col("on_line_price") >= DOLLARS).to_dicts():
        yield (
            f"The curves of {row['region']} add {row['on_line_price']:,.2f} there, with {row['on_line_mw']:,.1f} MW on "
            f"line, {row['off_line_mw']:,.1f} MW more off line, and {row['import_room_mw']:,.1f} MW of room to import. "
            "That room is worth as much, so its interface has a shadow price before it is full."
        )
    if m.residual:
        at_bid = (pl.col("price") - pl.col("bid_price")).abs() <= DOLLARS
        awards = m.during("ruc_awards", t).filter(at_bid, pl.col("mw") > MW).select("resource", "bid_price")
        names = _listed([f"{name} at {bid:,.2f}" for name, bid in awards.rows()])
        yield f"This is a price of capacity. Awards whose RUC bid equals their price: {names or 'none'}."
