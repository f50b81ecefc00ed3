"""NYISO's published offers, load, interchange and prices, as a one-bus case that replays its market."""

from datetime import date, time
from pathlib import Path

import polars as pl

from data.calendar import Intervals, days
from data.case import Case
from data.importers.common import Draft, refusal
from data.importers.nyiso import bids, series, stand_ins
from data.importers.nyiso.files import HOUR, ZONE, read_reports
from data.importers.nyiso.offers import hourly_offers, merged, repaired
from data.importers.nyiso.reserves import add_reserves
from data.importers.nyiso.series import DAY
from data.importers.nyiso.slow_units import add_out_of_merit, as_they_ran, slow_units
from data.importers.nyiso.units import add_units

BUS = "NYCA"
_OFFER_LIMIT = 1000
"""$/MWh, either way."""
_RULES = {
    "network": {"losses": "none", "contingencies": "none"},
    # The published offers can't be screened with no network and no reference levels.
    "mitigation": {"method": "none"},
    "day_ahead": {"closes_at": time(5)},
    "ruc": {"availability_bids": False},
    # NYISO's real-time commitment starts only units of 10 and 30 minutes, which FMM does here.
    "real_time": {"forecast": "perfect", "actuals": "smooth", "stuc_intervals": 0},
    # Held to FMM's awards, RTD would have no room for a load that runs above its quarter hour's mean.
    "reserves": {"cascade": "reserves", "flexible_ramp": "none", "reoptimise": True, "five_minute": True},
    "regulation": {"symmetric": True},
    "pricing": {"method": "elmp", "fast_start_minutes": 30, "price_floor": -_OFFER_LIMIT},
    "settlement": {"design": "two"},
    # Much of the supply is offered near 0, so the usual gap would leave whole units in doubt.
    "solver": {"mip_gap": 0.002},
}
_start = pl.col("interval_start")
_END = (_start + HOUR).alias("interval_end")


def convert(source: Path) -> tuple[Case, list[str]]:
    draft = Draft()
    reports = read_reports(source, draft)
    for name, what in (("offers", "generator bids (P-27, biddata_genbids)"), ("load", "load (P-58C, palIntegrated)")):
        if name not in reports:
            raise refusal(f"has no file of {what}. Download it into the same folder.", source)
    load, published = series.zonal_load(reports["load"], draft), hourly_offers(reports["offers"])
    hours = _whole_days(source, published, load, reports, draft)
    offers = repaired(published.join(hours, on="interval_start", how="semi"), draft)
    offers = offers.with_columns(pl.col("participant").fill_null(pl.col("resource")))
    draft.add("buses", bus=BUS)
    _add_load_and_interchange(draft, hours)
    offers, wind_mw = _without_wind(draft, offers, hours)
    hours = hours.with_columns(net_mw=pl.col("load") + pl.col("exports") - pl.col("imports") - wind_mw)
    both = bids.in_both_markets(offers, draft)
    supply = bids.generating(both)
    slow = slow_units(add_units(draft, supply, reports.get("commitment"), BUS))
    supply = as_they_ran(draft, supply, slow)
    bids.add_supply(draft, supply, hours)
    bids.add_pumping(draft, both, BUS)
    add_reserves(draft, supply)
    hours = hours.join(stand_ins.merit_order_prices(supply, hours), on="interval_start", how="left")
    add_out_of_merit(draft, supply, slow, hours)
    stand_ins.add_virtual_bids(draft, hours, BUS, _OFFER_LIMIT)
    _add_observed_prices(draft, reports, load)
    draft.note("Units that start within 30 minutes may set the price while at their minimum (pricing.method = elmp).")
    first_day = hours.select(DAY.min()).item()
    return draft.case(name=f"nyiso-{first_day:%Y-%m}", timezone=ZONE, first_day=first_day, **_RULES), draft.notes()


