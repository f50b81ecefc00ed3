"""What the importers share: the case being built, and cost curves as bids."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from scipy.optimize import isotonic_regression

from data.case import Case
from data.catalogue import CASE_TABLES
from data.problems import InputError, Problem
from data.settings import Settings
from data.settings.bids import Bids
from data.settings.prices import Pricing
from data.settings.runs import NEW_CASE

Sections = dict[str, dict[str, Any]]
BARELY_ON_MW = 1e-6
"""The initial output of a unit that is on at 0 MW, since 0 means off."""
_AVERAGED = "A bid may not fall, so falling parts of a cost curve are averaged with their neighbours"


def refusal(message: str, file: Path, row: int | None = None, column: str | None = None) -> InputError:
    return InputError([Problem(message, str(file), row, column)])


def read_text(path: Path, *, has_names: bool = True) -> str:
    """A source file's text, with plain line ends. Only where it has no names may its encoding be unknown."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise refusal(f"can't be read: {error.strerror}.", path) from error
    try:
        encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        text = raw.decode(encoding, "strict" if has_names else "replace")
    except UnicodeDecodeError as error:
        raise refusal("is not UTF-8 text. Save it as UTF-8.", path, raw.count(b"\n", 0, error.start) + 1) from error
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")


def some(names: Sequence[str]) -> str:
    """A list of names, cut short."""
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


class Notes(list[str]):
    """What an importer assumed. `listings` are files to put beside the case, of what is too long to print."""

    def __init__(self, lines: Iterable[str], listings: Mapping[str, pl.DataFrame]) -> None:
        super().__init__(lines)
        self.listings = listings


@dataclass
class Draft:
    """A case's rows as an importer finds them, with what it assumed."""

    rows: dict[str, list[Mapping[str, Any]]] = field(default_factory=dict)
    frames: dict[str, list[pl.DataFrame]] = field(default_factory=dict)
    remarks: dict[str, list[str]] = field(default_factory=dict)
    full_remarks: dict[str, dict[str, None]] = field(default_factory=dict)
    unused: dict[tuple[str, str], dict[str, None]] = field(default_factory=dict)
    """By part of the source and input, the items that set it in vain."""
    listings: dict[str, pl.DataFrame] = field(default_factory=dict)
    prices_at_cost: list[float] = field(default_factory=list)
    """Of the steps that are offered at cost, which the caps must leave room for."""
    offers_at_cost: bool = False

    def add(self, table: str, **row: Any) -> None:
        self.rows.setdefault(table, []).append(row)

    def extend(self, table: str, frame: pl.DataFrame, **same: Any) -> None:
        """Add a frame's rows, each with the values in `same`."""
        frame = frame.with_columns(pl.lit(value).alias(name) for name, value in same.items())
        self.frames.setdefault(table, []).append(CASE_TABLES[table].conform(frame))

    def offer_at_cost(self, resource: str, heat: "Curve", fuel_price: float, variable_cost: float) -> None:
        """The unit makes no bid, so its offer follows the price of its fuel."""
        self.note_averaged(resource, heat)
        self.prices_at_cost += [rate * fuel_price + variable_cost for _, rate in heat.steps]
        self.offers_at_cost = True

    def note(self, remark: str, *names: str) -> None:
        """Record an assumption once, with everything that it applies to."""
        self.remarks.setdefault(remark, []).extend(names)

    def note_averaged(self, resource: str, curve: "Curve") -> None:
        if not curve.was_convex:
            self.note(_AVERAGED, resource)

    def note_all(self, remark: str, *names: str) -> None:
        """The same, for a list that must not be cut short."""
        self.full_remarks.setdefault(remark, {}).update(dict.fromkeys(names))

    def notes(self) -> Notes:
        lines = [f"{text}: {some([*dict.fromkeys(names)])}." if names else text for text, names in self.remarks.items()]
        alike: dict[tuple[str, ...], list[str]] = {}
        for (part, name), owners in self.unused.items():
            alike.setdefault((part, *owners), []).append(name)
        for (part, *items), names in alike.items():
            lines.append(f"The {', '.join(names)} of {part} {'are' if names[1:] else 'is'} left out: {some(items)}.")
        lines += [f"{text}: {', '.join(names)}." for text, names in self.full_remarks.items() if names]
        return Notes(lines, self.listings)

    def case(self, **settings: Any) -> Case:
        tables = {
            name: pl.concat([table.from_rows(self.rows.get(name, [])), *self.frames.get(name, [])])
            for name, table in CASE_TABLES.items()
            if name in self.rows or name in self.frames
        }
        room = {name: keys | settings.get(name, {}) for name, keys in self._room_for_bids(tables).items()}
        return Case(Settings.model_validate({"real_time": NEW_CASE} | settings | room), tables)

    def _room_for_bids(self, tables: Mapping[str, pl.DataFrame]) -> Sections:
        """Caps wide enough that no cost is cut or rejected as if it were a bid."""
        bids, pricing, steps = Bids(), Pricing(), tables.get("energy_bids", CASE_TABLES["energy_bids"].empty())
        prices = [*steps["price"], *self.prices_at_cost] or [0]
        top, bottom = float(np.ceil(max(prices))), float(np.floor(min(prices)))
        longest = steps.group_by("resource", "market", "interval_start").len()["len"].to_numpy().max(initial=0)
        wider: Sections = {
            "bids": {
                "soft_cap": max(bids.soft_cap, top),
                "hard_cap": max(bids.hard_cap, top),
                "max_steps": max(bids.max_steps, int(longest)),
                "missing": "cost" if self.offers_at_cost else bids.missing,
            },
            "pricing": {"price_cap": max(pricing.price_cap, top), "price_floor": min(pricing.price_floor, bottom)},
        }
        return {
            name: {key: value for key, value in wider[name].items() if value != getattr(default, key)}
            for name, default in (("bids", bids), ("pricing", pricing))
        }


