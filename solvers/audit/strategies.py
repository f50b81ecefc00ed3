"""The bids that strategies submitted: whose they are, and that each is a bid."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from data.case import Case
from data.kinds import Trait, kinds_with
from data.results import Results

_CURVE = ("participant", "resource", "location", "side", "market", "interval_start")
_TOLERANCE = 1e-6


def failures(case: Case, day: date, results: Results) -> Iterator[str]:
    rules, hours, to_mw = case.settings.strategies, case.intervals(day, 5), pl.col("to_mw")
    limits = pl.concat(case[name].select("resource", "pmin_mw", "pmax_mw") for name in ("resources", "commitment_bids"))
    facts = (
        limits.group_by("resource")
        .agg(least=pl.min("pmin_mw").fill_null(0).clip(upper_bound=0), most=pl.max("pmax_mw"))
        .join(case["resources"].select("resource", "kind", owner="participant"), "resource")
    )
    rows = results.read("strategy_bids", day).join(facts, "resource", "left").sort(*_CURVE, "to_mw")
    buys = pl.col("kind").is_in(kinds_with(Trait.WITHDRAWS)).fill_null(False) | pl.col("side").eq_missing("demand")
    named = pl.concat_str("strategy", "participant", separator=" ").is_in([" ".join(each) for each in rules.bidders])
    is_virtual, places = pl.col("resource").is_null(), [*case["buses"]["bus"], *case["aggregates"]["location"]]
    broken = {
        "has no such strategy": ~(named | ((pl.col("strategy") == "competitive") & rules.competitive)),
        "bids for a resource that is not its own": ~is_virtual & pl.col("owner").ne_missing(pl.col("participant")),
        "has a virtual bid with no side or place": is_virtual
        & (pl.col("side").is_null() | ~pl.col("location").is_in(places).fill_null(False)),
        "bids outside the day": (pl.col("interval_start") < hours.start) | (pl.col("interval_end") > hours.end),
        "bids beyond its limits": (to_mw > pl.col("most") + _TOLERANCE) | (to_mw < pl.col("least") - _TOLERANCE),
        "has a bid whose price turns back": pl.col("price").diff().over(_CURVE) * (1 - 2 * buys.cast(int))
        < -_TOLERANCE,
    }
    for rule, offends in broken.items():
        for row in rows.filter(offends).head(1).iter_rows(named=True):
            yield f"{row['participant']} {rule}: {row['resource'] or row['location']} at {row['interval_start']}"
