"""What mitigation and seasonal offers imply for the base capacity auction's stored outcome."""

import polars as pl

from data.suppliers import SYSTEM
from solvers.audit.money.books import Books
from solvers.audit.money.day import Day

_MW = 2e-3


def check(day: Day, books: Books) -> None:
    rules = day.case.settings.capacity
    if len(seasonal := day.monthly("capacity_seasonal_awards")):
        summer, winter = (
            dict(seasonal.filter(season=season).group_by("zone").agg(pl.sum("mw")).iter_rows())
            for season in ("summer", "winter")
        )
        books.agree("Summer capacity, which winter's must match,", summer, winter, _MW)
    if rules.mitigate_pivotal or rules.minimum_offers:
        _mitigation(day, books)


def _mitigation(day: Day, books: Books) -> None:
    """A resource sells nothing for the year below its floor, and a pivotal supplier's sells all above its cap."""
    rules, outcome = day.case.settings.capacity, day.monthly("capacity_prices").filter(auction="base")
    price, needed = (dict(outcome.select("zone", column).iter_rows()) for column in ("price", "requirement_mw"))
    sold = dict(day.monthly("capacity_awards").filter(auction="base").select("resource", "mw").iter_rows())
    seasonal = set(day.monthly("capacity_seasonal_awards")["resource"])
    own_use = day.monthly("capacity_obligations").select("resource", "self_supplied_mw")
    units = day.monthly("capacity_accreditations").join(own_use, on="resource", how="left")
    units = units.with_columns(free=pl.col("accredited_mw") - pl.col("self_supplied_mw").fill_null(0))
    units = units.join(day.case["planning_resources"].drop("forced_outage_rate"), on="resource", how="left")
    imports = dict(day.case["capacity_zones"].select("zone", "import_limit_mw").drop_nulls().iter_rows())
    thermal, found = set(day.case["resources"].filter(kind="thermal")["resource"]), dict[str, float]()
    for unit in units.filter(pl.col("free") > 0, ~pl.col("resource").is_in(list(seasonal))).iter_rows(named=True):
        name, zone, others = unit["resource"], unit["zone"], units.filter(pl.col("participant") != unit["participant"])
        if rules.minimum_offers and unit["offer_floor"] is not None:
            found |= {name: 0.0} if price[zone] < unit["offer_floor"] - 0.01 else {}
            continue
        spare = [float(others["free"].sum()) - needed[SYSTEM]]
        # Self-supply takes its share of a zone's imports, so this may find fewer pivotal than the auction did.
        spare += [others.filter(zone=zone)["free"].sum() + imports[zone] - needed[zone]] if zone in imports else []
        default = rules.avoidable_cost * unit["installed_mw"] / unit["accredited_mw"] * (name in thermal)
        cap = max(default if unit["competitive_offer"] is None else unit["competitive_offer"], rules.review_price)
        if rules.mitigate_pivotal and min(spare) < -_MW and price[zone] > cap + 0.01:
            found[name] = unit["free"]
    books.agree("The mitigated capacity award", {name: sold.get(name, 0) for name in found}, found, _MW)
