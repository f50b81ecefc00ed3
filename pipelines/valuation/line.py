"""What a higher limit on a line would save, and for whom, in the day-ahead market."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from data.case import Case
from data.checks.draft import shown, suggest
from data.kinds import Trait, kinds_with
from data.problems import InputError, Problem
from data.store import figures
from data.store.sql import literal
from data.store.views import HOURS, TRUE_COST
from pipelines.report.charts import Panel, bars
from pipelines.valuation import reruns
from pipelines.valuation.answer import Answer, table
from pipelines.valuation.stored import StoredDays

_LIMITS = {
    "branches": ("branch", "limit_mw", "emergency_limit_mw"),
    "dc_lines": ("dc_line", "limit_mw", "reverse_limit_mw"),
    "interfaces": ("interface", "limit_mw", "reverse_limit_mw"),
}
"""Each table's key, then its limits."""
_TOTAL = "In all"
_NOTE = (
    "Load's figure is minus what it pays for day-ahead energy. A producer's is its revenue from that and from "
    "reserves, less its true cost. The line's reactance stays as it is."
)


def value_line(stored: StoredDays, again: reruns.Reruns, name: str, mw: float) -> Answer:
    owner = _table_of(stored.case, name)
    key, *limits = _LIMITS[owner]

    def upgraded(case: Case) -> Case:
        # A way that is closed stays closed.
        more = (pl.col(limit) + mw * ((pl.col(key) == name) & (pl.col(limit) > 0)) for limit in limits)
        return replace(case, tables={**case.tables, owner: case[owner].with_columns(more)})

    changed = again.changed("with the upgrade", upgraded)
    with again.querying(again.unchanged) as without, again.querying(changed) as within:
        before, after = _accounts(without), _accounts(within)
        bound, hours = max(reruns.gap(without), reruns.gap(within)), [_hours_bound(q, name) for q in (without, within)]
    rows = (
        before.join(after, ["group", "participant"], how="full", coalesce=True, suffix="_after")
        .select("group", "participant", before=pl.col("dollars"), after=pl.col("dollars_after"))
        .fill_null(0)
        .with_columns(gain=pl.col("after") - pl.col("before"))
        .sort(pl.col("participant") != _TOTAL, "group", "participant")
    )
    money = {"before": ("As it stands, $", ",.0f"), "after": ("Upgraded", ",.0f"), "gain": ("Gain", "+,.0f")}
    totals, each = rows.filter(participant=_TOTAL), rows.filter(pl.col("participant") != _TOTAL)
    saving = totals.filter(group="Production cost")["gain"].item()
    yearly = saving / (mw * 1000) * 365 / len(stored.days)
    tables = [
        table(totals, {"group": (_TOTAL, ""), **money}),
        table(each, {"group": ("For", ""), "participant": ("Participant", ""), **money}),
    ]
    notes = [
        f"Its limit binds for {hours[0]:g} h as it stands, and {hours[1]:g} h upgraded. Production cost falls by "
        f"${saving:,.0f}, or {yearly:,.2f} $/kW-year; the solver's gaps may move that by ${bound:,.0f} either way.",
        _NOTE,
        reruns.COLD,
    ]

    def charts() -> Iterator[Panel]:
        yield Panel("Who gains", bars(totals.select("group", Gain="gain"), "$"))
        largest = each.sort(pl.col("gain").abs(), descending=True)
        yield Panel(
            "By participant", bars(largest.select(pl.format("{}: {}", "group", "participant"), Gain="gain"), "$")
        )

    rows = rows.with_columns(bound=pl.when(group="Production cost").then(bound))
    return Answer(f"{mw:g} MW more on {name}: {stored.title}", rows, tables, notes, charts)


def _table_of(case: Case, name: str) -> str:
    for owner, (key, *limits) in _LIMITS.items():
        if len(rows := case[owner].filter(pl.col(key) == name)):
            if not rows.select(pl.any_horizontal(pl.col(limits) > 0).any()).item():
                raise InputError([Problem(f'"{shown(name)}" has no limit to raise.', case.file(owner))])
            return owner
    known = [each for owner, (key, *_) in _LIMITS.items() for each in case[owner][key]]
    raise InputError([Problem(f'"{shown(name)}" is no branch, DC line or interface.{suggest(name, known)}')])


def _accounts(query: figures.Query) -> pl.DataFrame:
    """What each group and participant comes away with. What it pays is negative."""
    own = f"FROM {reruns.PRICED} WHERE market = 'IFM'"
    each = query(f"""
        SELECT "group", participant, sum(dollars) AS dollars FROM (
            SELECT 'Load' AS "group", participant, mwh * lmp AS dollars {own} AND kind = 'load'
            UNION ALL SELECT 'Producers', participant, mwh * lmp - {TRUE_COST} {own} AND {figures.PRODUCES}
            UNION ALL SELECT 'Producers', participant, mw * price * {HOURS} FROM reserve_awards
                JOIN (SELECT DISTINCT resource, participant FROM schedules) USING (resource) WHERE market = 'IFM'
        ) GROUP BY ALL
    """)
    totals = dict(each.group_by("group").agg(pl.sum("dollars")).iter_rows())
    totals["Congestion and loss revenue"] = query(f"SELECT -sum(mwh * lmp) {own}").item()
    if paid := query(f"SELECT sum(mw * price * {HOURS}) FROM reserve_awards WHERE market = 'IFM'").item():
        totals["Load, for reserves"] = -paid
    totals["Production cost"] = -reruns.true_cost(query, "IFM")
    if virtual := query(f"SELECT sum(mwh * lmp) {own} AND kind IN {kinds_with(Trait.VIRTUAL)}").item():
        totals["Virtual bids, before real time"] = virtual
    rows = [(group, _TOTAL, dollars) for group, dollars in totals.items()]
    return pl.concat([pl.DataFrame(rows, each.schema, orient="row"), each])


def _hours_bound(query: figures.Query, name: str) -> float:
    rows = f"FROM binding_constraints WHERE market = 'IFM' AND element = {literal(name)}"
    return query(f"SELECT coalesce(sum({HOURS}), 0) FROM (SELECT DISTINCT interval_start, interval_end {rows})").item()
