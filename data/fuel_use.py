"""Which resources burn fuel, as filters of `resources`."""

import polars as pl


def commits_on_fuel(start_costs: pl.DataFrame) -> pl.Expr:
    """It burns some at its minimum, or in a start of any type."""
    colder = start_costs.filter(pl.col("start_mmbtu") > 0)["resource"].to_list()
    own = pl.any_horizontal(pl.col("min_load_mmbtu_per_hour", "start_mmbtu").fill_null(0) > 0)
    return own | pl.col("resource").is_in(colder)


def burns_fuel(start_costs: pl.DataFrame, heat_rates: pl.DataFrame) -> pl.Expr:
    """Some part of its cost needs the price of its fuel."""
    return commits_on_fuel(start_costs) | pl.col("resource").is_in(heat_rates["resource"].unique().to_list())
