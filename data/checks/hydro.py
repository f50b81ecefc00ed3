"""Reservoirs, and the rivers between them."""

from collections.abc import Iterator

import polars as pl

from data.checks.draft import ROW, Check, Draft
from data.problems import Problem

_least, _most = pl.col("min_hm3").fill_null(0), pl.col("max_hm3")


def volumes_fit(draft: Draft) -> Iterator[Problem]:
    rows = draft["reservoirs"].with_columns(_least)
    if rows.is_empty():
        return
    message = '{min_hm3} is above the max_hm3 of "{reservoir}", {max_hm3}. Correct one of them.'
    yield from draft.report(rows.filter(_least > _most), "min_hm3", message)
    for name in ("initial_hm3", "final_hm3"):
        message = f'{{{name}}} is outside what "{{reservoir}}" holds, {{min_hm3}} to {{max_hm3}} hm³. Move it inside.'
        yield from draft.report(rows.filter(~pl.col(name).is_between(_least, _most), _least <= _most), name, message)


def rivers_reach_the_sea(draft: Draft) -> Iterator[Problem]:
    rows = draft["reservoirs"]
    if rows.is_empty():
        return
    below = dict(rows.select("reservoir", "downstream").iter_rows())

    def returns(start: str) -> bool:
        at: str | None = start
        return any((at := below.get(at)) == start for _ in below)

    circular = rows.filter(pl.col("reservoir").is_in([name for name in below if returns(name)]))
    message = 'the water of "{reservoir}" comes back to it by way of "{downstream}". Leave the last one blank.'
    yield from draft.report(circular, "downstream", message)
    message = "{travel_minutes} is not a whole number of 5-minute dispatch intervals. Round it."
    yield from draft.report(rows.filter(pl.col("travel_minutes") % 5 != 0), "travel_minutes", message)
    for name in ("travel_minutes", "initial_release_m3s"):
        message = '"{reservoir}" has no downstream, so this has no effect. Name one, or clear it.'
        yield from draft.report(rows.filter(pl.col("downstream").is_null(), pl.col(name) > 0), name, message)


def water_is_worth_less_when_there_is_more(draft: Draft) -> Iterator[Problem]:
    if not draft.having(["water_values"]):
        return
    curve, top = ("reservoir", "interval_start", "interval_end"), pl.col("to_hm3").fill_null(float("inf"))
    rows = draft["water_values"].sort(top, maintain_order=True)
    rows = rows.with_columns(lower=pl.col("price").shift().over(curve), other=pl.col(ROW).shift().over(curve))
    again = top == top.shift().over(curve)
    message = '"{reservoir}" already has a value for this volume, in row {other}. Delete one, or give each its times.'
    yield from draft.report(rows.filter(again), "price", message)
    message = 'the water of "{reservoir}" is worth {price}, more than the {lower} at a lower volume. Swap them.'
    yield from draft.report(rows.filter(~again, pl.col("price") > pl.col("lower")), "price", message)


CHECKS: tuple[Check, ...] = (
    volumes_fit,
    rivers_reach_the_sea,
    water_is_worth_less_when_there_is_more,
)
