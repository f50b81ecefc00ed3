"""`gridclear corrections`."""

import io
from datetime import date
from pathlib import Path

import click

from data.problems import InputError, Problem
from pipelines.commands.options import DAY, home_option, output_option, stored_study, warn_if_stale, write_output


@click.command()
@click.argument("rerun")
@click.option("--day", type=DAY, required=True, help="The trading day.")
@click.option(
    "--market", "markets", multiple=True, help="Only this market, such as RTD. Default: all that are settled."
)
@click.option("--least", type=click.FloatRange(0), default=0.01, show_default=True, help="$/MWh: smaller errors stand.")
@output_option("price_corrections-DAY.csv")
@home_option
def corrections(rerun: str, day: date, markets: tuple[str, ...], least: float, file: Path | None, home: Path) -> None:
    """Propose rows of `price_corrections` for the base, from RERUN: a scenario that has the corrected inputs."""
    import polars as pl

    from data.catalogue import CASE_TABLES
    from data.catalogue.sessions import INTRADAY
    from data.stages import Stages
    from pipelines.export import write_csv

    studies = [stored_study(home, name) for name in (rerun, "base")]
    right, wrong = (study.results.read("lmp", day).filter(location_type="bus") for study in studies)
    warn_if_stale(studies[0].home, [rerun], (day, day), ["lmp"])
    both = set(right["market"]) & set(wrong["market"])
    settled = [stage.name for stage in Stages(studies[1].settings, len(INTRADAY)).settled if stage.name in both]
    if missing := [name for name in markets or settled or ["settled"] if name not in settled]:
        cure = f"Both have {', '.join(settled)}." if settled else "Run the day in both."
        raise InputError([Problem(f'"{rerun}" and the base share no {missing[0]} prices for {day}. {cure}', str(home))])
    key, parts = ["market", "location", "interval_start", "interval_end"], ["lmp", "congestion", "loss"]
    rows = right.filter(pl.col("market").is_in(markets or settled)).join(wrong, on=key, suffix="_was")
    rows = rows.filter(pl.any_horizontal((pl.col(part) - pl.col(f"{part}_was")).abs() > least for part in parts))
    content, file = io.BytesIO(), file or Path(f"price_corrections-{day}.csv")
    write_csv(CASE_TABLES["price_corrections"].conform(rows.select(*key, *parts).sort(key)), content)
    write_output(file, content.getvalue().decode())
    click.echo(f"{len(rows)} price(s) differ." + f" Wrote {file}." * (str(file) != "-"), err=str(file) == "-")
