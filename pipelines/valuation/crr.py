"""What a MW of a congestion revenue right was worth."""

from collections.abc import Iterator, Sequence

import polars as pl

from data.calendar import Intervals
from data.store import sessions
from data.store.sql import literal
from data.store.views import HOURS
from pipelines.report.charts import Panel, bars, lines
from pipelines.valuation.answer import Answer, table
from pipelines.valuation.stored import StoredDays
from solvers.crr.terms import times_of_use

_COLUMNS = {
    "time_of_use": ("Time of use", ""),
    "hours": ("Hours", ",g"),
    "obligation": ("Obligation, $/MW", ",.2f"),
    "obligation_per_mwh": ("$/MWh", ",.2f"),
    "option": ("Option, $/MW", ",.2f"),
    "option_per_mwh": ("$/MWh", ",.2f"),
}
_NOTE = (
    "An obligation is paid the day-ahead congestion part at the sink less that at the source, and an option only "
    "where that is positive. This is before its price, and before any price correction or short payment."
)


def value_crr(stored: StoredDays, source: str, sink: str, uses: Sequence[str]) -> Answer:
    with stored.period() as period:
        stored.require_locations(period, list(dict.fromkeys([source, sink])))
        ends = (
            f"sum(congestion * (location = {literal(name)})::INT)"  # A path to itself comes to 0.
            for name in (sink, source)
        )
        query = f"""
            SELECT interval_start, clock(interval_start) AS time, clock(interval_end - INTERVAL 1 SECOND) AS until,
                {HOURS} AS hours, {" - ".join(ends)} AS spread
            FROM lmp WHERE market = 'IFM' GROUP BY interval_start, interval_end ORDER BY ALL
        """
        spreads = sessions.settled(stored.study.home, lambda: period(query))
    quarters = Intervals(stored.case.intervals(stored.days[0], 15).start, 15, round(4 * spreads["hours"].sum()))
    at = quarters.position(spreads["interval_start"].dt.convert_time_zone("UTC")).astype(int)
    within, spread = times_of_use(stored.case, quarters), pl.col("spread")
    paid = {"obligation": spread.dot("hours"), "option": spread.clip(lower_bound=0).dot("hours")}
    rows = pl.concat(
        spreads.filter(within[use][at]).select(time_of_use=pl.lit(use), hours=pl.sum("hours"), **paid) for use in uses
    ).select(
        source=pl.lit(source),
        sink=pl.lit(sink),
        **{name: name for name in ("time_of_use", "hours", *paid)},
        **{f"{name}_per_mwh": (pl.col(name) / pl.col("hours")).fill_nan(None) for name in paid},
        value="obligation",
        first_day=stored.days[0],
        last_day=stored.days[-1],
    )

    def charts() -> Iterator[Panel]:
        yield Panel("Value of a MW", bars(rows.select("time_of_use", *paid), "$"), small=True)
        means = spreads.group_by("time").agg(pl.max("until"), value=spread.mean(), path=pl.lit(f"{source} to {sink}"))
        yield Panel("Congestion at the sink less that at the source", lines(period, means, "path", "$/MWh"))

    return Answer(f"A MW from {source} to {sink}: {stored.title}", rows, [table(rows, _COLUMNS)], [_NOTE], charts)
