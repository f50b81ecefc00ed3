"""Commitment objectives against the known bounds of pglib-uc."""

import time
from pathlib import Path
from typing import Any

import click
import polars as pl

from benchmarks.common import changed, chosen, of_market, print_table, public, verdict
from data.importers import convert
from solvers.chain import clear_day


@click.command("pglib-uc")
@click.argument("cases", nargs=-1)
@click.option("--set", "overrides", multiple=True, help="section.key=value")
def pglib_uc(cases: tuple[str, ...], overrides: tuple[str, ...]) -> None:
    """IFM objectives beside the known bounds. CASES are parts of file names; default: all."""
    print_table(_row(path, overrides) for path in chosen("pglib-uc", "*/*.json", cases))


def _row(path: Path, overrides: tuple[str, ...]) -> dict[str, Any]:
    name = f"{path.parent.name}/{path.name}"
    bounds = pl.read_csv(public("pglib-uc/bounds.csv")).row(by_predicate=pl.col("case") == name, named=True)
    case = changed(convert("pglib-uc", path)[0], "pricing.lost_opportunity=false", *overrides)
    day, gap = case.settings.first_day, case.settings.solver.mip_gap
    began = time.process_time()
    results = clear_day(case, day, through="ifm")
    solve = of_market(results, "solves", "IFM", day).row(0, named=True)
    lowest, best = bounds["lower_bound"], bounds["best_known"]
    # Our bound must also hold for the best solution that anyone knows.
    inside = lowest - 0.01 <= solve["objective"] <= best / (1 - gap) and solve["bound"] <= best + 0.01
    return {
        "Case": name.removesuffix(".json"),
        "Known lower bound": f"{lowest:,.2f}",
        "Best known": f"{best:,.2f}",
        "Objective": f"{solve['objective']:,.2f}",
        "Proven gap": f"{solve['gap']:.2%}",
        "Inside": "yes" if inside else "NO",
        "Relaxations": len(of_market(results, "relaxations", "IFM", day)),
        "Audit": verdict(case, day, results, "ifm"),
        "CPU seconds": f"{time.process_time() - began:.0f}",
    }
