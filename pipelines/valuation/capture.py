"""What wind and solar output fetched, and how much of it was curtailed."""

from collections.abc import Iterator

import polars as pl

from data.problems import InputError, Problem
from data.store import sessions
from pipelines.report.charts import Panel, bars
from pipelines.valuation.answer import Answer, table
from pipelines.valuation.stored import StoredDays

_FIGURES = {
    "mwh": ("MWh", ",.0f"),
    "revenue": ("Revenue, $", ",.0f"),
    "capture_price": ("Capture, $/MWh", ",.2f"),
    "mean_lmp": ("Mean LMP", ",.2f"),
    "capture_rate": ("Capture rate", ".1%"),
    "curtailed_mwh": ("Curtailed MWh", ",.0f"),
    "curtailed_share": ("Share", ".1%"),
}
_NOTE = (
    "The capture price is the LMP at its location, weighted by its schedule. The capture rate is that over the plain "
    "mean there; for a technology, over those means weighted by each plant's energy."
)


def value_capture(stored: StoredDays) -> Answer:
    (market,) = stored.markets
    query = f"""
        SELECT resource, coalesce(fuel, 'ver') AS fuel, sum(mwh) AS mwh, sum(revenue) AS revenue,
            sum(mean_lmp * hours) / sum(hours) AS mean_lmp, sum(negative_mwh) AS negative_mwh,
            sum(available_mwh) AS available_mwh, sum(curtailed_mwh) AS curtailed_mwh
        FROM capture_prices JOIN (SELECT * EXCLUDE (fuel) FROM curtailment) USING (trade_date, market, resource)
        WHERE market = '{market}' GROUP BY ALL ORDER BY fuel, resource
    """
    with stored.period() as period:
        plants = sessions.settled(stored.study.home, lambda: period(query))
    if plants.is_empty():
        raise InputError([Problem("has no resource of kind ver on these days.", str(stored.study.home.root))])
    mean = (pl.col("mean_lmp").dot("mwh") / pl.sum("mwh")).fill_nan(None)
    fuels = plants.group_by("fuel", maintain_order=True).agg(pl.exclude("resource", "mean_lmp").sum(), mean_lmp=mean)
    plants, fuels = map(_with_ratios, (plants, fuels))
    rows = plants.with_columns(market=pl.lit(market), first_day=stored.days[0], last_day=stored.days[-1])
    tables = [
        table(plants, {"resource": ("Resource", ""), **_FIGURES}),
        table(fuels, {"fuel": ("Technology", ""), **_FIGURES}),
    ]

    def charts() -> Iterator[Panel]:
        largest = plants.sort("mwh", descending=True)
        prices = largest.select("resource", **{"Capture price": "capture_price", "Mean LMP": "mean_lmp"})
        yield Panel("Capture prices", bars(prices, "$/MWh"))
        energy = largest.select("resource", Scheduled="mwh", Curtailed="curtailed_mwh")
        yield Panel("Curtailment", bars(energy, "MWh", "stack"))

    return Answer(f"Wind and solar in {market}: {stored.title}", rows, tables, [_NOTE], charts)


def _with_ratios(rows: pl.DataFrame) -> pl.DataFrame:
    def over(value: pl.Expr, name: str) -> pl.Expr:
        return pl.when(pl.col(name) > 1e-6).then(value / pl.col(name))

    price = over(pl.col("revenue"), "mwh")
    share = over(pl.col("curtailed_mwh"), "available_mwh")
    return rows.with_columns(capture_price=price, capture_rate=over(price, "mean_lmp"), curtailed_share=share)
