"""Each day's share of the use limits, and its opportunity cost."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from data.calendar import day_end, days
from data.case import Case
from data.catalogue import RESULT_TABLES
from data.catalogue.use_limits import MEASURES
from data.results import Results, Tables
from data.series import Flags
from data.stages import Stages
from data.use_limits import longest_period, period_of
from solvers.markets.bids.bids import read_self_schedules
from solvers.markets.day_ahead.use_limits.plan import Limit, best_use
from solvers.markets.day_ahead.use_limits.terms import commitment_use
from solvers.markets.day_ahead.use_limits.values import use_values
from solvers.markets.inputs.states import start_of_day
from solvers.markets.inputs.stored import Stored
from solvers.markets.results.tables import note_rows
from solvers.model.problem.fleet import Fleet, whole_intervals
from solvers.model.problem.uses import MWH

_TABLE = RESULT_TABLES["use_budgets"]
_KEY = ["resource", "measure"]


def day_ahead_budgets(case: Case, day: date, results: Results) -> Tables:
    """The opportunity cost is what later days would pay for the last of all that is left."""
    if case["use_limits"].is_empty():
        return {}
    fleet, stages, zone = Fleet(case), Stages(case.settings), case.settings.timezone
    (values, new), midnight = use_values(case, day, results), day_end(day, zone)
    state, rows = start_of_day(case, day, results, fleet, stages.ruc, stages.ifm).state, []
    for name, limits in _limits(case, day, results, "DA"):
        r, own = fleet.names.index(name), values.filter(resource=name)
        up, down = (int(whole_intervals(minutes, 60)[r]) for minutes in (fleet.min_up, fleet.min_down))
        is_on = bool(state.on[r] or np.isnan(state.above[r]))
        whole = best_use(own, limits, midnight, up, down, is_on=is_on)
        later = best_use(own.filter(pl.col("interval_start") >= midnight), limits, midnight, up, down, is_on=False)
        remaining, measures = np.array([each.remaining for each in limits]), np.array([each.measure for each in limits])
        for k in np.unique(measures):
            of = measures == k
            left, spare = remaining[of].min(), (remaining - whole.later)[of].min()
            cost = round(later.price[of].sum(), 2) * (left > 0)
            # A part of an hour or of a start is no use to a market.
            allowance = round(spare, 2) if k == MWH else np.ceil(spare - 0.01)
            mwh = (1, fleet.pmax[r], fleet.pmax[r] * up)[k]
            borrowing = max(whole.price[of].sum() - cost, 0) + case.settings.real_time.energy_deviation_price * mwh
            terms = left, np.clip(allowance, 0, left), cost, round(borrowing, 2)
            rows.append(dict(zip(list(_TABLE.schema)[:-1], ("DA", name, MEASURES[k], *map(float, terms)), strict=True)))
    notes = [_gap_note(case, day, results, "DA"), _horizon_note(case, day, values)]
    budgets = _with_withdrawals(case, day, results, _TABLE.from_rows(rows), "DA")
    return {"use_values": new, "use_budgets": budgets, "notes": note_rows("mpm", notes)}


def real_time_budgets(case: Case, day: date, results: Results) -> Tables:
    """At the day-ahead opportunity cost. It keeps for later days what the day-ahead market kept."""
    if case["use_limits"].is_empty():
        return {}
    left = pl.DataFrame(
        [(name, MEASURES[x.measure], x.remaining) for name, own in _limits(case, day, results, "RT") for x in own],
        [*_KEY, "left"],
        orient="row",
    )
    scheduled = results.read("use_counts", day).filter(market="DA").select(*_KEY, "used")
    rows = results.read("use_budgets", day).filter(market="DA").join(scheduled, on=_KEY, maintain_order="left")
    rows = rows.join(left.group_by(_KEY).min(), on=_KEY, maintain_order="left")
    kept = (pl.col("remaining") - pl.max_horizontal("allowance", "used")).clip(0)
    rows = rows.with_columns(market=pl.lit("RT"), remaining="left", allowance=(pl.col("left") - kept).clip(0))
    budgets = _with_withdrawals(case, day, results, rows.select(_TABLE.schema.names()), "RT")
    return {"use_budgets": budgets, "notes": note_rows("fmm", [_gap_note(case, day, results, "RT")])}


def _counts(case: Case, day: date, results: Results, chain: str) -> pl.DataFrame:
    first = longest_period(case, day)[0]
    if first == day:
        return RESULT_TABLES["use_counts"].empty().with_columns(trade_date=day)
    return results.read("use_counts", first, day - timedelta(days=1)).filter(market=chain)


def _limits(case: Case, day: date, results: Results, chain: str) -> Iterator[tuple[str, list[Limit]]]:
    counts = _counts(case, day, results, chain).sort("trade_date")
    for rows in case["use_limits"].partition_by("resource"):
        name, limits = rows["resource"][0], []
        for row in rows.iter_rows(named=True):
            first, last = period_of(row["period"], day)
            for k, measure in enumerate(MEASURES):
                if (most := row[f"max_{measure}"]) is not None:
                    used = counts.filter(pl.col("trade_date") >= first, resource=name, measure=measure)["used"].sum()
                    limits.append(Limit(k, max(round(most - used, 6), 0.0), day_end(last, case.settings.timezone)))
        yield name, limits


def _with_withdrawals(case: Case, day: date, results: Results, budgets: pl.DataFrame, chain: str) -> pl.DataFrame:
    """A resource goes out of service where a limit is spent, or a commitment that no run can drop would break it."""
    fleet, stages = Fleet(case), Stages(case.settings)
    day_ahead = case.intervals(day, stages.ifm.interval_minutes)
    own = day_ahead if chain == "DA" else case.intervals(day, stages.fmm.interval_minutes)
    start = start_of_day(case, day, results, fleet, *((stages.ruc, stages.ifm) if chain == "DA" else (stages.rtd,)))
    state, elapsed = start.state, own.minutes * np.arange(own.count)
    bound: Flags = read_self_schedules(case, day, fleet, own, chain)[0] > 0
    bound |= state.on[:, None] & (state.minutes[:, None] + elapsed < fleet.min_up[:, None])
    if chain == "RT":
        ran = set(results.read("schedules", day)["market"].unique())
        for stage in (stage for stage in (stages.committing, stages.ruc) if stage.name in ran):
            planned = Stored(results, day, "schedules", stage.name, fleet.names, day_ahead).mostly_on()
            bound |= planned[:, elapsed // day_ahead.minutes]
    use = commitment_use(case, fleet, own, chain, bound, state)
    spent_at: dict[str, datetime] = {}
    for name, measure, remaining in budgets.select(*_KEY, "remaining").iter_rows():
        r, k = fleet.names.index(name), MEASURES.index(measure)
        is_off = not (state.on[r] or np.isnan(state.above[r]))
        over = (use[r, k].cumsum() > remaining + 1e-6) | (remaining < 1e-3 and (measure != "starts" or is_off))
        if over.any():
            spent_at[name] = min(spent_at.get(name, own.end), own.at(int(over.argmax())))
    times = pl.Series([spent_at.get(name) for name in budgets["resource"]], dtype=_TABLE.schema["withdrawn_at"])
    return budgets.with_columns(withdrawn_at=times)


def _gap_note(case: Case, day: date, results: Results, chain: str) -> str | None:
    counted = set(_counts(case, day, results, chain)["trade_date"])
    if missing := [each for each in days(longest_period(case, day)[0], day)[:-1] if each not in counted]:
        return f"Use limits count nothing for {len(missing)} earlier days that have not run, the first {missing[0]}."
    return None


def _horizon_note(case: Case, day: date, values: pl.DataFrame) -> str | None:
    last = longest_period(case, day)[1]
    seen = set(values["interval_start"].dt.convert_time_zone(case.settings.timezone).dt.date().unique())
    if unseen := [each for each in days(day, last) if each not in seen]:
        return f"Use limits keep nothing for {len(unseen)} later days that have no forecast, the first {unseen[0]}."
    return None
