"""`gridclear calibrate`."""

import shlex
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from data.problems import InputError, Problem
from pipelines.commands.options import DAY, allow_code_option, set_option

if TYPE_CHECKING:
    from data.case import Case
    from pipelines.scoring.adjustments import Adjustments
    from pipelines.scoring.calibration import Trial

_HOURS_A_LINE = 12


@click.command()
@click.argument("folder", metavar="CASE", type=click.Path(path_type=Path))
@click.option("--from", "first", type=DAY, required=True, help="The first day to fit.")
@click.option("--to", "last", type=DAY, required=True, help="The last day to fit.")
@click.option(
    "--test-days",
    type=click.IntRange(0),
    default=14,
    metavar="N",
    help="Test on up to this many other days that have prices: the next ones, then the latest before. Default: 14.",
)
@click.option(
    "--rounds", type=click.IntRange(1), default=2, metavar="N", help="Most times to fit and run again. Default: 2."
)
@click.option("--home", hidden=True)
@set_option
@allow_code_option
def calibrate(
    folder: Path, first: date, last: date, test_days: int, rounds: int, home: str | None, overrides: tuple[str, ...]
) -> None:
    """Fit net virtual supply by hour of the day, and a markup, to CASE's observed day-ahead prices.

    They are written into CASE as the scenario `calibrated`, and tested on days that were not fitted. Only inputs
    change: nothing is added to a price. The day-ahead market runs in memory, once and then once a round.
    """
    from assets.study import Study, case_source, require_data
    from pipelines.commands.score import with_observed_prices
    from pipelines.comparison.days import spans
    from pipelines.progress import Display
    from pipelines.scoring import adjustments, calibration

    if first > last:
        raise click.UsageError(f"--from {first} is after --to {last}.")
    study = Study(case_source(folder), Path(), overrides=overrides)
    case = with_observed_prices(study)
    adjustments.require_free_name(folder, adjustments.SCENARIO in study.scenarios)
    fitted, tested = _days(case, first, last, test_days)
    require_data(case, dict.fromkeys(fitted, False))
    with Display(len(fitted) * (1 + rounds) + 2 * len(tested)) as display:

        def on_day(day: date) -> None:
            display.finish(f"{day} cleared")

        base, best = calibration.calibrate(case, fitted, rounds, on_day)
        if base.pairs.is_empty():
            message = f"has no whole hour of DA prices in {spans(fitted)}. Name other days."
            raise InputError([Problem(message, case.file("observed_prices"))])
        description = f"Fitted to the day-ahead prices of {spans(fitted)}."
        written = adjustments.write_scenario(folder, case, best.adjustments, description, overrides)
        trials = {f"Fitted, {spans(fitted)}": (base, best)}
        if tested:
            runs = {
                each: calibration.run_trial(case, each, tested, on_day) for each in {base.adjustments, best.adjustments}
            }
            if len(runs[base.adjustments].pairs):
                trials[f"Not fitted, {spans(tested)}"] = runs[base.adjustments], runs[best.adjustments]
    click.echo("\n\n".join([*_inputs(best.adjustments), _errors(trials)]))
    if len(trials) == 1:
        estimate = calibration.cross_validated_mae(case, base)
        click.echo("\nNo day that was not fitted was tested, so the calibrated error above flatters the fit.")
        if estimate is not None:
            click.echo(f"Leaving out blocks of these days in turn, the bids predict an MAE of {estimate:.2f} on them.")
    words = ["backfill", str(folder), "--scenario", adjustments.SCENARIO, "--from", str(first), "--to", str(last)]
    words += ["--through", "ifm", *(["--home", home] if home else [])]
    click.echo(f"\nWrote {written}. Next: gridclear {shlex.join(words)}")


def _days(case: "Case", first: date, last: date, test_days: int) -> tuple[list[date], list[date]]:
    """Those to fit, and those to test on."""
    from dataclasses import replace

    from assets.study import has_data
    from pipelines.comparison.days import spans
    from pipelines.scoring.errors import observed_days

    if case.settings.bids.basis == "cost":
        message = 'bids.basis is "cost", which takes neither virtual bids nor a markup, so there is nothing to fit.'
        raise InputError([Problem(f'{message} Set it to "bid".', "market.toml")])
    published = observed_days(replace(case, tables={"observed_prices": case["observed_prices"].filter(market="DA")}))
    priced = [day for day in published if day >= case.settings.first_day]
    if not (fitted := [day for day in priced if first <= day <= last]):
        held = f"Name some of {spans(priced)}." if priced else "Add some, from the case's first day on."
        raise InputError([Problem(f"has no DA prices of {first} to {last}. {held}", case.file("observed_prices"))])
    others = [day for day in priced if day > last] + [day for day in reversed(priced) if day < first]
    usable = (day for day in others if has_data(case, day, False))
    return fitted, sorted(day for _, day in zip(range(test_days), usable, strict=False))


def _inputs(fitted: "Adjustments") -> Iterator[str]:
    from tabulate import tabulate

    yield f"Markup on generators' energy offers: {fitted.markup:+.1%}"
    lines = []
    for start in range(0, 24, _HOURS_A_LINE):
        hours = range(start, start + _HOURS_A_LINE)
        lines += [
            ["Hour from", *(f"{h:02}:00" for h in hours)],
            ["MW", *(f"{fitted.virtual_mw[h]:z,.1f}" for h in hours)],
        ]
    table = tabulate(lines, tablefmt="plain", disable_numparse=True, colalign=["left"] + ["right"] * _HOURS_A_LINE)
    yield f"Net virtual supply; below 0 it is demand:\n{table}"


def _errors(trials: dict[str, tuple["Trial", "Trial"]]) -> str:
    import polars as pl

    from pipelines.scoring.errors import scores
    from pipelines.scoring.text import table

    rows = [
        scores(trial.pairs).filter(by="market").with_columns(label=pl.lit(f"{days}: {name}"))
        for days, both in trials.items()
        for name, trial in zip(("base", "calibrated"), both, strict=True)
    ]
    return table(pl.concat(rows), pl.col("label"), "Day-ahead, $/MWh")
