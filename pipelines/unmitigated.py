"""The day-ahead bids that mitigation left far above cost, and why."""

from collections.abc import Callable, Iterator

import polars as pl

from data.settings import Settings

_FAR_SHARE, _FAR_DOLLARS = 0.5, 20
"""A step is far above its cost where it is beyond both."""
_NAMED = 3
_AT = ["resource", "interval_start"]
_ELSEWHERE = "mitigation looks only for local market power"
_PASSED = {
    "two-pass": "the limits that are not competitive did not move it up",
    "conduct-impact": "its conduct, or its impact on the price, was within the thresholds",
    "structure-conduct-impact": "it had no market power by the structure test, or was within the thresholds",
}


def left_above_cost(read: Callable[[str], pl.DataFrame], settings: Settings) -> Iterator[str]:
    """Only a step whose cost is below the LMP counts: no other would have run at cost."""
    cost = pl.col("cost")
    far = pl.col("price") > cost + pl.max_horizontal(_FAR_SHARE * cost.abs(), _FAR_DOLLARS)
    if (steps := read("effective_bids").filter(far, market="IFM")).is_empty():
        return
    places, prices = (read(name).filter(market="IFM") for name in ("schedules", "lmp"))
    steps = (
        steps.join(places.select(*_AT, "location", "available_mw"), _AT)
        .join(prices.select("location", "interval_start", "lmp"), ["location", "interval_start"])
        .filter(cost < pl.col("lmp") - 0.005, pl.col("available_mw") > pl.col("from_mw"))
        .sort(cost - pl.col("price"), *_AT)
        .unique(_AT, keep="first", maintain_order=True)
    )
    cuts = read("mitigated_bids").filter(pl.col("market") != "FMM").select(*_AT, was_cut=True).unique()
    hours = (pl.col("interval_end") - pl.col("interval_start")).dt.total_seconds().sum() / 3600
    found = (
        steps.join(cuts, _AT, "left", maintain_order="left")
        .group_by("resource", why=_reason(read, settings), maintain_order=True)
        .agg(pl.first("price", "cost"), hours=hours)
    )
    for name, why, price, own_cost, length in found.head(_NAMED).rows():
        yield f"left above cost: {name} for {length:.3g} h, up to ${price:,.2f} on a cost of ${own_cost:,.2f}, as {why}"
    if len(found) > _NAMED:
        yield f"and {len(found) - _NAMED} more such; see bid_markups"


def _reason(read: Callable[[str], pl.DataFrame], settings: Settings) -> pl.Expr:
    rules = settings.mitigation
    if rules.method == "none" or not rules.day_ahead:
        return pl.lit('mitigation.method is "none"' if rules.method == "none" else "mitigation.day_ahead is false")

    def during(rows: pl.DataFrame) -> pl.Expr:
        return pl.col("interval_start").is_in(rows["interval_start"].implode())

    cut = pl.when("was_cut").then(pl.lit("it is cut no lower than its default bid or the competitive price"))
    if rules.method in _PASSED:
        return cut.otherwise(pl.lit(_PASSED[rules.method]))
    tests = read("path_assessments").filter(pl.col("market") != "FMM")
    return (
        cut.when(~during(tests))
        .then(pl.lit(f"no limit bound, and {_ELSEWHERE}"))
        .when(~during(tests.filter(~pl.col("competitive"))))
        .then(pl.lit("the limits that bound passed the pivotal-supplier test"))
        .otherwise(
            pl.lit("no failing limit raised its price, or it bid under its default bid or the competitive price")
        )
    )
