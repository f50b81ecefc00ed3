"""The edit that turns a case into one of its draws."""

from datetime import timedelta
from typing import Any

import polars as pl

from data.draws import errors
from data.draws.outages import forced_outages
from data.reader.edits.edit import Editor, RefusedError

_LOOKAHEAD = timedelta(days=10)


def draw(editor: Editor, name: str, value: Any) -> None:
    if name or not str(value).isdecimal() or int(value) < 1:
        raise RefusedError("takes a draw's number, from 1 on.")
    rules, has_real_time = editor.settings.uncertainty, editor.settings.real_time.runs != "none"
    drew_errors = rules.forecast_errors and has_real_time and _draw_errors(editor, int(value))
    if rules.outages:
        _draw_outages(editor, int(value), has_real_time)
    elif not drew_errors:
        need = f"real time, and {errors.LEAST_DAYS} days of forecasts with their actuals"
        raise RefusedError(f"there is nothing to draw. Outages are off, and forecast errors need {need}.")


def _draw_outages(editor: Editor, number: int, are_sudden: bool) -> None:
    """With no real time to meet them in, the day-ahead market knows of them."""
    columns = ("interval_start", "interval_end")
    times = pl.concat(editor[table][column] for table in ("forecasts", "actuals") for column in columns)
    if times.count():
        start, end = times.to_frame("at").select(start=pl.min("at"), end=pl.max("at") + _LOOKAHEAD).row(0)
        rows = forced_outages(editor["resources"], editor["planning_resources"], editor.settings, number, start, end)
        editor.append("outages", rows.with_columns(known_at="interval_start") if are_sudden else rows)


def _draw_errors(editor: Editor, number: int) -> bool:
    resources, forecasts, actuals = (editor[name] for name in ("resources", "forecasts", "actuals"))
    sites = {site.resource: site for site in errors.drawn_sites(resources, forecasts, actuals, editor.settings, number)}
    if not sites:
        return False
    is_drawn = pl.col("resource").is_in(list(sites))
    editor.keep("actuals", ~is_drawn.fill_null(False))
    editor.append("actuals", pl.concat(site.actuals for site in sites.values()))
    short_term = pl.col("issued_at") > errors.closes(editor.settings)
    for table, follows in (("meters", is_drawn), ("forecasts", is_drawn & short_term)):
        follows = follows.fill_null(False)
        parts = editor[table].filter(follows).partition_by("resource", as_dict=True)
        moved = [
            rows.with_columns(
                (pl.col("mw") + sites[name].change_at(rows["interval_start"], rows["interval_end"])).clip(0)
            )
            for (name,), rows in parts.items()
        ]
        if moved:
            editor[table] = pl.concat([editor[table].filter(~follows), *moved])
    return True