def _whole_days(
    source: Path, offers: pl.DataFrame, load: pl.DataFrame, reports: dict[str, pl.DataFrame], draft: Draft
) -> pl.DataFrame:
    """The `load`, `imports`, `exports` and `wind` of each hour, on the days that can be run."""
    needed = {
        "DAM offers": offers.filter(market="DA").select(_start.unique()),
        "load": load.group_by("interval_start").agg(load=pl.sum("value")),
    }
    if "flows" in reports:
        needed["flows on the SCH interfaces"] = series.interchange(reports["flows"], draft)
    offered = offers.select(DAY.unique()).to_series().to_list()
    hours = pl.concat(Intervals.of_day(day, ZONE, 60).frame() for day in sorted(offered))
    for name, rows in needed.items():
        lacking = hours.join(rows, on="interval_start", how="anti").select(DAY.unique().sort()).to_series()
        hours = hours.filter(~DAY.is_in(lacking.to_list())).join(rows, on="interval_start", maintain_order="left")
        if hours.is_empty():
            message = f"has no day with both offers and {name} for every hour. The offers are of {_span(offered)}."
            raise refusal(f"{message} Download the same days of each report.", source)
        if len(lacking):
            draft.note(f"Days that lack {name} for some hours are left out", *map(str, lacking))
    if "flows" not in reports:
        draft.note("There are no interface flows (P-32), so no imports: prices will be too high.")
        hours = hours.with_columns(imports=0.0, exports=0.0)
    if "fuels" in reports:
        hours = hours.join(series.wind_output(reports["fuels"], draft), on="interval_start", how="left")
    draft.note(f"The case has {_span(hours.select(DAY.unique()).to_series().to_list())}.")
    return hours.with_columns(pl.selectors.float().round(3)).sort("interval_start")


def _span(listed: list[date]) -> str:
    first, last = min(listed), max(listed)
    between = f"{first} to {last}" if first < last else str(first)
    return between if len(listed) == len(days(first, last)) else f"{len(listed)} days of {between}"


def _add_series(draft: Draft, hours: pl.DataFrame, name: str) -> None:
    for table in ("forecasts", "actuals"):
        draft.extend(table, hours.select("interval_start", "interval_end", mw=name), resource=name)


def _add_load_and_interchange(draft: Draft, hours: pl.DataFrame) -> None:
    draft.add("resources", resource="load", kind="load", location=BUS, participant="load")
    _add_series(draft, hours, "load")
    for name, kind in (("imports", "import"), ("exports", "export")):
        if hours[name].sum():
            draft.add("resources", resource=name, kind=kind, location=BUS, participant="interchange")
            rows = hours.select("interval_start", "interval_end", resource=pl.lit(name), mw=name)
            draft.extend("self_schedules", merged(rows, ["resource"]))
    draft.note("Load and interchange are what happened, hour by hour, in both markets: there is no forecast error.")


def _without_wind(draft: Draft, offers: pl.DataFrame, hours: pl.DataFrame) -> tuple[pl.DataFrame, pl.Expr]:
    """The other offers, and the wind output that takes the place of the farms'."""
    farms = stand_ins.wind_farms(offers)
    is_farm = pl.col("resource").is_in(farms["resource"].to_list())
    if farms.is_empty():
        return offers, pl.lit(0)
    if "wind" not in hours.columns or hours["wind"].has_nulls():
        remark = "No fuel mix (P-63) covers every day, so units that offer like wind farms keep their DAM offers"
        draft.note(f"{remark} in real time, which are well below what wind makes", *farms["resource"])
        return offers.filter(~is_farm | (pl.col("market") == "DA")), pl.lit(0)
    most = float(hours["wind"].to_numpy().max())
    draft.add("resources", resource="wind", kind="ver", location=BUS, participant="wind", fuel="wind", pmax_mw=most)
    draft.add("energy_bids", resource="wind", to_mw=most, price=farms["price"].median())
    _add_series(draft, hours, "wind")
    draft.note(
        'Units that offer like wind farms are one resource, "wind", with the fuel mix\'s output', *farms["resource"]
    )
    return offers.filter(~is_farm), pl.col("wind")


def _add_observed_prices(draft: Draft, reports: dict[str, pl.DataFrame], load: pl.DataFrame) -> None:
    for market in ("DA", "RT"):
        if market not in reports:
            draft.note("There are no prices to score against", market)
        elif (prices := series.statewide_prices(reports[market], load, draft)).is_empty():
            draft.note("No hour has a price and a load for every zone, so there are no prices to score against", market)
        else:
            draft.extend("observed_prices", prices.with_columns(_END), market=market, location=BUS)
            span = _span(prices.select(DAY.unique()).to_series().to_list())
            draft.note(
                "observed_prices is the zones' mean price, weighted by load",
                f"{market} {len(prices):,} hours of {span}",
            )
