"""ERCOT's circuit breaker: once a peaker has earned enough in a year, scarcity is priced lower until the year ends."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from data.case import Case
from data.catalogue import RESULT_TABLES
from data.results import Results, Tables
from data.settings.reserve_rules import has_adders
from data.stages import Stages
from solvers.markets.results.joining import joined
from solvers.markets.results.tables import note_rows


def _margin_before(case: Case, day: date, results: Results) -> float:
    """The year's, up to the last day that has run."""
    settings, yesterday, new_year = case.settings, day - timedelta(days=1), day.replace(month=1, day=1)
    first = max(new_year, settings.first_day)
    for since in (yesterday, first) if day > first else ():
        if len(rows := results.read("peaker_net_margin", since, yesterday)):
            return float(rows.sort("trade_date")["year_to_date"][-1])
    return settings.ordc.initial_margin * (day.year == settings.first_day.year)


def _has_tripped(case: Case, margin: float) -> bool:
    threshold = case.settings.ordc.margin_threshold
    return threshold is not None and margin > threshold


def after_breaker(case: Case, day: date, results: Results) -> Case:
    """The case that the day's real-time markets clear on."""
    settings, low = case.settings, case.settings.ordc.low_cap
    if not (has_adders(settings) and _has_tripped(case, _margin_before(case, day, results))):
        return case
    lowered = {
        "ordc": settings.ordc.model_copy(update={"value_of_lost_load": min(settings.ordc.value_of_lost_load, low)}),
        "pricing": settings.pricing.model_copy(update={"price_cap": min(settings.pricing.price_cap, low)}),
    }
    return replace(case, settings=settings.model_copy(update=lowered))


def with_peaker_margin(case: Case, day: date, results: Results, rtd: Tables) -> Tables:
    if not has_adders(case.settings):
        return rtd
    rules, before = case.settings.ordc, _margin_before(case, day, results)
    price = (
        rtd["lmp"].filter(location_type="bus").group_by("interval_start", maintain_order=True).agg(pl.mean("energy"))
    )
    margin = (
        float((price["energy"] - rules.peaker_cost).clip(0).sum()) * Stages(case.settings).rtd.interval_minutes / 60
    )
    row = {"margin": margin, "year_to_date": before + margin, "value_of_lost_load": rules.value_of_lost_load}
    note = f"The peaker net margin has passed {rules.margin_threshold or 0:,.0f}, so ordc.low_cap holds."
    notes = note_rows("rtd", [note if _has_tripped(case, before) else None])
    return joined(rtd, {"peaker_net_margin": RESULT_TABLES["peaker_net_margin"].from_rows([row]), "notes": notes})
