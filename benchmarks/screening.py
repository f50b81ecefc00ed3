"""How far screening is from the full chain, on the same days."""

import time
from datetime import date, timedelta
from typing import Any

import click
import numpy as np
import polars as pl

from benchmarks.common import changed, print_table, public
from data.bundled import BUNDLED
from data.calendar import days
from data.case import Case
from data.importers import convert
from data.results import MemoryResults
from data.stages import Stages
from data.store.figures import load_prices, mean_price, production_cost, querying
from solvers.chain import clear_day
from solvers.forecast.sample_days import sample_days
from solvers.money import settle_day

_WAYS = {
    "Full chain": (),
    "Hourly real time": ("real_time.runs=hourly",),
    "No real time": ("real_time.runs=none",),
    "Relaxed, hourly": ("solver.commitment=relaxed", "real_time.runs=hourly"),
    "Relaxed, no real time": ("solver.commitment=relaxed", "real_time.runs=none"),
}


def _figures(case: Case, weights: dict[date, int]) -> dict[str, Any]:
    results, began = MemoryResults(), time.process_time()
    for day in weights:
        settle_day(case, day, clear_day(case, day, results))
    seconds = time.process_time() - began

    def weighted(table: str) -> pl.DataFrame:
        """Each day's rows, as many times as its weight."""
        return pl.concat(results.read(table, day) for day, weight in weights.items() for _ in range(weight))

    last, schedules = Stages(case.settings).last.name, weighted("schedules")
    with querying({"schedules": schedules, "lmp": results.read("lmp", min(weights), max(weights))}) as query:
        found = {
            "cost": production_cost(query, last),
            "ifm": mean_price(query, "IFM"),
            "rtd": mean_price(query, "RTD"),
            "hours": query(f"{load_prices('IFM')} ORDER BY interval_start")["price"].to_numpy(),
        }
    return found | {"seconds": seconds, "uplift": weighted("bid_cost_recovery")["payment"].sum()}


def _row(name: str, own: dict[str, Any], full: dict[str, Any]) -> dict[str, Any]:
    def beside(key: str, form: str) -> str:
        if own[key] is None:
            return ""
        return format(own[key], form) + ("" if own is full else f" ({own[key] / full[key] - 1:+.1%})")

    alike = own is not full and len(own["hours"]) == len(full["hours"])
    return {
        "Way": name,
        "CPU, s": f"{own['seconds']:.0f}",
        "Cost, $": beside("cost", ",.0f"),
        "Mean IFM price": beside("ifm", ".2f"),
        "Hourly IFM price, mean gap": f"{np.abs(own['hours'] - full['hours']).mean():.2f}" if alike else "",
        "Mean RTD price": beside("rtd", ".2f"),
        "Uplift, $": f"{own['uplift']:,.0f}",
    }


@click.command()
@click.option("--case", "name", type=click.Choice([*BUNDLED, "rts-gmlc"]), default="demo")
@click.option("--day", type=click.DateTime(["%Y-%m-%d"]), default="2020-09-01", help="The first day.")
@click.option("--days", "count", default=30, type=click.IntRange(1))
@click.option("--samples", default=6, type=click.IntRange(1), help="Sample days, for the last row.")
def screening(name: str, day: Any, count: int, samples: int) -> None:
    """Costs, prices and uplift of each way of screening beside the full chain's, cleared and settled in memory."""
    wanted = days(day.date(), day.date() + timedelta(days=count - 1))
    case = BUNDLED[name].case(wanted[0], wanted[-1], []) if name in BUNDLED else convert(name, public(name))[0]
    ways = {way: (changed(case, *changes), dict.fromkeys(wanted, 1)) for way, changes in _WAYS.items()}
    ways[f"Full chain, {samples} sample days"] = case, sample_days(lambda day: case, wanted, samples)
    full = _figures(*ways["Full chain"])
    print_table(_row(way, full if way == "Full chain" else _figures(*each), full) for way, each in ways.items())
