"""The few facts about a case that depend on rows of any date.

A step is handed only the rows of its own period. It learns these apart, and its fingerprint covers them.
"""

from collections.abc import Callable
from datetime import date
from functools import wraps
from typing import Any

import polars as pl

from data.case import Case
from data.kinds import Trait, kinds_with
from data.problems import UndeclaredRead

_SERIES = ("resource", "interval_start", "interval_end", "mw")


def summary(function: Callable[..., pl.DataFrame]) -> Callable[..., pl.DataFrame]:
    """Worked out from a whole case, and looked up in the part of one that a step is handed."""
    name = function.__name__

    @wraps(function)
    def answer(case: Case, *arguments: Any) -> pl.DataFrame:
        if case.summaries is None:
            return case.remember(function, *arguments)
        if name not in case.summaries:
            raise UndeclaredRead(f"the summary {name}", f"`Summary(summaries.{name})` to `summaries`")
        return case.summaries[name]

    return answer


def _distinct(rows: pl.DataFrame, column: str = "resource") -> pl.DataFrame:
    return rows[column].unique().sort().to_frame()


@summary
def resources_with_actuals(case: Case) -> pl.DataFrame:
    return _distinct(case["actuals"])


@summary
def first_issues(case: Case) -> pl.DataFrame:
    """The earliest `issued_at` of each resource's forecasts; null where any is blank."""
    issued = pl.col("issued_at")
    return case["forecasts"].group_by("resource").agg(pl.when(issued.null_count() == 0).then(issued.min()))


@summary
def resources_without_forecast(case: Case, day: date) -> pl.DataFrame:
    """Those that have actuals, but no forecast for any time that was issued by the day-ahead close."""
    in_time = (pl.col("issued_at") <= case.day_ahead_close(day)).fill_null(True)
    forecast = first_issues(case).filter(in_time)
    return resources_with_actuals(case).join(forecast, on="resource", how="anti", maintain_order="left")


@summary
def elements_with_outages(case: Case) -> pl.DataFrame:
    return _distinct(case["outages"], "element")


@summary
def resources_with_bid_minimum(case: Case) -> pl.DataFrame:
    return _distinct(case["commitment_bids"].drop_nulls("pmin_mw"))


@summary
def import_sizes(case: Case) -> pl.DataFrame:
    """The most that each import with a blank `pmax_mw` ever offers or schedules, as `mw`."""
    unsized = case["resources"].filter(pl.col("pmax_mw").is_null(), kind="import")["resource"].to_list()
    columns = {"energy_bids": "to_mw", "self_schedules": "mw", "reserve_bids": "mw"}
    offers = pl.concat(case[table].select("resource", mw=column) for table, column in columns.items())
    return offers.filter(pl.col("resource").is_in(unsized)).group_by("resource").agg(pl.max("mw"))


@summary
def last_ends(case: Case) -> pl.DataFrame:
    """The latest `interval_end` in each `table` of bids; null where it has no row with times."""
    tables = ("energy_bids", "virtual_bids", "spread_bids", "self_schedules", "commitment_bids")
    return pl.concat(case[table].select(pl.max("interval_end"), table=pl.lit(table)) for table in tables)


@summary
def required_regions(case: Case) -> pl.DataFrame:
    """The regions, besides the system, that ever have a reserve requirement."""
    return _distinct(case["reserve_requirements"], "region").filter(pl.col("region") != "system")


@summary
def storage_with_bids(case: Case) -> pl.DataFrame:
    storage = case["resources"].filter(kind="storage").select("resource")
    return storage.join(_distinct(case["energy_bids"]), on="resource", how="semi")


@summary
def measured_resources(case: Case) -> pl.DataFrame:
    """Demand response whose customers' load is given."""
    return _distinct(case["demand_response_loads"])


@summary
def profile_rows(case: Case) -> pl.DataFrame:
    """`planning_profiles`; or for each resource, the first that it has of day-ahead forecasts, later ones and actuals.

    Hydro that makes no bid and self-schedules by the hour is must-take, and has those schedules as its profile.
    """
    if len(case["planning_profiles"]):
        return case["planning_profiles"]
    unbid = case["resources"].filter(kind="hydro").join(case["energy_bids"], on="resource", how="anti")
    scheduled = case["self_schedules"].drop_nulls("interval_start").filter(pl.col("market").ne_missing("RT"))
    rows = case["forecasts"].filter(pl.col("issued_at").is_null()).select(_SERIES)
    for more in (case["forecasts"], case["actuals"], scheduled.join(unbid, on="resource", how="semi")):
        known = rows["resource"].unique().implode()
        rows = pl.concat([rows, more.filter(~pl.col("resource").is_in(known)).select(_SERIES)])
    return rows


@summary
def bid_sizes(case: Case) -> pl.DataFrame:
    """The most that each resource with a blank `pmax_mw` ever bids, as `to_mw`."""
    unsized = case["resources"].filter(pl.col("pmax_mw").is_null(), ~pl.col("kind").is_in(kinds_with(Trait.WITHDRAWS)))
    return case["energy_bids"].join(unsized, on="resource", how="semi").group_by("resource").agg(pl.max("to_mw"))
