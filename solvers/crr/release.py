"""One tier of an allocation or one round of an auction, from admitted steps to result rows."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from data.case import Case
from data.catalogue import RESULT_TABLES
from data.holidays import month_end
from data.results import Tables
from solvers.crr.clearing import admit_held, clear
from solvers.crr.feasibility import Room, TermNetwork
from solvers.crr.holdings import rights
from solvers.crr.proration import prorate
from solvers.crr.terms import PERIODS, Term

RIGHT = ("crr", "participant", "source", "sink", "time_of_use")
AWARDS = RESULT_TABLES["crr_awards"]


def join(parts: list[Tables]) -> Tables:
    return {name: pl.concat(part[name] for part in parts) for name in (parts[0] if parts else ())}


@dataclass(frozen=True)
class Release:
    case: Case
    term: Term
    network: TermNetwork
    process: str

    def rooms(self, held: pl.DataFrame, before: pl.DataFrame | None = None, opened: float = 1) -> dict[str, Room]:
        """What `held` leaves, where only `opened` of what the awards `before` left is released so far."""
        share, rooms = getattr(self.case.settings.crr, f"{self.term.name}_capacity"), {}

        def room(awards: pl.DataFrame, period: str) -> Room:
            fixed = rights(self.case, awards, self.term.first, self.term.last)
            return Room.of(self.network, self.term, fixed.filter(pl.col("time_of_use").is_in([period, "all"])), share)

        for period in PERIODS:
            rooms[period] = own = room(held, period)
            if before is not None and opened < 1:
                own.limit_mw = opened * own.limit_mw + (1 - opened) * room(before, period).held_mw
            admit_held(self.network, own)
        return rooms

    def clear(self, rooms: dict[str, Room], steps: pl.DataFrame) -> tuple[pl.DataFrame, list[dict]]:
        """A row for each request, and the limits that bound. Equal bids for a path share a tie pro rata."""
        method = self.case.settings.crr.allocation if self.process == "allocation" else None
        steps = steps.with_columns(sign=pl.when(side="sell").then(-1.0).otherwise(1.0))
        tie = ["source", "sink", "time_of_use", "kind", "sign", "value", *["crr"] * (method == "least-squares")]
        pooled = steps.group_by(tie, maintain_order=True).agg(pl.sum("mw"))
        # The LP then has the last word on feasibility, should proration have stopped short of it.
        asked = pooled.with_columns(mw=prorate(self.network, rooms, pooled)) if method == "pro-rata" else pooled
        cleared = clear(self.network, rooms, asked, method == "least-squares")
        filled = (pl.Series(cleared.mw) / pooled["mw"]).fill_nan(0)
        pooled = pooled.select(*tie, filled=filled, price=cleared.price * (method is None))
        requests = steps.join(pooled, on=tie, maintain_order="left")
        return requests.group_by(*RIGHT, "kind", "side", maintain_order=True).agg(
            pl.sum("requested_mw"),
            admitted_mw=pl.sum("mw"),
            awarded_mw=(pl.col("mw") * pl.col("filled")).sum().round(6),
            price=pl.first("price").round(6) + 0.0,
            limited_by=pl.col("limited_by").filter(pl.col("mw") < pl.col("requested_mw")).first(),
        ), cleared.binding

    def tables(self, tier: int | None, requests: pl.DataFrame, binding: list[dict]) -> Tables:
        term, label = self.term, {"term": self.term.name, "process": self.process, "tier": tier}
        requests = requests.with_columns(pl.lit(value).alias(name) for name, value in label.items())
        years = self.case.settings.crr.long_term_years if term.name == "long_term" else 1
        awards = requests.filter(pl.col("awarded_mw") > 0).select(
            *label,
            *RIGHT,
            "price",
            kind=pl.when(kind="option").then("kind"),
            mw=pl.when(side="sell").then(-pl.col("awarded_mw")).otherwise("awarded_mw"),
            first_day=term.first,
            last_day=month_end(date(min(term.last.year + years - 1, date.max.year), term.last.month, 1)),
        )
        limits = (row | label | ({"shadow_price": None} if self.process == "allocation" else {}) for row in binding)
        return {
            "crr_awards": AWARDS.conform(awards),
            "crr_requests": RESULT_TABLES["crr_requests"].conform(requests.drop("kind")),
            "crr_constraints": RESULT_TABLES["crr_constraints"].from_rows(limits),
        }
