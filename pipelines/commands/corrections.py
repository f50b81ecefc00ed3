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
@click.option("--reserves", is_flag=True, help="Propose rows of reserve_price_corrections instead.")
@output_option("price_corrections-DAY.csv")
@home_option
def corrections(
    rerun: str, day: date, markets: tuple[str, ...], least: float, reserves: bool, file: Path | None, home: Path
) -> None:
    """Propose rows of `price_corrections` for the base, from RERUN: a scenario that has the corrected inputs."""
    import polars as pl

    from data.catalogue import CASE_TABLES
    from data.catalogue.sessions import INTRADAY
    from data.stages import Stages
    from pipelines.export import write_csv

    studies = [stored_study(home, name) for name in (rerun, "base")]
    right, wrong = (study.results.read("lmp", day).filter(location_type="bus") for study in studies)
    warn_if_stale(studies[0].home, [rerun, "base"], (day, day), ["lmp"])
    both = set(right["market"]) & set(wrong["market"])
    settled = [stage.name for stage in Stages(studies[1].settings, len(INTRADAY)).settled if stage.name in both]
    if missing := [name for name in markets or settled or ["settled"] if name not in settled]:
        cure = f"Both have {', '.join(settled)}." if settled else "Run the day in both."
        raise InputError([Problem(f'"{rerun}" and the base share no {missing[0]} prices for {day}. {cure}', str(home))])
    table, times, chosen = "price_corrections", ["interval_start", "interval_end"], markets or settled
    key, parts = ["market", "location", *times], ["lmp", "congestion", "loss"]
    if reserves:
        right, wrong = (study.results.read("reserve_prices", day) for study in studies)
        table, key, parts = f"reserve_{table}", ["market", "product", *times, "region"], ["price"]
        # Reserves are paid in a market whose energy may not be.
        chosen = markets or [*settled, Stages(studies[1].settings).fmm.name]
    rows = right.filter(pl.col("market").is_in(chosen)).join(wrong, on=key, suffix="_was")
    differs = pl.any_horizontal((pl.col(part) - pl.col(f"{part}_was")).abs() > least for part in parts)
    # A region's correction would hold for those inside it, so each keeps its own price.
    rows = rows.filter(differs.any().over(key[:-1]) if reserves else differs)
    content, file = io.BytesIO(), file or Path(f"{table}-{day}.csv")
    write_csv(CASE_TABLES[table].conform(rows.select(*key, *parts).sort(key)), content)
    write_output(file, content.getvalue().decode())
    click.echo(f"{len(rows)} price(s) differ." + f" Wrote {file}." * (str(file) != "-"), err=str(file) == "-")
