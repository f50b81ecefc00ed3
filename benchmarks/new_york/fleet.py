"""New York's thermal units, offered at cost."""

import polars as pl

from benchmarks.new_york.source import TIMES, Source, Tables
from data.importers.nyiso.offers import merged

_LARGE_MW = 100
_USUALLY_ON, _OUTAGE_HOURS = 0.4, 5 * 24
_TRUE_OUTPUT = {"Astoria 3": 0.5, "Astoria 5": 0.5, "Bethlehem Energy Center": 1.35}
"""Per MW listed. Two boilers each report the whole output of an Astoria unit, which makes 4.5 MMBtu/MWh of 9.
Bethlehem's 10 would be a gas turbine's, so its steam turbine is taken to be missing."""
_IN_NEW_JERSEY = "^(Linden Cogen|Bayonne EC)"
_zone, _type, _fuel = pl.col("Zone"), pl.col("UnitType"), pl.col("FuelType")
_pmin, _pmax, _slope, _no_load = pl.col("pmin_mw"), pl.col("pmax_mw"), pl.col("slope"), pl.col("no_load")
_steam = _type == "Steam Turbine"
FULL_LOAD_RATE = _slope + _no_load / _pmax


def listed_units(source: Source) -> pl.DataFrame:
    """As published. Heat input is `no_load` + `slope` × MW, and `fuel` names a column of the fuel prices."""
    buses = source.table("units/gen_bus_assignment").select("NYISOName", location=pl.col("HubName").cast(pl.String))
    units = source.table("units/genParamAll").join(buses, on="NYISOName", maintain_order="left")
    names = {"NYISOName": "resource", "minPower": "pmin_mw", "maxPower": "pmax_mw"}
    return units.rename(names | {"HeatRateLM_1": "slope", "HeatRateLM_0": "no_load"}).with_columns(fuel=_priced(_fuel))


def _priced(fuel: pl.Expr) -> pl.Expr:
    region = pl.when(_zone <= "E").then(pl.lit("A2E")).when(_zone <= "I").then(pl.lit("F2I")).otherwise(_zone)
    oil = pl.when(fuel == "Fuel Oil 6").then(pl.lit("FO6")).otherwise(pl.lit("FO2"))
    oil += pl.when(_zone <= "F").then(pl.lit("_UPNY")).otherwise(pl.lit("_DSNY"))
    gas = pl.when(fuel == "Natural Gas").then("NG_" + region)
    return gas.when(fuel == "Coal").then(pl.lit("coal_NY")).otherwise(oil)


def fuel_prices(source: Source) -> pl.DataFrame:
    rows = source.dated("units/fuelPriceWeekly_2019").drop("clock", "day")
    return rows.unpivot(index=TIMES, variable_name="fuel", value_name="price")


def add_fleet(draft: Tables, source: Source) -> None:
    # The steam units of the Hudson Valley and downstate that are listed under oil can burn gas.
    burnt = pl.when(_steam, _zone >= "G").then(pl.lit("Natural Gas")).otherwise(_fuel)
    share = pl.col("resource").replace_strict(_TRUE_OUTPUT, default=1.0)
    units = pl.concat([listed_units(source), _across_the_river(source)], how="diagonal_relaxed")
    units = units.with_columns(_pmin * share, _pmax * share, _slope / share, fuel=_priced(burnt))
    is_large = (_steam | (_type == "Combined Cycle")) & (_pmax >= _LARGE_MW)
    output = source.hourly("unit_output", standard_time=True).select(*TIMES, resource="NYISOName", mw="hourlyGen")
    output = output.join(units.filter(is_large), on="resource", how="semi").sort("resource", "interval_start")
    _add_large(draft, source, units.filter(is_large), output)
    _add_small(draft, units.filter(~is_large))
    _add_outages(draft, output)
    prices = fuel_prices(source).join(units, on="fuel", how="semi")
    draft.extend("fuel_prices", merged(prices, ["fuel"]))


def _other_list(source: Source) -> pl.DataFrame:
    return source.table("grid/gen_prop").hstack(source.table("grid/gencost_prop").drop("GEN_NAME"))


