"""`gridclear statement`."""

import io
import re
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from data.problems import InputError, Problem
from pipelines.commands.options import DAY, home_option, output_option, scenario_option, stored_study, warn_if_stale

if TYPE_CHECKING:
    from data.store.home import Manifest
    from pipelines.statement import Statement

_FORMATS = ("html", "csv", "xlsx")


@click.command()
@click.argument("participant")
@click.option("--month", type=click.DateTime(["%Y-%m"]), metavar="YYYY-MM", help="The month's settled days.")
@click.option("--day", type=DAY, help="One trading day.")
@click.option("--format", "form", type=click.Choice(_FORMATS), help="Default: FILE's extension, else html.")
@output_option("statement-PARTICIPANT-PERIOD")
@click.option("--intervals", is_flag=True, help="CSV and xlsx: give every ledger row, not each day's sums.")
@scenario_option
@home_option
def statement(
    participant: str,
    month: datetime | None,
    day: date | None,
    form: str | None,
    file: Path | None,
    intervals: bool,
    scenario: str,
    home: Path,
) -> None:
    """Write PARTICIPANT's statement for a month or a day, with the change from any earlier settlement."""
    from data.holidays import month_end
    from pipelines.statement import draw_up
    from pipelines.statement_page import due

    if month and not day:
        first, last, period = month.date(), month_end(month.date()), f"{month:%Y-%m}"
    elif day and not month:
        first, last, period = day, day, str(day)
    else:
        raise click.UsageError("Give either --month, as 2026-03, or --day, as 2026-03-02.")
    form = form or (file.suffix.lower().removeprefix(".") if file else "") or "html"
    if form not in _FORMATS:
        raise click.UsageError("End FILE in .html, .csv or .xlsx, or give --format.")
    if intervals and form == "html":
        raise click.UsageError("--intervals needs --format csv or xlsx.")
    name = re.sub(r"[^\w-]+", "_", participant)[:80]
    file = file or Path(f"statement-{name}-{period}.{form}")
    if not file.parent.is_dir():
        raise InputError([Problem("is not a folder. Make it, or name another FILE.", str(file.parent))])
    study = stored_study(home, scenario)
    stale = warn_if_stale(study.home, [scenario], (first, last), ["ledger", "settlements"])
    with study.home.held_still():
        drawn = draw_up(study.results, participant, first, last)
    content = _render(drawn, form, intervals, study.home.manifest(), scenario, stale)
    with click.open_file(str(file), "wb", atomic=True) as target:
        target.write(content)
    change = f" Resettlement changed this by {drawn.change:+,.2f}." if drawn.change else ""
    wrote = "" if str(file) == "-" else f" Wrote {file}."
    click.echo(f"{due(drawn.total)} for {len(drawn.versions)} settled day(s).{change}{wrote}", err=str(file) == "-")


def _render(
    drawn: "Statement", form: str, intervals: bool, manifest: "Manifest", scenario: str, stale: list[str]
) -> bytes:
    import polars as pl
    import polars.selectors as cs

    from pipelines.export import write_csv, write_xlsx
    from pipelines.statement_page import page

    if form == "html":
        return page(drawn, manifest.name, scenario, stale).encode()
    entries = drawn.entries.drop("account").with_columns(cs.datetime().dt.convert_time_zone(manifest.timezone))
    rows, content = entries if intervals else drawn.lines, io.BytesIO()
    if form == "csv":
        write_csv(rows, content)
    else:
        warning = {"Warning": pl.DataFrame({"warning": stale})} if stale else {}
        by_charge = drawn.by_charge().with_columns(pl.col("formula").str.replace_all("`", ""))
        write_xlsx(warning | {"By charge": by_charge, "By day": drawn.by_day(), "Lines": rows}, content)
    return content.getvalue()
