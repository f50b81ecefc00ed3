"""Result tables from the binding intervals of runs."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from data.calendar import Intervals
from data.catalogue import RESULT_TABLES
from data.results import Tables
from data.series import Flags, Floats
from data.settings.reserve_rules import has_adders
from data.stages import Stage
from solvers.markets.reserves.scarcity import ZONE_COLUMNS, Scarcity
from solvers.markets.results.records import BindingResults
from solvers.model.cleared import Outcome
from solvers.model.opportunity import Opportunity
from solvers.model.problem import rivers
from solvers.model.problem.run import System

_DIGITS = 6
_HELD_MW = 1e-5


def tidy(values: Floats, digits: int = _DIGITS) -> pl.Series:
    """Rounded, without -0, and with NaN and infinity as NULL."""
    return pl.Series(np.where(np.isfinite(values), np.round(values, digits) + 0.0, np.nan), nan_to_null=True)


def cells(
    intervals: Intervals, present: Flags, labels: dict[str, Any], products: Sequence[str] = (), /, **values: np.ndarray
) -> pl.DataFrame:
    """A row for each cell that is `present`, by interval. `labels` name the first axis, and `products` any second."""
    t, *others = np.nonzero(np.moveaxis(present, -1, 0))
    columns = {name: pl.Series(label, dtype=pl.String).gather(others[0]) for name, label in labels.items()}
    if len(others) > 1:
        columns["product"] = pl.Series(products).gather(others[1])
    for name, array in values.items():
        picked = np.broadcast_to(array, present.shape)[(*others, t)]
        columns[name] = pl.Series(picked) if picked.dtype == bool else tidy(picked)
    return intervals.frame(t).hstack([column.alias(name) for name, column in columns.items()])


def listed(intervals: Intervals, items: Iterable[Any], table: str) -> pl.DataFrame:
    """Rows from dataclasses that have an `interval` and some of a table's columns."""
    schema = RESULT_TABLES[table].schema
    items = sorted(items, key=lambda item: item.interval)
    names = [name for name in schema if items and hasattr(items[0], name)]
    columns = {
        name: pl.Series([getattr(item, name) for item in items], dtype=schema[name], strict=False) for name in names
    }
    frame = intervals.frame(np.array([item.interval for item in items], dtype=np.int64)).with_columns(**columns)
    return frame.with_columns(pl.selectors.float().round(_DIGITS))


def note_rows(step: str, messages: Iterable[str | None]) -> pl.DataFrame:
    return RESULT_TABLES["notes"].from_rows({"step": step, "message": text} for text in dict.fromkeys(messages) if text)


def market_tables(stage: Stage, system: System, intervals: Intervals, record: BindingResults) -> Tables:
    tables = {
        "lmp": _prices(system, intervals, record.outcome, _adder(system, record)),
        "schedules": _schedules(system, intervals, record),
        "flows": _flows(system, intervals, record.outcome),
        "binding_constraints": listed(intervals, record.bindings, "binding_constraints"),
        "relaxations": listed(intervals, record.relaxations, "relaxations"),
    }
    if stage.commits_shares:
        # With more digits than MW have, as a large unit's limits are multiplied by it.
        shares = tidy(record.outcome.share.T.ravel(), 12) * tables["schedules"]["committed"]
        tables["schedules"] = tables["schedules"].with_columns(committed_share=shares)
    if not stage.is_residual:
        tables |= _reserves(system, intervals, record)
    if system.fleet.rivers.size:
        tables["reservoir_levels"] = _reservoirs(system, intervals, record.outcome.water)
    if len(system.fleet.legs) and stage.is_day_ahead and not stage.is_residual:
        tables["spread_awards"] = _spreads(system, intervals, record.outcome)
    if record.scarcity:
        tables |= _scarcity(system, intervals, record.scarcity)
    if record.opportunities:
        tables["opportunity_costs"] = _opportunity_costs(stage, system, record.opportunities)
    tables = {name: frame.with_columns(market=pl.lit(stage.name)) for name, frame in tables.items()}
    made = {"commitment": "relaxed" if stage.commits_shares else "integer"}
    return tables | {"solves": RESULT_TABLES["solves"].from_rows(vars(solve) | made for solve in record.solves)}


