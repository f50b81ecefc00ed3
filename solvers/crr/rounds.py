"""The rounds that release a month's rights, in order. Each holds those before it fixed.

A round depends on the case alone, so each month of a season clears the season again and finds the same rights.
"""

from datetime import date

import polars as pl

from data.case import Case
from data.catalogue import RESULT_TABLES
from data.results import Results, Tables
from data.rights import named
from solvers.crr.admission import admit_bids, admit_nominations
from solvers.crr.clearing import clear
from solvers.crr.feasibility import Room, TermNetwork
from solvers.crr.holdings import rights
from solvers.crr.terms import PERIODS, Term

_ROUNDS = (
    "long_term allocation",
    "seasonal allocation",
    "seasonal auction",
    "monthly allocation",
    "monthly auction",
)
_RIGHT = ("crr", "participant", "source", "sink", "time_of_use")
_AWARDS = RESULT_TABLES["crr_awards"]


def run_crr_long_term(case: Case, month: date, results: Results) -> Tables:
    """Each year's long-term allocation for this season, oldest first; the result has those still in force."""
    season = Term.of("long_term", month)
    starts = named(case["crr_nominations"]).filter(term="long_term")["month"].unique().sort()
    years: dict[int, Tables] = {}

    def in_force(year: int) -> Tables:
        return _join([tables for first, tables in years.items() if year - first < case.settings.crr.long_term_years])

    for start in starts:
        if start.month == season.first.month and start <= season.first:
            held = in_force(start.year).get("crr_awards", _AWARDS.empty())
            years[start.year] = _allocate(case, Term.of("long_term", start), held)
    return in_force(month.year)


def run_crr_seasonal_allocation(case: Case, month: date, results: Results) -> Tables:
    return _allocate(case, Term.of("seasonal", month), _earlier(results, month, "seasonal allocation"))


def run_crr_seasonal_auction(case: Case, month: date, results: Results) -> Tables:
    return _auction(case, Term.of("seasonal", month), _earlier(results, month, "seasonal auction"))


def run_crr_monthly_allocation(case: Case, month: date, results: Results) -> Tables:
    return _allocate(case, Term.of("monthly", month), _earlier(results, month, "monthly allocation"))


def run_crr_monthly_auction(case: Case, month: date, results: Results) -> Tables:
    return _auction(case, Term.of("monthly", month), _earlier(results, month, "monthly auction"))


def _earlier(results: Results, month: date, this_round: str) -> pl.DataFrame:
    before = pl.format("{} {}", "term", "process").is_in(_ROUNDS[: _ROUNDS.index(this_round)])
    return results.read("crr_awards", month).filter(before).select(_AWARDS.schema.names()).sort("crr")


def _join(parts: list[Tables]) -> Tables:
    return {name: pl.concat(part[name] for part in parts) for name in (parts[0] if parts else ())}


def _allocate(case: Case, term: Term, held: pl.DataFrame) -> Tables:
    rules = case.settings.crr
    rows = named(case["crr_nominations"]).filter(term=term.name, month=term.first)
    if rows.is_empty():
        return {}
    least_squares = rules.allocation == "least-squares"
    rows = rows.group_by(*_RIGHT, "tier", maintain_order=True).agg(requested_mw=pl.sum("mw"), value=pl.mean("weight"))
    rows = rows.with_columns(side=pl.lit("buy"), value=pl.col("value") if least_squares else pl.lit(1.0))
    of_load = {"long_term": rules.long_term_eligibility, "seasonal": rules.seasonal_eligibility}.get(term.name, 1)
    network, tiers, parts = TermNetwork(case, term), rows["tier"].unique().sort(), []
    for tier in tiers:
        opened = rules.tier_shares[tier - 1] if tier < tiers[-1] and tier <= len(rules.tier_shares) else 1
        steps = admit_nominations(case, term, rows.filter(tier=tier), of_load * opened, held)
        parts.append(_release(case, term, network, held, steps, least_squares=least_squares, tier=tier))
        held = pl.concat([held, parts[-1]["crr_awards"]])
    return _join(parts)


def _auction(case: Case, term: Term, held: pl.DataFrame) -> Tables:
    rows = named(case["crr_bids"]).filter(term=term.name, month=term.first)
    if rows.is_empty():
        return {}
    rows = rows.with_row_index().sort(pl.min("index").over("crr"), "to_mw")
    width = pl.col("to_mw") - pl.col("to_mw").shift(fill_value=0).over("crr")
    steps = admit_bids(case, term, rows.select(*_RIGHT, "side", requested_mw=width, value="price"), held)
    return _release(case, term, TermNetwork(case, term), held, steps)


def _release(
    case: Case,
    term: Term,
    network: TermNetwork,
    held: pl.DataFrame,
    steps: pl.DataFrame,
    *,
    least_squares: bool = False,
    tier: int | None = None,
) -> Tables:
    """Clear one tier of an allocation, or with no tier an auction. Equal bids for a path share a tie pro rata."""
    fixed, share = rights(case, held, term.first, term.last), getattr(case.settings.crr, f"{term.name}_capacity")
    rooms = {p: Room.of(network, term, fixed.filter(pl.col("time_of_use").is_in([p, "all"])), share) for p in PERIODS}
    steps = steps.with_columns(sign=pl.when(side="sell").then(-1.0).otherwise(1.0))
    tie = ["source", "sink", "time_of_use", "sign", "value", *(["crr"] if least_squares else [])]
    pooled = steps.group_by(tie, maintain_order=True).agg(pl.sum("mw"))
    cleared = clear(network, rooms, pooled, least_squares)
    pooled = pooled.select(
        *tie, filled=(pl.Series(cleared.mw) / pooled["mw"]).fill_nan(0), price=cleared.price * (tier is None)
    )
    requests = steps.join(pooled, on=tie, maintain_order="left").group_by(*_RIGHT, "side", "sign", maintain_order=True)
    summed = requests.agg(
        pl.sum("requested_mw"),
        admitted_mw=pl.sum("mw"),
        awarded_mw=(pl.col("mw") * pl.col("filled")).sum().round(6),
        price=pl.first("price").round(6) + 0.0,
        limited_by=pl.col("limited_by").filter(pl.col("mw") < pl.col("requested_mw")).first(),
    )
    return _tables(case, term, tier, summed, cleared.binding)


def _tables(case: Case, term: Term, tier: int | None, requests: pl.DataFrame, binding: list[dict]) -> Tables:
    label = {"term": term.name, "process": "allocation" if tier else "auction", "tier": tier}
    requests = requests.with_columns(pl.lit(value).alias(name) for name, value in label.items())
    years = case.settings.crr.long_term_years if term.name == "long_term" else 1
    awards = requests.filter(pl.col("awarded_mw") > 0).select(
        *label,
        *_RIGHT,
        "price",
        mw=pl.col("awarded_mw") * pl.col("sign"),
        first_day=term.first,
        last_day=term.last.replace(year=min(term.last.year + years - 1, date.max.year)),
    )
    limits = (row | label | ({"shadow_price": None} if tier else {}) for row in binding)
    return {
        "crr_awards": _AWARDS.conform(awards),
        "crr_requests": RESULT_TABLES["crr_requests"].conform(requests.drop("sign")),
        "crr_constraints": RESULT_TABLES["crr_constraints"].from_rows(limits),
    }