def _across_the_river(source: Source) -> pl.DataFrame:
    """Plants in New Jersey that are part of New York City's supply. Only the other list has them, with costs in $."""
    rows = _other_list(source).filter(GEN_ZONE="J", FUEL_TYPE="NG")
    both = rows.join(listed_units(source), left_on=pl.col("GEN_NAME").str.extract(r"^[^(]*", 0), right_on="resource")
    gas_price = both.select((pl.col("COST_1") / _slope).median()).item()
    return rows.filter(pl.col("GEN_NAME").str.contains(_IN_NEW_JERSEY)).select(
        resource="GEN_NAME",
        location=pl.col("GEN_BUS").cast(pl.String),
        Zone="GEN_ZONE",
        UnitType=pl.lit("Combined Cycle"),
        FuelType=pl.lit("Natural Gas"),
        pmin_mw="PMIN",
        pmax_mw="PMAX",
        slope=pl.col("COST_1") / gas_price,
        no_load=pl.col("COST_0") / gas_price,
    )


def _add_large(draft: Tables, source: Source, units: pl.DataFrame, output: pl.DataFrame) -> None:
    """The other list of units has the minimum times and start costs. Each unit takes the medians of its type."""
    usual = (
        _other_list(source)
        .filter(FUEL_TYPE="NG")
        .group_by("UNIT_TYPE")
        .agg(
            min_up_minutes=pl.median("MIN_UP_TIME") * 60,
            min_down_minutes=pl.median("MIN_DOWN_TIME") * 60,
            start_cost=(pl.col("STARTUP") / pl.col("PMAX")).median(),
        )
    )
    units = units.with_columns(UNIT_TYPE=pl.when(_steam).then(pl.lit("ST")).otherwise(pl.lit("CC")))
    # Some listed minimums are 1 MW: a moment of a start.
    units = units.join(usual, on="UNIT_TYPE", maintain_order="left").with_columns(pl.max_horizontal(_pmin, _pmax / 5))
    units = units.with_columns(pl.col("start_cost") * _pmax, min_load_mmbtu_per_hour=_no_load + _slope * _pmin)
    draft.extend("resources", units, kind="thermal")
    draft.extend("heat_rates", units.select("resource", to_mw=_pmax, heat_rate_mmbtu_per_mwh=_slope))
    # Local reliability and steam contracts keep these on, and the network has neither.
    local = units.filter(_zone >= "J", _steam | (FULL_LOAD_RATE > 9))
    ran = output.join(local, on="resource").filter(pl.col("mw") >= _pmin / 2).select("resource", *TIMES, mw=_pmin)
    draft.extend("self_schedules", merged(ran, ["resource"]))


def _add_small(draft: Tables, units: pl.DataFrame) -> None:
    """One resource for each bus and fuel, with no commitment. Its steps are its units, at their full-load rates."""
    steps = units.group_by("location", "fuel", rate=FULL_LOAD_RATE.round()).agg(
        _pmax.sum(), heat_rate_mmbtu_per_mwh=(FULL_LOAD_RATE * _pmax).sum() / _pmax.sum()
    )
    steps = steps.sort("location", "fuel", "rate").with_columns(resource=pl.format("{} at {}", "fuel", "location"))
    steps = steps.with_columns(to_mw=_pmax.cum_sum().over("resource").round(3))
    groups = steps.group_by("resource", "location", "fuel", maintain_order=True).agg(pmax_mw=pl.max("to_mw"))
    draft.extend("resources", groups, kind="thermal", pmin_mw=0.0)
    draft.extend("heat_rates", steps)


def _add_outages(draft: Tables, output: pl.DataFrame) -> None:
    """None are published. A unit that usually runs is taken to be out when it stands still for days."""
    is_on = pl.col("mw") > 0
    rows = output.filter(is_on.mean().over("resource") > _USUALLY_ON).filter(~is_on)
    spells = merged(rows.select(*TIMES, element="resource"), ["element"])
    hours = (pl.col("interval_end") - pl.col("interval_start")).dt.total_hours()
    draft.extend("outages", spells.filter(hours >= _OUTAGE_HOURS))