@dataclass(frozen=True)
class Curve:
    """An hourly cost or heat input, as its value at the minimum and a rising staircase of slopes above it."""

    at_minimum: float
    steps: list[tuple[float, float]]
    """Each step's end in MW, and its slope."""
    was_convex: bool

    @classmethod
    def through(cls, points: Iterable[tuple[float, float]], low_mw: float, high_mw: float) -> "Curve":
        """The curve through (MW, value) points, its end pieces run on or cut short to span the two limits."""
        mw, value = np.array(sorted(dict(points).items()), dtype=float).T
        slopes = np.diff(value) / np.diff(mw) if len(mw) > 1 else np.zeros(1)

        def piece(at: Any) -> Any:
            return np.clip(np.searchsorted(mw, at, side="right") - 1, 0, len(slopes) - 1)

        at_minimum = float(value[piece(low_mw)] + slopes[piece(low_mw)] * (low_mw - mw[piece(low_mw)]))
        if high_mw - low_mw < 1e-9:
            return cls(at_minimum, [], True)
        inner = mw[1:-1]
        edges = np.array([low_mw, *inner[(inner > low_mw + 1e-6) & (inner < high_mw - 1e-6)], high_mw])
        given = slopes[piece((edges[:-1] + edges[1:]) / 2)]
        # Averaging the pieces that fall keeps the cost of full output.
        rising = isotonic_regression(given, weights=np.diff(edges)).x.round(9)
        steps = list(zip(edges[1:].tolist(), rising.tolist(), strict=True))
        return cls(at_minimum, steps, bool(np.allclose(given, rising, rtol=0, atol=1e-4)))


def add_bid(draft: Draft, resource: str, curve: Curve, scale: float = 1, adder: float = 0) -> None:
    """Bid a curve's slopes, times `scale` plus `adder`."""
    draft.note_averaged(resource, curve)
    for to_mw, slope in curve.steps:
        draft.add("energy_bids", resource=resource, to_mw=to_mw, price=round(slope * scale + adder, 9))


def benchmark_settings() -> Sections:
    """A benchmark's own problem: no losses, contingencies or mitigation, and penalties too high to be used."""
    reserves = {"flex": 200_000, "non_spin": 210_000, "spin": 220_000, "regulation": 230_000}
    others = {"self_schedule": 200_000, "contingency": 300_000, "branch": 500_000, "emergency": 800_000}
    return {
        "network": {"losses": "none", "contingencies": "none"},
        "mitigation": {"method": "none"},
        "penalties": reserves | others | {"shortage": 1_000_000, "surplus": 1_000_000},
    }
