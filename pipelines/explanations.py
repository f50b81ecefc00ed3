"""Explanations as text for a terminal."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from tabulate import SEPARATING_LINE, tabulate

from solvers.explain.price import Constraint, PriceExplanation
from solvers.explain.resource import Range, ResourceExplanation
from solvers.explain.setters import Setter
from solvers.explain.standing import REASONS

_WIDTH = 110
_CENT = 0.005
_MOST_IN_A_REASON = 3
_EFFECTS = {
    "bid": "Bids, as submitted",
    "mitigation": "Mitigation",
    "reserves": "Room held for reserves",
    "ramp": "Ramp limits, which tie it to other intervals",
    "stored_energy": "The value of stored energy",
    "water": "The shadow price of water, beyond its value",
    "spread": "The price at the other end of a spread bid",
    "energy_limit": "Daily energy limits, and use limits",
    "block": "Blocks, which hold one level",
    "scarcity": "Scarcity: load not served, or flow over a limit",
    "adder": "The ORDC's adder",
    "commitment": "Start and minimum-load costs of units that are partly on",
    "demand_response": "Emergency demand response that was called",
    "surplus": "Surplus: self-schedules cut",
    "unattributed": "Not attributed to a resource",
}


def _number(value: float, digits: int = 2) -> str:
    return f"{round(value, digits) + 0:,.{digits}f}"


def _range(values: Range | None, digits: int = 2) -> str:
    return " to ".join(dict.fromkeys(_number(value, digits) for value in values or ()))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str, total: Sequence[str] = ()) -> str:
    body = [*rows, *([SEPARATING_LINE, total] if total else [])]
    sides = [{"l": "left", "r": "right"}[side] for side in align]
    return tabulate(body, header, disable_numparse=True, colalign=sides)


def _bullets(texts: Iterable[str]) -> str:
    return "\n".join(textwrap.fill(text, _WIDTH, initial_indent="- ", subsequent_indent="  ") for text in texts)


def _page(blocks: Iterable[str]) -> str:
    """Names come from users' files, and must not drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", "\n\n".join(block for block in blocks if block))


def price_text(e: PriceExplanation, timezone: str) -> str:
    start, end = (instant.astimezone(ZoneInfo(timezone)) for instant in (e.interval_start, e.interval_end))
    unit = "$/MW/h" if e.of_capacity else "$/MWh"
    parts = [["Energy: the load-weighted mean price", "", "", "", _number(e.energy)], *map(_constraint, e.constraints)]
    parts.append(["Losses", "", "", "", _number(e.loss)])
    if abs(e.unexplained) >= _CENT:
        parts.append(["Congestion that the case's network doesn't explain", "", "", "", _number(e.unexplained)])
    header = ["By constraint", "Flow / limit MW", f"Shadow price {unit}", "Shift factor", unit]
    return _page(
        [
            f"{e.market} price at {e.location}, {start:%Y-%m-%d %H:%M %Z} to {end:%H:%M}: {_number(e.lmp)} {unit}",
            _table(header, parts, "lrrrr", ["LMP", "", "", "", _number(e.lmp)]),
            *(() if e.of_capacity else _by_resource(e)),
            _bullets(e.notes),
        ]
    )


def price_reason(e: PriceExplanation) -> str:
    """The same in a few sentences: the largest parts, and who set the price."""
    parts = [(f"congestion on {_constraint(c)[0]}", c.contribution) for c in e.constraints[:_MOST_IN_A_REASON]]
    parts += [("other congestion", e.unexplained + sum(c.contribution for c in e.constraints[_MOST_IN_A_REASON:]))]
    added = [f"{name} {value:+,.2f}" for name, value in (*parts, ("losses", e.loss)) if abs(value) >= _CENT]
    setters = sorted(e.setters, key=lambda s: (-round(abs(s.contribution), 2), -abs(s.share_mw)))
    movers = [f"{name} ({terms})" if terms else name for name, _, terms, *_ in map(_setter, setters)]
    more = f"; and {len(movers) - _MOST_IN_A_REASON} more" * (len(movers) > _MOST_IN_A_REASON)
    sentences = [f"Set by {'; '.join(movers[:_MOST_IN_A_REASON])}{more}."] * bool(movers)
    sentences.append(f"In $/MWh: {', '.join([f'energy {_number(e.energy)}', *added])}.")
    if abs(rest := e.effects["unattributed"]) >= _CENT:
        sentences.append(f"{_EFFECTS['unattributed']}: {_number(rest)}.")
    return " ".join([*sentences, *(note for note in e.notes if note.startswith("Relaxed"))])


