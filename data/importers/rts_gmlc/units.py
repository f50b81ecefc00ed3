"""The generators of an RTS-GMLC system, as resources."""

import re
from collections import defaultdict
from typing import Any

import polars as pl

from data.importers.common import Draft
from data.importers.rts_gmlc.initial_status import initial_columns
from data.importers.rts_gmlc.series import DAY_AHEAD, REAL_TIME, Series, joined
from data.importers.rts_gmlc.source import Row, Source
from data.importers.rts_gmlc.thermal import thermal_columns

MARKETS = {DAY_AHEAD: "DA", REAL_TIME: "RT"}
WEATHER_DRIVEN = ("WIND", "PV", "RTPV", "CSP")
HYDRO = ("HYDRO", "ROR")
Pair = dict[str, pl.DataFrame]
"""A series by simulation."""


def add_units(draft: Draft, source: Source, units: list[Row], areas: dict[str, str], series: Series) -> dict[str, str]:
    """Add each unit that can make energy. Returns their kinds."""
    stores = source.rows("storage.csv")
    for unit in units:
        _fill_maximum(draft, unit, series)
    heads = {store.text("GEN UID"): store for store in stores if store.text("position", "head").lower() == "head"}
    fuels, kinds = _add_fuels(draft, units), {}
    for unit in units:
        name, bus = unit.text("GEN UID"), unit.bus("Bus ID", areas)
        if not 0 <= unit.glance().number("PMin MW", 0) <= unit.number("PMax MW") and not _is(unit, "STORAGE"):
            raise unit.problem("PMin MW", 'must be between 0 and "PMax MW".')
        columns = _columns(draft, unit, heads.get(name), fuels.get(name), series)
        if columns.get("kind") == "thermal":
            columns |= initial_columns(draft, source, unit)
        if columns:
            owner = re.sub(r"\W+", "_", f"GEN_{areas[bus]}_{unit.text('Fuel', 'other')}").upper()
            common = {"pmax_mw": unit.number("PMax MW"), "fuel": unit.text("Fuel", "other")}
            draft.add("resources", resource=name, location=bus, participant=owner, **common | columns)
            kinds[name] = columns["kind"]
            _add_outage_rates(draft, unit)
        _add_voltage_control(draft, unit, name if columns else None)
    draft.note(
        "Participants: a supplier for each area and fuel (GEN_1_COAL), and a load-serving entity an area (LSE_1)."
    )
    return kinds


def _fill_maximum(draft: Draft, unit: Row, series: Series) -> None:
    """Prescient's files leave it blank where a series gives it."""
    if unit.has("PMax MW") or not _is(unit, *HYDRO, *WEATHER_DRIVEN):
        return
    if most := _pair(series, "PMax MW", unit.text("GEN UID")):
        unit.cells.given["pmax mw"] = str(max(float(values["mw"].to_numpy().max()) for values in most.values()))
        draft.note('A blank "PMax MW" is the peak of its series', unit.text("GEN UID"))


def _add_outage_rates(draft: Draft, unit: Row) -> None:
    if unit.has("FOR"):
        rate, days = unit.number("FOR"), round(7 * unit.number("Scheduled Maint Weeks", 0), 6)
        cells = {"maintenance_days": days, "repair_hours": unit.number("MTTR Hr", 0) or None}
        draft.add("planning_resources", resource=unit.text("GEN UID"), forced_outage_rate=rate, **cells)


def _is(unit: Row, *types: str) -> bool:
    return unit.text("Unit Type").upper() in types


def _add_fuels(draft: Draft, units: list[Row]) -> dict[str, str]:
    """Each fuelled unit's fuel. One sold at several prices takes the price into its name."""
    buyers: dict[str, dict[float, list[str]]] = defaultdict(lambda: defaultdict(list))
    for unit in units:
        if unit.number("PMax MW") > 0 and not _is(unit, "STORAGE", *HYDRO, *WEATHER_DRIVEN):
            buyers[unit.text("Fuel", "other")][unit.number("Fuel Price $/MMBTU", 0)].append(unit.text("GEN UID"))
    fuels: dict[str, str] = {}
    for fuel, by_price in buyers.items():
        for price, names in by_price.items():
            label = fuel if len(by_price) == 1 else f"{fuel} at {price}"
            draft.add("fuel_prices", fuel=label, price=price)
            fuels |= dict.fromkeys(names, label)
    return fuels


def _columns(draft: Draft, unit: Row, store: Row | None, fuel: str | None, series: Series) -> dict[str, Any]:
    name = unit.text("GEN UID")
    if unit.number("PMax MW") == 0:
        draft.note("Left out of the market, as they make no energy; they still hold voltage in the AC check", name)
        return {}
    if _is(unit, "STORAGE"):
        return _storage(unit, store)
    most, least = _pair(series, "PMax MW", name), _pair(series, "PMin MW", name)
    if fuel:
        _add_derates(draft, unit, most)
        _add_self_schedules(draft, name, least)
        return thermal_columns(draft, unit, fuel)
    most = most or _from_inflow(draft, unit, store, series)
    if _is(unit, *HYDRO) and (not most or _same(most, least)):
        return _hydro(draft, unit, least)
    if not most:
        raise unit.problem("GEN UID", f'"{name}" has no day-ahead "PMax MW" series. Add it to timeseries_pointers.csv.')
    return _variable(draft, unit, most, least)