def _adder(system: System, record: BindingResults) -> Floats | None:
    return np.round(record.scarcity.prices[0], _DIGITS) if record.scarcity and has_adders(system.settings) else None


def _prices(system: System, intervals: Intervals, outcome: Outcome, adder: Floats | None) -> pl.DataFrame:
    grid = system.grid
    lmp, energy, congestion, loss = (
        np.round(grid.spread @ part, _DIGITS)
        for part in (outcome.lmp, outcome.energy, outcome.congestion, outcome.loss)
    )
    # Rounding goes to a part that is there, so that the three add up and an absent one stays 0.
    if grid.loss_per_mw2.any():
        loss = lmp - energy - congestion
    else:
        congestion = lmp - energy
    labels = {"location": grid.locations, "location_type": grid.location_types}
    parts = {"lmp": lmp, "energy": energy, "congestion": congestion, "loss": loss}
    if adder is not None:
        parts |= {"lmp": lmp + adder, "energy": energy + adder, "adder": adder}
    return cells(intervals, np.ones(lmp.shape, dtype=bool), labels, **parts)


def _schedules(system: System, intervals: Intervals, record: BindingResults) -> pl.DataFrame:
    fleet, outcome, context = system.fleet, record.outcome, record.context
    return cells(
        intervals,
        np.ones(outcome.mw.shape, dtype=bool),
        {name: fleet.table[name] for name in ("resource", "kind", "participant", "location", "fuel", "plant")},
        mw=outcome.mw,
        committed=outcome.on & (context.available > 0),
        soc_mwh=np.where(fleet.is_storage[:, None], outcome.soc, np.nan),
        next_mw=context.next_mw,
        available_mw=context.available,
        self_scheduled_mw=fleet.sign[:, None] * context.self_mw,
        self_committed=context.self_committed & outcome.on,
        bias_mw=context.bias,
        start_cost=outcome.start_cost,
        min_load_cost=outcome.min_load_cost,
        energy_cost=outcome.energy_cost,
        co2_tonnes=fleet.table["co2_tonnes_per_mwh"].to_numpy()[:, None] * outcome.mw.clip(min=0) * intervals.hours,
        priced_mw=context.priced_mw,
        priced_share=context.priced_share,
        start_bid=np.where(fleet.is_unit[:, None], context.start_bid, np.nan),
        min_load_bid=np.where(fleet.is_unit[:, None], context.min_load_bid, np.nan),
    )


def _reservoirs(system: System, intervals: Intervals, water: Floats) -> pl.DataFrame:
    return cells(
        intervals,
        np.ones(water.shape[1:], dtype=bool),
        {"reservoir": system.fleet.rivers.names},
        volume_hm3=water[rivers.VOLUME] / rivers.HM3,
        inflow_m3s=water[rivers.INFLOW],
        arrival_m3s=water[rivers.ARRIVAL],
        turbined_m3s=water[rivers.TURBINED],
        spill_m3s=water[rivers.SPILL],
        water_value=water[rivers.VALUE],
        release_price=water[rivers.RELEASE_PRICE] * rivers.HM3,
        minimum_release_price=water[rivers.MINIMUM_PRICE] * rivers.HM3,
    )


def _spreads(system: System, intervals: Intervals, outcome: Outcome) -> pl.DataFrame:
    (sources, sinks), table, lmp = system.fleet.legs.T, system.fleet.table, system.spread @ outcome.lmp
    ends = {"source": table["location"].gather(sources), "sink": table["location"].gather(sinks)}
    labels, mw = {"participant": table["participant"].gather(sinks)} | ends, outcome.mw[sources]
    return cells(intervals, np.ones(mw.shape, dtype=bool), labels, mw=mw, spread=lmp[sinks] - lmp[sources])


def _flows(system: System, intervals: Intervals, outcome: Outcome) -> pl.DataFrame:
    grid, degrees = system.grid, np.full(outcome.flows.shape, np.nan)
    shifters = ~grid.is_dc[grid.controlled]
    degrees[grid.controlled[shifters]] = (
        outcome.controls[shifters] / grid.mw_per_degree[grid.controlled[shifters], None]
    )
    rows = cells(intervals, np.ones(degrees.shape, dtype=bool), {"branch": grid.lines}, mw=outcome.flows)
    # On a short line, a millionth of a degree moves a tenth of a MW.
    return rows.with_columns(shift_degrees=tidy(degrees.T.ravel(), 2 * _DIGITS))


