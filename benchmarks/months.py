"""A whole RTS-GMLC day from each month, with losses and N-1, audited and searched for price spikes."""

import time
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import click
import polars as pl

from benchmarks.common import changed, of_market, print_table, public, verdict, worst
from data.case import Case
from data.importers import convert
from data.results import MemoryResults
from solvers.chain import clear_day
from solvers.settlement import run_settlement

NEAR = 0.9
"""A spike is a system price beyond this share of the cap or the floor."""


@click.command()
@click.argument("numbers", nargs=-1, type=click.IntRange(1, 12))
@click.option("--day-of-month", default=15, type=click.IntRange(2, 28))
@click.option("--warm/--cold", default=False, help="Whether to run the day before too, so that midnight is crossed.")
@click.option("--set", "overrides", multiple=True, help="section.key=value")
def months(numbers: tuple[int, ...], day_of_month: int, warm: bool, overrides: tuple[str, ...]) -> None:
    """Every step of one day in each of the months NUMBERS; default: all."""
    case = changed(convert("rts-gmlc", public("rts-gmlc"))[0], *overrides)
    spikes: list[dict[str, Any]] = []
    print_table(_row(case, date(2020, month, day_of_month), warm, spikes) for month in numbers or range(1, 13))
    print_table(spikes)


def _row(case: Case, day: date, warm: bool, spikes: list[dict[str, Any]]) -> dict[str, Any]:
    results = clear_day(case, day - timedelta(days=1)) if warm else MemoryResults()
    began = time.process_time()
    clear_day(case, day, results)
    results.write("settlement", day, run_settlement(case, day, results))
    found = list(_spikes(case, day, results))
    spikes += found
    prices = {market: of_market(results, "lmp", market, day)["energy"].to_numpy() for market in ("IFM", "FMM", "RTD")}
    shed = of_market(results, "relaxations", "RTD", day).filter(pl.col("kind") == "shortage")["mw"].sum()
    return {
        "Day": day,
        "Audit": verdict(case, day, results, "mpm", "ifm", "ruc", "fmm", "rtd", "settlement"),
        **{f"{market} mean": f"{values.mean():.2f}" for market, values in prices.items()},
        "RTD range": f"{prices['RTD'].min():.0f} to {prices['RTD'].max():.0f}",
        "Spikes": sum(spike["Intervals"] for spike in found),
        "Shed, MWh": f"{float(shed) / 12:.1f}",
        "CPU seconds": f"{time.process_time() - began:.0f}",
    }


def _spikes(case: Case, day: date, results: MemoryResults) -> Iterator[dict[str, Any]]:
    """Each unbroken spell near the cap or the floor, with what could explain it."""
    pricing, energy, start = case.settings.pricing, pl.col("energy"), pl.col("interval_start")
    for market in ("IFM", "FMM", "RTD"):
        prices = of_market(results, "lmp", market, day).group_by(start, "interval_end").agg(energy.mean()).sort(start)
        side = (energy > NEAR * pricing.price_cap).cast(int) - (energy < NEAR * pricing.price_floor).cast(int)
        spells = prices.with_columns(side=side, spell=side.rle_id()).filter(pl.col("side") != 0)
        for spell in spells.partition_by("spell"):
            during = start.is_between(spell["interval_start"][0], spell["interval_start"][-1])
            relaxed = of_market(results, "relaxations", market, day).filter(during)
            surprise = _net_load(results, market, day, during) - _net_load(results, "IFM", day, _hours(spell))
            yield {
                "Market": market,
                "From": spell["interval_start"].dt.convert_time_zone(case.settings.timezone).dt.strftime("%F %H:%M")[0],
                "Intervals": len(spell),
                "Price": f"{spell['energy'].to_numpy().mean():.0f}",
                "Net load over day-ahead, MW": f"{surprise:+.0f}",
                "Relaxed, most MW": worst(relaxed),
            }


def _hours(spell: pl.DataFrame) -> pl.Expr:
    return (pl.col("interval_end") > spell["interval_start"][0]) & (
        pl.col("interval_start") < spell["interval_end"][-1]
    )


def _net_load(results: MemoryResults, market: str, day: date, during: pl.Expr) -> float:
    """Load less all that VER could make, on average."""
    rows = of_market(results, "schedules", market, day).filter(during)
    load, ver = rows.filter(pl.col("kind") == "load")["mw"], rows.filter(pl.col("kind") == "ver")["available_mw"]
    return (-float(load.sum()) - float(ver.sum())) / rows["interval_start"].n_unique()
