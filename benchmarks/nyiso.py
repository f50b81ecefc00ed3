"""Baselines for the replay of NYISO: stacks of its offers, with no commitment."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import click
import polars as pl

from benchmarks.common import print_table, public
from data.importers.common import Draft
from data.importers.nyiso import bids, series, stand_ins
from data.importers.nyiso.files import ZONE, read_reports
from data.importers.nyiso.offers import hourly_offers, repaired

_SPANS = {"DA": ((1, 15), (9, 15)), "RT": ((1, 15), (2, 15), (1, 1))}
_FITTED_DAYS = 8
_error = pl.col("merit") - pl.col("lmp")


@click.command()
def nyiso() -> None:
    """Mean absolute errors of merit-order prices in December 2019, in $/MWh."""
    print_table(_rows())


def _rows() -> Iterator[dict[str, Any]]:
    draft = Draft()
    reports = read_reports(public("nyiso-2019-12"), draft)
    load, offers = series.zonal_load(reports["load"], draft), repaired(hourly_offers(reports["offers"]), draft)
    hours = load.group_by("interval_start").agg(load=pl.sum("value"))
    for more in (series.interchange(reports["flows"], draft), series.wind_output(reports["fuels"], draft)):
        hours = hours.join(more, on="interval_start")
    net = pl.col("load") + pl.col("exports") - pl.col("imports")
    others = offers.join(stand_ins.wind_farms(offers), on="resource", how="anti")
    for market, spans in _SPANS.items():
        observed = series.statewide_prices(reports[market], load, draft)
        for name, stacked, mw in (("as offered", offers, net), ("actual", others, net - pl.col("wind"))):
            own = bids.generating(stacked.filter(market=market).with_columns(market=pl.lit("DA")))
            rows = stand_ins.merit_order_prices(own, hours.with_columns(net_mw=mw)).join(observed, on="interval_start")
            hour = pl.col("interval_start").dt.convert_time_zone(ZONE).dt.hour()
            rows = rows.with_columns(usual=_error.filter(series.DAY.dt.day() <= _FITTED_DAYS).mean().over(hour))
            for first, last in spans:
                scored = rows.filter(series.DAY.is_between(date(2019, 12, first), date(2019, 12, last)))
                plain, less = scored.select(a=_error.abs().mean(), b=(_error - pl.col("usual")).abs().mean()).row(0)
                yield {
                    "Market": market,
                    "Days": f"{first} to {last}",
                    "Hours": len(scored),
                    "Wind": name,
                    "MAE": f"{plain:.2f}",
                    f"Less the hourly bias of 1 to {_FITTED_DAYS}": f"{less:.2f}" if first > _FITTED_DAYS else "",
                }