def _constraint(c: Constraint) -> list[str]:
    name = c.element + ("" if c.contingency is None else f" after losing {c.contingency}")
    loading = f"{_number(c.flow_mw, 1)} / {_number(c.limit_mw, 1)}"
    return [name, loading, _number(c.shadow_price), _number(c.shift_factor, 4), _number(c.contribution)]


def _by_resource(e: PriceExplanation) -> Iterator[str]:
    rest = e.effects["unattributed"]
    rows = [*map(_setter, e.setters), *[[_EFFECTS["unattributed"], *[""] * 4, _number(rest)]] * (abs(rest) >= _CENT)]
    header = ["By marginal resource", "At", "Its price is", "Price $/MWh", "MW per MW", "$/MWh"]
    yield _table(header, rows, "lllrrr", ["LMP", "", "", "", "", _number(e.lmp)])
    effects = [
        [label, _number(e.effects[key])] for key, label in _EFFECTS.items() if abs(e.effects.get(key, 0)) >= _CENT
    ]
    if any(label != _EFFECTS["bid"] for label, _ in effects):
        yield _table(["By effect", "$/MWh"], effects, "lr", ["LMP", _number(e.lmp)])
    if not all(setter.certain for setter in e.setters):
        yield "(likely): the stored results fit its setting the price, but don't prove it."


def _setter(s: Setter) -> list[str]:
    terms = ", ".join(f"{name.replace('_', ' ')} {_number(value)}" for name, value in s.effects.items())
    name = s.name if s.certain else f"{s.name} (likely)"
    return [name, s.location or "", terms, _number(s.price), _number(s.share_mw, 4), _number(s.contribution)]


def resource_text(e: ResourceExplanation, timezone: str) -> str:
    zone = ZoneInfo(timezone)
    changes = len({instant.astimezone(zone).utcoffset() for instant in (e.spells[0].start, e.spells[-1].end)}) > 1

    def clock(instant: datetime) -> str:
        return "24:00" if instant == e.spells[-1].end else f"{instant.astimezone(zone):%H:%M{' %Z' * changes}}"

    spells = (
        [f"{clock(s.start)}–{clock(s.end)}", _range(s.mw, 1), _range(s.lmp), _range(s.bid), REASONS[s.reason]]
        for s in e.spells
    )
    energy = ", ".join(f"{market} {_number(mwh, 1)}" for market, mwh in e.mwh.items())
    return _page(
        [
            f"{e.resource} on {e.day}: {e.kind} at {e.location}, of {e.participant}\nNet injection, MWh: {energy}",
            _table([e.market, "MW", "LMP $/MWh", "Bid $/MWh", "Why"], spells, "lrrrl"),
            _bullets([*(f"{clock(v.start)}–{clock(v.end)} {v.text}" for v in e.commitment), *e.notes]),
            _earnings(e),
        ]
    )


def _earnings(e: ResourceExplanation) -> str:
    if e.earnings is None:
        return "The day is not settled, so it has no earnings yet."
    revenue, rows = sum(e.earnings.values()), [[name, f"{amount:,.2f}"] for name, amount in e.earnings.items()]
    header = ["Earnings", "$ received"]
    if e.as_bid_cost is None:
        return _table(header, rows or [["No charges", "0.00"]], "lr", ["Total", f"{revenue:,.2f}"])
    ran = "RTD dispatch" if "RTD" in e.mwh else "IFM schedule"
    rows += [["Revenue", f"{revenue:,.2f}"], [f"As-bid cost of its {ran}", f"{0 - e.as_bid_cost:,.2f}"]]
    table = _table(header, rows, "lr", ["Profit", f"{revenue - e.as_bid_cost:,.2f}"])
    if e.true_cost is None or abs(e.true_cost - e.as_bid_cost) < 1:
        return table
    return f"{table}\n\nAt its true cost of ${e.true_cost:,.2f}, its profit is ${revenue - e.true_cost:,.2f}."
