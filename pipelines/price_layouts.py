"""The `lmp` table in the layouts that analysts' scripts already read. Its times come in the case's time zone."""

import polars as pl

MARKETS = ("IFM", "FMM", "RTD")
_start = pl.col("interval_start")
_GRIDSTATUS_MARKETS = {"IFM": "DAY_AHEAD_HOURLY", "FMM": "REAL_TIME_15_MIN", "RTD": "REAL_TIME_5_MIN"}
_GRIDSTATUS_LOCATIONS = {"bus": "Node", "lap": "DLAP", "hub": "Trading Hub"}
_OASIS_RUNS = {"IFM": ("DAM", "MW"), "FMM": ("RTPD", "PRC"), "RTD": ("RTM", "VALUE")}
"""Each market's MARKET_RUN_ID, and the column in which its report gives the price."""
_OASIS_PARTS = {
    "lmp": ("LMP", "LMP_PRC"),
    "congestion": ("MCC", "LMP_CONG_PRC"),
    "energy": ("MCE", "LMP_ENE_PRC"),
    "loss": ("MCL", "LMP_LOSS_PRC"),
}
_minutes = (pl.col("interval_end") - _start).dt.total_minutes()


def gridstatus(prices: pl.DataFrame) -> pl.DataFrame:
    """As `CAISO().get_lmp` returns them. There is no greenhouse-gas part, so GHG is 0."""
    quarterly = (pl.col("market") == "IFM") & (_minutes == 15)
    columns = {
        "Time": _start,
        "Interval Start": _start,
        "Interval End": pl.col("interval_end"),
        "Market": pl.when(quarterly)
        .then(pl.lit("DAY_AHEAD_15_MIN"))
        .otherwise(pl.col("market").replace(_GRIDSTATUS_MARKETS)),
        "Location": pl.col("location"),
        "Location Type": pl.col("location_type").replace(_GRIDSTATUS_LOCATIONS),
        "LMP": pl.col("lmp"),
        "Energy": pl.col("energy"),
        "Congestion": pl.col("congestion"),
        "Loss": pl.col("loss"),
        "GHG": pl.lit(0.0),
    }
    return prices.filter(pl.col("market").is_in(MARKETS)).select(**columns).sort("Market", "Time", "Location")


def oasis(prices: pl.DataFrame, market: str) -> pl.DataFrame:
    """One market, as the report PRC_LMP, PRC_RTPD_LMP or PRC_INTVL_LMP: a row for each part of each price."""
    run, value = _OASIS_RUNS[market]
    rows = prices.filter(market=market).sort("location", "interval_start")
    rows = pl.concat(
        rows.with_columns(value=part, kind=pl.lit(kind), item=pl.lit(item))
        for part, (kind, item) in _OASIS_PARTS.items()
    )
    gmt = {
        name: pl.col(name).dt.convert_time_zone("UTC").dt.strftime("%FT%T-00:00")
        for name in ("interval_start", "interval_end")
    }
    repeated = _start.dt.hour() == (_start - pl.duration(hours=1)).dt.hour()
    interval = {"OPR_INTERVAL": pl.when(_minutes == 60).then(0).otherwise(_start.dt.minute() // _minutes + 1)}
    node, is_bus = pl.col("location"), pl.col("location_type") == "bus"
    columns = {
        "INTERVALSTARTTIME_GMT": gmt["interval_start"],
        "INTERVALENDTIME_GMT": gmt["interval_end"],
        "OPR_DT": _start.dt.date(),
        "OPR_HR": pl.when(repeated).then(25).otherwise(_start.dt.hour() + 1),
        **(interval if market == "IFM" else {}),
        **dict.fromkeys(("NODE_ID_XML", "NODE_ID", "NODE"), node),
        "MARKET_RUN_ID": pl.lit(run),
        "LMP_TYPE": pl.col("kind"),
        "XML_DATA_ITEM": pl.col("item"),
        "PNODE_RESMRID": node,
        "GRP_TYPE": pl.when(is_bus).then(pl.lit("ALL")).otherwise(pl.lit("ALL_APNODES")),
        "POS": is_bus.cast(pl.Int8),
        value: pl.col("value").round(5),
        **interval,
        "GROUP": pl.struct("location", "kind").rank("dense"),
    }
    return rows.select(**columns).sort("GROUP", maintain_order=True)
