"""RA plans against supply plans: what counts, and what doesn't (ECCO 3.9.1)."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from data.case import Case
from data.catalogue import RESULT_TABLES
from data.catalogue.case_money import FLEXIBLE_CATEGORIES

TOLERANCE_MW = 1e-6
_PAIR = ("participant", "resource")
_CAPACITIES = ("mw", *FLEXIBLE_CATEGORIES)


def capacities(case: Case) -> pl.DataFrame:
    """`resources`, with the most that supply plans may hold of each: `qualifying_mw` and `flexible_limit_mw`."""
    most = pl.col("pmax_mw").fill_null(float("inf"))
    return case["resources"].with_columns(
        qualifying_mw=pl.coalesce("qualifying_mw", most),
        flexible_limit_mw=most - pl.col("pmin_mw").fill_null(0).clip(upper_bound=0),
    )


def area_members(case: Case) -> pl.DataFrame:
    """`local_area` and `resource`, where all the resource's buses are in the area."""
    buses = pl.concat(
        [
            case["buses"].select(location="bus", bus="bus"),
            case["aggregates"].filter(pl.col("weight") > 0).select("location", "bus"),
        ]
    ).with_columns(buses=pl.len().over("location"))
    inside = buses.join(case["local_areas"], on="bus").filter(
        pl.len().over("location", "local_area") == pl.col("buses")
    )
    return case["resources"].join(inside, on="location").select("local_area", "resource").unique().sort(pl.all())


def _in_force(case: Case, table: str, month: date, showing: str) -> pl.DataFrame:
    """The rows of each plan's latest revision."""
    rows = case[table].filter(pl.col("month") == month, pl.col("showing").fill_null("monthly") == showing)
    revision = pl.col("revision").fill_null(0)
    return rows.filter(revision == revision.max().over("participant" if table == "ra_plans" else "resource"))


def _by_pair(rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each entity and resource, with a column for each flexible category."""
    category = pl.col("flexible_category").fill_null("base")
    flexible = {
        name: pl.col("flexible_mw").filter(category.is_in([name, str(number)])).sum()
        for number, name in enumerate(FLEXIBLE_CATEGORIES, 1)
    }
    return rows.group_by(_PAIR, maintain_order=True).agg(pl.col("mw").sum(), **flexible)


def supply(case: Case, month: date, showing: str = "monthly") -> pl.DataFrame:
    """Supply plans, cut pro rata to what each resource qualifies for. `stated_*` are the MW before the cut."""
    rows = _by_pair(_in_force(case, "supply_plans", month, showing))
    limits = capacities(case).select("resource", "qualifying_mw", "flexible_limit_mw")
    flexible = pl.sum_horizontal(FLEXIBLE_CATEGORIES)

    def share(stated: pl.Expr, limit: str) -> pl.Expr:
        total = stated.sum().over("resource")
        return pl.when(total > pl.col(limit)).then(pl.col(limit) / total).otherwise(1)

    return rows.join(limits, on="resource", maintain_order="left").select(
        *_PAIR,
        pl.col("mw") * share(pl.col("mw"), "qualifying_mw"),
        pl.col(FLEXIBLE_CATEGORIES) * share(flexible, "flexible_limit_mw"),
        stated_mw=pl.col("mw"),
        stated_flexible_mw=flexible,
    )


@dataclass(frozen=True)
class Showing:
    month: date
    name: str
    submitted: bool
    """Some entity has a plan."""
    matched: pl.DataFrame
    """By entity and resource: the `mw`, and each flexible category's MW, that both plans agree on."""
    findings: pl.DataFrame


def cross_validate(case: Case, month: date, showing: str) -> Showing:
    rows = _in_force(case, "ra_plans", month, showing)
    confirmed = supply(case, month, showing)
    both = _by_pair(rows).join(confirmed, on=_PAIR, how="full", coalesce=True, suffix="_supplied")
    both = both.with_columns(in_plan=pl.col("mw").is_not_null(), in_supply=pl.col("stated_mw").is_not_null())
    both = both.with_columns(pl.col(pl.Float64).fill_null(0)).sort(_PAIR)
    matched = both.select(*_PAIR, *(pl.min_horizontal(name, f"{name}_supplied") for name in _CAPACITIES))
    findings = pl.concat([*_mismatches(both), _outside_area(case, rows)]).with_columns(showing=pl.lit(showing))
    findings = RESULT_TABLES["ra_findings"].conform(findings).sort(*_PAIR, "rule", "detail")
    return Showing(month, showing, not rows.is_empty(), matched, findings)


def _finding(rows: pl.DataFrame, rule: str, shown: pl.Expr, supplied: pl.Expr, detail: pl.Expr) -> pl.DataFrame:
    return rows.select(*_PAIR, rule=pl.lit(rule), detail=detail.cast(pl.String), shown_mw=shown, supplied_mw=supplied)


def _mismatches(both: pl.DataFrame) -> list[pl.DataFrame]:
    def above(rule: str, where: pl.Expr, shown: str, supplied: pl.Expr, detail: str | None = None) -> pl.DataFrame:
        rows = both.filter(where, pl.col(shown) > supplied + TOLERANCE_MW)
        return _finding(rows, rule, pl.col(shown), supplied, pl.lit(detail))

    in_supply, supplied = pl.col("in_supply"), pl.col("mw_supplied")
    flexible = pl.sum_horizontal(f"{name}_supplied" for name in FLEXIBLE_CATEGORIES)
    found = [
        above("missing_from_supply_plan", ~in_supply, "mw", supplied),
        above("exceeds_supply_plan", in_supply, "mw", pl.col("stated_mw")),
        above("exceeds_qualifying_capacity", in_supply, "stated_mw", supplied),
        above("exceeds_flexible_capacity", in_supply, "stated_flexible_mw", flexible),
        _finding(both.filter(~pl.col("in_plan")), "missing_from_ra_plan", pl.col("mw"), supplied, pl.lit(None)),
    ]
    for name in FLEXIBLE_CATEGORIES:
        there = pl.col(f"{name}_supplied")
        found.append(above("flexible_missing_from_supply_plan", there == 0, name, there, name))
        found.append(above("flexible_exceeds_supply_plan", there > 0, name, there, name))
    return found


def _outside_area(case: Case, rows: pl.DataFrame) -> pl.DataFrame:
    claims = rows.drop_nulls("local_area").group_by(*_PAIR, "local_area").agg(pl.col("mw").sum())
    wrong = claims.join(area_members(case), on=["local_area", "resource"], how="anti")
    return _finding(wrong, "outside_local_area", pl.col("mw"), pl.col("mw") * 0, pl.col("local_area"))