def _reserves(system: System, intervals: Intervals, record: BindingResults) -> Tables:
    outcome, context = record.outcome, record.context
    total = outcome.bought + outcome.held
    awards = cells(
        intervals,
        total + context.yielded + context.deployed > _HELD_MW,
        {"resource": system.fleet.names},
        system.products.names,
        mw=np.maximum(total, 0),
        price=outcome.award_price,
        bought_mw=np.maximum(outcome.bought, 0),
        bid_price=context.bid_price,
        self_provided_mw=np.clip(context.self_provided, 0, np.maximum(outcome.held, 0)),
        yielded_mw=context.yielded,
        deployed_mw=context.deployed,
        contingency_only=context.contingency_only,
    )
    required = context.required.any(axis=2)
    paid = (system.encloses.T @ (required @ system.products.meets)) & system.sells.any(axis=0)
    listed = required | paid | (context.requirement > 0).any(axis=2)
    prices = cells(
        intervals,
        np.broadcast_to(listed[:, :, None], context.requirement.shape),
        {"region": system.regions},
        system.products.names,
        requirement_mw=context.requirement,
        price=outcome.region_price,
        mileage_price=context.mileage_price,
    )
    return {"reserve_awards": awards, "reserve_prices": prices}


def _scarcity(system: System, intervals: Intervals, scarcity: Scarcity) -> Tables:
    on_line, off_line = scarcity.reserves_mw
    columns = {
        "on_line_mw": on_line.sum(axis=0),
        "off_line_mw": off_line.sum(axis=0),
        "on_line_minimum_mw": scarcity.minimum_mw[0],
        "minimum_mw": scarcity.minimum_mw[1],
        "error_mean_mw": 2 * scarcity.mean_mw[0],
        "error_deviation_mw": scarcity.deviation_mw[1],
        "shift_mw": scarcity.mean_mw[1] - 2 * scarcity.mean_mw[0],
        "scarcity_value": scarcity.value.sum(axis=0),
        "on_line_price": scarcity.prices[0],
        "off_line_price": scarcity.prices[1],
    }
    if system.settings.ordc.deployment_adder:
        columns["deployment_price"] = scarcity.deployment
    tables = {"ordc_prices": intervals.frame().with_columns(**{name: tidy(each) for name, each in columns.items()})}
    if len(scarcity.zones):
        regions = {"region": [system.regions[g] for g in system.zones.region]}
        values = dict(zip(ZONE_COLUMNS, scarcity.zones.swapaxes(0, 1), strict=True))
        tables["ordc_zone_prices"] = cells(
            intervals, np.ones(scarcity.zones[:, 0].shape, dtype=bool), regions, **values
        )
    if has_adders(system.settings):
        present, names = on_line + off_line > _HELD_MW, {"resource": system.fleet.names}
        tables["available_reserves"] = cells(intervals, present, names, on_line_mw=on_line, off_line_mw=off_line)
    return tables


def _opportunity_costs(stage: Stage, system: System, found: list[Opportunity]) -> pl.DataFrame:
    """A plant goes by its own name. Load that takes the price has no profit to speak of, and is left out."""
    fleet, rows = system.fleet, []
    names = fleet.table.select(pl.coalesce("plant", "resource")).to_series().to_list()
    owners = fleet.table["participant"].to_list()
    for each in found:
        profit, lost = round(each.profit, 2) + 0.0, round(each.lost, 2) + 0.0
        if lost or (profit and not fleet.is_load[each.resources].any()):
            rows.append(
                {
                    "market": stage.name,
                    "resource": "+".join(dict.fromkeys(names[r] for r in each.resources)) or None,
                    "participant": "+".join(dict.fromkeys(owners[r] for r in each.resources)) or None,
                    "profit": profit,
                    "best_profit": round(profit + lost, 2),
                    "lost_opportunity": lost,
                    "make_whole": max(min(-profit, lost), 0) + 0.0,
                }
            )
    return RESULT_TABLES["opportunity_costs"].from_rows(rows)