def _pair(series: Series, parameter: str, *names: str) -> Pair:
    if series.get(DAY_AHEAD, parameter, *names) is None:
        return {}
    return {run: found for run in MARKETS if (found := series.get(run, parameter, *names)) is not None}


def _same(one: Pair, other: Pair) -> bool:
    return one.keys() == other.keys() and all(one[run].equals(other[run]) for run in one)


def _capacity(draft: Draft, unit: Row, pair: Pair) -> float:
    peak = max((float(values["mw"].to_numpy().max()) for values in pair.values()), default=0)
    if peak > unit.number("PMax MW"):
        draft.note('The series goes above "PMax MW", so its peak is the maximum', unit.text("GEN UID"))
    return max(peak, unit.number("PMax MW"))


def _add_self_schedules(draft: Draft, name: str, least: Pair) -> None:
    steps = {run: joined(values) for run, values in least.items()}
    if REAL_TIME not in steps or steps[REAL_TIME].equals(steps[DAY_AHEAD]):
        steps = {"both": steps[DAY_AHEAD]} if steps else {}
    for run, values in steps.items():
        draft.extend("self_schedules", values, resource=name, market=MARKETS.get(run))


def _add_derates(draft: Draft, unit: Row, most: Pair) -> None:
    if most:
        derates = joined(most[DAY_AHEAD]).filter(pl.col("mw") < unit.number("PMax MW"))
        draft.extend("outages", derates.rename({"mw": "available_mw"}), element=unit.text("GEN UID"))
        draft.note('The day-ahead "PMax MW" series is a derate in every market', unit.text("GEN UID"))


def _hydro(draft: Draft, unit: Row, output: Pair) -> dict[str, Any]:
    name = unit.text("GEN UID")
    _add_self_schedules(draft, name, output)
    if output:
        draft.note("Hydro is must-take: it self-schedules its series, and its reservoir is left out", name)
        return {"kind": "hydro", "pmax_mw": _capacity(draft, unit, output)}
    draft.add("energy_bids", resource=name, to_mw=unit.number("PMax MW"), price=unit.number("VOM", 0))
    draft.note("Hydro with no series offers its capacity at its VOM", name)
    return {"kind": "hydro", "ramp_mw_per_minute": unit.optional("Ramp Rate MW/Min") or None}


def _variable(draft: Draft, unit: Row, most: Pair, least: Pair) -> dict[str, Any]:
    name, pmax = unit.text("GEN UID"), _capacity(draft, unit, most)
    draft.extend("forecasts", most[DAY_AHEAD], resource=name)
    if REAL_TIME in most:
        draft.extend("actuals", joined(most[REAL_TIME]), resource=name)
    if _same(most, least):
        draft.add("self_schedules", resource=name, mw=pmax)
        draft.note("Must-take: they self-schedule all that is available", name)
    else:
        _add_self_schedules(draft, name, least)
        if cost := unit.number("VOM", 0):
            draft.add("energy_bids", resource=name, to_mw=pmax, price=cost)
    return {"kind": "ver", "pmax_mw": pmax}


def _from_inflow(draft: Draft, unit: Row, store: Row | None, series: Series) -> Pair:
    """What a plant can make of its inflow, when it stores what exceeds its maximum and uses that as soon as it can."""
    name, pmax = unit.text("GEN UID"), unit.number("PMax MW")
    capacity_mwh = store.number("Max Volume GWh") * 1000 if store else 0
    pair = {}
    for run, inflow in _pair(series, "Natural_Inflow", name, store.text("Storage") if store else name).items():
        hours = (inflow["interval_end"][0] - inflow["interval_start"][0]).total_seconds() / 3600
        stored, output = store.number("Initial Volume GWh", 0) * 1000 if store else 0, []
        for mw in inflow["mw"].to_list():
            output.append(min(pmax, mw + stored / hours))
            stored = max(min(capacity_mwh, stored + (mw - output[-1]) * hours), 0)
        pair[run] = inflow.with_columns(mw=pl.Series(output, dtype=pl.Float64).round(3))
    if pair:
        draft.note(
            "Offered as VER, with no minimum or start cost: inflow above the maximum is stored and used as soon as "
            "there is room",
            name,
        )
    return pair


def _storage(unit: Row, store: Row | None) -> dict[str, Any]:
    if store is None:
        raise unit.problem("GEN UID", f'"{unit.text("GEN UID")}" has no head storage in storage.csv. Add its row.')
    initial = store.optional("Initial Volume GWh")
    return {
        "kind": "storage",
        "pmin_mw": -(unit.number("Pump Load MW", 0) or unit.number("PMax MW")),
        "ramp_mw_per_minute": unit.optional("Ramp Rate MW/Min") or None,
        "capacity_mwh": round(store.number("Max Volume GWh") * 1000, 6),
        "initial_mwh": None if initial is None else round(initial * 1000, 6),
        "charge_efficiency": unit.number("Storage Roundtrip Efficiency", 0) / 100 or None,
    }


def _add_voltage_control(draft: Draft, unit: Row, resource: str | None) -> None:
    least, most = unit.number("QMin MVAR", 0), unit.number("QMax MVAR", 0)
    if most > least:
        draft.add(
            "voltage_controls",
            control=unit.text("GEN UID"),
            bus=unit.text("Bus ID"),
            resource=resource,
            voltage_pu=unit.number("V Setpoint p.u.", 0) or 1,
            min_mvar=least,
            max_mvar=most,
        )
