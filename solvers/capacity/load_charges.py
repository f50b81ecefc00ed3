"""The locational reliability charge: who pays for what the auctions bought."""

import polars as pl

from data.catalogue import RESULT_TABLES
from data.suppliers import SYSTEM


def load_charges(peaks: pl.DataFrame, awards: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """`capacity_charges`. A zone's load alone pays what its capacity cost above the system's price.

    So it gets the rent on its imports, and the charges add up to the payments.
    """
    table, loads = RESULT_TABLES["capacity_charges"], peaks.filter(pl.col("peak_mw") > 1e-3)
    bought = float(awards["mw"].sum())
    if awards.is_empty() or loads.is_empty():
        return table.empty()
    system = prices.filter(zone=SYSTEM).select("auction", system="price")
    above = (pl.col("price") - pl.col("system")).clip(0) * pl.col("zone").is_in(loads["zone"].implode())
    costs = awards.join(system, on="auction", maintain_order="left").with_columns(local=pl.col("mw") * above)
    shared = costs.select((pl.col("mw") * pl.col("price") - pl.col("local")).sum()).item()
    local = costs.group_by("zone").agg(pl.sum("local"))
    # Were every obligation bought back, there would still be the difference in prices to share.
    owed = pl.col("peak_mw") * (bought / pl.sum("peak_mw") if bought > 1e-6 else 1)
    rows = loads.join(local, on="zone", how="left", maintain_order="left").with_columns(obligation_mw=owed)
    price = shared / pl.sum("obligation_mw") + pl.col("local").fill_null(0) / pl.sum("obligation_mw").over("zone")
    return rows.select("participant", "zone", "peak_mw", pl.col("obligation_mw").round(9), price=price.round(6))
